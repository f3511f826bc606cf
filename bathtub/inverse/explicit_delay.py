"""The paper's delay equation for uniform distances (section 3.3), by the rule of its section 4."""

import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .. import checks
from ..checks import Array
from ..demand.distances import standardise
from ..forward.initial import InitialTrips
from ..model import Model
from ..record import check_start, require_no_kernel
from ..results import Estimate
from .direct import remedy, run_scheme
from .explicit import MAX_SAMPLES
from .own_error import large_error


def delay_scheme(model: Model, t: Array, k: Array, longest: float) -> tuple[Array, Array]:
    r"""Return :math:`f_n` and :math:`\delta_n` for distances uniform between 0 and ``longest``.

    This is the bare loop. :func:`solve_delay_equation` checks the input and calls it.
    """
    checks.within_limit("samples in t", t.size, MAX_SAMPLES, "Give a larger step.")
    dt, L, V = checks.even_step(t), model.lane_length, model.speed_at
    k_bar, delta_bar = InitialTrips(model).density, model.initial_trips
    xi, exits, delta, v = np.zeros((4, t.size))
    delta[0], v[0] = delta_bar, V(delta_bar / L)
    for n in range(1, t.size):
        xi[n] = xi[n - 1] + v[n - 1] * dt
        exits[n] = exits[n - 1] + v[n - 1] * k[n - 1] * dt
        eta = np.interp(xi[n] - longest, xi[:n], t[:n])  # t[0] until xi passes longest
        delta[n] = (
            np.interp(eta, t[:n], delta[:n])
            - (exits[n] - np.interp(eta, t[:n], exits[:n]))
            + longest * (k[n] - k_bar(xi[n]))
        )
        v[n] = V(delta[n] / L)
    f = np.diff(delta) / dt + v[:-1] * k[:-1]
    return f, delta


def solve_delay_equation(
    model: Model, t: ArrayLike, exit_density: ArrayLike, *, step: float | str | None = None
) -> Estimate:
    r"""Recover the inflow by the delay equation, for distances uniform on :math:`[0, \ell]`.

    .. math::

        \delta(t) = \delta(\eta) - \int_\eta^t v\, k(s, 0)\, ds
        + \ell\, \big(k(t, 0) - \bar k(\xi(t))\big),
        \qquad \xi(t) - \xi(\eta) = \ell.

    The equation is the paper's, and so is the left-point rule for the integrals. The paper does
    not put the two together, and the linear interpolation at :math:`\eta` is ours. Until the
    odometer :math:`\xi` passes :math:`\ell`, the answer is that of ``method="explicit"``. After
    that, it has none of that method's spikes.

    Parameters
    ----------
    model : Model
        With ``distances=stats.uniform(0, longest)``, and without a kernel.
    t : array_like
        Evenly spaced times, at most 200,000.
    exit_density : array_like
        :math:`k(t, 0)` at those times.
    step : float or "auto", optional
        As for :func:`~bathtub.recover_inflow`.

    Returns
    -------
    Estimate
        Trips per unit of time, on the cells between the samples, with its estimated ``error``.

    Warns
    -----
    UserWarning
        If that error passes 0.15 of the peak.

    Examples
    --------
    >>> import bathtub as bt
    >>> from bathtub.inverse.explicit_delay import solve_delay_equation
    >>> from scipy import stats
    >>> model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    >>> run = bt.simulate(model, 0.15, horizon=16, step=0.1)
    >>> inflow = solve_delay_equation(model, run.t, run.exit_density).values
    >>> print(f"{inflow.min():.2f} to {inflow.max():.2f}")
    0.15 to 0.15
    """
    t = checks.times("t", t)
    k = checks.samples("exit_density", exit_density, t.size, "time")
    check_start(model, k)
    scheme = partial(delay_scheme, model, longest=_longest_trip(model))
    estimate = run_scheme(scheme, t, k, step, "delay equation", order=1)
    for doubt in large_error(estimate, remedy(step)):
        warnings.warn(doubt, stacklevel=2)
    return estimate


def _longest_trip(model: Model) -> float:
    """Return the end of the uniform distances, if the model has a delay equation at all."""
    require_no_kernel(model)
    shape, shortest, longest = standardise(model.distances)
    if shape.law is not stats.uniform or shortest != 0:
        raise ValueError(
            "The delay equation holds for distances=stats.uniform(0, longest) only. "
            "For other distances, use recover_inflow."
        )
    return float(longest)
