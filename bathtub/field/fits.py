"""Fit a speed law and a distance distribution to trips."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, stats

from ..checks import Array
from ..trips import Trips

GROUP_SIZE = 30


@dataclass(frozen=True, eq=False)
class SpeedFit:
    """A speed law :math:`V(\\delta)`, and how well it fits the trips that it came from.

    The trips are put in groups of consecutive starts, and each array has one value a group.

    Attributes
    ----------
    time, active : ndarray
        Mean start, and the mean number of active trips that the group met on its way.
    observed, fitted : ndarray
        The group's distance over its travel time, and the law's mean over that travel time.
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

    def __call__(self, active: Any) -> Any:
        return np.interp(active, self._knots, self._speeds)

    def __repr__(self) -> str:
        return (
            f"the speed law explains {self.explained:.0%} of the variation in speed "
            f"(error {self.error:.1%}, slowdown {self.slowdown:.0%}, "
            f"scatter of single trips {self.scatter:.0%})"
        )


class Load:
    """The number of active trips as a step function of time, held constant past the horizon."""

    def __init__(self, trips: Trips) -> None:
        events = np.concatenate([trips.start, trips.end])
        order = np.argsort(events, kind="stable")
        self.times = events[order]
        self.active = np.cumsum(np.concatenate([trips.weight, -trips.weight])[order])
        last = max(int(np.searchsorted(self.times, trips.horizon, side="right")) - 1, 0)
        self.active[last:] = self.active[last]
        self.places = np.empty(order.size, int)
        self.places[order] = np.arange(order.size)

    def along_trips(self, rate: Array) -> Array:
        """Integrate a function of ``active`` from each trip's start to its end."""
        total = np.append(0, np.cumsum(rate[:-1] * np.diff(self.times)))
        at_start, at_end = total[self.places].reshape(2, -1)
        return at_end - at_start


def distances_of(trips: Trips) -> Array:
    """Return the recorded distances. Without any, the mean trip is the unit of distance."""
    return np.ones(len(trips)) if trips.distance is None else trips.distance


def fit_speed(trips: Trips, load: Load) -> SpeedFit:
    r"""Fit :math:`x_i = \int_{s_i}^{e_i} V(\delta(t))\, dt`, summed over groups of starts.

    :math:`V` is a constant plus falling ramps with non-negative heights, so the fit is linear.
    Grouping by start, and not by speed or duration, keeps a driver's own pace from biasing it.
    """
    duration, w, distance = trips.duration, trips.weight, distances_of(trips)
    usable = (trips.start >= 0) & (duration > 0) & (w > 0)
    # Past the horizon the traffic is unknown, so leave out the starts that are likely to meet it.
    early = usable & (trips.start <= trips.horizon - trips.mean_duration)
    rows = np.flatnonzero(early if early.sum() >= max(GROUP_SIZE, usable.sum() / 2) else usable)
    if rows.size < GROUP_SIZE or not distance[rows].any():
        raise ValueError(
            f"trips has {rows.size} usable starts, and a speed law needs {GROUP_SIZE} that move. "
            "Give more trips, or a longer window."
        )
    rows = rows[np.argsort(trips.start[rows], kind="stable")]
    wanted = np.clip(2 * np.ptp(trips.start[rows]) / trips.mean_duration, 40, 2000)
    groups = max(min(int(wanted), rows.size // GROUP_SIZE), 5)
    firsts = np.arange(groups) * rows.size // groups

    def total(values: Array) -> Array:
        return np.add.reduceat((w * values)[rows], firsts)

    travel_time, size = total(duration), total(np.ones(len(trips)))
    observed = total(distance) / travel_time
    met = total(load.along_trips(load.active)) / travel_time
    seen = load.active[load.places[rows]]
    knots = np.linspace(seen.min(), max(seen.max(), seen.min() * 1.001), np.clip(groups // 5, 2, 8))
    ramps = [np.interp(load.active, pair, [1, 0]) for pair in pairwise(knots)]
    design = np.column_stack(
        [*(total(load.along_trips(r)) / travel_time for r in ramps), np.ones(groups)]
    )
    floor = observed[observed > 0].min() / 2  # recorded trips ended, so the law may not stop them
    root = np.sqrt(size / size.sum())
    heights, parameters = _smooth_fit(root[:, None] * design, root * (observed - floor))
    speeds, fitted = floor + np.cumsum(heights[::-1])[::-1], floor + design @ heights

    # Past the busiest moment, go on as a power law, along which the total flow never falls.
    middle = (knots.size - 1) // 2
    power = min(np.log(speeds[middle] / speeds[-1]) / np.log(knots[-1] / knots[middle]), 1)
    beyond = np.geomspace(1, 100, 81)[1:]
    knots, speeds = (
        np.append(knots, knots[-1] * beyond),
        np.append(speeds, speeds[-1] / beyond**power),
    )

    mean = np.average(observed, weights=size)
    misfit, spread = (np.average((observed - m) ** 2, weights=size) for m in (fitted, mean))
    freedom = (groups - 1) / (groups - parameters)
    gaps = distance - load.along_trips(np.interp(load.active, knots, speeds))
    return SpeedFit(
        time=total(trips.start) / size,
        active=met,
        observed=observed,
        fitted=fitted,
        explained=max(1 - freedom * misfit / spread, 0) if spread > (1e-6 * mean) ** 2 else 1.0,
        error=np.sqrt(misfit) / mean,
        scatter=np.sqrt(total(gaps**2).sum() * size.sum()) / total(distance).sum(),
        slowdown=1 - fitted.min() / fitted.max(),
        _knots=knots,
        _speeds=speeds,
    )


def _smooth_fit(design: Array, target: Array) -> tuple[Array, float]:
    """Return the ramps' heights and the constant, and the effective number of parameters.

    Unpenalised heights alternate and make a staircase, whose flow has false peaks. The Bayesian
    information criterion chooses how hard to pull neighbouring heights together.
    """
    groups, unknowns = design.shape
    bends = np.diff(np.eye(unknowns)[:-1], axis=0)
    best = np.inf, np.zeros(unknowns), 0.0
    for strength in np.geomspace(1e-4, 10, 16):
        stacked = np.vstack([design, strength * bends])
        heights, _ = optimize.nnls(stacked, np.append(target, np.zeros(len(bends))))
        parameters = np.trace(design @ np.linalg.pinv(stacked)[:, :groups])
        score = np.sum((design @ heights - target) ** 2) * groups ** (parameters / groups)
        if score < best[0]:
            best = score, heights, parameters
    return best[1:]


def fit_distances(distance: Array, weight: Array) -> Any:
    """Return a histogram with about equal weight in each bin, or a number if all are equal.

    The longest thousandth of the trips joins the last bin: a solver's cost grows with the tail.
    """
    levels = np.append(np.linspace(0, 1, int(np.clip(distance.size**0.5 / 2, 5, 40)))[:-1], 0.999)
    marks = np.quantile(distance, levels, weights=weight, method="inverted_cdf")
    low, top = marks[0], marks[-1]
    if top - low <= 1e-9 * top:
        return float(np.average(distance, weights=weight))
    # Merge the marks that rounded distances repeat, and split the bins that are too wide.
    marks = np.unique(low + (top - low) * np.round((marks - low) / (top - low), 6))
    pieces = np.ceil(np.diff(marks) / (top - low) * 20 - 1e-9).astype(int)
    edges = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), marks)
    edges = np.unique([max(2 * low - edges[1], 0), *edges, 2 * top - edges[-2]])
    # Sharing each trip between the two nearest bin centres keeps the mean.
    centres = (edges[1:] + edges[:-1]) / 2
    share, left = np.modf(np.interp(distance, centres, np.arange(centres.size)))
    mass = np.bincount(left.astype(int), weight * (1 - share), centres.size)
    mass[1:] += np.bincount(left.astype(int), weight * share, centres.size)[:-1]
    return stats.rv_histogram((mass, edges), density=False).freeze()
