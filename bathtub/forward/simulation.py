"""``simulate``: check the problem, run a solver, and collect the result."""

import math

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, trips_started
from ..model import Model
from ..results import Run
from .characteristics import Characteristics
from .upwind import Upwind


def simulate(
    model: Model,
    inflow: Inflow,
    horizon: float,
    step: float | None = None,
    method: str = "characteristics",
) -> Run:
    r"""Solve :math:`\partial_t k - V(\rho)\, \partial_x k = f(t)\, \phi(t, x)` from time 0.

    Gridlock is a result: the run goes on at speed zero, and ``gridlock_time`` says from when.

    Parameters
    ----------
    model : Model
        The network, the trip distances and the initial trips.
    inflow : float, callable or Estimate
        :math:`f`, in trips per unit of time. It may jump.
    horizon : float
        The last time.
    step : float, optional
        The time step, shortened if need be to divide the horizon. The default is a thousandth
        of the horizon.
    method : {"characteristics", "upwind"}
        The second-order solver, or the paper's first-order scheme.

    Returns
    -------
    Run

    Raises
    ------
    ValueError
        On bad input, and past 2 million steps, 2 million cells, or 50 billion steps times cells.
    """
    checks.one_of("method", method, ("characteristics", "upwind"))
    horizon = checks.positive("horizon", horizon)
    steps = 1000.0 if step is None else horizon / checks.positive("step", step) * (1 - 1e-12)
    remedy = "Use a larger step or a shorter horizon."
    checks.within_limit("steps (horizon / step)", steps, checks.MAX_POINTS, remedy)
    t = np.linspace(0, horizon, max(math.ceil(steps), 1) + 1)
    solver = Upwind(model, t) if method == "upwind" else Characteristics(model, t)
    starts = trips_started(inflow, t)
    active, density, odometer, exit_density = solver.solve(starts)
    speed = model.speeds_at(density)
    started = np.append(0.0, starts.cumsum())
    jam = _gridlock_time(model, t, density, speed)
    return Run(t, active, speed, odometer, exit_density, started, jam, method, solver.field)


def _gridlock_time(model: Model, t: Array, density: Array, speed: Array) -> float | None:
    """Find when the speed first reaches zero, taking the density as linear within a step."""
    n = int(speed.argmin())
    if speed[n] > 0:
        return None
    moving, stopped = t[max(n - 1, 0)], t[n]
    for _ in range(40):
        middle = (moving + stopped) / 2
        if model.speed_at(np.interp(middle, t, density)) > 0:
            moving = middle
        else:
            stopped = middle
    return float(stopped)
