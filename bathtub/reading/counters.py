"""Turn a counter's tables into one series of counts."""

import re
from dataclasses import replace
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import Array
from . import clocks, date_order, days, grid, notations, stamps, values
from .columns import key, listed, words
from .layouts import PER_HOUR
from .nights import DAY, HOUR
from .notations import ASSUMED
from .options import CountOptions
from .stamps import Stamps
from .table import Log, Table

END_WORDS = {"end", "ending", "ended", "endtime", "to", "until"}
TIME_RANGE = (
    r"(\d:\d\d(?::\d\d)?(?: ?[APap][Mm])?) ?(?:-|–|to) ?(\d\d?:\d\d(?::\d\d)?(?: ?[APap][Mm])?)$"
)
MOST_OFFSETS = 2  # a place has a winter and a summer offset from UTC
LAST_MINUTE = 60  # seconds: some counters end 07:00-07:15 at 07:14 or 07:14:59
RUNNING_TOTAL = 24  # so many counts that never fall are suspect


class Rows(NamedTuple):
    """A table's ``seconds`` since 1970 (in UTC if there is a ``zone``), ``count`` and ``part``."""

    frame: pd.DataFrame
    zone: tzinfo | None
    ends: bool
    per_hour: bool
    interval: float | None


def to_counts(tables: list[Table], options: CountOptions, log: Log) -> pd.Series:
    """Read each table, and put all their counts on one grid."""
    filled = [table for table in tables if table.size]
    if not filled:
        raise ValueError("source has no counts under its header. Give one interval a row.")
    for role, value in options.where.items():
        filled = _selected(filled, role, value)
    filled = [_split_ranges(values.tidy_table(table)) for table in filled]
    options = replace(options, day_first=date_order.day_first(filled, options.day_first, log))
    parts = [_rows(table, options, log) for table in filled]
    if len({(part.zone is None, part.ends, part.per_hour, part.interval) for part in parts}) > 1:
        raise ValueError("The files write their stamps or counts differently. Read one at a time.")
    _, zone, ends, per_hour, stated = parts[0]
    frame = pd.concat([part.frame for part in parts], ignore_index=True)
    known = options.interval or stated
    step = known or grid.usual_step(frame["seconds"].to_numpy())
    if per_hour:
        frame["count"] *= step / HOUR
    if options.stamps is None and not ends:
        _refuse_if_days_run_to_midnight(frame["seconds"].to_numpy(), step)

    place = clocks.time_zone(options.timezone) if options.timezone else None
    series = [_series(rows, zone, place, step if ends else 0) for _, rows in frame.groupby("part")]
    total = pd.concat(series, axis=1, sort=True).sum(axis=1, skipna=False)
    edges, counts, origin = grid.on_grid(total, known, log.doubts)
    index = pd.date_range(origin, periods=counts.size, freq=pd.Timedelta(seconds=edges[1]))
    _doubt_running_total(counts, log)

    log.decide("time zone", str(index.tz or clocks.NO_ZONE))
    log.decide("intervals", f"{counts.size:,} of {edges[1]:g} s; gaps: {np.isnan(counts).sum():,}")
    result = pd.Series(counts, index.rename("time"), name="count")
    result.attrs["reading"] = log.decisions
    return result


def _selected(tables: list[Table], role: str, value: object) -> list[Table]:
    """Keep the rows that have this value in the column with this role."""
    kept = []
    for table in tables:
        labels = values.labels(table.columns[role])
        chosen = (labels == str(value).strip().lower()).to_numpy(bool)
        if isinstance(value, int | float):
            chosen = chosen | (values.numbers(labels, ".") == value)
        if chosen.any():
            kept.append(table._replace(columns={r: c[chosen] for r, c in table.columns.items()}))
    if not kept:
        raise ValueError(
            f"No row has {value!r} in column {table.name(role)!r}. Give where= one of "
            f"{listed(list(labels.unique()))}."
        )
    return kept


def _rows(table: Table, options: CountOptions, log: Log) -> Rows:
    columns = table.columns
    roles = [role for role in columns if role.startswith("count")]
    decimal = options.decimal or _decimal_mark(table)
    seconds, zone, interval, to_2400 = _stamps(table, decimal, options, log)

    if options.stamps:
        ends, reason = options.stamps == "end", "as given"
    elif END_WORDS & set(words(table.name("time"))[-2:]) and "end" not in columns:
        ends, reason = True, "from the header"
    elif to_2400:
        ends, reason = True, "the days run to 24:00"
    else:
        ends, reason = False, "from the ends" if interval else ASSUMED
    log.decide("stamps", f"{'end' if ends else 'begin'} their intervals ({reason})")

    count = np.zeros(table.size)
    for role in roles:
        numbers = values.numbers(columns[role], decimal)
        values.require("count", columns[role], numbers)
        count += np.where((numbers >= 0) & np.isfinite(numbers), numbers, np.nan)
    per_hour = bool(re.search(f"({PER_HOUR})$", key(table.name("count"))))
    names = " + ".join(repr(table.name(role)) for role in roles)
    log.decide("count", f"{names}, a rate per hour (from the header)" if per_hour else names)

    part = ""
    if "sum_over" in table.columns:
        part = values.labels(table.columns["sum_over"]).to_numpy(str)
        log.decide("summed over", f"{table.name('sum_over')!r}: {listed(sorted(set(part)))}")
    frame = pd.DataFrame({"seconds": seconds, "count": count, "part": part})[np.isfinite(seconds)]
    if unread := table.size - len(frame) + table.malformed:
        log.decide("left out", f"{unread:,} rows that are malformed or have no readable time")
    if unread > len(frame):
        log.doubts.append(f"Most rows have no readable time. Check column {table.name('time')!r}.")
    return Rows(frame, zone, ends, per_hour, interval)


def _decimal_mark(table: Table) -> str:
    """Counts are whole, so among counts such as 950, the mark in 1,002 groups the thousands."""
    count = table.columns["count"]
    if values.is_text(count) and values.matches(count, r"\d{1,3}").any():
        for grouping, decimal in ((",", "."), (".", ",")):
            marked = count[count.str.contains("[.,]")]
            grouped = values.matches(marked, rf"[1-9]\d?\d?(?:[{grouping}]\d{{3}})+")
            if grouped.size and grouped.all():
                return decimal
    return values.decimal_mark(table)


def _split_ranges(table: Table) -> Table:
    """Make a time and an end of a column such as 07:00-07:15, which is no offset from UTC."""
    time = table.columns["time"]
    if not (values.is_text(time) and values.matches(time, f".*{TIME_RANGE}").any()):
        return table
    ends = time.str.extract(TIME_RANGE)[1].fillna("").rename(time.name)
    if ends.nunique() <= MOST_OFFSETS:
        return table
    begins = time.str.replace(TIME_RANGE, r"\1", regex=True)
    split = {"time": values.tidy(begins), "end": values.tidy(ends)}
    return table._replace(columns=table.columns | split)


def _stamps(
    table: Table, decimal: str, options: CountOptions, log: Log
) -> tuple[Array, tzinfo | None, float | None, bool]:
    """Return the stamps, their zone, the interval that ends show, and whether days run to 24:00."""
    column = table.columns["time"]
    times = stamps.read_times("time", table, decimal, options.day_first)
    values.require("time", column, times.values)
    candidates = stamps.possible_notations(table, {"time": times}, options.time_unit)
    notation = candidates[0]
    if times.kind == values.NUMBERS and notation.reason == ASSUMED:
        raise ValueError(
            f"Column {column.name!r} holds bare numbers. Pass time_unit='s', 'min' or 'h', or "
            "time_unit='hhmm' if 730 means 07:30."
        )
    log.decide("time", stamps.describe(str(column.name), times, notation))

    own, midnights = Stamps(times).seconds(notation.name), None
    values.require("time", column, own)
    if stamps.lacks_dates(times, notation):
        midnights = days.midnights("date", table, options, log)
    seconds = Stamps(times, midnights).seconds(notation.name)
    if notation.name == "d" and notations.like_spreadsheet_days(own[np.isfinite(own)] / DAY):
        seconds = notations.from_spreadsheet_days(times.values).round()
    if midnights is None and Stamps(times).of_the_day(notation.name):
        seconds = _through_the_night(seconds)

    if times.kind == values.DATES:
        to_2400 = values.is_text(column) and column.str.contains("[ T]24:00").any()
    else:
        to_2400 = np.nanmax(own) == DAY and np.nanmin(own) > 0
    if (closing := _closing_midnights(seconds)).any():
        seconds, to_2400 = np.where(closing, seconds + DAY, seconds), True
    interval = None
    if "end" in table.columns:
        ends = stamps.read_times("end", table, decimal, options.day_first)
        end = Stamps(ends).seconds(notation.name)
        lengths = (end - own)[np.isfinite(end - own)] % DAY
        interval = _stated_interval(lengths, seconds) if lengths.any() else None
    zone = UTC if notation.name in notations.UNIX else times.zone
    return seconds, zone, interval, bool(to_2400)


def _through_the_night(clock: Array) -> Array:
    """Put the times after midnight on the next day, in a record of under a day without dates."""
    falls = np.diff(pd.Series(clock).ffill(), prepend=np.nan) < -DAY / 2
    unfolded = clock + DAY * np.cumsum(falls)
    return unfolded if np.nanmax(unfolded) - np.nanmin(unfolded) < DAY else clock


def _closing_midnights(seconds: Array) -> NDArray[np.bool_]:
    """Mark the stamps of 00:00, if each follows the evening of its own date and so means 24:00."""
    midnights = seconds % DAY == 0
    fall = -np.diff(seconds, prepend=np.nan)[midnights]
    return midnights & ((fall > DAY / 2) & (fall < DAY)).all()


def _stated_interval(lengths: Array, seconds: Array) -> float:
    """Return the length of the intervals from their ends, which may fall a minute short."""
    length = float(np.median(lengths))
    if np.mean(np.abs(lengths - length) > grid.JITTER * length) > grid.JITTER:
        raise ValueError(
            f"The intervals last from {lengths.min():g} to {lengths.max():g} s. Keep a stretch "
            "with one interval."
        )
    step = grid.usual_step(seconds[np.isfinite(seconds)])
    return step if abs(step - length) <= min(LAST_MINUTE, step / 5) else length


def _refuse_if_days_run_to_midnight(seconds: Array, step: float) -> None:
    if step < DAY and seconds.min() % DAY == step and seconds.max() % DAY == 0:
        raise ValueError(
            "The stamps run from one interval after midnight up to midnight, as if they ended "
            "their intervals. Pass stamps='end' if they do, or stamps='begin'."
        )


def _series(
    rows: pd.DataFrame, zone: tzinfo | None, place: tzinfo | None, back: float
) -> pd.Series:
    """Return one count for each stamp, which is moved ``back`` to the beginning of its interval."""
    seconds = rows["seconds"].to_numpy()
    if np.median(np.diff(seconds, prepend=seconds[0])) < 0:  # the newest row comes first
        rows, seconds = rows[::-1], seconds[::-1]
    if back > LAST_MINUTE:
        short = -seconds % back
        seconds = np.where(short <= LAST_MINUTE, seconds + short, seconds)
    index = pd.to_datetime(np.round(1e3 * seconds), unit="ms")
    shift = pd.Timedelta(seconds=back)
    if zone:
        index = index.tz_localize(UTC).tz_convert(place or zone) - shift
    elif place:
        # An interval that ends as the clocks change may be stamped by the new time or the old.
        readings = _localized(index, place) - shift, _localized(index - shift, place)
        index = max(readings, key=lambda reading: reading.nunique())
    else:
        index -= shift
    counts = pd.Series(rows["count"].to_numpy(), index)
    return grid.one_row_a_stamp(counts[index.notna()])


def _localized(wall: pd.DatetimeIndex, place: tzinfo) -> pd.DatetimeIndex:
    """Put a clock's readings in real time. One that may be of either pass becomes NaT."""
    summer, winter = (
        wall.tz_localize(place, ambiguous=np.full(wall.size, first), nonexistent="NaT")
        for first in (True, False)
    )
    repeats = summer != winter
    again, twice = wall.duplicated(), wall.duplicated(keep=False)
    return summer.where(~again, winter).where(~repeats | twice)


def _doubt_running_total(counts: Array, log: Log) -> None:
    rises = np.diff(counts[np.isfinite(counts)])
    if rises.size >= RUNNING_TOTAL and rises.min() >= 0 and np.median(rises) > 0:
        log.doubts.append(
            "The counts never fall. If they are a running total, take their differences: "
            "counts.diff().shift(-1)."
        )
