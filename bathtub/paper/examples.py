"""The examples' parameters, and the paper's noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .. import checks
from ..checks import Array
from ..demand.inflow import trips_started
from ..forward import simulate
from ..model import Model, greenshields
from ..results import Run

L = 10.0
# The paper's forward mesh, dx = dt.
MESH = 1e-4


@dataclass(frozen=True)
class Example:
    r"""A model with its inflow, horizon :math:`T` and noise level :math:`\sigma`."""

    model: Model
    inflow: float | Callable[..., Any]
    horizon: float
    noise: float

    def simulate(self, step: float, method: str = "characteristics") -> Run:
        """Solve the forward problem with ``step`` as the solver's own, as the paper does."""
        return simulate(self.model, self.inflow, self.horizon, step, method, tolerance=math.inf)

    def with_model(self, **changes: Any) -> "Example":
        """Return this example with some fields of its model changed."""
        return replace(self, model=replace(self.model, **changes))

    def mean_inflow(self, edges: ArrayLike) -> Array:
        """Return the true inflow's average over each cell, which is what a method estimates."""
        edges = checks.times("edges", edges)
        return trips_started(self.inflow, edges) / np.diff(edges)


def add_noise(values: ArrayLike, sigma: float, seed: int) -> Array:
    r"""Add the paper's noise: independent, and uniform on :math:`[-\sigma, \sigma]`."""
    values, sigma = checks.vector("values", values), checks.positive("sigma", sigma, or_zero=True)
    return values + np.random.default_rng(seed).uniform(-sigma, sigma, values.size)


def moving_gaussian(width: float = 0.4) -> Example:
    """Return Example 2(c), whose Gaussian has the printed ``width`` unless another is given.

    A wide Gaussian reaches below zero, and is conditioned on positive distances.
    """

    def distances(t: float) -> Any:
        return stats.norm(L / 2 + (2 * t - _WAVES.horizon) / 4, width)

    return _WAVES.with_model(distances=distances)


_UNIFORM = Model(L, greenshields(free_speed=1, jam_density=1), stats.uniform(0, L))
_STEADY = Example(_UNIFORM, inflow=0.15, horizon=8, noise=1e-4)
_WAVES = Example(_UNIFORM, lambda t: 0.2 * (1 + np.sin(2 * np.pi * t)), horizon=8, noise=1e-5)
# 0.1 exp(-10 (x - L/2)^2), as a number of trips times a normal density.
_BUMP_TRIPS, _BUMP = 0.1 * math.sqrt(math.pi / 10), stats.norm(L / 2, math.sqrt(1 / 20))

# The examples by label. ``"3"`` is the book's own; the paper has none of that number.
EXAMPLES = {
    "1a": _STEADY,
    "1b": replace(_STEADY, horizon=16),
    "2a": _WAVES,
    "2b": _WAVES.with_model(initial_trips=_BUMP_TRIPS, initial_distances=_BUMP),
    "2c": moving_gaussian(),
    "3": Example(
        replace(_UNIFORM, distances=stats.beta(1, 4, scale=L)),
        lambda t: 0.6 * (1 + 0.5 * np.sin(np.pi * t / 2)),
        horizon=8,
        noise=1e-4,
    ),
}
EXAMPLES |= {"4a": EXAMPLES["1a"], "4b": EXAMPLES["1b"]}
