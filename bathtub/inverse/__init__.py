"""The inverse problems: from the trips that end to the inflow, or to the trip distances."""

from numpy.typing import ArrayLike

from .. import checks
from ..inflow import Inflow, inflow_rate
from ..model import Model
from ..results import Estimate
from .direct import direct_inflow
from .explicit_distances import explicit_distances

__all__ = ["recover_distances", "recover_inflow"]


def recover_inflow(
    model: Model,
    t: ArrayLike,
    exit_density: ArrayLike,
    *,
    method: str,
    force: bool = False,
) -> Estimate:
    r"""Solve :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(s, \xi(t) - \xi(s))\, ds`.

    Parameters
    ----------
    model : Model
        Its initial trips are those under way at ``t[0]``.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced, and takes at most 200,000.
    exit_density : array_like
        :math:`k(t, 0)` at those times.
    method : {"explicit", "collocation"}
        The paper's first-order scheme, or a second-order one.
    force : bool
        Both methods divide by :math:`\phi(t, 0)`, and are refused where that, times the mean
        distance, is below 0.001. ``force=True`` runs them anyway, and may return nonsense.

    Returns
    -------
    Estimate
        Trips per unit of time, on the cells of ``t``.
    """
    checks.one_of("method", method, ("explicit", "collocation"))
    _refuse_kernel(model)
    t = checks.times("t", t)
    k = checks.samples("exit_density", exit_density, t.size, "time")
    return direct_inflow(model, t, k, method, force)


def recover_distances(
    model: Model,
    t: ArrayLike,
    exit_density: ArrayLike,
    *,
    inflow: Inflow,
    step: float,
    method: str,
) -> Estimate:
    r"""Solve :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(\xi(t) - \xi(s))\, ds` for phi.

    Parameters
    ----------
    model : Model
        Its ``distances`` are ignored, and may be ``None``.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced.
    exit_density : array_like
        :math:`k(t, 0)` at those times.
    inflow : float, callable or Estimate
        The known inflow. ``"explicit"`` needs it positive at ``t[0]``.
    step : float
        The width of the cells in distance.
    method : {"explicit"}
        The paper's two-step scheme.

    Returns
    -------
    Estimate
        The density of trip distances, as far as the traffic moves during ``t``.
    """
    checks.one_of("method", method, ("explicit",))
    _refuse_kernel(model)
    t = checks.times("t", t)
    k = checks.samples("exit_density", exit_density, t.size, "time")
    step = checks.positive("step", step)
    edges, values, active = explicit_distances(model, t, k, inflow_rate(inflow, t), step)
    return Estimate(edges, values, "distances", method, active=active)


def _refuse_kernel(model: Model) -> None:
    if model.kernel is not None:
        raise ValueError(
            "model has a kernel, but recovery needs the speed to depend on the number of active "
            "trips alone. Give a Model with kernel=None."
        )
