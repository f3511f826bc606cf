"""The bathtub for individual trips, solved exactly from event to event."""

from functools import lru_cache
from heapq import heappop, heappush
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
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
    """
    if model.kernel is not None:
        raise ValueError("model has a kernel, which single trips cannot follow. Use simulate().")
    if model.initial_trips:
        raise ValueError(
            "model has initial trips. List them among the starts, at time 0, and pass "
            "dataclasses.replace(model, initial_trips=0)."
        )
    checks.within_limit("trips in start", np.size(start), MAX_TRIPS, "Give fewer, with weights.")
    starts = column("start", start)
    distances = column("distance", distance, starts.size)
    weights = column("weight", weight, starts.size)
    order = np.argsort(starts, kind="stable")
    s, x, w = (values[order].tolist() for values in (starts, distances, weights))

    @lru_cache(maxsize=2**16)  # with equal weights, the same few totals recur
    def speed(active: float) -> float:
        return model.speed_at(max(active, 0.0) / model.lane_length)

    ends = [inf] * len(s)
    running: list[tuple[float, int]] = []
    t = xi = delta = 0.0
    for i, next_start in enumerate([*s, inf]):
        while running:
            v = speed(delta)
            goal, j = running[0]
            arrival = t if goal <= xi else t + (goal - xi) / v if v else inf
            if arrival > next_start or arrival == inf:
                xi += v and v * (next_start - t)
                break
            heappop(running)
            t, xi, delta, ends[j] = arrival, goal, delta - w[j], arrival
        else:
            xi = delta = 0.0  # an empty network forgets its rounding errors
        if i < len(s):
            t, delta = next_start, delta + w[i]
            heappush(running, (xi + x[i], i))

    end = np.empty(starts.size)
    end[order] = ends
    return Trips(starts, end, distances, weights)
