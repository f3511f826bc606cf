"""The map whose fixed point is the solution (the paper's section 2), in the paper's symbols."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..demand.inflow import Inflow, inflow_rate
from ..model import Model
from .initial import InitialTrips

MAX_TERMS = 1_000_000_000
# The share of a distribution's mass that the grid in x may miss or add.
MASS_TOLERANCE = 0.02


def fixed_point_map(
    model: Model, inflow: Inflow, t: ArrayLike, x: ArrayLike, guess: ArrayLike = 0.0
) -> Array:
    r"""Apply the map whose fixed point is the solution to a guess at it.

    .. math:: \Gamma[k] = \bar k(x + \xi(t)) + \int_0^t f(s)\, \phi(s, x + \xi(t) - \xi(s))\, ds

    The odometer :math:`\xi` runs at the speed :math:`V(\int k w\, dy)` of the guess :math:`k`.
    Integrals are trapezoidal sums, of second order for smooth data. This is the map of the
    existence proof: to solve the model, :func:`~bathtub.simulate` is much faster.

    Parameters
    ----------
    model : Model
        Its initial trips are those under way at ``t[0]``. It may have a kernel.
    inflow : float, callable or Estimate
        :math:`f`.
    t, x : array_like
        Increasing times, and distances from 0 to the longest trip. ``len(t) * len(x)`` may be
        2 million at most, and ``len(t)**2 * len(x)`` a billion.
    guess : float or array_like
        :math:`k \ge 0`, as one number or of shape ``(len(t), len(x))``.

    Returns
    -------
    ndarray
        :math:`\Gamma[k]`, of shape ``(len(t), len(x))``.

    Examples
    --------
    Five rounds from :math:`k = 0` give the exit density of the solver.

    >>> import numpy as np
    >>> from bathtub.forward import fixed_point_map
    >>> from bathtub.paper import EXAMPLES
    >>> example, k = EXAMPLES["3"], 0.0
    >>> run = example.simulate(step=0.1)
    >>> for _ in range(5):
    ...     k = fixed_point_map(example.model, example.inflow, run.t, np.linspace(0, 10, 101), k)
    >>> bool(abs(k[:, 0] - run.exit_density).max() < 1e-3)
    True
    """
    t, x, remedy = checks.times("t", t), checks.times("x", x), "Use coarser grids."
    checks.within_limit("values of k(t, x)", t.size * x.size, checks.MAX_POINTS, remedy)
    checks.within_limit("terms, len(t)**2 * len(x)", t.size**2 * x.size, MAX_TERMS, remedy)
    if np.shape(guess) not in [(), (t.size, x.size)]:
        raise ValueError(f"guess has shape {np.shape(guess)}. Give {t.size, x.size}, or a number.")
    k = checks.vector("guess", np.broadcast_to(guess, (t.size, x.size)).ravel())
    if k.min() < 0:
        raise ValueError("guess is negative somewhere. Give a density that is at least 0.")
    cohorts, initial = Cohorts(model.distances, t), InitialTrips(model)
    distributions = [cohorts] if initial.cohort is None else [cohorts, initial.cohort]
    for trips in distributions:
        mass = np.trapezoid(trips.density(x[:, None]), x, axis=0)
        if x[0] != 0 or np.abs(mass - 1).max() > MASS_TOLERANCE:
            raise ValueError(
                "x does not resolve the density of the trip distances. Give a fine grid from 0 "
                "to the longest trip, and distributions in place of single trip lengths."
            )
    if model.kernel is None:
        w = np.full(x.size, 1 / model.lane_length)
    else:
        w = checks.non_negative_values("kernel", model.kernel, x)
    f, k = inflow_rate(inflow, t), k.reshape(t.size, x.size)

    v = model.speeds_at(np.asarray(np.trapezoid(k * w, x)))
    xi = cumulative_trapezoid(v, t, initial=0)
    h = initial.density(x + xi[:, None])
    for n in range(1, t.size):
        past = slice(n + 1)
        phi = cohorts.density(x[:, None] + (xi[n] - xi[past]), past)
        h[n] += np.trapezoid(f[past] * phi, t[past])
    return np.maximum(h, 0)
