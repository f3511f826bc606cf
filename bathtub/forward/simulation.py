"""``simulate``: check the problem, run a solver, and collect the result."""

import math
import warnings
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import PPoly

from .. import checks
from ..checks import Array
from ..clock import Clock, Moment, Span
from ..demand.inflow import Inflow, cumulative_inflow
from ..model import Model, require_model
from ..results import Estimate, Run
from .characteristics.panels import NotSmooth, solve_on_panels
from .hand_over import from_first_edge, inflow_on
from .runaway import warn_of_runaway
from .solution import Solution
from .stepping import SOLVERS, solve_at_step, solve_by_halving, solve_once

DEFAULT_STEPS = 1000
DEFAULT_TOLERANCE = 1e-3


def simulate(
    model: Model,
    inflow: Inflow,
    horizon: Moment,
    step: Span | None = None,
    method: str = "characteristics",
    *,
    tolerance: float | None = None,
) -> Run:
    r"""Simulate the traffic that an inflow causes, up to the horizon.

    This solves :math:`\partial_t k - V(\rho)\, \partial_x k = f(t)\, \phi(t, x)`, the equation of
    :class:`Model`. Gridlock is not an error: the run goes on at speed zero, and its
    ``gridlock_time`` says from when.

    Parameters
    ----------
    model : Model
        The network, the trip distances and the initial trips.
    inflow : float, callable or Estimate
        :math:`f`, in trips per unit of time. It may jump. A function is sampled closely enough to
        find any pulse or dip that lasts a 20,000th of the run; a shorter one can be missed. The run
        begins at time 0, or where an estimate does. An estimate is converted to the model's unit,
        and brings any trips that its fit found under way at first, unless the model has since been
        given others.
    horizon : float or date
        The last time: a number in the model's unit, or a date if the estimate has dates.
    step : float, str or timedelta, optional
        The time between the results, such as ``"5min"``, shortened if need be to divide the run.
        The default is a thousandth of the run. Given without a ``tolerance``, it is also the
        solver's own step, unless it is too coarse for the default tolerance. Upwind then takes it
        literally, and does not estimate its error.
    method : {"characteristics", "upwind"}
        ``"characteristics"`` follows the trips along their paths, and ``"upwind"`` is the paper's
        first-order scheme. With a fixed step, the former is of second order. With a tolerance it is
        of high order, if the distances have a smooth density that does not change in time and there
        is no kernel.
    tolerance : float, optional
        The largest error allowed in the active trips, the speed, the odometer, the exit density
        and the trips started, each as a share of its own peak. The solver takes steps of its own
        to meet it, and ``run.error`` holds its estimate. The default is 0.001. With ``math.inf``,
        the solver takes one step from each result to the next, and the error is not estimated.
        If all trips have one length, the exit density is left out where it cannot converge: with
        upwind, and if that length changes in time.

    Returns
    -------
    Run

    Raises
    ------
    ValueError
        On bad input, or if the problem is too large. The limits are 2 million time steps, 2 million
        cells in distance, and 50 billion for the work: the steps times the cells used in each.

    Warns
    -----
    UserWarning
        If the tolerance is not met within about a minute's work. Errors below about 1e-11 are
        out of reach, and so are those below 1e-9 where the solver is not of high order.
        Also if a calibrated model reaches 1.5 times the busiest load that it was calibrated on.

    Examples
    --------
    >>> import bathtub as bt
    >>> from scipy import stats
    >>> model = bt.Model(10, bt.greenshields(), stats.gamma(2))
    >>> run = bt.simulate(model, 0.8, horizon=60, step=1, tolerance=1e-8)
    >>> print(f"{run.active[-1]:.7f}", run.error <= 1e-8)
    2.0000000 True
    """
    checks.one_of("method", method, SOLVERS)
    if tolerance not in (None, math.inf) and checks.positive("tolerance", tolerance) >= 1:
        raise ValueError(f"tolerance is {tolerance!r}. Give a share of the peak, such as 1e-6.")
    clock, begin = _clock(require_model(model), inflow), 0.0
    model, inflow = model._on(clock), inflow_on(clock, inflow)
    if isinstance(inflow, Estimate):
        model, inflow, begin = from_first_edge(model, inflow)
    t = _times(clock, begin, horizon, step)
    started, at_step = cumulative_inflow(inflow, t), step is not None and tolerance is None
    if tolerance == math.inf or (at_step and method == "upwind"):
        solution, error = solve_once(model, started, t, method), None
    else:
        tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
        within = partial(_solve_within, model, inflow, started, t, method, tolerance)
        solution, error = (
            solve_at_step(model, started, t, tolerance, within) if at_step else within()
        )
        if error > tolerance:
            warnings.warn(_shortfall(error, tolerance, method), stacklevel=2)
    warn_of_runaway(model, solution.active.max())
    return Run(
        begin + t,
        solution.active,
        model.speeds_at(solution.density),
        solution.odometer,
        solution.exit_density,
        solution.started,
        None if solution.gridlock_time is None else begin + solution.gridlock_time,
        method,
        solution.field,
        error=error,
        origin=inflow.origin if isinstance(inflow, Estimate) else None,
        units=clock.units,
    )


def _clock(model: Model, inflow: Inflow) -> Clock:
    """Return the run's clock: that of an estimated inflow, in the model's units."""
    if not isinstance(inflow, Estimate):
        return Clock(None, model.units)
    return inflow._clock.for_model(model.units)


def _times(clock: Clock, begin: float, horizon: Any, step: Span | None) -> Array:
    """Return the times of the results, from 0."""
    if clock.origin is not None:
        horizon = clock.times("horizon", horizon)
    # Only an estimate can begin before time zero, and then the run may end there too.
    end = checks.vector("horizon", horizon)[0] if begin < 0 else checks.positive("horizon", horizon)
    if (length := end - begin) <= 0:
        raise ValueError(f"horizon is {horizon}, but inflow begins at {begin:g}. Give a later one.")
    if step is None:
        return np.linspace(0, length, DEFAULT_STEPS + 1)
    step = clock.span("step", step) if clock.units.time else checks.positive("step", step)
    steps = length / step * (1 - checks.ROUNDING)
    remedy = "Use a larger step or a shorter horizon."
    checks.within_limit("steps (horizon / step)", steps, checks.MAX_POINTS, remedy)
    return np.linspace(0, length, max(math.ceil(steps), 1) + 1)


def _solve_within(
    model: Model, inflow: Inflow, started: PPoly, t: Array, method: str, tolerance: float
) -> tuple[Solution, float]:
    """Return a solution and its error, from the high-order solver if the problem allows it."""
    # An estimate jumps at every edge.
    if method == "characteristics" and not isinstance(inflow, Estimate):
        with suppress(NotSmooth):
            return solve_on_panels(model, inflow, started, t, tolerance)
    return solve_by_halving(model, started, t, method, tolerance)


def _shortfall(error: float, tolerance: float, method: str) -> str:
    found = f"is about {error:.1e} of the peak" if error < math.inf else "could not be estimated"
    remedy = "Use method='characteristics'," if method == "upwind" else "Use a shorter horizon"
    return (
        f"simulate did not reach tolerance={tolerance:g} within its limits: the error {found}. "
        f"{remedy} or a larger tolerance."
    )
