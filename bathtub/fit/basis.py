"""The local bases in which the unknown functions are written."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from ..checks import Array
from .grid import averaging, middles

CUBIC = 3
# Two Gauss points, as shares of a cell: exact for a cubic.
GAUSS_POINTS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines on ``pieces`` equal intervals from ``first`` to ``last``.

    With a ``stretch``, those are values of ``log(1 + x / stretch)`` and not of ``x`` itself.
    """

    first: float
    last: float
    pieces: int
    stretch: float | None = None

    @property
    def size(self) -> int:
        return self.pieces + CUBIC

    @property
    def spacing(self) -> float:
        return (self.last - self.first) / self.pieces

    @property
    def centres(self) -> Array:
        """Where each function peaks."""
        return self.first + self.spacing * (np.arange(self.size) - 1.0)

    def at(self, points: Array) -> sparse.csr_array:
        """Return each function's (column's) value at each point."""
        if self.stretch is not None:
            points = np.log1p(points / self.stretch)
        knots = np.arange(-CUBIC, self.size + 1.0)
        inside = np.clip((points - self.first) / self.spacing, 0, self.pieces)
        return sparse.csr_array(BSpline.design_matrix(inside, knots, CUBIC))

    def averages(self, edges: Array) -> sparse.csr_array:
        """Return each function's (column's) average over each cell, none wider than a piece."""
        left, right = (self.at(edges[:-1] + share * np.diff(edges)) for share in GAUSS_POINTS)
        return (left + right) / 2


@dataclass(frozen=True)
class Steps:
    """Functions that are 1 on one cell between ``edges``, and 0 elsewhere."""

    edges: Array

    @property
    def size(self) -> int:
        return self.edges.size - 1

    @property
    def centres(self) -> Array:
        """The middle of each function's cell."""
        return middles(self.edges)

    def averages(self, edges: Array) -> sparse.csr_array:
        """Return each function's (column's) average over each cell."""
        return averaging(self.edges, edges)


Basis = Splines | Steps
