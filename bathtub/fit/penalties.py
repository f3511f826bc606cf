r"""The two penalties. Each has a basis, and chooses its own strength from the linearised data.

In both bases the first function is the constant, which is not penalised, and the others'
coefficients are independent under the prior that the penalty stands for.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import svd
from scipy.optimize import minimize_scalar

from ..checks import Array
from .posterior import sparse_fit

MOST_COSINES, MOST_PLACES, MOST_JUMPS = 800, 1600, 500


@dataclass(frozen=True)
class Linearised:
    """The misfit ``|matrix @ c - target|**2 + rest`` of ``count`` data, the constant left out.

    The noise has a variance of at least ``floor``, and exactly that if it is ``known``.
    """

    matrix: Array
    target: Array
    rest: float
    count: float
    floor: float
    known: bool

    def noise(self, squares: float, freedom: float) -> float:
        """Estimate the noise's variance from a sum of ``squares``."""
        return max(squares / max(freedom, 1) * (not self.known), self.floor)


class Smooth:
    r"""Cosines, whose variances fall with frequency as :math:`(1 + \omega^2 \ell^2)^{-p}`.

    This is a Matérn prior: a penalty on the first :math:`p` derivatives. The order :math:`p`,
    the length :math:`\ell` and the amplitude maximise the marginal likelihood.
    """

    def __init__(self, edges: Array, typical: float) -> None:
        self.span, self.typical = edges[-1] - edges[0], typical
        # Cosines are flat at the ends of their interval, so it is wider than the data's.
        self.origin, self.fundamental = edges[0] - self.span / 8, np.pi / (1.25 * self.span)
        self.most = min(max(math.ceil(1.25 * edges.size), 40), MOST_COSINES)
        self.size, self.shape = min(100, self.most), (0, 0)
        self.freedom = 1.0

    def averages(self, edges: Array) -> Array:
        """Return each basis function's (column's) average over each cell."""
        frequency = self.fundamental * np.arange(self.size)
        middle, width = (edges[:-1] + edges[1:]) / 2 - self.origin, np.diff(edges)
        return np.cos(np.outer(middle, frequency)) * np.sinc(np.outer(width, frequency / 2 / np.pi))

    def choose(self, problem: Linearised, wanted: float | None) -> None:
        """Set ``variances``, ``noise`` and ``freedom``: the ``wanted`` one, if that is given."""

        @cache
        def best(order: int, halvings: int) -> tuple[float, Array, float, float]:
            frequency = self.fundamental * np.arange(1, self.size)
            spectrum = (1 + (frequency * self.span / 2.5**halvings) ** 2) ** -order
            spectrum /= spectrum.sum()
            left, gains, _ = svd(problem.matrix * np.sqrt(spectrum), lapack_driver="gesdd")
            squares, gains = (left.T @ problem.target) ** 2, gains**2

            def judge(log_ratio: float) -> tuple[float, float, float]:
                """Return -2 log likelihood, noise and freedom at this ratio of prior to noise."""
                growth = 1 + math.exp(log_ratio) * gains
                total = (squares / growth).sum() + problem.rest
                noise = problem.noise(total, problem.count)
                score = total / noise + problem.count * math.log(noise) + np.log(growth).sum()
                # A weak prior against swings far larger than the unknown itself.
                score += math.exp(log_ratio) * noise / (10 * self.typical) ** 2
                return score, noise, 1 + (1 - 1 / growth).sum()

            def loss(log_ratio: float) -> float:
                score, _, freedom = judge(log_ratio)
                return score if wanted is None else abs(freedom - wanted)

            grid = np.arange(-6.0, 50, 2) - math.log(gains[0] + problem.floor / self.typical**2)
            start = grid[np.argmin([loss(point) for point in grid])]
            log_ratio = minimize_scalar(loss, bounds=(start - 2, start + 2)).x
            score, noise, freedom = judge(log_ratio)
            if wanted is not None:
                score += 1e3 * problem.count * (freedom < 0.95 * wanted)
            return score, math.exp(log_ratio) * noise * spectrum, noise, freedom

        if self.shape == (0, 0):
            self.shape = min(((2, h) for h in (1, 3, 5, 7)), key=lambda s: best(*s)[0])
        while True:
            order, halvings = self.shape
            near = [(order + i, halvings + j) for i in (-1, 0, 1) for j in (-1, 0, 1) if not i * j]
            shape = min(
                ((p, h) for p, h in near if 1 <= p <= 4 and 0 <= h <= 7), key=lambda s: best(*s)[0]
            )
            if best(*shape)[0] > best(*self.shape)[0] - 0.5:
                break
            self.shape = shape
        _, self.variances, self.noise, self.freedom = best(*self.shape)
        self.spread = self.variances

    def cost(self, coefficients: Array) -> float:
        return float(np.sum(coefficients[1:] ** 2 / self.variances))


class TotalVariation:
    r"""Steps, whose heights :math:`c_j` cost :math:`2 \lambda \sum_j |c_j|`.

    :math:`\lambda` minimises the generalised cross-validation score, or Mallows' :math:`C_p` if
    the noise is known. Each jump is charged twice: for its height and for its place.
    """

    def __init__(self, edges: Array, typical: float) -> None:
        self.places = edges[: -1 : math.ceil((edges.size - 1) / MOST_PLACES)]
        self.size = self.most = self.places.size
        self.typical, self.freedom = typical, 1.0

    def averages(self, edges: Array) -> Array:
        """Return each basis function's (column's) average over each cell."""
        return np.clip((edges[1:, None] - self.places) / np.diff(edges)[:, None], 0, 1)

    def choose(self, problem: Linearised, wanted: float | None) -> None:
        """Set ``variances``, ``noise`` and ``freedom``: the ``wanted`` one, if that is given."""
        jumps: Array = np.zeros(self.size - 1)
        lowest, worse = np.inf, 0
        largest = np.linalg.norm(problem.matrix, axis=0).max() + problem.floor**0.5 / self.typical
        for weight in largest * np.logspace(2, -8, 51):
            jumps = sparse_fit(problem.matrix, problem.target, weight, jumps != 0)
            misfit = np.sum((problem.matrix @ jumps - problem.target) ** 2) + problem.rest
            count = int(np.count_nonzero(jumps))
            noise = problem.noise(misfit, problem.count - count)
            if wanted is not None:
                # Of fits with equally many jumps, shrink more where there are too many.
                excess = math.log((1 + count) / wanted)
                score = abs(excess) + (-1e-9 if excess > 0 else 1e-9) * math.log(weight / largest)
            elif noise == problem.floor:
                score = misfit + 4 * count * noise
            else:
                score = misfit / max(1 - count / problem.count, 1e-3) ** 4
            worse = 0 if score < lowest else worse + 1
            if score < lowest:
                lowest, self.noise, self.freedom = score, noise, 1.0 + count
                self.rate = max(weight**2 * abs(jumps).sum() / noise, 1 / self.typical)
                # These variances give a quadratic penalty the same minimiser.
                self.variances = abs(jumps) / self.rate
            if (worse > 5 and count >= self.freedom + 3) or count > MOST_JUMPS:
                break
        # For the band, a jump that was set to zero may still be as large as its prior allows.
        self.spread = self.variances + self.rate**-2

    def cost(self, coefficients: Array) -> float:
        return float(2 * self.rate * abs(coefficients[1:]).sum())


Penalty = Smooth | TotalVariation
