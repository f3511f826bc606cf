"""The Volterra equation for the active trips, by successive approximations (section 3)."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..demand.distances import standardise
from ..forward.initial import InitialTrips
from ..model import Model
from ..record import require_no_kernel
from ..results import Estimate
from .direct import SMALLEST_DIVISOR, density_at_zero

MAX_SMOOTH_SAMPLES, MAX_UNIFORM_SAMPLES, MAX_ITERATIONS = 2_001, 100_001, 200
# The iterates have settled when they change by this share, a little above their rounding error.
SETTLED = 1e-11
# An iterate this large has diverged, and the next could overflow.
DIVERGED = 1e100


def smooth_map(t: Array, k: Array, delta: Array, v: Array, model: Model, phi: Cohorts) -> Array:
    r"""Return :math:`\mathcal V[\delta]` at the times ``t``, for a smooth distribution ``phi``.

    ``k`` is the exit density, and ``v`` the speed that ``delta`` gives. This is one bare round of
    :func:`~bathtub.inverse.successive_approximations`, to read beside its equation.
    """
    xi = cumulative_trapezoid(v, t, initial=0)
    # P[n, m] is phi(t_m, xi_n - xi_m). Row n sums over the cells before t_n.
    P = phi.exact_density(np.maximum(xi[:, None] - xi, 0))
    exits = np.tril(_means(v * k * P), -1) @ np.diff(t)
    change = np.tril(np.diff(P), -1) @ _means(delta)
    k_bar, delta_bar = InitialTrips(model).density, model.initial_trips
    return (k - k_bar(xi) + delta_bar * P[:, 0] - exits + change) / P.diagonal()


def delayed_map(t: Array, k: Array, v: Array, model: Model, longest: float) -> Array:
    """Return the next iterate for distances that are uniform between 0 and ``longest``.

    ``k`` is the exit density, and ``v`` the speed that the last iterate gives. This is one bare
    round of :func:`~bathtub.inverse.successive_approximations`, to read beside its equation.
    """
    xi, exits = cumulative_trapezoid([v, v * k], t, initial=0)
    if xi[-1] > longest and (v.min() == 0 or np.diff(xi).max() > longest / 2):
        raise ValueError(
            "The delay is undefined: speed falls to 0, or a step of t covers most of the longest "
            "trip. Give a speed law with a positive floor, and closer samples."
        )
    eta = np.interp(xi - longest, xi, t)
    delta = longest * (k - InitialTrips(model).density(xi)) - exits + np.interp(eta, t, exits)
    done = xi.searchsorted(longest, "right")
    delta[:done] += model.initial_trips
    while done < t.size:  # the new iterate at t needs its own value at eta(t)
        end = eta.searchsorted(t[done - 1], "right")
        delta[done:end] += np.interp(eta[done:end], t[:done], delta[:done])
        done = end
    return delta


def successive_approximations(
    model: Model, t: ArrayLike, exit_density: ArrayLike, iterations: int = 20
) -> Array:
    r"""Approach the active trips by iterating the paper's Volterra equation.

    The iterates are :math:`\delta_{n+1} = \mathcal V[\delta_n]`, from :math:`\delta_0 = 0`.
    For ``stats.uniform(0, longest)`` the equation has the delay :math:`\eta`. Integrals
    are trapezoidal sums: second order for that and for smooth :math:`\phi`, first order across
    any other jump. Below zero density, the speed is taken as :math:`V(0)`.

    Parameters
    ----------
    model : Model
        Without a kernel, and with :math:`\phi(t, 0)` well above zero.
    t, exit_density : array_like
        Increasing times and :math:`k(t, 0)`: at most 2,001, or 100,001 for uniform distances.
    iterations : int
        At most 200.

    Returns
    -------
    ndarray
        Row :math:`n` is :math:`\delta_n`, for :math:`n` from 0 to ``iterations``.

    Examples
    --------
    The paper's Example 1(a) has the data :math:`k(t, 0) = 0.015\, t`.

    >>> import numpy as np
    >>> from bathtub.inverse import successive_approximations
    >>> from bathtub.paper import EXAMPLES
    >>> t = np.linspace(0, 8, 81)
    >>> iterates = successive_approximations(EXAMPLES["1a"].model, t, 0.015 * t, iterations=2)
    >>> iterates[:, -1].round(3).tolist()
    [0.0, 0.72, 0.747]
    """
    if not isinstance(iterations, int | np.integer) or not 0 <= iterations <= MAX_ITERATIONS:
        raise ValueError(f"iterations is {iterations!r}. Give an integer, 0 to {MAX_ITERATIONS}.")
    return np.array(list(islice(_iterates(model, t, exit_density), iterations + 1)))


def solve_volterra(model: Model, t: ArrayLike, exit_density: ArrayLike) -> Estimate:
    r"""Recover the inflow from the limit of the successive approximations.

    The arguments are those of :func:`successive_approximations`. The result holds the averages
    of :math:`f = \delta' + v\, k(t, 0)` over the cells of ``t``, and :math:`\delta` as ``active``.
    """
    for before, delta in islice(pairwise(_iterates(model, t, exit_density)), MAX_ITERATIONS):
        if np.abs(delta - before).max() <= SETTLED * np.abs(delta).max():
            t, k = np.array(t, float), np.array(exit_density, float)
            return inflow_from_active(model, t, k, delta)
    raise ValueError(
        f"The iterates have not converged after {MAX_ITERATIONS} rounds: t is too long or too "
        "coarse, or distances is too rough. Use recover_inflow."
    )


def inflow_from_active(model: Model, t: Array, k: Array, delta: Array) -> Estimate:
    """Return the inflow that balances the active trips ``delta`` and the exit density ``k``."""
    f = np.diff(delta) / np.diff(t) + _means(_speed(model, delta) * k)
    return Estimate(t, f, "inflow", "successive approximations", active=delta)


def _iterates(model: Model, t: ArrayLike, exit_density: ArrayLike) -> Iterator[Array]:
    t = checks.times("t", t)
    k = checks.samples("exit_density", exit_density, t.size, "time")
    require_no_kernel(model)
    shape, shortest, longest = standardise(model.distances)
    uniform = shape.law is stats.uniform and shortest == 0
    limit = MAX_UNIFORM_SAMPLES if uniform else MAX_SMOOTH_SAMPLES
    checks.within_limit("samples in t", t.size, limit, "Thin the data, or use recover_inflow.")
    phi = Cohorts(model.distances, t)
    divisor = density_at_zero(phi, t)
    if divisor.min() * phi.mean < SMALLEST_DIVISOR or np.isinf(divisor).any():
        raise ValueError(
            "distances has a phi(t, 0) that is infinite or too small, and the Volterra equation "
            "divides by it. Use recover_inflow with method='regularized'."
        )
    delta: Array = np.zeros(t.size)
    while np.abs(delta).max() < DIVERGED:
        yield delta
        v = _speed(model, delta)
        if uniform:
            delta = delayed_map(t, k, v, model, longest)
        else:
            delta = smooth_map(t, k, delta, v, model, phi)
    raise ValueError("The iterates diverge: t is too long or too coarse. Use recover_inflow.")


def _speed(model: Model, delta: Array) -> Array:
    return model.speeds_at(np.maximum(delta, 0) / model.lane_length)


def _means(values: Array) -> Array:
    return (values[..., :-1] + values[..., 1:]) / 2
