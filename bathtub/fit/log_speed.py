r"""The unknown speed, which the fit seeks on a logarithmic scale.

The unknown is :math:`u = \log((v + c) / (v_0 + c))`, where :math:`v_0` is the free speed. Errors of
the speed are then relative. The small constant :math:`c`, the *cushion*, keeps :math:`u` finite at
a standstill.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..checks import Array
from ..model import Model
from .basis import Splines
from .grid import averaging
from .solver.linear import Linear, scale_rows
from .unknowns import Unknown

# The cushion, and the least speed, as shares of the free speed. The cohorts' means need motion.
CUSHION, CRAWL = 0.1, 1e-4
# The speed law is differentiated over this share of the highest density. A wider difference
# straddles the law's kink at the jam, and the search stalls there.
DIFFERENCE = 1e-6
# The most that the unknown changes in one step of the search.
LONGEST_STEP = 0.5
# The most that it wanders in a mean trip, as a standard deviation. With more, one burst of speed
# could explain any durations of trips that are under way together.
WANDERS = 0.5


@dataclass(frozen=True)
class Speed:
    """The unknown :math:`u`, and the ``free`` speed that it refers to."""

    unknown: Unknown
    free: float

    @staticmethod
    def on(basis: Splines, grid: Array, free: float, duration: float, *, has_law: bool) -> "Speed":
        """Return the speed on a basis. Without a law to hold it, it is a random walk."""
        orders = () if has_law else (1,)
        walk = Unknown("speed", basis, grid, 1.0, duration, orders=orders, roughest=WANDERS**2)
        return Speed(walk, free)

    def to_log(self, speed: Array) -> Array:
        return np.log((np.maximum(speed, 0) / self.free + CUSHION) / (1 + CUSHION))

    def from_log(self, u: Linear) -> Linear:
        cushioned = self.free * (1 + CUSHION) * np.exp(u.values)
        return u.through(np.maximum(cushioned - CUSHION * self.free, CRAWL * self.free), cushioned)

    def by_law(self, model: Model, active: Linear) -> Linear:
        """Return the :math:`u` that the law gives for these active trips."""
        density = np.maximum(active.values, 0) / model.lane_length
        change = DIFFERENCE * max(density.max(), DIFFERENCE / model.lane_length)
        low, high = np.maximum(density - change, 0), density + change
        below, at, above = (self.to_log(model.speeds_at(rho)) for rho in (low, density, high))
        return active.through(at, (above - below) / ((high - low) * model.lane_length))

    @cached_property
    def weak_form(self) -> sparse.csr_array:
        """The matrix of the means under each basis function: one condition per coefficient."""
        weights = scale_rows(np.diff(self.unknown.edges), self.unknown.to_cells).T.tocsr()
        return scale_rows(1 / weights.sum(axis=1), weights)

    def innovations(self, correlation_time: float) -> sparse.csr_array:
        """Return the matrix that turns a correlated error into independent ones of equal variance.

        The error is given on the cells, and its correlation falls exponentially with time. It is
        first averaged over spans of about half a piece of the spline.
        """
        grid, basis = self.unknown.edges, self.unknown.basis
        spans = np.linspace(grid[0], grid[-1], min(2 * basis.size, grid.size))
        kept = np.exp(-(spans[1] - spans[0]) / correlation_time)
        size = spans.size - 1
        new = sparse.eye_array(size, format="csr") - kept * sparse.eye_array(size, k=-1)
        factors = np.append(1, np.full(size - 1, (1 - kept**2) ** -0.5))
        return scale_rows(factors, new.tocsr()) @ averaging(grid, spans)
