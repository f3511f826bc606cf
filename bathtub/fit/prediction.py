"""From the coefficients to the traffic, and to the exits that a counter would see."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline

from ..checks import Array
from ..forward.initial import InitialTrips
from .grid import differences, overlaps
from .problem import Problem
from .resolution import TAIL_FOR_COUNTS
from .solver.linear import Linear
from .traffic import cohort_sums
from .unknowns import split


@dataclass(frozen=True)
class Prediction:
    """The traffic that one set of coefficients gives, with its derivatives.

    ``coefficients`` and ``functions`` are keyed by the name of each unknown, and ``functions``
    holds its mean on each cell. ``speed`` and ``starts`` have a value for each cell of the grid,
    ``active`` for each node, and ``exits`` for each observation.
    """

    coefficients: dict[str, Linear]
    functions: dict[str, Linear]
    speed: Linear
    starts: Linear
    active: Linear
    exits: Linear


def predict(problem: Problem, x: Array) -> Prediction:
    """Return the traffic and the exits that the coefficients ``x`` give, with their derivatives."""
    coefficients, dt = split(problem.unknowns, x), np.diff(problem.grid)
    functions = {u.name: coefficients[u.name].mapped(u.to_cells) for u in problem.unknowns}
    speed = problem.speed.from_log(functions["speed"])
    if problem.starts is None:
        starts = functions["inflow"].times(dt)
    else:
        starts = Linear.constant(problem.starts, x.size)

    def total(density: bool) -> Linear:
        sums = _of_new_trips(problem, functions, starts, speed.times(dt), density)
        if problem.initial is None:
            return sums
        return sums + _of_initial_trips(problem, problem.initial, speed, density)

    active = total(density=False)
    if problem.data.counted:  # what starts and does not stay has ended
        change = active.mapped(differences(problem.data.t.size) @ problem.to_times)
        exits = starts.times(1 / dt).mapped(problem.to_intervals) - change
    else:
        exits = total(density=True).mapped(problem.to_times)
    return Prediction(coefficients, functions, speed, starts, active, exits)


def _of_new_trips(
    problem: Problem, functions: dict[str, Linear], starts: Linear, advances: Linear, density: bool
) -> Linear:
    sums = cohort_sums(
        problem.survival(functions), problem.reach, starts, advances, density=density
    )
    if problem.distances is None:
        return sums
    x, phi = problem.distances.edges, functions["distances"]

    # Both sums are linear in phi. F(z) trips had started when the odometer read z.
    xi, started = (np.append(0, series.values.cumsum()) for series in (advances, starts))
    F = make_interp_spline(xi, started, k=1)
    # Along a row the readings rise slowly, which lets SciPy find each one's piece at once.
    behind = np.maximum(xi - x[:, None], 0)
    if density:
        by_bin = -np.diff(F(behind).T)
    else:
        by_bin = np.diff(F.antiderivative()(behind).T) + np.outer(started, np.diff(x))
        if problem.inflow is None:  # what the mass lacks of 1 are trips that never end
            sums = sums.plus(started * (1 - phi.values @ np.diff(x)))
            by_bin -= np.outer(started, np.diff(x))
    return Linear(sums.values, sums.jacobian + sparse.csr_array(by_bin @ phi.jacobian))


def _of_initial_trips(
    problem: Problem, initial: InitialTrips, speed: Linear, density: bool
) -> Linear:
    grid = problem.grid
    xi = np.append(0, np.cumsum(speed.values * np.diff(grid)))
    values = initial.density(xi) if density else initial.active(xi)
    # The slope of the density may not exist, so differences between nodes stand for it.
    slopes = np.gradient(values, xi) if density else -initial.density(xi)
    felt = initial.active(xi) > TAIL_FOR_COUNTS * initial.count
    odometer = speed.mapped(
        overlaps(grid, np.full(grid.size, grid[0]), np.where(felt, grid, grid[0]))
    )
    return odometer.through(values, slopes)
