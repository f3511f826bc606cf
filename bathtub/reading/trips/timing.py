"""Work out when each trip starts and ends, from whichever columns say so."""

from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from ...checks import Array
from .. import cells, sense
from ..files.table import Table
from ..request import ASSUMED, GIVEN, Request
from ..times import clock_changes, notations
from ..times.stamps import Times, sample_of
from ..times.text import NUMBERS
from .agreement import COARSE, MOSTLY, Agreement, doubt_rounding, reconcile
from .clock import Clock, read_clock
from .durations import read_durations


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


def read_timing(table: Table, request: Request) -> Timing:
    """Read a tidy table's stamps and durations, and check them against each other."""
    clock, duration, agreement = _best_reading(table, request)
    by_duration = duration is not None and _duration_wins(table, request, clock, agreement)
    believed = duration if duration and by_duration else clock.start
    unit_assumed = believed.notation.reason == ASSUMED
    if unit_assumed and believed.kind != NUMBERS:
        raise ValueError(
            f"The durations in column {believed.name!r} could be hours:minutes or "
            "minutes:seconds. Pass duration_unit='h' or duration_unit='min'."
        )

    rng = np.random.default_rng(0)
    start, end = clock.read(rng)
    dated, zone = _zone(clock, table, request)
    if dated and not zone:
        sense.check_wall_clock(clock.start.name, start, end, request)
    seconds = duration.seconds() if duration else None
    step = _rounding(table, request, agreement)
    if step:
        start, end = _unround(start, end, seconds if by_duration else None, step, rng)
    elif seconds is not None and by_duration:
        end = _by_duration(start + seconds, end, table, agreement)
    assert end is not None
    if "rounding" not in request.stated and not step and (dated or clock.start.of_the_day):
        rows = sample_of(start)
        doubt_rounding(start[rows], end[rows], request)
    return Timing(start, end, seconds, dated, zone, step, unit_assumed)


def _best_reading(table: Table, request: Request) -> tuple[Clock, Times | None, Agreement | None]:
    """Settle the notation of the stamps and the unit of the duration, and record them."""
    durations = read_durations(table, request)
    by_time_unit = "duration_unit" not in request.stated and _any_as_given(*durations)
    clock, possible = read_clock(table, request, shared_unit=by_time_unit)
    duration, agreement = next(iter(durations), None), None
    if durations and (verdict := reconcile(clock, possible, durations)):
        clock, duration, agreement = verdict
    if _any_as_given(clock.start, clock.end, duration if by_time_unit else None):
        request.use("time_unit")

    for role, times in (("start", clock.start), ("end", clock.end), ("duration", duration)):
        if times:
            request.decide(role, str(times))
    if "duration" in table.columns and not duration:
        if clock.end is None or "duration" in request.named:
            cells.require("duration", table.columns["duration"], np.full(1, np.nan))
        request.decide("duration", f"{table.name('duration')!r} cannot be read, and is not used")
    if not agreement and possible[-1].reason == notations.HINTED:
        request.doubt(
            "unit",
            f"Column {clock.start.name!r} is read in {clock.start.notation.name}, but could hold "
            f"clock times, 730 for 07:30. If it does, pass time_unit={possible[-1].name!r}.",
        )
    return clock, duration, agreement


def _any_as_given(*columns: Times | None) -> bool:
    return any(times and times.notation.reason == GIVEN for times in columns)


def _by_duration(
    end: Array, stamp: Array | None, table: Table, agreement: Agreement | None
) -> Array:
    """Return the ``end`` that the duration gives, except where its ``stamp`` knows better."""
    if stamp is not None and table.layout.states:
        end = np.where(stamp < 0, stamp, end)
    if stamp is not None and agreement and agreement.holds:
        end = np.where(np.isnan(end), stamp, end)
    return end


def _duration_wins(
    table: Table, request: Request, clock: Clock, agreement: Agreement | None
) -> bool:
    """Tell whether the duration, and not the end's stamp, is to be believed."""
    if clock.end is None:
        return True
    named = [role for role in ("end", "duration") if role in request.named]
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
        request.decide("check", f"stamps and duration disagree; the {named[0]} is used, as given")
        return usual
    wins = usual or agreement.duration_is_finer
    used = f"the {'duration' if wins else 'end'} is used"
    request.decide(
        "check", f"stamps and duration agree in {agreement.share:.0%} of the rows tried; {used}"
    )
    if agreement.share < MOSTLY and len(named) != 1:
        request.doubt(
            "agreement",
            f"In {1 - agreement.share:.0%} of the rows, {duration!r} disagrees with the stamps, "
            f"and {used}. Pass end= or duration= to choose.",
        )
    return wins


def _zone(clock: Clock, table: Table, request: Request) -> tuple[bool, tzinfo | None]:
    """Tell whether the times are dates, and the zone in which to show them."""
    start = clock.start
    if not (start.dated or (start.unix and request.stated.get("timezone"))):
        if start.unix:
            request.decide("time zone", f"{UTC}, in seconds since 1970: timezone= would give dates")
        return False, None
    zone, reason = request.settle("timezone", stamps=start.zone, layout=table.layout.timezone)
    zone = start.zone if zone is start.zone and reason != GIVEN else clock.place
    request.decide("time zone", f"{zone} ({reason})" if zone else clock_changes.NO_ZONE)
    return True, zone


def _rounding(table: Table, request: Request, agreement: Agreement | None) -> float:
    """Return the step to which the stamps were rounded, if that is to be undone."""
    finer = agreement and agreement.holds and agreement.duration_is_finer
    seen = agreement.stamp_step if agreement and finer and agreement.stamp_step >= COARSE else 0
    step, reason = request.settle("rounding", layout=table.layout.rounding, durations=seen)
    if step:
        request.decide(
            "rounding", f"{step:g} s ({reason}): each trip is placed at random within it"
        )
    return step


def _unround(
    start: Array, end: Array | None, duration: Array | None, step: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw each start and end evenly among the times that round to its stamps."""
    if duration is None:
        assert end is not None
        first, last = (t + step * (rng.random(t.size) - 0.5) for t in (start, end))
        swap = (start == end) & (last < first)
        return np.where(swap, last, first), np.where(swap, first, last)
    # With the duration known, the end's stamp narrows the start too, unless the two disagree.
    gap = np.zeros(start.size) if end is None else end - duration - start
    gap = np.where(np.abs(gap) <= step, gap, 0)
    start = start + gap / 2 + (step - np.abs(gap)) * (rng.random(start.size) - 0.5)
    return start, start + duration
