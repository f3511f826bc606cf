"""Linear algebra of one step: a Gaussian posterior, and its likeliest point within bounds."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import nnls

from ..checks import Array


def gaussian_posterior(matrix: Array, variances: Array) -> tuple[Array, Array]:
    """Solve ``matrix @ c = data``, for unit noise and independent ``c`` of these ``variances``.

    Returns a square root of the covariance of ``c``, and the map from ``data`` to its mean.
    The normal equations would square a condition number that precise data take past 1e8.
    """
    used = np.flatnonzero(variances)
    prior = np.sqrt(variances[used])
    q = qr(np.vstack([matrix[:, used] * prior, np.eye(used.size)]), mode="economic")[0]
    root = np.zeros((variances.size, used.size))
    root[used] = prior[:, None] * q[len(matrix) :]  # this block of Q is the inverse of R
    return root, root @ q[: len(matrix)].T


def likeliest(mean: Array, root: Array, rows: Array, bounds: Array, slack: float) -> Array:
    """Return ``c = mean + root @ z`` for the shortest ``z`` with ``rows @ c >= bounds - slack``."""
    directions, shortfall = rows @ root, bounds - rows @ mean
    norms = np.linalg.norm(directions, axis=1)
    held, z = np.zeros(bounds.size, bool), np.zeros(root.shape[1])
    for _ in range(50):
        left = np.where(held, -np.inf, shortfall - directions @ z)
        if left.max() <= slack:
            break
        # Neighbouring bounds are nearly the same, so only the worst of each run is added.
        held |= (left > slack) & peaks(left)
        # The dual of a least-distance problem is one of non-negative least squares.
        dual = np.vstack([directions[held].T, shortfall[held]]) / norms[held]
        dual[-1] /= (unit := dual[-1].max())
        weights = nnls(dual, np.eye(1, len(dual), len(dual) - 1)[0], maxiter=100 * held.sum())[0]
        z = unit * (dual[:-1] @ weights) / max(1 - dual[-1] @ weights, 1e-14)
    return mean + root @ z


def sparse_fit(matrix: Array, target: Array, weight: float, used: NDArray[np.bool_]) -> Array:
    """Minimise ``|matrix @ c - target|**2 + (weight * sum(|c|))**2``, starting from ``used``.

    Squaring the sum leaves the family of solutions as it is, and makes this a problem of
    non-negative least squares in the positive and negative parts of ``c``.
    """
    c = np.zeros(matrix.shape[1])
    for _ in range(50):
        if used.any():
            columns = np.hstack([matrix[:, used], -matrix[:, used]])
            columns = np.vstack([columns, np.full(columns.shape[1], weight)])
            parts = nnls(columns, np.append(target, 0), maxiter=100 * columns.shape[1])[0]
            c[used] = np.subtract(*parts.reshape(2, -1))
        pull = abs((target - matrix[:, used] @ c[used]) @ matrix) * ~used
        new = peaks(pull) & (pull > 1.0001 * weight**2 * abs(c).sum())
        if not new.any():
            break
        used = (c != 0) | new
    return c


def peaks(values: Array) -> NDArray[np.bool_]:
    """Mark the local maxima."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    return (values > padded[:-2]) & (values >= padded[2:])
