"""Turn tables into trips, and account for every row."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import checks
from ...checks import Array
from ...clock import EARLIEST_UNIX_TIME, epoch, moment
from ...trips import Trips
from ...units import METRES, Units
from .. import cells, sense
from ..files.table import Table, listed, quote
from ..headers import key, stated_unit, words
from ..request import LONGEST_TRIP, Default, Request
from ..times import DAY, HOUR
from .layouts import FINISHED, NEVER_STARTED, REMOVED, UNFINISHED
from .timing import FEWEST_FOR_PAUSES, Timing, read_timing

DATE_RANGE = epoch(datetime(2, 1, 1)), epoch(datetime(9999, 1, 1))
STRAY_SHARE = 0.01  # at most this share of the rows, at either end of a record, can be strays
MANY_TOO_LONG = 0.05  # more trips than this share are no stuck meters
STRAY_GAP = 3  # strays lie this many times further off than the longest pause in the record
DISTANCE_WORDS = {"distance", "dist", "length", "km", "miles", "mileage", "metres", "meters"}
JOINED = "joined"
SEAM = 1.0  # seconds: sections that meet to within this follow on from each other

Mask = NDArray[np.bool_]


class Records(NamedTuple):
    """A table's rows by role, and the masks of those that are unfinished or to be left out."""

    rows: dict[str, Array]
    marks: dict[str, Mask]
    timing: Timing
    stopped: float  # when the records stopped with trips under way, or -inf
    fastest: float
    longest: float


def to_trips(tables: list[Table], request: Request) -> Trips:
    """Read each table, and put all their trips on one clock."""
    request.tables = [cells.tidy(table, request) for table in tables if table.size]
    parts = [_records(table, request) for table in request.tables]
    if len({(*p.rows, p.timing.bare, p.timing.dated, p.timing.zone is None) for p in parts}) > 1:
        raise ValueError(
            "The files differ: only some have a unit of time, dates, a time zone, distances or "
            "weights. Pass time_unit=, timezone=, distance=False or weight=False, or read them one "
            "at a time."
        )
    dropped = Counter(malformed=sum(table.malformed for table in tables))
    rows = {role: np.concatenate([part.rows[role] for part in parts]) for role in parts[0].rows}
    keep = np.concatenate([_good_rows(part, request, dropped) for part in parts])
    timing = parts[0].timing
    by_default = isinstance(request.stated["max_duration"], Default)
    if by_default and dropped["too long"] > max(MANY_TOO_LONG * keep.size, 1):
        raise ValueError(
            f"{dropped['too long']:,} of {keep.size:,} trips last over three hours. Pass "
            f"max_duration=math.inf to keep them, or max_duration={LONGEST_TRIP} to drop them. "
            "If they should be shorter, check time_unit= and duration_unit=."
        )
    advice = f"{dict(+dropped)}. Check the columns, distance_unit, time_unit and the thresholds."
    if not keep.any():
        raise ValueError(f"Every row of source was dropped: {advice}")
    no_faults = sum(dropped[reason] for reason in ("other mode", NEVER_STARTED, JOINED))
    if np.count_nonzero(keep) < dropped.total() - no_faults:
        request.doubt(f"Most rows of source were dropped: {advice}")
    if request.use("window") is None and not timing.bare:
        strays = _strays(rows["start"], keep, request)
        dropped["stray date"], keep = int(np.count_nonzero(strays)), keep & ~strays

    rows = {role: column[keep] for role, column in rows.items()}
    zero, origin = _origin(float(rows["start"].min()), timing)
    rows["start"] -= zero
    rows["end"] -= zero
    trips = Trips(
        **rows,  # type: ignore[arg-type]
        origin=origin,
        dropped=dict(+dropped),
        units=Units(None if timing.bare else "s", "m" if "distance" in rows else None),
        reading=request.decisions,
    )
    if (stopped := max(part.stopped for part in parts)) > -np.inf:
        last_exit = trips.end.max(where=trips.finished, initial=trips.horizon)
        trips = replace(trips, horizon=max(stopped - zero, last_exit))
    sense.check_speed(trips, request)
    return trips


def _records(table: Table, request: Request) -> Records:
    timing = read_timing(table, request)
    rows = {"start": timing.start, "end": timing.end}
    for role, scale in (("distance", _metres(table, request)), ("weight", 1)):
        if role in table.columns:
            rows[role] = scale * cells.numbers(table.columns[role], table.decimal)
            cells.require(role, table.columns[role], rows[role])
    if "weight" in rows:
        request.decide("weight", repr(table.name("weight")))
    if table.decimal == ",":
        request.decide("decimal mark", "comma")
    marks = {"other mode": _other_mode(table, request)} | _states(table, timing, request)
    unfinished = marks[UNFINISHED]
    stopped = _mark_unfinished(rows, timing, unfinished) if unfinished.any() else -np.inf
    if "vehicle" in table.columns:
        marks[JOINED] = _join_sections(rows, table, request)
    return Records(rows, marks, timing, stopped, *_limits(table, timing, request))


def _limits(table: Table, timing: Timing, request: Request) -> tuple[float, float]:
    """Return the highest speed and the longest duration of a trip to be kept."""
    if timing.bare:
        for name in ("max_speed", "max_duration", "rounding"):
            value = request.stated.get(name, 0)
            if not isinstance(value, Default) and 0 < value < np.inf:
                raise ValueError(
                    f"{name} goes by seconds, but the table's times are bare numbers. Pass "
                    "time_unit='s', 'min' or 'h'."
                )
        request.decide("limits", "none on speeds and durations: time_unit= would apply them")
        return np.inf, np.inf
    fastest, longest = request.stated["max_speed"], request.stated["max_duration"]
    lifted = isinstance(longest, Default) and (table.layout.simulated or timing.in_days)
    return fastest, np.inf if lifted else longest


def _join_sections(rows: dict[str, Array], table: Table, request: Request) -> Mask:
    """Stretch each vehicle's first row over all its sections, and mark its other rows."""
    vehicle = cells.labels(table.columns["vehicle"]).to_numpy()
    frame = pd.DataFrame(rows).assign(duration=rows["end"] - rows["start"])
    frame = frame[(frame["duration"] >= 0) & (vehicle != "")]
    sections, joined = frame.groupby(vehicle[frame.index]), np.zeros(table.size, bool)
    joined[frame.index] = sections.cumcount() > 0
    if not joined.any():
        return joined
    start, end = sections["start"].transform("min"), sections["end"].transform("max")
    rows["start"][frame.index], rows["end"][frame.index] = start, end
    request.decide("sections", "joined: one trip a vehicle, from its first to its last")
    if "distance" in rows:
        misfit = (sections["duration"].transform("sum") - (end - start)).abs()
        if (misfit <= SEAM * (sections["duration"].transform("size") - 1) + 1e-6).all():
            rows["distance"][frame.index] = sections["distance"].transform("sum")
        elif "distance" in request.named:
            raise ValueError(
                "A vehicle's sections overlap or leave gaps, so their distances do not add up to "
                "its trip's. Leave distance= out to read the times alone."
            )
        else:
            del rows["distance"]
            request.decide("distance", "not used, since the sections overlap or leave gaps")
    return joined


def _metres(table: Table, request: Request) -> float:
    """Return the metres in the unit of distance."""
    if "distance" not in table.columns:
        if "distance" not in request.named:
            _refuse_unused_distances(table, request)
        request.decide("distance", "none: the trips have times alone")
        return 1
    name, layout = table.name("distance"), table.layout
    own = key(name) == key((layout.columns | layout.optional).get("distance"))
    usual = layout.distance_unit if own else None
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
            f"Found no distance column. Pass distance= one of {listed(likely or names)}, or "
            "distance=False to read the times alone."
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
        return {UNFINISHED: unfinished | _without_an_end(table, timing, unfinished, request)}

    state = np.full(table.size, FINISHED, object)
    if "state" in table.columns:
        labels = cells.labels(table.columns["state"])
        state = labels.astype(object).map(lambda label: meanings.get(label, REMOVED)).to_numpy()
    unfinished |= (state == UNFINISHED) | (("end" in table.columns) & (timing.end < 0))
    removed = (state == REMOVED) & ~unfinished
    if removed.any():
        causes = labels[removed].value_counts().head().items()
        request.decide(REMOVED, ", ".join(f"{rows:,} {quote(cause)}" for cause, rows in causes))
    never_started = (state == NEVER_STARTED) | (timing.start < 0)
    never_started |= unfinished & np.isnan(timing.start)
    return {NEVER_STARTED: never_started, REMOVED: removed, UNFINISHED: unfinished & ~never_started}


def _without_an_end(table: Table, timing: Timing, known: Mask, request: Request) -> Mask:
    """Mark the rows with a start and no end, if they are to be kept. Ask if they may be."""
    start, end = timing.start, timing.end
    coded = (end < start) & ("end" not in table.columns or (not timing.dated) & (end < 0))
    endless = np.isfinite(start) & (np.isnan(end) | coded) & ~known
    keep, ended = request.use("unfinished"), np.isfinite(end) & (end > start)
    # A known publisher lists whole trips, so its blanks are lost values.
    if keep is None and not table.layout.name and endless.any() and ended.any():
        late = endless & (start > end[ended].max() - (end - start)[ended].max())
        if late.any():
            raise ValueError(
                f"{late.sum():,} rows near the end of the records have a start and no end. Pass "
                "unfinished=True if those trips were still under way, or False to drop them."
            )
    return endless & bool(keep)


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


def _good_rows(records: Records, request: Request, dropped: Counter[str]) -> Mask:
    """Mark the good rows, and count each other one under its first fault."""
    rows, faults = records.rows, dict(records.marks)
    finished, duration = ~faults.pop(UNFINISHED), rows["end"] - rows["start"]
    readable = np.isfinite(duration) | (~finished & np.isfinite(rows["start"]))
    for role in rows.keys() - {"start", "end"}:
        readable &= np.isfinite(rows[role])
    faults |= {"missing": ~readable, "non-positive duration": duration <= 0}
    if "distance" in rows:
        faults["zero distance"] = finished & (rows["distance"] <= request.stated["min_distance"])
        faults["impossible speed"] = rows["distance"] > records.fastest * duration
    faults["too long"] = finished & (duration > records.longest)
    if "weight" in rows:
        faults["negative weight"] = rows["weight"] < 0
    keep = np.ones(finished.size, bool)
    for reason, fault in faults.items():
        dropped[reason] += int(np.count_nonzero(keep & fault))
        keep &= ~fault
    return keep


def _strays(start: Array, keep: Mask, request: Request) -> Mask:
    """Mark the few good trips whose dates lie far from all the others, as an unset meter's do."""
    times = np.sort(start[keep])
    if times.size < FEWEST_FOR_PAUSES:
        return np.zeros_like(keep)
    pauses, trim = np.diff(times), max(int(STRAY_SHARE * times.size), 1)
    gap = max(DAY, STRAY_GAP * pauses[trim:-trim].max())
    breaks = np.flatnonzero(pauses > gap)  # all of them lie among the first or the last times
    first = times[breaks.max(where=breaks < trim, initial=-1) + 1]
    last = times[breaks.min(where=breaks >= trim, initial=times.size - 1)]
    if (strays := keep & ((start < first) | (start > last))).any():
        distance = f"over {gap / HOUR:,.0f} h from the rest"
        request.decide("stray dates", f"dropped, {distance}: window= keeps any")
    return strays


def _origin(earliest: float, timing: Timing) -> tuple[float, datetime | float]:
    """Return time zero, in seconds and as the records' clock shows it."""
    if not timing.in_days:
        earliest += timing.rounding / 2
    if timing.dated:
        if not DATE_RANGE[0] < earliest < DATE_RANGE[1]:
            raise ValueError("A start lies in the year 1 or 9999, as a blank may. Remove that row.")
        hour = moment(earliest, timing.zone).replace(minute=0, second=0, microsecond=0)
        origin = hour.replace(hour=0) if timing.in_days else hour
        return epoch(origin), origin
    zero = earliest // HOUR * HOUR if earliest > EARLIEST_UNIX_TIME and not timing.bare else 0.0
    return zero, zero
