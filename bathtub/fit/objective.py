"""What the fit minimises: the misfits to all the evidence, and the penalties on roughness."""

import numpy as np
from scipy import sparse

from ..checks import Array
from .evidence.exits import exit_rows
from .evidence.law import law_rows
from .evidence.probe_starts import start_rows
from .evidence.smoothness import prior_rows
from .evidence.speeds import speed_rows
from .prediction import predict
from .problem import Problem
from .solver.gauss_newton import Objective
from .solver.rows import KNOWN, Rows

# What holds exactly is held to this share of the exits' relative noise. Any tighter, and the
# curvature of the speed law would block the steps.
EXACTLY = 0.03
# A value this far below zero, relative to its typical size, costs as much as one misfit.
BOUND = 1e-3


def objective_at(problem: Problem, x: Array) -> Objective:
    """Return every term of the sum of squares, at the coefficients ``x``."""
    prediction, data, speed = predict(problem, x), problem.data, problem.speed
    coefficients, functions = prediction.coefficients, prediction.functions
    exits = exit_rows(data, prediction.exits, problem.growth)
    tight = EXACTLY**2 * float(np.mean(exits.shape)) / data.peak**2
    rows: list[Rows] = [exits]
    bounds: list[Rows] = []
    if problem.model is not None:
        rows.append(law_rows(problem.model, speed, functions["speed"], prediction.active, tight))
    if data.speed is not None:
        rows.append(speed_rows(data.speed, data.t, speed, coefficients, problem.duration))
    if problem.paces is not None:
        rows.append(problem.paces.rows(prediction.speed))
    if problem.fleet is not None:
        rows.append(start_rows(problem.fleet, functions["inflow"], problem.grid))
    if problem.distances is not None:
        widths = sparse.csr_array(np.diff(problem.distances.edges)[None, :])
        lacking = functions["distances"].mapped(-widths).plus(1)
        # With the inflow known, the exits show whether some trips are too long to end.
        held = bounds if problem.inflow is None else rows
        held.append(Rows("exits", lacking, tight * EXACTLY**2))
    for unknown in problem.unknowns:
        rows += prior_rows(unknown, coefficients[unknown.name])
        if unknown.name in ("inflow", "distances"):
            bounds.append(Rows(KNOWN, functions[unknown.name], (BOUND * unknown.typical) ** 2))
    return Objective(rows, bounds, prediction)
