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
    """A set of misfits. Their variances are a given ``shape`` times the scale called ``name``."""

    name: str
    misfit: Linear
    shape: Array | float

    def variances(self, scales: Scales) -> Array:
        return self.shape * scales[self.name] * np.ones(self.misfit.values.size)


@dataclass(frozen=True)
class Data(Rows):
    """Misfits to data. Their scale, the noise level, is estimated, and is at least ``lowest``.

    ``bearing`` says how much each row counts in that estimate. If none counts, the scale is
    ``lowest``. ``presumed`` pulls the scale towards 1, with the weight of that many rows.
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
    """A penalty on roughness: differences of coefficients, with a scale that the data choose.

    The scale stays within ``limits``. A degree of freedom is worth having only if it lowers the sum
    of squares by ``price``. The penalty may also be loosened in places, by local factors that the
    scales hold under the unknown's name. The matrix ``near`` averages them around each row.
    A scale below ``usual`` is taken to be the less likely, the smaller it is.
    """

    limits: tuple[float, float]
    price: float = 1.0
    near: sparse.csr_array | None = None
    usual: float = 0.0

    def variances(self, scales: Scales) -> Array:
        local = 1.0 if self.near is None else self.near @ scales[self.unknown]
        return local * super().variances(scales)


def weights_of(rows: list[Rows], scales: Scales) -> Array:
    """Return one over the standard deviation of every row."""
    return np.concatenate([r.variances(scales) for r in rows]) ** -0.5
