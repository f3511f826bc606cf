"""What a solver finds, and how far two such findings are apart."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..model import Model

# Halving a step this often finds the moment of gridlock to rounding.
BISECTIONS = 40


class Solution(NamedTuple):
    """The traffic at the times that are reported. ``field`` maps distances to :math:`k(t, x)`.

    ``field`` holds none of the user's functions, so a run can be pickled even if they cannot.
    """

    active: Array
    density: Array
    odometer: Array
    exit_density: Array
    started: Array
    gridlock_time: float | None
    field: Callable[[Array], Array]


def relative_gap(first: Array, second: Array) -> float:
    """Return the largest difference between two sets of series, each over its own peak."""
    peaks = np.maximum(abs(second).max(axis=-1), np.finfo(float).tiny)
    return float((abs(first - second).max(axis=-1) / peaks).max())


def gridlock_time(model: Model, t: Array, density: Array) -> float | None:
    """Find when the speed first reaches zero, taking the density as linear within a step."""
    speed = model.speeds_at(density)
    n = int(speed.argmin())
    if speed[n] > 0:
        return None
    moving, stopped = t[max(n - 1, 0)], t[n]
    for _ in range(BISECTIONS):
        middle = (moving + stopped) / 2
        if model.speed_at(np.interp(middle, t, density)) > 0:
            moving = middle
        else:
            stopped = middle
    return float(stopped)
