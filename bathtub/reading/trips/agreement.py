"""Check the stamps and the duration against each other.

A start, an end and a duration say one thing twice. Of all the ways to read them, the one under
which they agree is right. If there is none, the user must say which to believe.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array
from ..request import ASSUMED, Request
from ..sense import ENOUGH_ROWS
from ..times.notations import Notation
from ..times.stamps import Times, sample_of
from ..times.text import DATES
from .clock import Clock

STEPS = (3600, 1800, 900, 600, 360, 300, 60, 36, 6, 1)  # in seconds: 360 is a tenth of an hour
ON_A_STEP = 0.99  # the share of the values that must be multiples of a step
COARSE = 300  # stamps this coarse distort the counts, unless the rounding is undone
SLACK = 0.1  # meters and clocks may differ by this share of a duration
MOSTLY = 0.9
MANY_ROWS = 100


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
    clock: Clock, notations: list[Notation], durations: list[Times]
) -> tuple[Clock, Times, Agreement] | None:
    """Try each notation of the stamps with each reading of the duration, on some finished trips.

    The lists begin with the likeliest, which is kept unless another agrees better.
    """
    if clock.end is None:
        return None
    rows = sample_of(clock.start.values, clock.end.values, durations[0].values)
    if clock.end.kind != DATES:
        rows = rows[clock.end.values[rows] >= 0]
    if not rows.size:
        return None
    trials = []
    for notation in notations:
        start, end = clock.read_as(notation).read(np.random.default_rng(0), rows)
        assert end is not None
        trials += [(notation, d, agreement(start, end, d.seconds(rows))) for d in durations]
    notation, duration, best = max(trials, key=lambda trial: trial[2].share)
    if not best.holds:
        return clock, durations[0], trials[0][2]
    if notation != notations[0] or (notation.reason == ASSUMED and len(durations) == 1):
        notation = Notation(notation.name, "to agree with the duration")
    unit = duration.notation
    if duration is not durations[0] or (unit.reason == ASSUMED and notation.reason != ASSUMED):
        duration = replace(duration, notation=Notation(unit.name, "to agree with the stamps"))
    return clock.read_as(notation), duration, best


def doubt_rounding(start: Array, end: Array, request: Request) -> None:
    """Warn of a sample of trips whose stamps seem rounded, where no duration can confirm it."""
    telling = start.size >= MANY_ROWS or (start == end).any()
    if telling and (step := step_of(start)) >= COARSE:
        request.doubt(
            "rounding",
            f"The starts fall on multiples of {step // 60:g} minutes. If they were rounded, "
            f"pass rounding={step:g}. If they are exact, pass rounding=0.",
        )
