"""Check that some trips are the ones whose exits a counter saw.

The running totals tell most days apart. Two days with the same demand differ only in their
*wiggles*, the second differences, in which a smooth demand cancels and chance remains.
"""

import warnings

import numpy as np
from scipy import stats

from ..checks import Array

# A counter may miss this share of the exits throughout, or add as many.
MISCOUNT = 0.25
# Beyond that, its running total may stray by this share, and by so many standard deviations.
DRIFT, DEVIATIONS = 0.03, 3.0
# Counts follow all the wiggles of their own exits, and none of another day's. A fixed rhythm,
# such as that of traffic lights, can put another day in between.
OTHER_DAY, SAME_DAY = 1 / 3, 2 / 3
# How often noise alone may make the right trips look like another day's.
RISK = 1e-3
# The wiggles of white noise have six times its variance. Neighbours are correlated, which
# doubles the variance of a slope that is fitted to them.
WIGGLE_VARIANCE, DEPENDENCE = 6, 2
FEWEST_COUNTS = 5

REMEDY = (
    "Give all the trips of the same place and hours, on the same clock and in the same unit of "
    "time."
)


def check_same_exits(counts: Array | None, exits: Array) -> None:
    """Refuse ``exits`` that differ from any ``counts`` by more than gaps and noise explain."""
    if not exits.any():
        raise _refusal("none of them ends during the estimate")
    if counts is None or np.count_nonzero(seen := ~np.isnan(counts)) < FEWEST_COUNTS:
        return
    counts, exits = counts[seen], exits[seen]
    share = counts.sum() / exits.sum() if exits.any() else 1.0
    expected = np.clip(share, 1 - MISCOUNT, 1 + MISCOUNT) * exits
    if abs(np.cumsum(counts - expected)).max() > _allowed_gap(counts):
        raise _refusal(
            f"their running totals differ by up to {abs(np.cumsum(counts - exits)).max():,.0f}, "
            f"of {counts.sum():,.0f} counted"
        )
    followed, margin = _wiggles_followed(counts, exits)
    if followed < min(OTHER_DAY, 1 - margin):
        raise _refusal("the two do not rise and fall together from one interval to the next")
    if followed < SAME_DAY:
        warnings.warn(
            "The counts that estimate was fitted to only partly rise and fall with the exits of "
            f"trips. Either the counter is very noisy, or these are another day's trips. {REMEDY}",
            stacklevel=3,
        )


def _refusal(cause: str) -> ValueError:
    return ValueError(
        f"The exits of trips are not the ones that estimate was fitted to: {cause}. {REMEDY}"
    )


def _allowed_gap(counts: Array) -> float:
    variance = np.mean(np.diff(counts, 2) ** 2) / WIGGLE_VARIANCE
    return DRIFT * counts.sum() + DEVIATIONS * np.sqrt(variance * counts.size)


def _wiggles_followed(counts: Array, exits: Array) -> tuple[float, float]:
    """Return the slope of the counts' wiggles against the exits', and how far noise can move it."""
    counted, ended = np.diff(counts, 2), np.diff(exits, 2)
    if np.allclose(ended, ended[0]):  # nothing to follow
        return 1.0, 0.0
    line = stats.linregress(ended, counted)
    return line.slope, stats.t.isf(RISK, ended.size - 2) * np.sqrt(DEPENDENCE) * line.stderr
