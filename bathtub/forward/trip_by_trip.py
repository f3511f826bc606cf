"""The bathtub for individual trips, solved exactly from event to event."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..model import Model, require_model
from ..trips import Trips, column
from .runaway import warn_of_runaway

MAX_TRIPS = 20_000_000
# A sum of weights may pass the gate's limit by this share.
ROUNDING = 1e-9


def simulate_trips(
    model: Model,
    start: ArrayLike,
    distance: ArrayLike,
    weight: ArrayLike = 1.0,
    *,
    max_active: float | None = None,
) -> Trips:
    r"""Simulate individual trips, and find when each of them ends.

    All trips move at one speed, which depends on the number :math:`\delta` under way. So they share
    one odometer :math:`\xi`, with :math:`\xi' = V(\delta / L)`. A trip that starts at :math:`s_i`
    with the length :math:`x_i` ends at the time :math:`e_i` when :math:`\xi(e_i) = \xi(s_i) + x_i`.

    The speed changes only when a trip starts or ends, so the solver steps from event to event. A
    heap supplies the next trip to end, the one with the lowest final reading of the odometer. The
    result is exact to rounding, and :math:`n` trips cost :math:`O(n \log n)`.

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
        The number of vehicles that each trip stands for, which is what it adds to :math:`\delta`.
    max_active : float, optional
        The most active trips that a gate lets in, as under perimeter control. Trips wait outside
        until there is room, first come first served. Those that come together enter in the order
        given.

    Returns
    -------
    Trips
        In the order given, and in the model's units. Their ``start`` is when they entered: subtract
        the start that you gave to find the wait at the gate. A trip in gridlock ends at infinity.

    Raises
    ------
    ValueError
        On bad input, and if a gridlock behind the gate keeps some trips outside for ever.

    Warns
    -----
    UserWarning
        If a calibrated model reaches 1.5 times the busiest load that it was calibrated on.

    Examples
    --------
    Two trips slow each other down, until the shorter one ends.

    >>> import bathtub as bt
    >>> bt.simulate_trips(bt.Model(4, bt.greenshields()), start=[0, 0], distance=[1, 4]).end
    array([2., 6.])

    With room for one, the second waits for the first.

    >>> trips = bt.simulate_trips(bt.Model(4, bt.greenshields()), [0, 0], [3, 6], max_active=1)
    >>> trips.start, trips.end
    (array([0., 4.]), array([ 4., 12.]))
    """
    if require_model(model).kernel is not None:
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
    room = _room(max_active, weights)
    order = np.argsort(starts, kind="stable")
    entries, goals, exits = _events(model, starts[order], distances[order], weights[order], room)
    entered, end = np.empty(starts.size), np.full(starts.size, inf)
    entered[order] = entries
    # The odometer never runs back, so trips end in the order of their final readings.
    end[order[np.argsort(goals, kind="stable")[: len(exits)]]] = exits
    trips = Trips(entered, end, distances, weights, units=model.units)
    if model._busiest_load() > 0:  # finding the peak takes two more sorts
        warn_of_runaway(model, trips.active(entered).max())
    return trips


def _room(max_active: float | None, weights: Array) -> float:
    """Return the load that the gate allows, with a margin for the rounding in sums of weights."""
    if max_active is None:
        return inf
    limit = checks.positive("max_active", max_active)
    if weights.max(initial=0) > limit:
        raise ValueError(
            f"max_active is {limit:g}, so a trip of weight {weights.max():g} could never enter. "
            "Raise it: it counts weights, and not rows."
        )
    return limit * (1 + ROUNDING)


def _events(
    model: Model, s: Array, x: Array, w: Array, room: float
) -> tuple[list[float], list[float], list[float]]:
    """Return each trip's time of entry and final odometer reading, and the exits in order."""
    # With equal weights, one call of the speed law serves every event.
    equal = np.unique(w).size == 1
    speeds: list[float] = []
    if equal:
        speeds = model.speeds_at(np.arange(s.size + 1) * w[0] / model.lane_length).tolist()
    entries, goals, exits = [], [], []
    running: list[float] = []  # bare numbers: a heap of pairs is several times slower
    weight_at: dict[float, float] = defaultdict(float)
    t, xi, delta = -inf, 0.0, 0.0
    for start, distance, weight in chain(
        zip(s.tolist(), x.tolist(), w.tolist(), strict=True), [(inf, 0, 0)]
    ):
        # End the trips that are due before this one comes, and as many more as make room for it.
        while running:
            v = speeds[len(running)] if equal else model.speed_at(max(delta, 0) / model.lane_length)
            if running[0] <= xi:
                arrival = t
            elif v > 0:
                arrival = t + (running[0] - xi) / v
            else:
                arrival = inf
            fits = (len(running) * weight if equal else delta) + weight <= room
            if fits and (arrival > start or arrival == inf):
                if v > 0 and start > t:  # in gridlock, the wait may be infinite
                    xi += v * (start - t)
                break
            if arrival == inf:
                raise ValueError(
                    f"The network locks up by the time {t:g}, and the trips at the gate can never "
                    "enter. Lower max_active to a load at which the traffic still moves."
                )
            t, xi = arrival, heappop(running)
            exits.append(t)
            if not equal:
                delta -= weight_at.pop(xi, 0.0)
        if start > t:
            t = start
        entries.append(t)
        goals.append(xi + distance)
        heappush(running, goals[-1])
        if not equal:
            weight_at[goals[-1]] += weight
            delta += weight
    return entries[:-1], goals[:-1], exits
