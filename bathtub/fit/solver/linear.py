"""Values that carry their derivatives, so that a formula and its Jacobian are written once."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...checks import Array


@dataclass(frozen=True)
class Linear:
    """Values, and their derivatives with respect to the fit's coefficients."""

    values: Array
    jacobian: sparse.csr_array

    @staticmethod
    def constant(values: Array, coefficients: int) -> "Linear":
        return Linear(values, sparse.csr_array((values.size, coefficients)))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.values + other.values, self.jacobian + other.jacobian)

    def __sub__(self, other: "Linear") -> "Linear":
        # SciPy keeps room for both patterns. A copy gives back what their overlap spares.
        return Linear(self.values - other.values, (self.jacobian - other.jacobian).copy())

    def __getitem__(self, rows: np.ndarray) -> "Linear":
        """Return the rows that a mask marks."""
        if rows.all():
            return self
        return Linear(self.values[rows], self.jacobian[rows])

    def plus(self, constant: Array | float) -> "Linear":
        return Linear(self.values + constant, self.jacobian)

    def times(self, factors: Array) -> "Linear":
        return self.through(self.values * factors, factors)

    def through(self, values: Array, slopes: Array) -> "Linear":
        """Apply a function that has these ``values`` and ``slopes``, by the chain rule."""
        return Linear(values, scale_rows(slopes, self.jacobian))

    def mapped(self, matrix: sparse.csr_array) -> "Linear":
        """Multiply by a fixed ``matrix``."""
        return Linear(matrix @ self.values, matrix @ self.jacobian)


def stack(parts: list[Linear]) -> Linear:
    """Put the parts one after another."""
    jacobian = sparse.vstack([part.jacobian for part in parts], format="csr")
    return Linear(np.concatenate([part.values for part in parts]), jacobian)


def scale_rows(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    """Multiply each row by its factor."""
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
