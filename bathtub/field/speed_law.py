"""Fit a speed law to trips, and measure how far the real speed strays from it."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, signal

from .. import checks
from ..checks import Array
from ..trips import Trips
from .load import Load

GROUP_SIZE = 30
# Two groups are wanted in each mean trip duration, within these numbers; five at the very least.
GROUPS_PER_TRIP, WANTED_GROUPS, FEWEST_GROUPS = 2, (40, 2000), 5
GROUPS_PER_KNOT, KNOTS = 5, (2, 8)
# The law is continued to this multiple of the busiest traffic, on so many more knots.
FARTHEST, FAR_KNOTS = 100, 80
# The strengths that are tried for the penalty on bends.
STRENGTHS = np.geomspace(1e-4, 10, 16)
# Starts are used up to the time at which this share of them has been left unfinished.
UNFINISHED_SHARE = 0.02
# Speeds that vary by less than this share are constant.
CONSTANT = 1e-6


@dataclass(frozen=True, eq=False)
class SpeedFit:
    """A speed law :math:`V(\\delta)`, and how well it fits the trips that it came from.

    The trips are put in groups of consecutive starts, and each array has one value a group.

    Attributes
    ----------
    time, active : ndarray
        The group's mean start time, and the mean number of active trips that it met on its way.
    observed, fitted : ndarray
        The group's mean speed (its distance divided by its travel time), and the mean speed that
        the law gives over that travel time.
    explained : float
        Share of the variance of ``observed`` that the law explains (adjusted :math:`R^2`).
    error : float
        Root mean square of ``fitted - observed``, over the mean speed.
    scatter : float
        Root mean square gap between a single trip's distance and the law's, over the mean distance.
    slowdown : float
        Relative fall of ``fitted`` from the fastest group to the slowest.
    """

    time: Array
    active: Array
    observed: Array
    fitted: Array
    explained: float
    error: float
    scatter: float
    slowdown: float
    _knots: Array = field(repr=False)
    _speeds: Array = field(repr=False)

    def __post_init__(self) -> None:
        knots = checks.times("knots", self._knots)
        if self._speeds.size != knots.size or self._speeds.min() <= 0:
            raise ValueError("The speed law does not have one positive speed for each knot.")
        if (rising := np.diff(self._speeds) > CONSTANT * self._speeds[1:]).any():
            raise ValueError(
                f"The entry 'speeds' rises with the load after {knots[rising.argmax()]:g} active "
                "trips, which no calibrated law does. Calibrate and save the model again."
            )

    def __call__(self, active: Any) -> Any:
        return np.interp(active, self._knots, self._speeds)

    def __repr__(self) -> str:
        return (
            f"the speed law explains {self.explained:.0%} of the variation in speed "
            f"(error {self.error:.1%}, slowdown {self.slowdown:.0%}, "
            f"scatter of single trips {self.scatter:.0%})"
        )


def distances_of(trips: Trips) -> Array:
    """Return the recorded distances. Without any, the mean trip is the unit of distance."""
    return np.ones(len(trips)) if trips.distance is None else trips.distance


def fit_speed(trips: Trips, load: Load) -> SpeedFit:
    r"""Fit :math:`x_i = \int_{s_i}^{e_i} V(\delta(t))\, dt`, summed over groups of starts.

    :math:`V` is a constant plus falling ramps with non-negative heights, so the fit is linear.
    Grouping by start, and not by speed or duration, keeps a driver's own pace from biasing it.
    """
    rows, distance = _usable_rows(trips), distances_of(trips)
    durations = np.ptp(trips.start[rows]) / trips.mean_duration
    wanted = int(np.clip(GROUPS_PER_TRIP * durations, *WANTED_GROUPS))
    groups = max(min(wanted, rows.size // GROUP_SIZE), FEWEST_GROUPS)
    firsts = np.arange(groups) * rows.size // groups

    def total(values: Array) -> Array:
        return np.add.reduceat(trips.weight[rows] * values[rows], firsts)

    travel_time, size = total(trips.duration), total(np.ones(len(trips)))
    observed = total(distance) / travel_time
    seen = load.active[load.places[rows]]
    busiest = max(seen.max(), seen.min() * 1.001)  # a steady load needs distinct knots too
    knots = np.linspace(seen.min(), busiest, np.clip(groups // GROUPS_PER_KNOT, *KNOTS))
    ramps = [np.interp(load.active, pair, [1, 0]) for pair in pairwise(knots)]
    design = np.column_stack(
        [*(total(load.along_trips(ramp)) / travel_time for ramp in ramps), np.ones(groups)]
    )
    floor = observed[observed > 0].min() / 2  # recorded trips ended, so the law may not stop them
    root = np.sqrt(size / size.sum())
    heights, parameters = _smooth_fit(root[:, None] * design, root * (observed - floor))
    knots, speeds = _continued(knots, floor + np.cumsum(heights[::-1])[::-1])
    fitted = floor + design @ heights

    mean = np.average(observed, weights=size)
    misfit, spread = (np.average((observed - m) ** 2, weights=size) for m in (fitted, mean))
    explained = 1.0
    if spread > (CONSTANT * mean) ** 2:
        explained = max(1 - (groups - 1) / (groups - parameters) * misfit / spread, 0)
    gaps = distance - load.along_trips(np.interp(load.active, knots, speeds))
    return SpeedFit(
        time=total(trips.start) / size,
        active=total(load.along_trips(load.active)) / travel_time,
        observed=observed,
        fitted=fitted,
        explained=explained,
        error=np.sqrt(misfit) / mean,
        scatter=np.sqrt(total(gaps**2).sum() * size.sum()) / total(distance).sum(),
        slowdown=1 - fitted.min() / fitted.max(),
        _knots=knots,
        _speeds=speeds,
    )


def law_error(fit: SpeedFit, duration: float) -> tuple[float, float]:
    r"""Return the standard deviation and the correlation time of the error in :math:`\log v`.

    The residual of a group of trips is a mean of that error over the trips' mean ``duration``
    :math:`D`, and so understates it. If the correlation time is :math:`\tau`, such a mean keeps the
    share :math:`2 (x - 1 + e^{-x}) / x^2` of the variance, where :math:`x = D / \tau`. The result
    corrects for that. It still includes the groups' sampling noise, so it errs on the wide side.
    """
    residual = (fit.observed - fit.fitted) / fit.fitted
    covariance = signal.correlate(residual, residual)[residual.size - 1 :] / residual.size
    if covariance[0] <= CONSTANT**2:
        return 0.0, duration
    positive = covariance[: np.argmax(np.append(covariance, 0) <= 0)] / covariance[0]
    time = max((positive.sum() - 0.5) * float(np.mean(np.diff(fit.time))), duration)
    x = duration / time
    return float(np.sqrt(covariance[0] * x**2 / (2 * (x + np.expm1(-x))))), time


def _usable_rows(trips: Trips) -> np.ndarray:
    """Return the rows that the law is fitted to, in the order of their starts."""
    order = np.argsort(trips.start, kind="stable")
    usable = (trips.start >= 0) & (trips.duration > 0) & (trips.weight > 0) & trips.finished
    # Past the horizon the traffic is unknown, so leave out the starts that are likely to meet it.
    early = usable & (trips.start <= trips.horizon - trips.mean_duration)
    # Among late starts, those that finished are the fast ones.
    left = np.cumsum(~trips.finished[order]) / np.arange(1, len(trips) + 1)
    early[order] &= np.minimum.accumulate(left[::-1])[::-1] <= UNFINISHED_SHARE
    chosen = early if early.sum() >= max(GROUP_SIZE, usable.sum() / 2) else usable
    if chosen.sum() < GROUP_SIZE or not distances_of(trips)[chosen].any():
        raise ValueError(
            f"trips has {chosen.sum()} usable starts, and a speed law needs {GROUP_SIZE} that move "
            "and end. Give more trips, or a longer window without gridlock."
        )
    return order[chosen[order]]


def _continued(knots: Array, speeds: Array) -> tuple[Array, Array]:
    """Go on past the busiest moment as a power law, along which the total flow never falls."""
    middle = (knots.size - 1) // 2
    power = min(np.log(speeds[middle] / speeds[-1]) / np.log(knots[-1] / knots[middle]), 1)
    beyond = np.geomspace(1, FARTHEST, FAR_KNOTS + 1)[1:]
    return np.append(knots, knots[-1] * beyond), np.append(speeds, speeds[-1] / beyond**power)


def _smooth_fit(design: Array, target: Array) -> tuple[Array, float]:
    """Return the ramps' heights and the constant, and the effective number of parameters.

    Unpenalised heights alternate and make a staircase, whose flow has false peaks. The Bayesian
    information criterion chooses how hard to pull neighbouring heights together.
    """
    groups, unknowns = design.shape
    bends = np.diff(np.eye(unknowns)[:-1], axis=0)
    best = np.inf, np.zeros(unknowns), 0.0
    for strength in STRENGTHS:
        stacked = np.vstack([design, strength * bends])
        heights, _ = optimize.nnls(stacked, np.append(target, np.zeros(len(bends))))
        parameters = np.trace(design @ np.linalg.pinv(stacked)[:, :groups])
        score = np.sum((design @ heights - target) ** 2) * groups ** (parameters / groups)
        if score < best[0]:
            best = score, heights, parameters
    return best[1:]
