"""The weighted density for a general kernel, within the second-order solver."""

import math

import numpy as np

from .. import checks
from ..checks import Array
from ..cohorts import Cohorts, InitialTrips
from ..model import Model
from ..tabulation import Table, integral_pieces, refine

MAX_BINS = 100_000


class KernelDensity:
    r""":math:`\rho(t) = \int k(t, y)\, w(y)\, dy`, from a histogram of where the trips will end.

    A trip ends at a fixed reading of the odometer, so a histogram of those readings needs no
    transport and suffers no numerical diffusion. Its bins are about one step's travel wide.
    """

    def __init__(
        self, model: Model, t: Array, cohorts: Cohorts, initial: InitialTrips, starts: Array
    ) -> None:
        self.cohorts, self.starts = cohorts, starts
        reach = max(cohorts.reach, initial.reach)
        self.bin = max(min(model.speed_at(0.0) * t[1], cohorts.mean / 4), reach / MAX_BINS)
        self.edges = self.bin * np.arange(math.ceil(reach / self.bin) + 2)
        work = self.edges.size * t.size
        checks.within_limit("steps times bins", work, checks.MAX_WORK, "Use a larger step.")
        kernel = model.kernel
        assert kernel is not None
        samples = refine(
            lambda y: checks.non_negative_values("kernel", kernel, y), self.edges, 1e-9
        )
        self.kernel_integral = Table([integral_pieces(*samples)])
        # Bin 0 of the histogram is bin ``passed`` of the odometer.
        self.trips, self.passed, self.added = -np.diff(initial.active(self.edges)), 0, 0
        self.history = np.empty(t.size)

    def with_cohort(self, cell: int, odometer: Array) -> tuple[Array, int]:
        """Return the histogram with ``cell``'s cohort added, and the bins that are left behind."""
        passed = int(odometer[cell + 1] / self.bin)
        trips = np.zeros(self.trips.size)
        ahead = self.trips[passed - self.passed :]
        trips[: ahead.size] = ahead
        y = (passed * self.bin + self.edges)[:, None] - odometer[cell : cell + 2]
        width = np.diff(odometer[cell : cell + 2])
        # Count the trips beyond the odometer only, then extend their density over all of bin 0.
        y[0] = width[0], 0.0
        new = -np.diff(self.cohorts.still_active(y, width, cell)[:, 0])
        new[0] *= self.bin / max(y[1, 1], 1e-6 * self.bin)
        return trips + self.starts[cell] * new, passed

    def __call__(self, n: int, odometer: Array) -> float:
        if self.added < n - 1:  # the step before is final now
            self.trips, self.passed = self.with_cohort(self.added, odometer)
            self.added += 1
        trips, passed = self.with_cohort(n - 1, odometer) if n else (self.trips, 0)
        remaining = np.maximum(passed * self.bin + self.edges - odometer[n], 0)
        weights = np.diff(self.kernel_integral(remaining, 0)) / self.bin
        self.history[n] = max(trips @ weights, 0.0)
        return float(self.history[n])
