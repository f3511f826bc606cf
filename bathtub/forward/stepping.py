"""Run a solver at a given step: once, or with the step halved until the error is small."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from .. import checks
from ..checks import Array
from ..demand.distances import TAIL
from ..demand.inflow import starts_between
from ..model import Model
from .characteristics.second_order import Characteristics
from .characteristics.switches import align, find_switches
from .solution import Solution, gridlock_time, relative_gap
from .upwind import Upwind

SOLVERS: dict[str, type[Characteristics | Upwind]] = {
    "characteristics": Characteristics,
    "upwind": Upwind,
}
# The order that each solver keeps when the data jump, on which the estimate relies.
WORST_ORDER = {"characteristics": 1.0, "upwind": 0.5}
# Two very coarse runs could agree by chance.
FEWEST_STEPS = 250
# A step is cut if starting its trips evenly would misplace this share of the most active trips.
MISPLACED = 1e-3
# The inflow jumps where it changes by this share of its peak, within this share of the run.
JUMP, INSTANT = 1e-3, 1e-9
# Halving can hide the error from a jump just beside a step's end, so there far less is allowed.
MISPLACED_AT_JUMP = 1e-5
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
    # With one length for all trips, upwind smears the exit density's jumps at any step. If that
    # length changes in time, the exit density may be infinite.
    exit_density_converges: bool
    hidden_error: float


def solve_once(model: Model, started: PPoly, t: Array, method: str) -> Solution:
    """Take one step from each time in ``t`` to the next. ``started`` is the cumulative inflow."""
    return _run(SOLVERS[method](model, t), started, t, np.arange(t.size))


def _run(
    solver: Characteristics | Upwind, started: PPoly, t: Array, shown: NDArray[np.intp]
) -> Solution:
    starts = starts_between(started, t)
    active, density, odometer, exit_density = solver.solve(starts)
    jam = gridlock_time(solver.model, t, density)
    series = np.array([active, density, odometer, exit_density, np.append(0.0, starts.cumsum())])
    active, density, odometer, exit_density, total = series.take(shown, axis=1)
    return Solution(active, density, odometer, exit_density, total, jam, solver.field(shown))


def _attempt(
    model: Model, started: PPoly, grid: Array, t: Array, method: str, parts: int = 1
) -> Attempt:
    """Take ``parts`` steps from each time in ``grid`` to the next, and report those in ``t``."""
    steps = (grid.size - 1) * parts
    checks.within_limit("steps", steps, checks.MAX_POINTS, "Use a larger step.")
    fine = np.interp(np.arange(steps + 1) / parts, np.arange(grid.size), grid)
    solver, aligned = SOLVERS[method](model, fine), np.zeros(0, int)
    if method == "characteristics" and parts > 1:
        fine, aligned = align(fine, find_switches(model.distances, solver.cohorts, fine))
        if aligned.size > 0:
            solver = Characteristics(model, fine)
    solution = _run(solver, started, fine, parts * grid.searchsorted(t))
    hidden = _hidden_error(solver, solution, aligned)
    converges = not solver.cohorts.one_length or (method != "upwind" and solver.cohorts.steady)
    return Attempt(solution, solver.work(), converges, hidden)


def _following(started: PPoly, t: Array, solution: Solution) -> Array:
    """Add times to ``t`` until the trips of each step start about evenly, as the solver assumes.

    Each step is cut where it is furthest from that, which is at the ends of a pulse or at a jump.
    """
    knots, totals = started.x, started(started.x)
    before, after = (started(knots + side * INSTANT * t[-1], nu=1) for side in (-1, 1))
    share = np.where(abs(after - before) > JUMP * after.max(), MISPLACED_AT_JUMP, MISPLACED)
    allowed = np.maximum(share * solution.active.max(), checks.ROUNDING * totals[-1])
    while True:
        misplaced = abs(totals - np.interp(knots, t, started(t)))
        faulty = np.flatnonzero(misplaced > allowed)
        if faulty.size == 0:
            return t
        worst_first = knots[faulty[np.argsort(-misplaced[faulty])]]
        one_per_step = np.unique(t.searchsorted(worst_first), return_index=True)[1]
        t = np.union1d(t, worst_first[one_per_step])


def solve_at_step(
    model: Model,
    started: PPoly,
    t: Array,
    tolerance: float,
    solve_within: Callable[[], tuple[Solution, float]],
) -> tuple[Solution, float]:
    """Return the solution with the steps of ``t`` and its error, unless they are too coarse.

    Many steps that follow the inflow are judged by a run with half as many. If that does not show
    them to be within ``tolerance``, ``solve_within`` gives the solution that judges or replaces it.
    """
    own = _attempt(model, started, t, t, "characteristics")
    gap = partial(_gap, model, with_exit_density=own.exit_density_converges)
    if t.size > 2 * FEWEST_STEPS and _following(started, t, own.solution).size == t.size:
        shared = np.append(np.arange(0, t.size - 1, 2), t.size - 1)
        coarse = solve_once(model, started, t[shared], "characteristics")
        error = gap(coarse, _thin(own.solution, shared)) + own.hidden_error
        if error <= tolerance:
            return own.solution, max(error, LEAST_ERROR)
    better, error = solve_within()
    own_error = gap(own.solution, better) + error
    return (own.solution, own_error) if own_error <= tolerance else (better, error)


def solve_by_halving(
    model: Model, started: PPoly, t: Array, method: str, tolerance: float
) -> tuple[Solution, float]:
    """Return the first solution that is within ``tolerance``, or else the last, and its error.

    The error is judged from the gap to the run before. Where the second-order solver shows its
    order, extrapolated solutions agree far better than plain ones, and are used instead.
    """
    every = math.ceil(FEWEST_STEPS / (t.size - 1))
    grid = compared = np.linspace(0, t[-1], every * (t.size - 1) + 1)
    last = _attempt(model, started, grid, compared, method)
    if method == "characteristics":  # upwind needs even steps
        grid = _following(started, compared, last.solution)
    if grid.size > compared.size:
        last = _attempt(model, started, grid, compared, method)
    gap = partial(_gap, model, with_exit_density=last.exit_density_converges)
    best, error, parts, extrapolated = last.solution, math.inf, 1, None
    while error > max(tolerance, LEAST_ERROR) and (parts == 1 or last.work < ENOUGH_WORK):
        coarse, parts = last.solution, 2 * parts
        try:
            last = _attempt(model, started, grid, compared, method, parts)
        except checks.TooLarge:
            break
        best, error = last.solution, gap(coarse, last.solution) / (2 ** WORST_ORDER[method] - 1)
        if method == "characteristics":
            earlier, extrapolated = extrapolated, _extrapolate(coarse, last.solution)
            if earlier is not None and gap(earlier, extrapolated) < CLEARLY_LESS * error:
                best, error = extrapolated, gap(earlier, extrapolated)
        error += last.hidden_error
    return _thin(best, np.arange(0, compared.size, every)), max(error, LEAST_ERROR)


def _gap(model: Model, coarse: Solution, fine: Solution, with_exit_density: bool) -> float:
    # Until a trip ends, the exit density is only rounding, and has no peak to be measured by.
    if (travelled := fine.odometer[-1]) > 0:
        with_exit_density &= fine.exit_density.max() * travelled > LEAST_ERROR * fine.active.max()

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


def _thin(solution: Solution, rows: NDArray[np.intp]) -> Solution:
    return solution._replace(
        active=solution.active[rows],
        density=solution.density[rows],
        odometer=solution.odometer[rows],
        exit_density=solution.exit_density[rows],
        started=solution.started[rows],
        field=partial(_thinned_field, solution.field, rows),
    )


def _thinned_field(field: Callable[[Array], Array], rows: NDArray[np.intp], x: Array) -> Array:
    return field(x)[rows]
