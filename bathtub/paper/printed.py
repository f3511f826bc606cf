"""The examples solved from their printed formulas alone, as a reference for the solvers.

Nothing here uses the package's models, speed laws or solvers, and every number is typed again
from the paper. So a fault in any of those shows as a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import erf, erfc

from ..checks import Array

STEP = 0.004


def closed_form(t: Array) -> Array:
    r"""Return the active trips :math:`\delta(t)` of Example 1, until the jump arrives.

    With :math:`L = 10`, :math:`f = 0.15` and :math:`c = \sqrt{f / 2} / L`, it is

    .. math::

        L - L e^{c^2 t^2} \Big(1 - \frac{f \sqrt\pi}{2 c L} \operatorname{erf}(c t)\Big).
    """
    f, L = 0.15, 10
    c = np.sqrt(f / 2) / L
    return L - L * np.exp((c * t) ** 2) * (1 - f * np.sqrt(np.pi) / (2 * c * L) * erf(c * t))


@dataclass(frozen=True)
class Formulas:
    """An example's data. A tail is the integral of a density from x to infinity."""

    horizon: float
    inflow: Callable[[Array], Array]
    #: The density of the distances and its tail, given the start time and x.
    distances: Callable[[Array, Array], tuple[Array, Array]]
    #: The density of the initial trips and its tail, given x.
    initial: Callable[[float], tuple[float, float]] = lambda x: (0.0, 0.0)


def _steady(t: Array) -> Array:
    return np.full_like(t, 0.15)


def _waves(t: Array) -> Array:
    return 0.2 * (1 + np.sin(2 * np.pi * t))


def _uniform(t: Array, x: Array) -> tuple[Array, Array]:
    return np.where(x <= 10, 0.1, 0.0), np.maximum(1 - x / 10, 0)


def _gaussian(t: Array, x: Array) -> tuple[Array, Array]:
    a, b = 0.4, 10 / 2 + (2 * t - 8) / 4
    z = (x - b) / (np.sqrt(2) * a)
    return np.exp(-(z**2)) / (np.sqrt(2 * np.pi) * a), erfc(z) / 2


def _bump(x: float) -> tuple[float, float]:
    z = np.sqrt(10) * (x - 10 / 2)
    return 0.1 * np.exp(-(z**2)), 0.1 * np.sqrt(np.pi / 10) * erfc(z) / 2


FORMULAS = {
    "1a": Formulas(8, _steady, _uniform),
    "1b": Formulas(16, _steady, _uniform),
    "2a": Formulas(8, _waves, _uniform),
    "2b": Formulas(8, _waves, _uniform, _bump),
    "2c": Formulas(8, _waves, _gaussian),
}


@cache
def reference(label: str) -> tuple[Array, Array, Array]:
    """Return times, the active trips and the exit density, by the formula on characteristics.

    The integrals are trapezoidal sums, and the odometer takes two-step Adams-Bashforth steps.
    """
    data = FORMULAS[label]
    t = np.linspace(0, data.horizon, round(data.horizon / STEP) + 1)
    f = data.inflow(t)
    xi, v, delta, k = np.zeros((4, t.size))
    for n in range(t.size):
        if n > 0:
            xi[n] = xi[n - 1] + STEP * (3 * v[n - 1] - v[max(n - 2, 0)]) / 2
        past = slice(n + 1)
        phi, tail = data.distances(t[past], xi[n] - xi[past])
        k_bar, tail_bar = data.initial(xi[n])
        k[n] = k_bar + np.trapezoid(f[past] * phi, dx=STEP)
        delta[n] = tail_bar + np.trapezoid(f[past] * tail, dx=STEP)
        v[n] = 1 - delta[n] / 10
    return t, delta, k
