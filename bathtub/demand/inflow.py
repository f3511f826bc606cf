"""An inflow in any of its three forms: a number, a function of time, or an estimate."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..results import Estimate
from .tabulation import cell_integrals

Inflow = float | Callable[..., Any] | Estimate
# An estimate may miss the span of time, or dip below zero, by this share.
ROUNDING = 1e-9
# The misfit of a cubic at which the quadrature, of twice its degree, is exact enough.
MISFIT = 1e-5


def inflow_rate(inflow: Inflow, t: Array) -> Array:
    """Return :math:`f(t)`."""
    if isinstance(inflow, Estimate):
        _require_usable(inflow, t)
        return inflow.values[inflow.edges[1:-1].searchsorted(t, "right")]
    if callable(inflow):
        return checks.non_negative_values("inflow", inflow, t.ravel()).reshape(t.shape)
    if np.ndim(inflow):
        raise ValueError(
            "inflow is an array, which does not say when its values hold. Give a number or a "
            "function of time, such as lambda s: np.interp(s, times, rates)."
        )
    return np.full(t.shape, checks.positive("inflow", inflow, or_zero=True))


def trips_started(inflow: Inflow, t: Array, misfit: float = MISFIT) -> Array:
    """Return the integral of :math:`f` over each cell of ``t``.

    A jump below ``misfit`` times the peak is not located.
    """
    if isinstance(inflow, Estimate):
        _require_usable(inflow, t)
        return np.maximum(np.diff(np.interp(t, inflow.edges, inflow.cumulative)), 0)
    if callable(inflow):
        return cell_integrals(lambda times: inflow_rate(inflow, times), t, misfit)
    return inflow_rate(inflow, t[:1]) * np.diff(t)


def _require_usable(inflow: Estimate, t: Array) -> None:
    if inflow.quantity != "inflow":
        raise ValueError("inflow is an estimate of distances. Give one from recover_inflow.")
    first, last = inflow.edges[[0, -1]]
    slack = ROUNDING * (last - first)
    if t.min() < first - slack or t.max() > last + slack:
        raise ValueError(
            f"inflow is an estimate on [{first:g}, {last:g}], but is needed on "
            f"[{t.min():g}, {t.max():g}]. Use the same span of time for both."
        )
    if not inflow.values.min() >= -ROUNDING * inflow.values.max():
        raise ValueError(
            "inflow is an estimate with negative or NaN values. Recover it with "
            "method='regularized', which keeps it at or above 0."
        )
