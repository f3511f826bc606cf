"""Polynomials of high degree on panels of time: their nodes, integrals and values."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ...checks import Array

# Times per batch of interpolation, which bounds its memory.
BATCH = 5000


@dataclass(frozen=True)
class Rule:
    """Interpolation and quadrature on the panel [0, 1], whose ends are among the ``nodes``.

    ``to_series`` turns values at the nodes into Chebyshev coefficients, and ``integral`` into the
    integral up to each node. Row ``i`` of ``points`` and ``weights`` is a Gauss rule from 0 to node
    ``i``, and ``lags[i]`` turns values at the nodes into the integrals from those points to it.
    """

    nodes: Array
    to_series: Array
    integral: Array
    points: Array
    weights: Array
    lags: Array

    def basis(self, u: Array) -> Array:
        """Return the Chebyshev polynomials at ``u`` in [0, 1]."""
        return np.asarray(chebyshev.chebvander(2 * u - 1, self.nodes.size - 1), float)

    def interpolate(self, edges: Array, values: Array, t: Array) -> Array:
        """Evaluate at ``t`` the polynomials through ``values``, of shape (..., panels, nodes)."""
        series = values @ self.to_series.T
        which = edges[1:-1].searchsorted(t, "right")
        u = (t - edges[which]) / np.diff(edges)[which]
        batches = [slice(first, first + BATCH) for first in range(0, t.size, BATCH)]
        found = [np.vecdot(series[..., which[rows], :], self.basis(u[rows])) for rows in batches]
        return np.concatenate(found, axis=-1)


@cache
def rule_of(degree: int) -> Rule:
    """Return the rule whose polynomials have this degree."""
    nodes = (1 + chebyshev.chebpts2(degree + 1)) / 2
    to_series = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, degree)).astype(float)
    antiderivative = chebyshev.chebint(to_series, lbnd=-1, scl=0.5)
    integral = (chebyshev.chebvander(2 * nodes - 1, degree + 1) @ antiderivative).astype(float)
    # Squaring crowds the points towards the newest trips, where phi may behave like a power of x.
    roots, weights = legendre.leggauss(degree)
    root_of_age = (1 + roots) / 2
    points = np.outer(nodes, 1 - root_of_age**2)
    lags = integral[:, None] - chebyshev.chebvander(2 * points - 1, degree + 1) @ antiderivative
    integral[0], lags[0] = 0, 0
    return Rule(nodes, to_series, integral, points, np.outer(nodes, root_of_age * weights), lags)
