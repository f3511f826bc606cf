"""How a changing inflow feeds errors back in the paper's scheme for the distances."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import newton
from scipy.signal import lfilter

from ... import checks
from ...checks import Array

# The resolvent costs the square of its number of points.
MAX_READINGS = 50_000
# The zeros of a polynomial of this degree are the first guesses at the modes.
GUESS_CELLS = 200
# So many of the rightmost guesses are refined, since refining may change their order.
GUESSES_REFINED = 6
# A mode describes the record if, in its second half, it is within this share of the resolvent.
MODE_TOLERANCE = 0.2


class Echoes:
    r"""How an error in the paper's scheme for the distances returns at larger distances.

    Let :math:`g = f / v` count the trips that start per unit of the odometer. An error in the
    recovered density at one distance returns :math:`z` further on, with the weight :math:`r(z)`.
    This *resolvent* solves :math:`r + a + a * r = 0`, where :math:`a = g' / g(0)`.

    Parameters
    ----------
    odometer : array_like
        Increasing readings from 0, such as ``run.odometer``. At most 50,000.
    starts_per_distance : array_like
        :math:`g` at those readings, such as ``inflow(run.t) / run.speed``. The first is positive.

    Attributes
    ----------
    z : ndarray
        As many readings, evenly spaced.
    g, resolvent : ndarray
        :math:`g` and :math:`r` at them.
    """

    def __init__(self, odometer: ArrayLike, starts_per_distance: ArrayLike) -> None:
        readings = checks.times("odometer", odometer)
        checks.within_limit("readings of the odometer", readings.size, MAX_READINGS, "Thin them.")
        g = checks.samples("starts_per_distance", starts_per_distance, readings.size, "reading")
        if readings[0] != 0 or readings.size < 3:
            raise ValueError(
                "odometer is too short or starts late. Give 3 or more readings from 0."
            )
        if g[0] <= 0:
            raise ValueError(
                f"starts_per_distance begins with {g[0]:g}, and the scheme divides by it. "
                "Begin the record when trips are starting."
            )
        self.z, dz = np.linspace(0, readings[-1], readings.size, retstep=True)
        self.g = np.interp(self.z, readings, g)
        # The trapezoidal rule for a * r, with r(0) = -a(0).
        a = np.gradient(self.g, dz, edge_order=2) / g[0]
        weights = np.append(1 + dz * a[0] / 2, dz * a[1:-1])
        later = _deconvolve(weights, -a[1:] * (1 - dz * a[0] / 2))
        self.resolvent = np.append(-a[0], later)

    def leading_error(self, density: Callable[..., Any], step: float) -> Array:
        r"""Return :math:`-\frac{\Delta x}{2} (\phi(0)\, r + r * \phi')` at the readings ``z``.

        It is the scheme's error on exact data, up to terms in :math:`\Delta x^2` and
        :math:`\Delta t`, if the ``density`` :math:`\phi` is Lipschitz. The ``step`` is
        :math:`\Delta x`.
        """
        phi, r = checks.non_negative_values("density", density, self.z), self.resolvent
        later = np.convolve((r[:-1] + r[1:]) / 2, np.diff(phi))[: r.size - 1]
        return -checks.positive("step", step) / 2 * (phi[0] * r + np.append(0.0, later))

    def amplification(self, step: float) -> tuple[Array, Array]:
        r"""Return :math:`A_j = \sum_{m<j} |\rho_m|` and :math:`N_j = \sum_{m<j} |\Delta\rho_m|`.

        The :math:`\rho_m` are the scheme's own echoes, on cells of width ``step``. In cell
        :math:`j = 1, 2, \dots`, the first sum multiplies the truncation error, and the second
        the noise. Both need only the inflow and the speed.
        """
        dx = checks.positive("step", step)
        checks.step_covered(dx, self.z[-1])
        checks.within_limit("cells in x", self.z[-1] / dx, MAX_READINGS, "Use a larger step.")
        weights = np.interp(dx * np.arange(int(self.z[-1] / dx)), self.z, self.g)
        impulse = np.append(weights[0], np.zeros(weights.size - 1))
        rho = _deconvolve(np.diff(weights, prepend=0), impulse)
        return np.abs(rho).cumsum(), np.abs(np.diff(rho, prepend=0)).cumsum()

    def error_bound(self, density: Callable[..., Any], step: float, noise: float = 0.0) -> Array:
        r"""Return :math:`(A_j \Lambda B \Delta x / 2 + N_j \sigma / \Delta x) / g(0)` by cell.

        Here :math:`\Lambda = \max |g'|`, :math:`B` is the variation of the ``density`` with its
        jump at 0, and :math:`\sigma` is the largest ``noise`` in the exit density. The errors
        of the scheme's first step, which finds the odometer, are left out.
        """
        sigma = checks.positive("noise", noise, or_zero=True)
        truncation_gain, noise_gain = self.amplification(step)
        slope = np.abs(np.diff(self.g) / np.diff(self.z)).max()
        phi = checks.non_negative_values("density", density, self.z)
        truncation = slope * np.abs(np.diff(phi, prepend=0)).sum() * step / 2
        return (truncation_gain * truncation + noise_gain * sigma / step) / self.g[0]

    def dominant_mode(self) -> tuple[complex, complex]:
        r"""Return the rightmost zero :math:`s` of :math:`D = 1 + \hat a`, and :math:`1 / D'(s)`.

        The hat is the Laplace transform, with :math:`g` constant after the last reading. As
        :math:`z \to \infty`, :math:`r(z)` approaches :math:`e^{sz} / D'(s)`, plus its conjugate
        if :math:`s` is not real. The search covers periods down to a hundredth of the record,
        and returns the zero in the upper half plane.

        That limit lies beyond the record. If a rush hour is long over, the real part of :math:`s`
        is also the rate at which errors grow within the record. If the demand still changes at its
        end, it need not be.

        Warns
        -----
        UserWarning
            If the mode misses ``resolvent`` by more than a fifth in the second half of the record.
        """
        rises, middles = np.diff(self.g) / self.g[0], (self.z[:-1] + self.z[1:]) / 2

        def symbol(s: complex) -> complex:
            return 1 + rises @ np.exp(-s * middles)

        def slope(s: complex) -> complex:
            return -(rises * middles) @ np.exp(-s * middles)

        coarse, dz = np.linspace(0, self.z[-1], GUESS_CELLS + 1, retstep=True)
        series = np.diff(np.interp(coarse, self.z, self.g), prepend=0)
        roots = np.roots(series).astype(complex)  # each is exp(s dz)
        guesses = np.log(roots[(roots != 0) & (roots.imag >= 0)]) / dz
        zeros = []
        for guess in guesses[np.argsort(-guesses.real)][:GUESSES_REFINED]:
            with np.errstate(all="ignore"):
                zero, search = newton(symbol, guess, slope, full_output=True, disp=False)
            if search.converged:
                zeros.append(complex(zero.real, abs(zero.imag)))
        if not zeros:
            raise ValueError(
                "starts_per_distance has no mode that could be found. If it is constant, errors "
                "do not echo. Otherwise read their growth from amplification()."
            )
        s = max(zeros, key=lambda zero: zero.real)
        weight = complex(1 / slope(s))
        self._check_mode(s, weight)
        return s, weight

    def _check_mode(self, s: complex, weight: complex) -> None:
        late = self.z >= self.z[-1] / 2
        wave = (weight * np.exp(s * self.z[late])).real
        if not np.isclose(s.imag * self.z[-1], 0):
            wave *= 2  # with its conjugate
        r = self.resolvent[late]
        if np.abs(wave - r).max() > MODE_TOLERANCE * np.abs(r).max():
            warnings.warn(
                "The dominant mode does not describe this record, only the echoes far beyond its "
                "last reading. Read the growth of the errors from resolvent or amplification().",
                stacklevel=3,
            )


def _deconvolve(weights: Array, data: Array) -> Array:
    """Solve ``weights * x = data`` by forward substitution, and refuse an overflow."""
    solution = lfilter([1.0], weights, data)
    if not np.isfinite(solution).all():
        raise ValueError(
            "starts_per_distance begins so far below its later values that the echoes overflow. "
            "Use a shorter record, or recover_distances with method='regularized'."
        )
    return solution
