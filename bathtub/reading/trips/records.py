"""Turn tables into trips, and account for every row."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...checks import Array
from ...trips import Trips, epoch, moment
from ...units import Units
from .. import cells, sense
from ..files.table import Table, listed, quote
from ..headers import METRES, key, stated_unit, words
from ..request import Request
from ..times import DAY, HOUR
from ..times.clock_changes import blocks
from ..times.stamps import SAMPLE_ROWS
from .layouts import FINISHED, NEVER_STARTED, REMOVED, UNFINISHED
from .timing import Timing, read_timing

EARLIEST_UNIX_TIME = 1e8  # three years: no simulation's clock runs so long
DATE_RANGE = epoch(datetime(2, 1, 1)), epoch(datetime(9999, 1, 1))
STRAY_SHARE = 0.01  # at most this share of the rows, at either end of a record, can be strays
STRAY_GAP = 3  # strays lie this many times further off than the longest pause in the record
FEWEST_FOR_STRAYS = 20
DISTANCE_WORDS = {"distance", "dist", "length", "km", "miles", "mileage", "metres", "meters"}

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Records:
    """The good rows of a table, by role, with the count of the others by reason."""

    rows: dict[str, Array]
    dropped: Counter[str]
    dated: bool
    zone: tzinfo | None
    rounding: float
    unit_assumed: bool
    stopped: float  # when the records stopped with trips under way, or -inf


def to_trips(tables: list[Table], request: Request) -> Trips:
    """Read each table, and put all their trips on one clock."""
    request.tables = [cells.tidy(table, request) for table in tables if table.size]
    records = _merged([_records(table, request) for table in request.tables])
    records.dropped["malformed"] += sum(table.malformed for table in tables)
    _check_losses(records, request)
    if request.use("window") is None:
        records = _without_strays(records, request)

    rows = records.rows
    earliest = float(rows["start"].min()) + records.rounding / 2
    zero, origin = _origin(earliest, records.dated, records.zone)
    rows["start"] -= zero
    rows["end"] -= zero
    trips = Trips(
        **rows,  # type: ignore[arg-type]
        origin=origin,
        dropped=dict(+records.dropped),
        units=Units("s", "m" if "distance" in rows else None),
        reading=request.decisions,
    )
    if records.stopped > -np.inf:
        last_exit = trips.end.max(where=trips.finished, initial=trips.horizon)
        trips = replace(trips, horizon=max(records.stopped - zero, last_exit))
    sense.check_trips(trips, records.unit_assumed, request)
    return trips


def _records(table: Table, request: Request) -> Records:
    columns = table.columns
    timing = read_timing(table, request)

    rows = {"start": timing.start, "end": timing.end}
    for role, scale in (("distance", _metres(table, request)), ("weight", 1)):
        if role in columns:
            rows[role] = scale * cells.numbers(columns[role], table.decimal)
            cells.require(role, columns[role], rows[role])
    if "weight" in columns:
        request.decide("weight", repr(table.name("weight")))
    if table.decimal == ",":
        request.decide("decimal mark", "comma")

    excluded = {"other mode": _other_mode(table, request)}
    states = _states(table, timing, request)
    unfinished = states.pop(UNFINISHED)
    stopped = _mark_unfinished(rows, timing, unfinished) if unfinished.any() else -np.inf
    dropped = Counter(malformed=0)
    rows = _good_rows(rows, excluded | states, unfinished, request, dropped)
    return Records(
        rows, dropped, timing.dated, timing.zone, timing.rounding, timing.unit_assumed, stopped
    )


def _metres(table: Table, request: Request) -> float:
    """Return the metres in the unit of distance."""
    if "distance" not in table.columns:
        if "distance" not in request.named:
            _refuse_unused_distances(table, request)
        request.decide("distance", "none: the trips have times alone")
        return 1
    name, layout = table.name("distance"), table.layout
    usual = layout.distance_unit if key(name) == key(layout.columns.get("distance")) else None
    unit, reason = request.settle("distance_unit", layout=usual, header=stated_unit(name, METRES))
    if unit is None:
        raise ValueError(
            f"The unit of column {name!r} is unknown. Pass distance_unit='m', 'km', 'mi' or 'ft'."
        )
    if (unit := str(unit).lower()) not in METRES:
        checks.one_of("distance_unit", unit, ("m", "km", "mi", "ft"))
    request.decide("distance", f"{name!r}, in {unit} ({reason})")
    return METRES[unit]


def _refuse_unused_distances(table: Table, request: Request) -> None:
    names = table.unused().values()
    likely = [n for n in names if DISTANCE_WORDS & set(words(n)) or key(n).endswith("miles")]
    if likely or "distance_unit" in request.stated:
        raise ValueError(
            f"Found no distance column. Pass distance= one of {listed(likely or names) or 'the columns'}, "
            "or distance=False to read the times alone."
        )


def _other_mode(table: Table, request: Request) -> Mask:
    """Mark the rows that travel by another mode than the one asked for."""
    names = [table.columns[role] for role in ("mode", "longest_mode") if role in table.columns]
    mode, reason = request.settle("mode", layout=table.layout.mode if names else "all")
    if (wanted := str(mode).lower()) == "all":
        return np.zeros(table.size, bool)
    if not names:
        raise ValueError(f"mode={mode!r} needs a column named 'mode'. Add one, or leave mode out.")
    main, spare = cells.labels(names[0]), cells.labels(names[-1])
    modes = main.where(main != "", spare)
    if not (modes == wanted).any():
        found = listed(modes.value_counts().index)
        raise ValueError(f"No trip has mode={wanted!r}. Pass mode='all', or one of {found}.")
    request.decide("mode", f"{wanted!r} only ({reason})")
    return (modes != wanted).to_numpy(bool)


def _states(table: Table, timing: Timing, request: Request) -> dict[str, Mask]:
    """Mark the trips that are unfinished, and a simulator's vehicles that made no whole trip."""
    unfinished = timing.end == np.inf
    if "end" not in table.columns:
        unfinished[:] = False  # an infinite duration alone is more likely a division by zero
    elif timing.duration is not None:
        unfinished |= np.isnan(timing.end) & (timing.duration == np.inf)
    meanings = table.layout.states
    if not meanings:
        return {UNFINISHED: unfinished}

    state = np.full(table.size, FINISHED, object)
    if "state" in table.columns:
        labels = cells.labels(table.columns["state"])
        state = labels.astype(object).map(lambda label: meanings.get(label, REMOVED)).to_numpy()
    unfinished |= (state == UNFINISHED) | (("end" in table.columns) & (timing.end < 0))
    removed = (state == REMOVED) & ~unfinished
    if removed.any():
        causes = labels[removed].value_counts().head()
        request.decide(
            REMOVED, ", ".join(f"{rows:,} {quote(cause)}" for cause, rows in causes.items())
        )
    never_started = (state == NEVER_STARTED) | (timing.start < 0)
    never_started |= unfinished & np.isnan(timing.start)
    return {NEVER_STARTED: never_started, REMOVED: removed, UNFINISHED: unfinished & ~never_started}


def _mark_unfinished(rows: dict[str, Array], timing: Timing, unfinished: Mask) -> float:
    """Give the unfinished trips no end, and return the last time at which one was seen."""
    seen = timing.start[unfinished]
    if timing.duration is not None:
        seen = seen + np.maximum(np.nan_to_num(timing.duration[unfinished], posinf=0), 0)
    rows["end"][unfinished] = np.inf
    if "distance" in rows:
        covered = np.nan_to_num(rows["distance"][unfinished], posinf=0)
        rows["distance"][unfinished] = np.maximum(covered, 0)
    return float(seen.max(where=np.isfinite(seen), initial=-np.inf))


def _good_rows(
    rows: dict[str, Array],
    excluded: dict[str, Mask],
    unfinished: Mask,
    request: Request,
    dropped: Counter[str],
) -> dict[str, Array]:
    """Keep the good rows, and count each other one under its first fault."""
    keep = np.ones(unfinished.size, bool)
    for block in blocks(keep.size):
        part = {role: column[block] for role, column in rows.items()}
        faults = {reason: mask[block] for reason, mask in excluded.items()}
        for reason, fault in (faults | _faults(part, ~unfinished[block], request)).items():
            dropped[reason] += int(np.count_nonzero(keep[block] & fault))
            keep[block] &= ~fault
    return _closed_up(rows, keep)


def _closed_up(rows: dict[str, Array], keep: Mask) -> dict[str, Array]:
    """Move the rows to keep to the front, in place: fresh memory costs more than the moving."""
    kept = 0
    for block in blocks(keep.size):
        size = int(np.count_nonzero(keep[block]))
        for column in rows.values():
            part = column[block]
            column[kept : kept + size] = part if size == part.size else part[keep[block]]
        kept += size
    return {role: column[:kept] for role, column in rows.items()}


def _faults(rows: dict[str, Array], finished: Mask, request: Request) -> dict[str, Mask]:
    duration = rows["end"] - rows["start"]
    readable = np.isfinite(duration) | (~finished & np.isfinite(rows["start"]))
    for role in rows.keys() - {"start", "end"}:
        readable &= np.isfinite(rows[role])
    faults = {"missing": ~readable, "non-positive duration": duration <= 0}
    if "distance" in rows:
        faults["zero distance"] = finished & (rows["distance"] <= request.stated["min_distance"])
        faults["impossible speed"] = rows["distance"] > request.stated["max_speed"] * duration
    faults["too long"] = finished & (duration > request.stated["max_duration"])
    if "weight" in rows:
        faults["negative weight"] = rows["weight"] < 0
    return faults


def _merged(parts: list[Records]) -> Records:
    first = parts[0]
    if len(parts) == 1:
        return first
    kinds = {(frozenset(part.rows), part.dated, part.zone is None) for part in parts}
    if len(kinds) > 1:
        raise ValueError(
            "The files differ: only some have dates, a time zone, distances or weights. Pass "
            "timezone=, distance=False or weight=False, or read them one at a time."
        )
    return replace(
        first,
        rows={role: np.concatenate([part.rows[role] for part in parts]) for role in first.rows},
        dropped=sum((part.dropped for part in parts), Counter()),
        stopped=max(part.stopped for part in parts),
    )


def _check_losses(records: Records, request: Request) -> None:
    kept, dropped = records.rows["start"].size, records.dropped
    advice = f"{dict(+dropped)}. Check the columns, distance_unit, time_unit and the thresholds."
    if not kept:
        raise ValueError(f"Every row of source was dropped: {advice}")
    if kept < dropped.total() - dropped["other mode"] - dropped[NEVER_STARTED]:
        request.doubt("dropped", f"Most rows of source were dropped: {advice}")


def _without_strays(records: Records, request: Request) -> Records:
    """Drop the few trips whose dates lie far from all the others, as an unset meter's do."""
    start = records.rows["start"]
    if start.size < FEWEST_FOR_STRAYS:
        return records
    sample = np.sort(start[:: start.size // (10 * SAMPLE_ROWS) + 1])
    trim = max(int(STRAY_SHARE * sample.size), 1)
    core = sample[trim:-trim]
    gap = max(DAY, STRAY_GAP * np.diff(core).max())
    first, last = (
        -_reach(-start[start < core[0]], -core[0], gap),
        _reach(start[start > core[-1]], core[-1], gap),
    )
    keep = (start >= first) & (start <= last)
    if keep.all():
        return records
    request.decide(
        "stray dates", f"dropped, over {gap / HOUR:,.0f} h from the rest: window= keeps any"
    )
    rows = _closed_up(records.rows, keep)
    strays = Counter({"stray date": start.size - rows["start"].size})
    return replace(records, rows=rows, dropped=records.dropped + strays)


def _reach(later: Array, edge: float, gap: float) -> float:
    """Return how far the record goes on from an edge, before a pause longer than ``gap``."""
    times = np.append(edge, np.sort(later))
    return float(times[np.argmax(np.diff(times, append=np.inf) > gap)])


def _origin(earliest: float, dated: bool, zone: tzinfo | None) -> tuple[float, datetime | float]:
    """Return time zero, in seconds and as the records' clock shows it."""
    if dated:
        if not DATE_RANGE[0] < earliest < DATE_RANGE[1]:
            raise ValueError("A start lies in the year 1 or 9999, as a blank may. Remove that row.")
        hour = moment(earliest, zone).replace(minute=0, second=0, microsecond=0)
        return epoch(hour), hour
    zero = earliest // HOUR * HOUR if earliest > EARLIEST_UNIX_TIME else 0.0
    return zero, zero
