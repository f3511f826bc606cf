"""The rows of the least-squares problem: misfits that should be zero, and their variances."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...checks import Array
from .linear import Linear

#: Factors on the variances, by name. Each is one number, or one for each row or coefficient.
Scales = dict[str, Array]

#: The name of the scale of rows whose variance is known. It is always 1.
KNOWN = "known"


@dataclass(frozen=True)
class Rows:
    """Misfits whose variances are ``shape`` times the scale called ``name``."""

    name: str
    misfit: Linear
    shape: Array | float

    def variances(self, scales: Scales) -> Array:
        return self.shape * scales[self.name] * np.ones(self.misfit.values.size)


@dataclass(frozen=True)
class Data(Rows):
    """Rows from which their own noise is estimated, as no less than ``lowest``.

    Each counts by its ``bearing``, and ``presumed`` more rows speak for a scale of 1. Without any
    bearing, the scale ends at ``lowest``.
    """

    lowest: float
    bearing: Array | float = 1.0
    presumed: float = 0.0


@dataclass(frozen=True)
class Prior(Rows):
    """Rows that hold the coefficients of an ``unknown`` before any data are seen."""

    unknown: str


@dataclass(frozen=True)
class Penalty(Prior):
    """Differences of coefficients, whose scale the data choose within ``limits``.

    One degree of freedom must lower the sum of squares by its ``price``. ``near`` averages the
    unknown's local factors, which the scales hold under its name, around each row.
    """

    limits: tuple[float, float]
    price: float = 1.0
    near: sparse.csr_array | None = None

    def variances(self, scales: Scales) -> Array:
        local = 1.0 if self.near is None else self.near @ scales[self.unknown]
        return local * super().variances(scales)


def weights_of(rows: list[Rows], scales: Scales) -> Array:
    """Return one over the standard deviation of every row."""
    return np.concatenate([r.variances(scales) for r in rows]) ** -0.5
