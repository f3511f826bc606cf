"""Work out when each trip starts and ends, from whichever columns say so."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..units import SECONDS
from . import clocks, days, evidence, notations, stamps, values
from .columns import stated_unit
from .durations import Durations, read_durations
from .evidence import Agreement, Verdict
from .nights import DAY
from .notations import ASSUMED, Notation
from .options import TripOptions
from .stamps import Rows, Stamps, sample_of
from .table import Log, Table
from .values import DATES, NUMBERS, Times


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
class Clock:
    """A table's stamps, and the time zone in which those without one are to be read."""

    start: Stamps
    end: Stamps | None
    place: tzinfo | None
    end_has_date: bool

    def read(
        self, notation: str, rng: np.random.Generator, rows: Rows = slice(None)
    ) -> tuple[Array, Array | None]:
        """Return the starts and ends of some rows, in seconds."""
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
    notation, duration, by_duration = candidates[0], None, False
    unit_assumed, agreement, durations = notation.reason == ASSUMED, None, None
    if "duration" in table.columns:
        needed = clock.end is None or "duration" in options.named
        durations = read_durations(table, decimal, options, needed)
    if durations:
        unit = durations.units[0]
        if verdict := _verdict(clock, candidates, durations):
            notation, unit, agreement = verdict
        duration = durations.seconds(unit.name)

    log.decide("start", stamps.describe(table.name("start"), clock.start.times, notation))
    if clock.end:
        log.decide("end", stamps.describe(table.name("end"), clock.end.times, notation))
    if durations:
        log.decide("duration", durations.describe(table.name("duration"), unit))
        by_duration = _duration_wins(table, options, clock, agreement, log)
        unit_assumed = (unit if by_duration else notation).reason == ASSUMED
        if by_duration and unit_assumed and durations.short is not None:
            raise ValueError(
                f"The durations in column {table.name('duration')!r} could be hours:minutes or "
                "minutes:seconds. Pass duration_unit='h' or duration_unit='min'."
            )
    elif "duration" in table.columns:
        log.decide("duration", f"{table.name('duration')!r} cannot be read, and is not used")

    rng = np.random.default_rng(0)
    start, end = clock.read(notation.name, rng)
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
    return Timing(start, end, duration, dated, zone, step, unit_assumed)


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

    notation = candidates[0]
    start = Stamps(times["start"])
    if stamps.lacks_dates(start.times, notation):
        start = Stamps(start.times, _midnights(table, start, notation, options, log))
    end, end_has_date = None, False
    if "end" in times:
        end, end_has_date = _end(table, times["end"], start, notation, options, log)
        if len({(each.dated(notation.name), each.zone is None) for each in (start, end)}) > 1:
            if "duration" not in options.named or "end" in options.named:
                raise ValueError(
                    "start and end are written differently: only one has a date, or a time zone. "
                    "Write them the same way."
                )
            end = None
    place = options.timezone or table.layout.timezone
    clock = Clock(start, end, clocks.time_zone(place) if place else None, end_has_date)
    return clock, candidates


def _end(
    table: Table, times: Times, start: Stamps, notation: Notation, options: TripOptions, log: Log
) -> tuple[Stamps, bool]:
    """Give the ends their own dates, or else the starts'. Also tell whether they have their own."""
    end, midnights = Stamps(times), start.midnights
    if start.times.kind == DATES and not start.zone and end.of_the_day(notation.name):
        midnights = Times(start.times.values // DAY * DAY, DATES)
    if midnights is None or times.kind == DATES:
        return end, False
    own = days.midnights("end_date", table, options, log)
    return Stamps(times, own or midnights), own is not None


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
    if "end" not in times or any(read.kind != NUMBERS for read in times.values()):
        return
    first = stated_unit(table.name("start"), SECONDS)
    last = stated_unit(table.name("end"), SECONDS) or time_unit
    if first in SECONDS and last in SECONDS:
        times["end"] = Times(times["end"].values * (SECONDS[last] / SECONDS[first]), NUMBERS)


def _verdict(clock: Clock, candidates: list[Notation], durations: Durations) -> Verdict | None:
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

    return evidence.reconcile(
        candidates, durations.units, both, partial(durations.seconds, rows=rows)
    )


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
