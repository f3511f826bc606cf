"""The bathtub for individual trips, solved exactly from event to event."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..model import Model
from ..trips import Trips, column

MAX_TRIPS = 20_000_000


def simulate_trips(
    model: Model, start: ArrayLike, distance: ArrayLike, weight: ArrayLike = 1.0
) -> Trips:
    r"""Find the ends in :math:`\xi(e_i) = \xi(s_i) + x_i`, where :math:`\xi' = V(\delta / L)`.

    All trips share one odometer :math:`\xi`, and the speed changes only when one starts or ends.
    The next to end is the one with the lowest final reading, which a heap supplies. The result is
    exact to rounding, and :math:`n` trips cost :math:`O(n \log n)`.

    Parameters
    ----------
    model : Model
        Gives the speed law and the lane length. Its ``distances`` are not used, and it may have
        no kernel and no initial trips.
    start : array_like
        The times :math:`s_i`, in any order. At most 20 million.
    distance : array_like or float
        The lengths :math:`x_i`.
    weight : array_like or float
        What each trip adds to :math:`\delta`.

    Returns
    -------
    Trips
        In the order given. A trip caught in gridlock ends at infinity.

    Examples
    --------
    Two trips slow each other down, until the shorter one ends.

    >>> import bathtub as bt
    >>> bt.simulate_trips(bt.Model(4, bt.greenshields()), start=[0, 0], distance=[1, 4]).end
    array([2., 6.])
    """
    if model.kernel is not None:
        raise ValueError("model has a kernel, which single trips cannot follow. Use simulate().")
    if model.initial_trips > 0:
        raise ValueError(
            "model has initial trips. List them among the starts, at time 0, and pass "
            "dataclasses.replace(model, initial_trips=0)."
        )
    checks.within_limit("trips in start", np.size(start), MAX_TRIPS, "Give fewer, with weights.")
    starts = column("start", start)
    distances = column("distance", distance, starts.size)
    weights = column("weight", weight, starts.size)
    order = np.argsort(starts, kind="stable")
    goals, exits = _events(model, starts[order], distances[order], weights[order])
    # The odometer never runs back, so trips end in the order of their final readings.
    end = np.full(starts.size, inf)
    end[order[np.argsort(goals, kind="stable")[: len(exits)]]] = exits
    return Trips(starts, end, distances, weights)


def _events(model: Model, s: Array, x: Array, w: Array) -> tuple[list[float], list[float]]:
    """Return each trip's final odometer reading, and the times of the exits in order."""
    # With equal weights, one call of the speed law serves every event.
    equal = np.unique(w).size == 1
    speeds: list[float] = []
    if equal:
        speeds = model.speeds_at(np.arange(s.size + 1) * w[0] / model.lane_length).tolist()
    goals, exits = [], []
    running: list[float] = []  # bare numbers: a heap of pairs is several times slower
    weight_at: dict[float, float] = defaultdict(float)
    t = xi = delta = 0.0
    for start, distance, weight in chain(
        zip(s.tolist(), x.tolist(), w.tolist(), strict=True), [(inf, 0, 0)]
    ):
        while running:
            v = speeds[len(running)] if equal else model.speed_at(max(delta, 0) / model.lane_length)
            if running[0] <= xi:
                arrival = t
            elif v > 0:
                arrival = t + (running[0] - xi) / v
            else:
                arrival = inf
            if arrival > start or arrival == inf:
                if v > 0:  # in gridlock, the wait may be infinite
                    xi += v * (start - t)
                break
            t, xi = arrival, heappop(running)
            exits.append(t)
            if not equal:
                delta -= weight_at.pop(xi, 0.0)
        t = start
        goals.append(xi + distance)
        heappush(running, goals[-1])
        if not equal:
            weight_at[goals[-1]] += weight
            delta += weight
    return goals[:-1], exits
