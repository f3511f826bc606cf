"""Check a reading against the table's other columns, and against common sense.

A start, an end and a duration say one thing twice. Of all the ways to read them, the one under
which they agree is right. If there is none, the user must say which to believe.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..trips import Trips, moment
from .nights import DAY, HOUR, clocks_may_change
from .notations import ASSUMED, Notation
from .table import Log

STEPS = (3600, 1800, 900, 600, 360, 300, 60, 36, 6, 1)  # in seconds: 360 is a tenth of an hour
ON_A_STEP = 0.99  # the share of the values that must be multiples of a step
COARSE = 300  # stamps this coarse distort the counts, unless the rounding is undone
ENOUGH_ROWS = 10  # so many rows do not fall on a coarse step, or on midnight, by chance
SLACK = 0.1  # meters and clocks may differ by this share of a duration
MOSTLY = 0.9
MANY_ROWS = 100
SLOWEST = 0.1  # m/s, for the median trip
SHORTEST = 60  # s, for the median trip
ENOUGH_WITNESSES = 3  # of a clock change


@dataclass(frozen=True)
class Agreement:
    """How well the time between the stamps matches the duration, in a sample of rows."""

    share: float
    elapsed: float
    duration: float
    stamp_step: float
    duration_step: float

    @property
    def holds(self) -> bool:
        return self.share > 0.5

    @property
    def duration_is_finer(self) -> bool:
        return self.duration_step < self.stamp_step and self.stamp_step >= 60


class Verdict(NamedTuple):
    """The notation of the stamps and the unit of the duration that agree best."""

    notation: Notation
    unit: Notation
    agreement: Agreement


def step_of(seconds: Array) -> float:
    """Return the coarsest step that these times are rounded to, or 0."""
    for step in STEPS if seconds.size >= ENOUGH_ROWS else [s for s in STEPS if s < COARSE]:
        if np.mean(np.abs(seconds - step * np.round(seconds / step)) < 1e-3) >= ON_A_STEP:
            return step
    return 0


def agreement(start: Array, end: Array, duration: Array) -> Agreement:
    """Compare each row's stamps with its duration, allowing for the rounding of both."""
    read = np.isfinite(start + end + duration)
    if not read.any():
        return Agreement(0, np.nan, np.nan, 0, 0)
    elapsed, duration = (end - start)[read], duration[read]
    stamp_step = min(step_of(start[read]), step_of(end[read]))
    duration_step = step_of(duration)
    gap = elapsed - duration
    close = np.abs(gap) <= SLACK * np.abs(duration) + stamp_step + duration_step
    # Coarse stamps excuse much in one row, but their errors cancel in the mean.
    if close.any():
        allowed = SLACK * duration[close].mean() + duration_step
        if abs(gap[close].mean()) > allowed + 2 * stamp_step / np.sqrt(close.sum()):
            close[:] = False
    medians = float(np.median(elapsed)), float(np.median(duration))
    return Agreement(close.sum() / read.size, *medians, stamp_step, duration_step)


def reconcile(
    notations: list[Notation],
    units: list[Notation],
    stamps: Callable[[str], tuple[Array, Array]],
    durations: Callable[[str], Array],
) -> Verdict:
    """Try each notation of the ``stamps`` with each unit of the ``durations``.

    The lists begin with the likeliest, which is kept unless another agrees better.
    """
    verdicts = []
    for notation in notations:
        start, end = stamps(notation.name)
        verdicts += [Verdict(notation, u, agreement(start, end, durations(u.name))) for u in units]
    best = max(verdicts, key=lambda verdict: verdict.agreement.share)
    if not best.agreement.holds:
        return verdicts[0]
    notation, unit = best.notation, best.unit
    if notation != notations[0] or (notation.reason == ASSUMED and len(units) == 1):
        notation = Notation(notation.name, "to agree with the duration")
    if unit != units[0] or (unit.reason == ASSUMED and notation.reason != ASSUMED):
        unit = Notation(unit.name, "to agree with the stamps")
    return Verdict(notation, unit, best.agreement)


def refuse_days_alone(name: str, starts: Array) -> None:
    """Refuse a sample of dated starts that have no time of day."""
    if starts.size >= ENOUGH_ROWS and not (starts % DAY).any():
        raise ValueError(
            f"Column {name!r} holds dates without times. Pass start= the column with the time of "
            f"day, and date={name!r}."
        )


def doubt_rounding(start: Array, end: Array, log: Log) -> None:
    """Warn of a sample of trips whose stamps seem rounded, where no duration can confirm it."""
    telling = start.size >= MANY_ROWS or (start == end).any()
    if telling and (step := step_of(start)) >= COARSE:
        log.doubts.append(
            f"The starts fall on multiples of {step // 60:g} minutes. If they were rounded, "
            f"pass rounding={step:g}. If they are exact, pass rounding=0."
        )


def doubt_clock_change(start: Array, end: Array, log: Log) -> None:
    """Warn of dated stamps without a zone in which an hour repeats, or is skipped."""
    elapsed = end - start
    odd = np.flatnonzero((np.abs(elapsed - HOUR / 2) > HOUR / 2) & (np.abs(elapsed) < 2 * HOUR))
    odd = odd[clocks_may_change(start[odd].astype("datetime64[s]"))]
    backwards = elapsed[odd] < 0
    for rows, repeated in ((odd[backwards], True), (odd[~backwards], False)):
        for hour, witnesses in zip(
            *np.unique(start[rows] // HOUR, return_counts=True), strict=True
        ):
            if witnesses >= ENOUGH_WITNESSES and (repeated or _is_empty(hour + 1, start, end)):
                log.doubts.append(
                    f"The clocks seem to change on {moment(hour * HOUR, None):%Y-%m-%d}, which "
                    "puts that night's trips an hour out. Pass timezone=, such as 'Europe/Lisbon'."
                )
                return


def _is_empty(hour: float, *columns: Array) -> bool:
    return not any(((c > hour * HOUR) & (c < (hour + 1) * HOUR)).any() for c in columns)


def doubt_units(trips: Trips, unit_assumed: bool, log: Log) -> None:
    """Warn if the typical trip is one that nobody makes."""
    rows = np.arange(0, len(trips), len(trips) // (10 * MANY_ROWS) + 1)
    rows = rows[np.isfinite(trips.end[rows])]
    if not rows.size:
        return
    duration = trips.end[rows] - trips.start[rows]
    if trips.distance is not None:
        if (speed := np.median(trips.distance[rows] / duration)) < SLOWEST:
            log.doubts.append(
                f"The median trip moves at {speed:.2g} m/s. Check distance_unit and time_unit."
            )
    elif unit_assumed and (median := np.median(duration)) < SHORTEST:
        log.doubts.append(
            f"The median trip lasts {median:.3g} s, if the bare numbers are seconds. Pass "
            "time_unit='s' if they are, or else time_unit='min' or 'h'."
        )
