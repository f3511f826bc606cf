"""Grids of cells, and the sparse matrices that carry values from one to another."""

import numpy as np
from scipy import sparse

from ..checks import Array
from .solver.linear import scale_rows

# A cell that is longer than the limit by this share, as by rounding, is not split.
SLACK = 1e-6


def subdivide(edges: Array, longest: float) -> Array:
    """Split each cell evenly, into parts no longer than ``longest``."""
    parts = np.ceil(np.diff(edges) / longest * (1 - SLACK)).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), edges)


def thin(edges: Array, stride: int) -> Array:
    """Keep every ``stride``-th edge, and the last."""
    return np.append(edges[:-1:stride], edges[-1])


def middles(edges: Array) -> Array:
    """Return the centre of each cell."""
    return (edges[:-1] + edges[1:]) / 2


def differences(size: int) -> sparse.csr_array:
    """Return the matrix of ``np.diff``."""
    return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(size - 1, size), format="csr")


def interpolation(nodes: Array, points: Array) -> sparse.csr_array:
    """Return the matrix that interpolates linearly from ``nodes`` to ``points``."""
    left = np.clip(nodes.searchsorted(points, "right") - 1, 0, nodes.size - 2)
    share = (points - nodes[left]) / (nodes[left + 1] - nodes[left])
    columns = np.column_stack([left, left + 1]).astype(np.int32).ravel()
    entries = np.column_stack([1 - share, share]).ravel()
    starts = 2 * np.arange(points.size + 1, dtype=np.int32)
    matrix = sparse.csr_array((entries, columns, starts), (points.size, nodes.size))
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
