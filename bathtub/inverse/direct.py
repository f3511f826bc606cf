"""Guards for the direct methods, which divide by the density of trips of zero length."""

import warnings

import numpy as np

from ..checks import Array
from ..demand.cohorts import Cohorts
from ..model import Model
from ..results import Estimate
from .collocation import collocate_inflow
from .explicit import explicit_inflow

# The least phi(t, 0), times the mean distance, for which a direct method is tried.
SMALLEST_DIVISOR = 1e-3
# Active trips that go this far below zero, as a share of their peak, are no discretisation error.
NEGATIVE_SHARE = 0.1


def density_at_zero(cohorts: Cohorts, t: Array) -> Array:
    r"""Return :math:`\phi(t, 0)`, which may be zero or infinite."""
    with np.errstate(divide="ignore"):
        return cohorts.exact_density(np.zeros(t.size))


def direct_inflow(model: Model, t: Array, k: Array, method: str, force: bool) -> Estimate:
    """Run ``"explicit"`` or ``"collocation"``, and never return their divergence in silence."""
    cohorts = Cohorts(model.distances, t)
    divisor = density_at_zero(cohorts, t)
    if divisor.min() == 0 or (divisor.min() * cohorts.mean < SMALLEST_DIVISOR and not force):
        anyway = "" if divisor.min() == 0 else ", or force=True to run it anyway"
        raise ValueError(
            f"distances has phi(t, 0) = {divisor.min():.2g} at t = {t[divisor.argmin()]:g}, too "
            f"small for method={method!r}, which divides by it. Use method='regularized'{anyway}."
        )
    if method == "explicit" and np.isinf(divisor).any():
        raise ValueError(
            "distances has an infinite phi(t, 0), which method='explicit' cannot use. "
            "Use method='collocation' or 'regularized'."
        )
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if method == "explicit":
                values, active = explicit_inflow(model, t, k, cohorts)
            else:
                values, active = collocate_inflow(model, t, k)
    except FloatingPointError:
        raise ValueError(
            f"method={method!r} diverged past the range of floating point: phi(t, 0) of "
            "distances is too small for these data. Use method='regularized'."
        ) from None
    if not force and active.min() < -NEGATIVE_SHARE * active.max():
        warnings.warn(
            f"method={method!r} finds {active.min():.2g} active trips at t = "
            f"{t[active.argmin()]:g}: it has diverged, or noise swamps the data. "
            "Use method='regularized'.",
            stacklevel=3,
        )
    return Estimate(t, values, "inflow", method, active=active)
