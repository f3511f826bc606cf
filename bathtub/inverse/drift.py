"""The explicit scheme's drift, which a second run at twice the step hardly sees.

The left-point rule gains or loses a few trips at each step, and they never leave. They slow the
recovered traffic, which slows the drift, so that two steps end up alike and both wrong.
"""

import numpy as np

from ..checks import Array
from ..demand.cohorts import Cohorts
from ..forward.initial import InitialTrips
from ..model import Model
from ..results import Estimate

# Those trips build up slowly, so it is enough to count them at so many times.
RECOUNTS = 32


def drift(model: Model, t: Array, k: Array, cohorts: Cohorts, estimate: Estimate) -> Array:
    """Return how far each cell's inflow moves if the active trips are counted from the starts."""
    assert estimate.active is not None
    kept, starts = t.searchsorted(estimate.edges), estimate.values * np.diff(estimate.edges)
    speed = model.speeds_at(estimate.active[:-1] / model.lane_length)
    odometer = np.append(0.0, np.cumsum(speed * np.diff(estimate.edges)))
    entered = (odometer[:-1] + odometer[1:]) / 2
    steps = np.unique(np.linspace(1, starts.size, RECOUNTS).astype(int))
    counted = InitialTrips(model).active(odometer[steps]) + [
        starts[:n] @ cohorts.survival(odometer[n] - entered[:n], kept[:n]) for n in steps
    ]
    surplus = np.interp(np.arange(kept.size), [0, *steps], [0, *(estimate.active[steps] - counted)])
    density = np.maximum(estimate.active - surplus, 0)[:-1] / model.lane_length
    # Both terms of f = delta' + v k change.
    slowing = (speed - model.speeds_at(density)) * k[kept[:-1]]
    return abs(np.diff(surplus) / np.diff(estimate.edges) + slowing)
