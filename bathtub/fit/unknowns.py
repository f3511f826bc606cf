"""The unknown functions: their bases, their penalties, and their places among the coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..checks import Array
from .basis import Basis, Splines, Steps
from .grid import differences, overlaps
from .observations import Observations
from .solver.linear import Linear
from .solver.rows import KNOWN, Penalty, Prior, Rows, Scales

# The orders of the penalised differences: rough demand needs the low ones, precise data the high.
ORDERS = (1, 2, 4, 6)
# The prior on the level, in units of the typical size. It is weak, but makes the prior proper.
LEVEL = 10.0
# The search starts rough, since from too smooth a start all detail would pass for noise.
ROUGH = 0.1
# No difference is held tighter than this share of the typical size: rounding would take over.
TIGHTEST = 1e-7
# A jump is kept if it is three standard errors high.
JUMP_PRICE = 3.0**2
# A row's local factor is the mean over this many coefficients to each side.
LOCAL_REACH = 2
# A proportional unknown keeps this share of its variance where it is zero.
QUIET = 0.1
# Starting values are projected with this little of a penalty, for bases finer than the cells.
RIDGE = 1e-6


@dataclass(frozen=True)
class Unknown:
    """A function on the cells between ``edges``, of about the size ``typical``.

    Differences of the coefficients are measured per ``length``. A ``timed`` function is one of
    time, so that its coefficients lie in the band. One that is not ``penalised`` is held by
    other rows. A ``local`` one may be rougher in some places than in others. If it is also
    ``proportional``, the variance of its differences grows with its level, as real demand's does.
    """

    name: str
    basis: Basis
    edges: Array
    typical: float
    length: float
    timed: bool = True
    penalised: bool = True
    local: bool = False
    proportional: bool = False

    @cached_property
    def to_cells(self) -> sparse.csr_array:
        return self.basis.averages(self.edges)

    @property
    def times(self) -> Array:
        return self.basis.centres if self.timed else np.full(self.basis.size, np.inf)

    def project(self, values: Array) -> Array:
        """Return the coefficients that come closest to ``values`` on the cells."""
        matrix, slope = self.to_cells, differences(self.basis.size)
        return spsolve((matrix.T @ matrix + RIDGE * slope.T @ slope).tocsc(), matrix.T @ values)

    def priors(self, coefficients: Linear) -> list[Rows]:
        """Return the rows of the prior: on the level, and on each order of difference."""
        penalties = [self._penalty(coefficients, order) for order in self._orders()]
        level = (LEVEL * self.typical) ** 2 * self.basis.size
        return [Prior(KNOWN, coefficients, level, self.name), *penalties]

    def _penalty(self, coefficients: Linear, order: int) -> Penalty:
        name, size = f"{self.name} {order}", self.basis.size
        stencil = np.diff(np.eye(order + 1), order)[:, 0]
        matrix = sparse.diags_array(stencil, offsets=range(order + 1), shape=(size - order, size))
        misfit = coefficients.mapped(matrix.tocsr())
        if isinstance(self.basis, Steps):
            return Penalty(name, misfit, self.typical**2, self.name, (TIGHTEST**2, 1), JUMP_PRICE)
        # With this shape, the sum of squares tends to the integral of the squared derivative.
        shape = (self.basis.spacing / self.length) ** (2 * order - 1)
        limits = TIGHTEST**2 / shape, 4**order / shape
        near = None
        if self.local:
            centres = np.arange(size - order) + (order + 1) / 2
            near = overlaps(np.arange(size + 1.0), centres - LOCAL_REACH, centres + LOCAL_REACH)
            near /= 2 * LOCAL_REACH
            if self.proportional:
                shape = shape * (near @ np.maximum(coefficients.values, 0) / self.typical + QUIET)
        return Penalty(name, misfit, self.typical**2 * shape, self.name, limits, near=near)

    def first_scales(self) -> Scales:
        """Return a scale for each penalty (for steps, one for each jump), and local factors."""
        shape = (self.basis.size - 1,) if isinstance(self.basis, Steps) else ()
        scales = {f"{self.name} {order}": np.full(shape, ROUGH) for order in self._orders()}
        return scales | {self.name: np.ones(self.basis.size)}

    def _orders(self) -> tuple[int, ...]:
        if not self.penalised:
            return ()
        return (1,) if isinstance(self.basis, Steps) else ORDERS

    def refined(self, finest: float) -> "Unknown":
        """Return this function with twice the pieces, as far as ``finest`` allows."""
        basis = self.basis
        assert isinstance(basis, Splines)
        most = max(round((basis.last - basis.first) / finest), basis.pieces)
        return replace(self, basis=replace(basis, pieces=min(2 * basis.pieces, most)))


def split(unknowns: list[Unknown], x: Array) -> dict[str, Linear]:
    """Return each unknown's coefficients, out of all of them."""
    parts, first = {}, 0
    for unknown in unknowns:
        size = unknown.basis.size
        picked = sparse.eye_array(size, x.size, k=first, format="csr")
        parts[unknown.name], first = Linear(x[first : first + size], picked), first + size
    return parts


def unknown_inflow(data: Observations, basis: Splines, grid: Array, free_speed: float) -> Unknown:
    """Return the inflow on the cells of the ``grid``."""
    typical = data.largest_outflow(free_speed)
    return Unknown(
        "inflow", basis, grid, typical, basis.spacing, local=True, proportional=data.whole_counts
    )
