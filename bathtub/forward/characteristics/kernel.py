"""The weighted density for a general kernel, within the second-order solver."""

import numpy as np

from ... import checks
from ...checks import Array
from ...demand.cohorts import Cohorts
from ...demand.tabulation import Table, integral_pieces, refine
from ...model import Model
from ..initial import InitialTrips

# Past free traffic's reach, each bin is wider than the last by one part in the number of steps,
# within these bounds. The bins go on for at least so many times that reach.
LEAST_GROWTH, MOST_GROWTH, LEAST_SPAN = 1e-5, 1e-3, 1e6
TABLE_ERROR = 1e-9


class KernelDensity:
    r""":math:`\rho(t) = \int k(t, y)\, w(y)\, dy`, from a histogram of where the trips will end.

    A trip ends at a fixed reading of the odometer, so a histogram of those readings needs no
    transport and suffers no numerical diffusion. Its bins are one step's travel wide as far as
    free traffic gets, and widen slowly from there, so that any tail fits.
    """

    def __init__(
        self, model: Model, t: Array, cohorts: Cohorts, initial: InitialTrips, starts: Array
    ) -> None:
        self.cohorts, self.starts, self.reach = cohorts, starts, max(cohorts.reach, initial.reach)
        near = model.speed_at(0.0) * t
        growth = np.clip(1 / t.size, LEAST_GROWTH, MOST_GROWTH)
        span = np.log(LEAST_SPAN + self.reach / near[-1]) + 1
        far = near[-1] * np.exp(np.arange(growth, span, growth))
        self.edges = np.concatenate([near, far])
        knots = self.edges[: self.edges.searchsorted(self.reach) + 2]
        self.bins = knots.size
        work = self.bins * t.size
        checks.within_limit("steps times bins", work, checks.MAX_WORK, "Use a larger step.")
        kernel = model.kernel
        assert kernel is not None
        samples = refine(
            lambda y: checks.non_negative_values("kernel", kernel, y), knots, TABLE_ERROR
        )
        self.kernel_integral = Table([integral_pieces(*samples)])
        # Trips per unit of the odometer, in each bin.
        self.histogram = -np.diff(initial.active(self.edges)) / np.diff(self.edges)
        self.history, self.added = np.empty(t.size), 0

    def ahead(self, reading: float) -> tuple[slice, Array]:
        """Return the bins that can hold trips, and how far their edges are from ``reading``."""
        first, last = self.edges.searchsorted([reading, reading + self.reach], "right")
        return slice(first - 1, last), np.maximum(self.edges[first - 1 : last + 1] - reading, 0)

    def cohort(self, cell: int, odometer: Array, remaining: Array) -> Array:
        """Return the histogram of a cohort that has just started, between ``remaining``."""
        width = np.diff(odometer[cell : cell + 2])
        beyond = self.cohorts.still_active(remaining[:, None] + [width[0], 0], width, cell)
        return -self.starts[cell] * np.diff(beyond[:, 0]) / np.diff(remaining)

    def __call__(self, n: int, odometer: Array) -> float:
        if self.added < n - 1:  # the step before is final now
            bins, remaining = self.ahead(odometer[n - 1])
            self.histogram[bins] += self.cohort(n - 2, odometer, remaining)
            self.added += 1
        bins, remaining = self.ahead(odometer[n])
        k = self.histogram[bins]
        if n > 0:
            k = k + self.cohort(n - 1, odometer, remaining)
        self.history[n] = max(k @ np.diff(self.kernel_integral(remaining, 0)), 0.0)
        return float(self.history[n])
