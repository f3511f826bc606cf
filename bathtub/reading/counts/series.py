"""Turn a counter's tables into one series of counts."""

from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ...checks import Array
from .. import cells, sense
from ..files.table import Table, listed
from ..request import ASSUMED, GIVEN, Request, as_list
from ..times import DAY, HOUR, clock_changes
from . import grid, layouts
from .rows import Meaning, read_rows, split_ranges

LAST_MINUTE = 60  # seconds: some counters end 07:00-07:15 at 07:14 or 07:14:59


def to_counts(tables: list[Table], request: Request) -> pd.Series:
    """Read each table, and put all their counts on one grid."""
    tables = [table for table in tables if table.size]
    for number, values in enumerate(request.stated.get("where", {}).values()):
        tables = _selected(tables, number, as_list(values))
    tables = [cells.tidy(layouts.one_interval_a_row(table), request) for table in tables]
    request.tables = tables = [split_ranges(table) for table in tables]
    frames, zones, meanings = zip(*(read_rows(table, request) for table in tables), strict=True)
    if len({meaning._replace(ends=bool(meaning.ends)) for meaning in meanings}) > 1:
        raise ValueError("The files write their stamps or counts differently. Read one at a time.")
    frame, meaning = pd.concat(frames, ignore_index=True), meanings[0]
    seconds = frame["seconds"].to_numpy()
    known = request.use("interval") or _stated_interval(meaning.length, seconds)
    step = known or grid.usual_step(seconds)

    kind = request.use("kind")
    ends = _stamps_end(seconds, step, meaning, request)
    if ends:
        frame = _with_whole_ends(frame, step, request)
    period = {None: meaning.period, "rate": HOUR}.get(kind)
    if period:
        frame["count"] *= step / period
    names = " + ".join(repr(column.name) for column in tables[0].several("count"))
    how = (
        f"a rate per {period:g} s" if period else "a running total" if kind == "total" else "counts"
    )
    reason = GIVEN if kind else "from the header" if period else ASSUMED
    request.decide("count", f"{names}, as {how} ({reason})")

    parts = frame.groupby(["part", "column"])
    series = [_series(rows, zones[0], step if ends else 0, request) for _, rows in parts]
    if kind == "total":
        series = [_differences(total, step, request) for total in series]
    total = pd.concat(series, axis=1, sort=True).sum(axis=1, skipna=False)
    edges, counts, origin = grid.on_grid(total, known, request)
    if not (kind or period):
        sense.check_counts(counts, tables[0].name("count"), step, request)
    if (
        step == DAY
        and "count" not in request.named
        and layouts.day_columns(tables[0].sheet.names, request)
    ):
        request.doubt("kind", "Only each day's total was read. For its intervals, pass interval=.")

    index = pd.date_range(origin, periods=counts.size, freq=pd.Timedelta(seconds=edges[1]))
    request.decide("time zone", str(index.tz or clock_changes.NO_ZONE))
    request.decide(
        "intervals", f"{counts.size:,} of {edges[1]:g} s; gaps: {np.isnan(counts).sum():,}"
    )
    result = pd.Series(counts, index.rename("time"), name="count")
    result.attrs["reading"] = request.decisions
    return result


def _selected(tables: list[Table], number: int, values: list[Any]) -> list[Table]:
    """Keep the rows with one of these values in a column of ``where``. Each must have some."""
    labels = [cells.labels(table.several("where")[number]) for table in tables]
    chosen = [np.zeros(table.size, bool) for table in tables]
    for value in values or [values]:
        hits = [(column == str(value).strip().lower()).to_numpy(bool) for column in labels]
        if isinstance(value, int | float | np.number):
            hits = [
                hit | (cells.numbers(c, ".") == value) for hit, c in zip(hits, labels, strict=True)
            ]
        if not any(hit.any() for hit in hits):
            raise ValueError(
                f"No row has {value!r} in column {labels[0].name!r}. Give where= one of "
                f"{listed(pd.concat(labels).unique())}."
            )
        chosen = [old | new for old, new in zip(chosen, hits, strict=True)]
    return [table.only(rows) for table, rows in zip(tables, chosen, strict=True) if rows.any()]


def _stated_interval(length: float | None, seconds: Array) -> float | None:
    """Return the length of the intervals by their ends, which may fall a minute short."""
    if length is None or np.ptp(seconds) == 0:
        return length
    step = grid.usual_step(seconds)
    return step if abs(step - length) <= min(LAST_MINUTE, step / 5) else length


def _to_the_end(seconds: Array, step: float) -> Array:
    """Move stamps in the last minute of an interval, or the last second of a minute, to its end."""
    short = -seconds % step
    last = LAST_MINUTE if step > LAST_MINUTE else int(step == LAST_MINUTE)
    return np.where(short <= last, seconds + short, seconds)


def _stamps_end(seconds: Array, step: float, meaning: Meaning, request: Request) -> bool:
    """Tell whether the stamps end their intervals."""
    closed = _to_the_end(seconds, step)
    short = np.mean(closed > seconds) > 0.5
    whole_days = step < DAY and closed.min() % DAY == step and closed.max() % DAY == 0
    remedy = "as if they ended their intervals. Pass stamps='end' if they do, or stamps='begin'."
    if given := request.use("stamps"):
        ends, reason = given == "end", GIVEN
    elif meaning.ends:
        ends, reason = True, meaning.ends
    elif meaning.length:
        ends, reason = False, "from the ends"
    elif request.stated.get("kind") == "total":
        ends, reason = True, "a total is read at its stamp"
    elif whole_days and short:
        ends, reason = True, "each is in its last minute, and they fill whole days"
    elif whole_days:
        raise ValueError(
            f"The stamps run from one interval after midnight up to midnight, {remedy}"
        )
    else:
        ends, reason = False, ASSUMED
        if short:
            request.doubt("stamps", f"The stamps fall just short of round times, {remedy}")
    request.decide("stamps", f"{'end' if ends else 'begin'} their intervals ({reason})")
    return ends


def _with_whole_ends(frame: pd.DataFrame, step: float, request: Request) -> pd.DataFrame:
    """Complete the stamps that end intervals, and leave out a last interval that was cut short."""
    seconds = frame["seconds"].to_numpy()
    last = seconds == seconds.max()
    frame = frame.assign(seconds=_to_the_end(seconds, step))
    if seconds.max() - seconds.max(where=~last, initial=-np.inf) >= (1 - grid.JITTER) * step:
        return frame
    request.decide("left out", "the last interval, which is cut short")
    return frame[~last]


def _series(rows: pd.DataFrame, zone: tzinfo | None, back: float, request: Request) -> pd.Series:
    """Return one value for each stamp, which is moved ``back`` to the beginning of its interval."""
    seconds = rows["seconds"].to_numpy()
    if np.median(np.diff(seconds, prepend=seconds[0])) < 0:  # the newest row comes first
        rows, seconds = rows[::-1], seconds[::-1]
    values, shift = rows["count"].to_numpy(), pd.Timedelta(seconds=back)
    index = pd.DatetimeIndex(np.round(1e3 * seconds).astype("datetime64[ms]"))
    place = request.use("timezone") and clock_changes.time_zone(request.stated["timezone"])
    if zone:
        index = index.tz_localize(UTC).tz_convert(place or zone) - shift
    elif place:
        # An interval that ends as the clocks change may be stamped by the new time or the old.
        readings = (
            _localized(index, values, place) - shift,
            _localized(index - shift, values, place),
        )
        index = max(readings, key=lambda reading: reading.nunique())
        _account_for_clock_changes(pd.Series(values, index), request)
    else:
        index -= shift
    return grid.one_row_a_stamp(pd.Series(values, index)[index.notna()])


def _localized(wall: pd.DatetimeIndex, values: Array, place: tzinfo) -> pd.DatetimeIndex:
    """Put a clock's readings in real time. One that may be of either pass becomes NaT."""
    summer, winter = (
        wall.tz_localize(place, ambiguous=np.full(wall.size, first), nonexistent="NaT")
        for first in (True, False)
    )
    repeats = (summer != winter) & summer.notna()
    hour, stamps = pd.Series(values[repeats]), wall[repeats]
    differs = hour.notna() & (hour != hour.groupby(stamps).transform("first"))
    # Where other rows come twice as well, only different counts show that there are two passes.
    two_passes = differs.groupby(stamps.normalize()).transform("any") | wall[~repeats].is_unique
    second, unknown = np.zeros((2, wall.size), bool)
    second[repeats] = stamps.duplicated() & (differs | ~stamps.duplicated(keep="last"))
    unknown[repeats] = ~(two_passes & stamps.duplicated(keep=False))
    return summer.where(~second, winter).where(~unknown)


def _account_for_clock_changes(counts: pd.Series, request: Request) -> None:
    if lost := counts.index.isna().sum():
        request.decide("left out", f"{lost:,} rows in an hour that the clocks skip or repeat")
    counts = counts[counts.index.notna() & ~counts.index.duplicated()]
    wall = counts.index.tz_localize(None)
    twice = wall.duplicated(keep=False)
    for night, hour in counts[twice].groupby(wall[twice].date):
        if hour.sum() > 0 and hour.groupby(hour.index.tz_localize(None)).nunique().max() == 1:
            request.doubt(
                "clock change",
                f"Both passes through the repeated hour of {night} have the same counts, and both "
                "are kept. If one is a copy, remove it, and the hour becomes a gap.",
            )


def _differences(total: pd.Series, step: float, request: Request) -> pd.Series:
    """Return the counts between a register's readings. A reset or an absent reading is a gap."""
    rises = total.diff()
    adjacent = (total.index.to_series().diff().dt.total_seconds() / step).round() <= 1
    if sense.RISES_PER_RESET * ((rises < 0).sum() - 1) > (rises > 0).sum():
        request.doubt("kind", "The running total often falls. If it is none, leave kind= out.")
    return rises.where(adjacent & (rises >= 0)).iloc[1:]
