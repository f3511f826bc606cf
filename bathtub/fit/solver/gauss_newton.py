"""Gauss-Newton steps with a line search, which also estimate the variances of the misfits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import Array
from .banded import Banded
from .linear import stack
from .rows import Rows, Scales, weights_of
from .scales import choose_scales

MOST_STEPS = 60
# After so many steps the scales are held, lest they and the fit go round in a cycle.
CHOOSING_STEPS = 20
MOST_HALVINGS = 10
MOST_PASSES, BISECTIONS = 20, 20
# A predicted reduction of the sum of squares, per degree of freedom, is the mean square of the
# step in standard errors. The steps end below the first value, and have failed above the second.
SMALL_STEP, TOLERABLE_STEP = 1e-3, 1.0


@dataclass(frozen=True)
class Objective:
    """The sum of squares to minimise. ``rows`` always count, and ``bounds`` only where negative.

    ``source`` keeps what the rows were made from, for the caller.
    """

    rows: list[Rows]
    bounds: list[Rows]
    source: Any = None

    def misfits(self) -> Array:
        """Return every misfit: those of the rows, and then those of the bounds."""
        below = [np.minimum(bound.misfit.values, 0) for bound in self.bounds]
        return np.concatenate([*(r.misfit.values for r in self.rows), *below])


@dataclass(frozen=True)
class Minimum:
    """The coefficients that were reached, and the state of the search there."""

    coefficients: Array
    objective: Objective
    scales: Scales
    freedom: dict[str, float]
    converged: bool


def minimise(
    objective_at: Callable[[Array], Objective],
    start: Array,
    scales: Scales,
    times: Array,
    longest_steps: Array,
    wanted: dict[str, float],
) -> Minimum:
    """Minimise the weighted sum of squares, from the coefficients ``start``.

    No coefficient moves further than its entry of ``longest_steps`` at a time. ``times`` and
    ``wanted`` are as for :func:`choose_scales`.
    """
    x, objective, settled = start, objective_at(start), False
    for number in range(MOST_STEPS):
        if number < CHOOSING_STEPS:
            scales, freedom, settled = choose_scales(objective.rows, scales, times, wanted)
        weights = weights_of(objective.rows + objective.bounds, scales)
        step, predicted = _bounded_step(objective, weights, times)
        now = float(np.sum((weights * objective.misfits()) ** 2))
        size = (now - predicted) / sum(freedom.values())
        held = settled or number >= CHOOSING_STEPS
        if held and size < SMALL_STEP:
            break
        share = 1 / max(np.max(abs(step) / longest_steps), 1)
        for _ in range(1 if size < SMALL_STEP else MOST_HALVINGS):
            del objective  # a long record has no room for two
            objective = objective_at(x + share * step)
            if np.sum((weights * objective.misfits()) ** 2) < now:
                x = x + share * step
                break
            share /= 2
        else:
            del objective
            objective = objective_at(x)
            if held:
                break
    return Minimum(x, objective, scales, freedom, bool(size < TOLERABLE_STEP))


def _bounded_step(objective: Objective, weights: Array, times: Array) -> tuple[Array, float]:
    """Return the best step for the linearised objective, and the sum of squares after it.

    That sum is convex. Each pass minimises it as if the same bounds stayed broken, and goes only
    as far that way as the sum keeps falling.
    """
    whole = stack([r.misfit for r in objective.rows + objective.bounds])
    always = np.arange(weights.size) < sum(r.misfit.values.size for r in objective.rows)

    def weighted(misfits: Array) -> Array:
        return weights * np.where(always, misfits, np.minimum(misfits, 0))

    step, misfits = np.zeros(times.size), whole.values
    for _ in range(MOST_PASSES):
        counted = always | (misfits < 0)
        system = Banded(whole.jacobian[counted], times)
        direction = system.solve(system.factorise(weights[counted], -misfits[counted]))
        change = whole.jacobian @ direction
        if np.array_equal(counted, always | (misfits + change < 0)):
            return step + direction, float(np.sum(weighted(misfits + change) ** 2))
        near, far = 0.0, 1.0
        for _ in range(BISECTIONS):
            share = (near + far) / 2
            falling = weighted(misfits + share * change) @ (weights * change) < 0
            near, far = (share, far) if falling else (near, share)
        before = np.sum(weighted(misfits) ** 2)
        step, misfits = step + far * direction, misfits + far * change
        if before - np.sum(weighted(misfits) ** 2) < SMALL_STEP:
            break
    return step, float(np.sum(weighted(misfits) ** 2))
