"""Mistakes made on purpose: the controls of the checks of sections 2 to 4."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..checks import Array
from ..model import Model
from ..results import Run
from .examples import Example

IGNORES_DENSITY = "the solver ignores the density"
STEEPER_LAW = "V is twice as steep as the bound allows"
RETURNS_DATA = "the Volterra map returns its data"
NO_DELAY = "the delay is left out"


class _FreeFlow(Example):
    """An example that keeps its model, and is solved as if the network were always empty."""

    def simulate(self, step: float, method: str = "characteristics") -> Run:
        free_speed = self.model.speed_at(0.0)
        model = replace(self.model, speed=lambda density: free_speed + 0 * density)
        return Example(model, self.inflow, self.horizon, self.noise).simulate(step, method)


def ignoring_density(example: Example) -> Example:
    """Return the example with a solver that drives at the free speed, whatever the model says."""
    return _FreeFlow(example.model, example.inflow, example.horizon, example.noise)


def with_steeper_law(example: Example) -> Example:
    """Return the example with a speed that falls twice as fast with the density."""
    law = example.model.speed
    return example.with_model(speed=lambda density: law(2 * density))


def iterates_that_return_data(model: Model, t: Array, k: Array, iterations: int) -> Array:
    """Stand in for ``successive_approximations``, with a map that returns the exit density."""
    return np.array([np.zeros(t.size), *[k] * iterations])


def iterates_without_delay(model: Model, t: Array, k: Array, iterations: int) -> Array:
    r"""Stand in for ``successive_approximations`` on Example 1, with :math:`\eta` held at 0."""
    L, iterates = model.lane_length, [np.zeros(t.size)]
    for _ in range(iterations):
        v = model.speeds_at(np.maximum(iterates[-1], 0) / L)
        iterates.append(L * k - cumulative_trapezoid(v * k, t, initial=0))
    return np.array(iterates)
