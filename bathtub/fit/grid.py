"""Grids of cells, and the sparse matrices that carry values from one to another."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from ..checks import Array
from .solver.linear import scale_rows

# A cell that is longer than the limit by this share, as by rounding, is not split.
SLACK = 1e-6


def subdivide(edges: Array, longest: float) -> Array:
    """Split each cell evenly, into parts no longer than ``longest``."""
    parts = np.ceil(np.diff(edges) / longest * (1 - SLACK)).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), edges)


def middles(edges: Array) -> Array:
    """Return the centre of each cell."""
    return (edges[:-1] + edges[1:]) / 2


def differences(size: int) -> sparse.csr_array:
    """Return the matrix of ``np.diff``."""
    return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(size - 1, size), format="csr")


def interpolation(nodes: Array, points: Array) -> sparse.csr_array:
    """Return the matrix that interpolates linearly from ``nodes`` to ``points``."""
    knots = np.pad(nodes, 1, mode="edge")
    matrix = sparse.csr_array(BSpline.design_matrix(points, knots, k=1, extrapolate=True))
    matrix.eliminate_zeros()
    return matrix


def overlaps(edges: Array, first: Array, last: Array) -> sparse.csr_array:
    """Return how long each interval from ``first`` to ``last`` (rows) lies in each cell.

    The first and the last cell reach outwards without end.
    """
    inner = edges[1:-1]
    lowest = inner.searchsorted(first, "right")
    lengths = np.maximum(inner.searchsorted(last, "left") - lowest, 0) + 1
    starts = np.append(0, lengths.cumsum()).astype(np.int32)
    cells = (np.arange(starts[-1]) - np.repeat(starts[:-1] - lowest, lengths)).astype(np.int32)
    bounds = np.concatenate([[-np.inf], inner, [np.inf]])
    left = np.maximum(np.repeat(first, lengths), bounds[cells])
    right = np.minimum(np.repeat(last, lengths), bounds[cells + 1])
    return sparse.csr_array((right - left, cells, starts), (first.size, edges.size - 1))


def averaging(fine: Array, coarse: Array) -> sparse.csr_array:
    """Return the matrix from values on the cells of ``fine`` to means on those of ``coarse``."""
    return scale_rows(1 / np.diff(coarse), overlaps(fine, coarse[:-1], coarse[1:]))
