"""Least squares whose rows each touch a short stretch of the unknowns, by a QR sweep.

The cost is linear in the number of unknowns. The normal equations would be as fast, but they
square a condition number that precise data take past 1e8.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...checks import Array

# Unknowns eliminated at a time, at least: fewer would spend the time in Python.
SMALLEST_BLOCK = 32
LAPACK_BLOCK = 16


@dataclass(frozen=True)
class Block:
    """One step of the sweep, which eliminates the first ``own`` of its ``columns``.

    ``rows`` are the matrix rows that begin in those columns. Each of the ``runs`` holds the entries
    of some consecutive rows, and their positions in the dense block.
    """

    rows: np.ndarray
    columns: np.ndarray
    own: int
    runs: list[tuple[Array, np.ndarray]]

    def dense(self) -> Array:
        """Return the rows as a matrix, with a last column of zeros for the target."""
        matrix = np.zeros(self.rows.size * (self.columns.size + 1))
        for entries, places in self.runs:
            matrix[places] = entries
        return matrix.reshape(self.rows.size, self.columns.size + 1)


class Banded:
    """A sparse matrix that is banded once its columns are sorted by time, cut into blocks.

    ``times`` gives the time of each column's unknown. An unknown that any row may touch is given an
    infinite time. Its column comes last, as a dense border beside the band.
    """

    def __init__(self, matrix: sparse.csr_array, times: Array) -> None:
        self.height, self.order = matrix.shape[0], np.argsort(times, kind="stable")
        rank = np.argsort(self.order).astype(np.int32)[matrix.indices]
        size, local = times.size, int(np.isfinite(times).sum())
        used = np.flatnonzero(np.diff(matrix.indptr))
        first = np.minimum.reduceat(rank, matrix.indptr[used])
        in_band = rank if local == size else np.where(rank < local, rank, -1)
        last = np.maximum.reduceat(in_band, matrix.indptr[used])
        width = max(int(np.mean(np.maximum(last - first, 0))), SMALLEST_BLOCK)
        cuts = np.unique([*range(0, local, width), local, size])
        by_first = np.argsort(first, kind="stable")
        groups = np.split(by_first, first[by_first].searchsorted(cuts[1:-1]))

        self.blocks, end, border = [], 0, np.arange(local, size)
        for (begin, stop), group in zip(pairwise(cuts), groups, strict=True):
            end = min(max(end, stop, last[group].max(initial=0) + 1), local)
            columns, rows = np.append(np.arange(begin, end), border), used[np.sort(group)]
            runs, filled = [], 0
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows.size else []:
                # Views, and ranks that turn into places: a long record has no room for copies.
                bounds = matrix.indptr[run[0] : run[-1] + 2]
                stored = slice(bounds[0], bounds[-1])
                places, offsets = rank[stored], (filled + np.arange(run.size)) * (columns.size + 1)
                places -= np.where(places < local, begin, begin + local - end)
                places += np.repeat(offsets, np.diff(bounds))
                runs.append((matrix.data[stored], places))
                filled += run.size
            self.blocks.append(Block(rows, columns, stop - begin, runs))

    def factorise(self, weights: Array, target: Array) -> list[Array]:
        """Return each block's rows of R, where ``weights * [matrix, target] = Q R``."""
        factors: list[Array] = []
        carried, carried_columns = np.zeros((1, 1)), np.zeros(0, int)
        for block in self.blocks:
            size = block.columns.size + 1
            triangle = np.zeros((size, size), order="F")
            at = np.append(block.columns.searchsorted(carried_columns), size - 1)
            triangle[at[:, None], at] = carried
            if block.rows.size:
                rows = block.dense()
                rows[:, -1] = target[block.rows]
                rows *= weights[block.rows, None]
                triangle = lapack.dtpqrt(0, min(LAPACK_BLOCK, size), triangle, rows, 1, 1)[0]
            factors.append(triangle[: block.own].copy())
            carried, carried_columns = (
                triangle[block.own :, block.own :],
                block.columns[block.own :],
            )
        return factors

    def solve(self, factors: list[Array]) -> Array:
        """Return the least-squares solution."""
        return self.back_substitute(factors, np.concatenate([r[:, -1] for r in factors]))

    def back_substitute(self, factors: list[Array], target: Array) -> Array:
        """Solve ``R x = target``, for one column or for many."""
        ranked = np.zeros(target.shape)
        for block, r in zip(reversed(self.blocks), reversed(factors), strict=True):
            own, later = block.columns[: block.own], block.columns[block.own :]
            known = r[:, own.size : -1] @ ranked[later]
            ranked[own] = lapack.dtrtrs(r[:, : own.size], target[own] - known)[0]
        solution = np.empty_like(ranked)
        solution[self.order] = ranked
        return solution

    def variances(self, factors: list[Array]) -> Array:
        r"""Return :math:`a^\top (R^\top R)^{-1} a` for each row :math:`a` of the matrix.

        The sweep runs backwards, and carries a square root of the covariance within the band.
        """
        variances = np.zeros(self.height)
        root, root_columns = np.zeros((0, 0)), np.zeros(0, int)
        for block, r in zip(reversed(self.blocks), reversed(factors), strict=True):
            own, size = block.own, block.columns.size
            later = root[root_columns.searchsorted(block.columns[own:])]
            root, root_columns = np.zeros((size, size)), block.columns
            root[:own, :own] = lapack.dtrtri(r[:, :own])[0]
            if size > own:
                root[own:, own:] = np.triu(lapack.dgeqrf(later.T)[0][: size - own]).T
                root[:own, own:] = -root[:own, :own] @ (r[:, own:-1] @ root[own:, own:])
            spread = block.dense()[:, :-1] @ root
            variances[block.rows] = np.einsum("ij,ij->i", spread, spread)
        return variances
