"""The rows of the fit: one function for each kind of evidence."""

import numpy as np
from scipy import sparse

from ..checks import Array
from ..model import Model
from .evidence.speeds import speed_rows
from .grid import interpolation, middles
from .prediction import Prediction, predict
from .problem import Problem
from .solver.gauss_newton import Objective
from .solver.rows import KNOWN, Data, Rows

# No data are fitted more closely than this, relative to the largest: the grid is not exact.
CLOSEST = 1e-6
# Whole-number counts are presumed to be Poisson, with the weight of this many data.
POISSON_ROWS = 4
# A count that is fitted as 0 has the variance of this share of the mean count.
EMPTY_COUNT = 0.02
# What holds exactly is held to this share of the exits' relative noise. Any tighter, and the
# curvature of the speed law would block the steps.
EXACTLY = 0.03
# A value this far below zero, relative to its typical size, costs as much as one misfit.
BOUND = 1e-3


def objective_at(problem: Problem, x: Array) -> Objective:
    """Return every row of the problem, at the coefficients ``x``."""
    prediction = predict(problem, x)
    exits = exit_rows(problem, prediction)
    tight = EXACTLY**2 * float(np.mean(exits.shape)) / problem.data.peak**2
    rows: list[Rows] = [exits]
    bounds: list[Rows] = []
    if problem.model is not None:
        rows.append(law_rows(problem, problem.model, prediction, tight))
    if problem.data.speed is not None:
        rows.append(
            speed_rows(
                problem.data.speed,
                problem.data.t,
                problem.speed,
                prediction.coefficients,
                problem.duration,
            )
        )
    if problem.probes is not None:
        rows.append(problem.probes.rows(prediction.speed))
    if problem.distances is not None:
        widths = sparse.csr_array(np.diff(problem.distances.edges)[None, :])
        lacking = prediction.functions["distances"].mapped(-widths).plus(1)
        # With the inflow known, the exits show whether some trips are too long to end.
        held = bounds if problem.inflow is None else rows
        held.append(Rows("exits", lacking, tight * EXACTLY**2))
    for unknown in problem.unknowns:
        rows += unknown.priors(prediction.coefficients[unknown.name])
        if unknown.name in ("inflow", "distances"):
            bounds.append(
                Rows(KNOWN, prediction.functions[unknown.name], (BOUND * unknown.typical) ** 2)
            )
    return Objective(rows, bounds, prediction)


def exit_rows(problem: Problem, prediction: Prediction) -> Data:
    r"""Compare the exits. A count of mean :math:`\mu` has a variance that grows with it."""
    data = problem.data
    fitted, observed = prediction.exits[data.seen], data.exits[data.seen]
    misfit, closest = fitted.plus(-observed), (CLOSEST * data.peak) ** 2
    if data.noise_std is not None:
        shape = np.maximum(data.noise_std[data.seen] ** 2, closest)
        return Data("exits", misfit, shape, lowest=1.0, bearing=0.0)
    if not data.counted or not observed.any():
        return Data("exits", misfit, np.ones(observed.size), lowest=closest)
    shape, bearing = count_variances(fitted.values, observed.mean(), problem.growth)
    presumed = POISSON_ROWS if data.whole_counts else 0
    return Data("exits", misfit, shape, closest / shape.max(), bearing, presumed)


def count_variances(means: Array, typical: float, growth: float) -> tuple[Array, Array]:
    r"""Return :math:`\mu (1 + \beta \mu)`, padded at 0, and the share that is not padding."""
    means = np.maximum(means, 0)
    padded = means + EMPTY_COUNT * typical
    return padded * (1 + growth * padded), np.maximum(means / padded, EMPTY_COUNT**2)


def law_rows(problem: Problem, model: Model, prediction: Prediction, tight: float) -> Rows:
    """Compare the speed with the law's, in each cell's mean traffic."""
    speed, grid = problem.speed, problem.grid
    active = prediction.active.mapped(interpolation(grid, middles(grid)))
    error = prediction.functions["speed"] - speed.by_law(model, active)
    if model.speed_error == 0:
        return Rows("exits", error.mapped(speed.weak_form), tight)
    innovations = error.mapped(speed.innovations(model.speed_error_time))
    return Rows(KNOWN, innovations, model.speed_error**2)
