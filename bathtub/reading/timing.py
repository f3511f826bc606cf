"""Work out when each trip starts and ends, from whichever columns say so."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..trips import SECONDS
from . import clocks, days, evidence, notations, stamps, values
from .columns import key, stated_unit
from .evidence import Agreement
from .nights import DAY, HOUR
from .notations import Notation
from .options import TripOptions
from .stamps import Rows, Stamps, sample_of
from .table import Log, Table
from .values import DATES, NUMBERS, Times

SHORT_CLOCK_UNITS = {"hhmm": "h", "mmss": "min"}


class Timing(NamedTuple):
    """Starts and ends in seconds: since 1970 if ``dated``, and in UTC if there is a ``zone``.

    Where an end is unknown, ``duration`` may still say how long the trip had been under way.
    """

    start: Array
    end: Array
    duration: Array | None
    dated: bool
    zone: tzinfo | None
    rounding: float
    unit_assumed: bool


@dataclass(frozen=True)
class Durations:
    """A column of durations. ``short`` marks those like 12:30, which need a unit too."""

    times: Times
    short: NDArray[np.bool_] | None

    def seconds(self, unit: str, rows: Rows = slice(None)) -> Array:
        read = self.times.values[rows]
        if self.times.kind == NUMBERS:
            return notations.in_seconds(read, unit)
        if self.short is None:
            return read
        return np.where(self.short[rows], read * SECONDS[unit] / HOUR, read)


@dataclass(frozen=True)
class Clock:
    """A table's stamps, and the time zone in which those without one are to be read."""

    start: Stamps
    end: Stamps | None
    place: tzinfo | None
    end_has_date: bool

    def read(
        self, notation: str, rng: np.random.Generator, rows: Rows = slice(None)
    ) -> tuple[Array, Array | None]:
        start = self.start.seconds(notation, rows)
        end = None
        if self.end is not None:
            end = self.end.seconds(notation, rows)
            if self.end.of_the_day(notation) and not self.end_has_date:
                overnight = (end < start - DAY / 2) & (self.end.times.values[rows] >= 0)
                end = np.where(overnight, end + DAY, end)
        if self.place and self.start.dated(notation) and not self.start.zone:
            clocks.localize(start, end, self.place, rng)
        return start, end


def read_timing(table: Table, decimal: str, options: TripOptions, log: Log) -> Timing:
    """Read a tidy table's stamps and durations, and check them against each other."""
    clock, candidates = _clock(table, decimal, options, log)
    durations, units = _durations(table, decimal, options, clock.end is not None)
    notation, unit, agreement = candidates[0], units[0], None
    if durations and (verdict := _verdict(clock, candidates, durations, units)):
        notation, unit, agreement = verdict
    log.decide("start", stamps.describe(table.name("start"), clock.start.times, notation))
    if clock.end:
        log.decide("end", stamps.describe(table.name("end"), clock.end.times, notation))
    if "duration" in table.columns:
        log.decide("duration", _describe(table.name("duration"), durations, unit))
    by_duration = durations is not None and _duration_wins(table, options, clock, agreement, log)
    if durations and by_duration and durations.short is not None and unit.reason == "assumed":
        raise ValueError(
            f"The durations in column {table.name('duration')!r} could be hours:minutes or "
            "minutes:seconds. Pass duration_unit='h' or duration_unit='min'."
        )

    rng = np.random.default_rng(0)
    start, end = clock.read(notation.name, rng)
    duration = durations.seconds(unit.name) if durations else None
    dated, zone = _zone(clock, notation, options, log)

    rows = sample_of(start)
    if dated and not zone:
        evidence.refuse_days_alone(table.name("start"), start[rows])
        if end is not None:
            evidence.doubt_clock_change(start, end, log)
    if not agreement and candidates[-1].reason == notations.HINTED:
        log.doubts.append(
            f"Column {table.name('start')!r} is read in {notation.name}, but could hold clock "
            f"times, 730 for 07:30. If it does, pass time_unit={candidates[-1].name!r}."
        )
    step = _rounding(table, options, agreement, log)
    if step:
        start, end = clocks.unround(start, end, duration if by_duration else None, step, rng)
    elif duration is not None and by_duration:
        end = _by_duration(start + duration, end, table, agreement)
    assert end is not None
    if options.rounding is None and not step and (dated or clock.start.of_the_day(notation.name)):
        evidence.doubt_rounding(start[rows], end[rows], log)
    assumed = (unit if by_duration else notation).reason == "assumed"
    return Timing(start, end, duration, dated, zone, step, assumed)


def _by_duration(
    end: Array, stamp: Array | None, table: Table, agreement: Agreement | None
) -> Array:
    """Return the ``end`` that the duration gives, except where its ``stamp`` knows better."""
    if stamp is not None and table.layout.states:
        end = np.where(stamp < 0, stamp, end)
    if stamp is not None and agreement and agreement.holds:
        end = np.where(np.isnan(end), stamp, end)
    return end


def _clock(
    table: Table, decimal: str, options: TripOptions, log: Log
) -> tuple[Clock, list[Notation]]:
    """Read the stamps as they are written, and list the notations that they may be in."""
    times: dict[str, Times] = {}
    for role in ["start", "end"] if "end" in table.columns else ["start"]:
        read = stamps.read_times(role, table, decimal, options.day_first)
        only_a_check = role == "end" and "duration" in table.columns and role not in options.named
        if not (only_a_check and np.isnan(read.values).all()):
            values.require(role, table.columns[role], read.values)
            times[role] = read
    _to_one_unit(times, table, options.time_unit)
    candidates = stamps.possible_notations(table, times, options.time_unit)

    first = last = own = None
    if stamps.lacks_dates(times["start"], candidates[0]):
        first = last = _midnights(table, Stamps(times["start"]), candidates[0], options, log)
    elif times["start"].kind == DATES and not times["start"].zone:
        last = Times(times["start"].values, DATES)
    start, finish = Stamps(times["start"], first), None
    if "end" in times:
        if not stamps.lacks_dates(times["end"], candidates[0]):
            last = None
        elif last is not None:
            own = days.midnights("end_date", table, options, log)
            last = own or Times(last.values // DAY * DAY, last.kind)
        finish = Stamps(times["end"], last)
        name = candidates[0].name
        if start.dated(name) != finish.dated(name) or bool(start.zone) != bool(finish.zone):
            raise ValueError(
                "start and end are written differently: only one has a date, or a time zone. "
                "Write them the same way."
            )
    place = options.timezone or table.layout.timezone
    clock = Clock(start, finish, clocks.time_zone(place) if place else None, own is not None)
    return clock, candidates


def _midnights(
    table: Table, start: Stamps, notation: Notation, options: TripOptions, log: Log
) -> Times | None:
    """Return the midnight before each start, if the table tells."""
    of_the_day = start.of_the_day(notation.name)
    unasked = "date" in table.columns and "date" not in options.named
    if unasked and not of_the_day and days.is_one_day(table, table.columns["date"]):
        return None  # a simulation's own clock, beside the date of the run
    found = days.midnights("date", table, options, log)
    if found is not None or not of_the_day or "date" in options.named:
        return found
    if table.other_column is None:
        log.doubts.append(
            "The files have times without dates, so all their trips are put on one day. If that "
            "is meant, pass date=False."
        )
    if (added := days.after_midnight(start.seconds(notation.name))) is None:
        return None
    log.decide("date", "none, but the record runs through one night (date=False undoes this)")
    return Times(added, NUMBERS)


def _to_one_unit(times: dict[str, Times], table: Table, time_unit: str | None) -> None:
    """Bring the end to the start's unit, if their headers state different ones."""
    if all(read.kind == NUMBERS for read in times.values()) and "end" in times:
        first, last = (stated_unit(table.name(role), SECONDS) for role in times)
        if first and SECONDS[first] != (scale := SECONDS.get(last or time_unit or first)) and scale:
            times["end"] = Times(times["end"].values * scale / SECONDS[first], NUMBERS)


def _durations(
    table: Table, decimal: str, options: TripOptions, has_end: bool
) -> tuple[Durations | None, list[Notation]]:
    """Read the durations as they are written, and list the units that they may be in."""
    guesses = [Notation(unit, "assumed") for unit in notations.UNITS]
    if "duration" not in table.columns:
        return None, guesses
    column = table.columns["duration"]
    times = values.times(column, decimal, None)
    if times.kind == DATES:
        times = Times(np.full(len(column), np.nan), NUMBERS)
    if has_end and "duration" not in options.named and np.isnan(times.values).all():
        return None, guesses
    values.require("duration", column, times.values)

    name, short = str(column.name), None
    header = stated_unit(name, SECONDS)
    if times.kind != NUMBERS and values.is_text(column):
        marks = values.matches(column, r"\d+:\d\d")
        if marks.any():
            short, guesses = marks, [Notation("h", "assumed"), Notation("min", "assumed")]
            header = next(
                (u for end, u in SHORT_CLOCK_UNITS.items() if key(name).endswith(end)), None
            )
    durations = Durations(times, short)
    if options.duration_unit:
        return durations, [Notation(options.duration_unit, "as given")]
    if header:
        return durations, [Notation(header, "from the header")]
    if times.kind != NUMBERS:
        return durations, guesses if short is not None else [Notation("s", "")]
    if options.time_unit in SECONDS:
        return durations, [Notation(options.time_unit, "as given"), *guesses]
    if table.layout.time_unit:
        return durations, [Notation(table.layout.time_unit, "from the layout")]
    return durations, guesses


def _verdict(
    clock: Clock, candidates: list[Notation], durations: Durations, units: list[Notation]
) -> evidence.Verdict | None:
    """Compare stamps and durations on a sample of the finished trips, if there are any."""
    if clock.end is None:
        return None
    rows = sample_of(clock.start.times.values, clock.end.times.values, durations.times.values)
    if clock.end.times.kind != DATES:
        rows = rows[clock.end.times.values[rows] >= 0]
    if not rows.size:
        return None

    def both(notation: str) -> tuple[Array, Array]:
        start, end = clock.read(notation, np.random.default_rng(0), rows)
        assert end is not None
        return start, end

    return evidence.reconcile(candidates, units, both, lambda unit: durations.seconds(unit, rows))


def _duration_wins(
    table: Table, options: TripOptions, clock: Clock, agreement: Agreement | None, log: Log
) -> bool:
    """Tell whether the duration, and not the end's stamp, is to be believed."""
    if clock.end is None:
        return True
    named = [role for role in ("end", "duration") if role in options.named]
    usual = "duration" in (named or table.layout.columns)
    if agreement is None:
        return usual
    end, duration = table.name("end"), table.name("duration")
    if not agreement.holds:
        if len(named) != 1:
            raise ValueError(
                f"The columns disagree: the median trip takes {agreement.elapsed:,.6g} s from "
                f"{table.name('start')!r} to {end!r}, but {agreement.duration:,.6g} s by "
                f"{duration!r}. Pass only end={end!r} to believe the stamps, or only "
                f"duration={duration!r} to believe that. If a unit or a zone is at fault, pass "
                "time_unit=, duration_unit= or timezone=."
            )
        log.decide("check", f"stamps and duration disagree; the {named[0]} is used, as given")
        return usual
    wins = usual or agreement.duration_is_finer
    log.decide(
        "check",
        f"stamps and duration agree in {agreement.share:.0%} of the rows tried; the "
        f"{'duration' if wins else 'end'} is used",
    )
    if agreement.share < evidence.MOSTLY and len(named) != 1:
        log.doubts.append(
            f"In {1 - agreement.share:.0%} of the rows, {duration!r} disagrees with the stamps. "
            f"The {'duration' if wins else 'end'} is used. Pass end= or duration= to choose."
        )
    return wins


def _describe(name: str, durations: Durations | None, unit: Notation) -> str:
    if durations is None:
        return f"{name!r} cannot be read, and is not used"
    if durations.times.kind == NUMBERS:
        return f"{name!r}, in {unit.name} ({unit.reason})"
    if durations.short is None:
        return repr(name)
    return f"{name!r}, as {'h:mm' if SECONDS[unit.name] == HOUR else 'm:ss'} ({unit.reason})"


def _zone(
    clock: Clock, notation: Notation, options: TripOptions, log: Log
) -> tuple[bool, tzinfo | None]:
    """Tell whether the times are dates, and the zone in which to show them."""
    unix = notation.name in notations.UNIX
    if not (clock.start.dated(notation.name) or (unix and options.timezone)):
        if unix:
            log.decide("time zone", f"{UTC}, in seconds since 1970: timezone= would give dates")
        return False, None
    if options.timezone:
        zone, reason = clock.place, "as given"
    elif clock.start.zone:
        zone, reason = clock.start.zone, "from the stamps"
    else:
        zone, reason = clock.place, "from the layout"
    log.decide("time zone", f"{zone} ({reason})" if zone else clocks.NO_ZONE)
    return True, zone


def _rounding(table: Table, options: TripOptions, agreement: Agreement | None, log: Log) -> float:
    """Return the step to which the stamps were rounded, if that is to be undone."""
    if options.rounding is not None:
        step, reason = options.rounding, "as given"
    elif table.layout.rounding:
        step, reason = table.layout.rounding, "from the layout"
    elif agreement and agreement.holds and agreement.duration_is_finer:
        step = agreement.stamp_step if agreement.stamp_step >= evidence.COARSE else 0
        reason = "the durations are finer than the stamps"
    else:
        return 0
    if step:
        log.decide("rounding", f"{step:g} s ({reason}): each trip is placed at random within it")
    return step
