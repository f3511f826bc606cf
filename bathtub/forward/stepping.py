"""Run a solver with even steps: once, or with the step halved until the error is small."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Array
from ..demand.distances import TAIL
from ..demand.inflow import Inflow, trips_started
from ..model import Model
from .characteristics import Characteristics
from .solution import Solution, gridlock_time, relative_gap
from .switches import align, find_switches
from .upwind import Upwind

SOLVERS: dict[str, type[Characteristics | Upwind]] = {
    "characteristics": Characteristics,
    "upwind": Upwind,
}
# The order that each solver keeps when the data jump, on which the estimate relies.
WORST_ORDER = {"characteristics": 1.0, "upwind": 0.5}
# Two very coarse runs could agree by chance, or both miss a short burst of trips.
FEWEST_STEPS = 250
# On rough problems, extrapolations may agree a little better than plain runs by chance.
CLEARLY_LESS = 1 / 8
# No further halving after a run of this much work, in terms of a sum: some ten seconds.
ENOUGH_WORK = 100_000_000
# The tables leave out the longest trips, which no smaller step brings back.
LEAST_ERROR = 10 * TAIL


class Attempt(NamedTuple):
    """One run of a solver, and what the control of its error needs to know of it."""

    solution: Solution
    work: float
    # With one length for all trips the exit density jumps, and no step resolves a jump.
    exit_density_jumps: bool
    hidden_error: float


def solve_once(model: Model, inflow: Inflow, t: Array, method: str) -> Solution:
    """Take one step from each time in ``t`` to the next."""
    return _run(SOLVERS[method](model, t), inflow, t, every=1)


def _run(solver: Characteristics | Upwind, inflow: Inflow, t: Array, every: int) -> Solution:
    starts = trips_started(inflow, t)
    active, density, odometer, exit_density = solver.solve(starts)
    jam = gridlock_time(solver.model, t, density)
    series = np.array([active, density, odometer, exit_density, np.append(0.0, starts.cumsum())])
    active, density, odometer, exit_density, started = series[:, ::every].copy()
    return Solution(active, density, odometer, exit_density, started, jam, solver.field(every))


def _attempt(model: Model, inflow: Inflow, t: Array, method: str, parts: int) -> Attempt:
    """Take ``parts`` steps from each time in ``t`` to the next."""
    steps = (t.size - 1) * parts
    checks.within_limit("steps", steps, checks.MAX_POINTS, "Use a larger step.")
    fine = np.linspace(0, t[-1], steps + 1)
    solver, aligned = SOLVERS[method](model, fine), np.zeros(0, int)
    if method == "characteristics" and parts > 1:
        fine, aligned = align(fine, find_switches(model.distances, solver.cohorts, fine))
        if aligned.size > 0:
            solver = Characteristics(model, fine)
    solution = _run(solver, inflow, fine, parts)
    hidden = _hidden_error(solver, solution, aligned)
    return Attempt(solution, solver.work(), solver.cohorts.one_length, hidden)


def solve_by_halving(
    model: Model, inflow: Inflow, t: Array, method: str, tolerance: float
) -> tuple[Solution, float]:
    """Return the first solution that is within ``tolerance``, or else the last, and its error.

    The error is judged from the gap to the run before. Where the second-order solver shows its
    order, extrapolated solutions agree far better than plain ones, and are used instead.
    """
    every = math.ceil(FEWEST_STEPS / (t.size - 1))
    compared = np.linspace(0, t[-1], every * (t.size - 1) + 1)
    last = _attempt(model, inflow, compared, method, parts=1)
    gap = partial(_gap, model, with_exit_density=not last.exit_density_jumps)
    best, error, parts, extrapolated = last.solution, math.inf, 1, None
    while error > max(tolerance, LEAST_ERROR) and (parts == 1 or last.work < ENOUGH_WORK):
        coarse, parts = last.solution, 2 * parts
        try:
            last = _attempt(model, inflow, compared, method, parts)
        except checks.TooLarge:
            break
        best, error = last.solution, gap(coarse, last.solution) / (2 ** WORST_ORDER[method] - 1)
        if method == "characteristics":
            earlier, extrapolated = extrapolated, _extrapolate(coarse, last.solution)
            if earlier is not None and gap(earlier, extrapolated) < CLEARLY_LESS * error:
                best, error = extrapolated, gap(earlier, extrapolated)
        error += last.hidden_error
    return _thin(best, every), max(error, LEAST_ERROR)


def _gap(model: Model, coarse: Solution, fine: Solution, with_exit_density: bool) -> float:
    def series(solution: Solution) -> Array:
        speed = model.speeds_at(solution.density)
        rows = [solution.active, speed, solution.odometer, solution.started]
        return np.array([*rows, solution.exit_density] if with_exit_density else rows)

    return relative_gap(series(coarse), series(fine))


def _hidden_error(
    solver: Characteristics | Upwind, solution: Solution, aligned: NDArray[np.intp]
) -> float:
    """Bound the error from sudden changes of the distances, but for those at ``aligned`` steps.

    A whole cohort takes the distances from before the change or from after it. Half of the time,
    half the step puts the change at the very same moment, so the gap between runs misses it.
    """
    abruptness = solver.cohorts.abruptness()
    if aligned.size > 0:
        abruptness[aligned - 1] = abruptness[aligned] = 0
    misplaced = (solver.starts * abruptness).max()
    return float(misplaced / solution.active.max()) if misplaced > 0 else 0.0


def _richardson(coarse: Array, fine: Array) -> Array:
    """Cancel the term of second order in the step."""
    return np.maximum(fine + (fine - coarse) / 3, 0)


def _extrapolate(coarse: Solution, fine: Solution) -> Solution:
    return fine._replace(
        active=_richardson(coarse.active, fine.active),
        density=_richardson(coarse.density, fine.density),
        odometer=np.maximum.accumulate(_richardson(coarse.odometer, fine.odometer)),
        exit_density=_richardson(coarse.exit_density, fine.exit_density),
        field=partial(_extrapolated_field, coarse.field, fine.field),
    )


def _extrapolated_field(
    coarse: Callable[[Array], Array], fine: Callable[[Array], Array], x: Array
) -> Array:
    return _richardson(coarse(x), fine(x))


def _thin(solution: Solution, every: int) -> Solution:
    return solution._replace(
        active=solution.active[::every],
        density=solution.density[::every],
        odometer=solution.odometer[::every],
        exit_density=solution.exit_density[::every],
        started=solution.started[::every],
        field=partial(_thinned_field, solution.field, every),
    )


def _thinned_field(field: Callable[[Array], Array], every: int, x: Array) -> Array:
    return field(x)[::every]
