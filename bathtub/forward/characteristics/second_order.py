"""The second-order solver: product integration along the characteristics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...checks import Array
from ...demand.cohorts import Cohorts
from ...demand.tabulation import limited_changes
from ...model import Model
from ..initial import InitialTrips
from .kernel import KernelDensity

# Values per batch of sums: enough to hide NumPy's overhead, few enough to stay in the cache.
BATCH = 10_000
# Cohorts that have travelled far are nearly empty, and are summed this many at a time.
LUMP = 32
# A batch holds no more rows than if so many cohorts were live, since each row adds one.
LEAST_LIVE = 100
# A step's own overhead, in terms of a sum.
STEP_WORK = 500
# The corrections of a step end at this relative change, or after so many.
ROUGH_CHANGE, PRECISE_CHANGE, CORRECTIONS = 1e-2, 1e-7, 20
# A cohort that starts at a standstill gets this share of the widest one's width.
NARROWEST = 1e-9
# With one length k jumps. It is read this share of the length on, so that rounding picks no side.
JUST_PAST = 1e-10


def march(
    model: Model, t: Array, density_at: Callable[[int, Array], float], *, precise: bool = False
) -> Array:
    r"""Solve :math:`\xi' = V(\rho)` by the trapezoidal rule, and return the odometer.

    ``density_at(n, odometer)`` gives :math:`\rho(t_n)` for a trial value of ``odometer[n]``.
    One correction makes a step second order; more are made only where the speed turns sharply.
    A ``precise`` march corrects to convergence, and adds the rule's term for the curvature.
    """
    tolerance = PRECISE_CHANGE if precise else ROUGH_CHANGE
    odometer = np.zeros(t.size)
    reading, acceleration, last_dt = 0.0, 0.0, 0.0
    speed = model.speed_at(density_at(0, odometer))
    for n, dt in enumerate(np.diff(t).tolist(), start=1):
        advance = dt * max(speed + acceleration * dt / 2, speed / 2)
        for _ in range(CORRECTIONS):
            odometer[n] = reading + advance
            new_speed = model.speed_at(density_at(n, odometer))
            trial, advance = advance, dt * (speed + new_speed) / 2
            if precise and n > 1 and speed * new_speed > 0:
                bend = (new_speed - speed - acceleration * dt) / (dt + last_dt)
                advance = max(advance - bend * dt**2 / 6, advance / 2)
            if abs(advance - trial) <= tolerance * advance:
                break
        odometer[n] = reading = reading + advance
        speed, acceleration, last_dt = new_speed, (new_speed - speed) / dt, dt
    return odometer


def tilts(starts: Array, width: Array) -> Array:
    r"""Return the slope :math:`b_j` with which the :math:`m_j` trips of each cohort are spread.

    The spread is :math:`m_j + b_j s`, where :math:`s` runs from -1 at the first trip to 1 at the
    last. :math:`|b_j| \le |m_j|` keeps the density from going negative.
    """
    widest = width.max()
    width = np.maximum(width, NARROWEST * widest) if widest > 0 else np.ones(width.size)
    tilt = limited_changes(starts / width, width) * width
    return np.minimum(np.maximum(tilt, -abs(starts)), abs(starts))


def cell_cohorts(model: Model, t: Array) -> Cohorts:
    """Return a cohort for each cell of ``t``, unless summing over them would take too long."""
    cohorts = Cohorts(model.distances, (t[:-1] + t[1:]) / 2, durations=np.diff(t))
    live = min(cohorts.far + cohorts.reach / LUMP, cohorts.reach) / model.speed_at(0.0)
    work = t.size**2 * min(live / (t[-1] - t[0]), 1)
    checks.within_limit("steps times live cells", work, checks.MAX_WORK, "Use a larger step.")
    return cohorts


class LiveCohorts:
    """The cohorts that still have trips under way at some step from ``first`` to ``last``.

    ``edges`` are the steps that bound them, ``cells`` their middle cells, ``trips`` their sizes.
    The ``odometer`` must be known up to step ``first - 1``.
    """

    def __init__(
        self, cohorts: Cohorts, odometer: Array, starts: Array, first: int, last: int
    ) -> None:
        passed = odometer[first - 1] - np.array([cohorts.reach, cohorts.far])
        gone, far = odometer[1:first].searchsorted(passed).tolist()
        far -= (far - gone) % LUMP
        self.edges = np.concatenate([np.arange(gone, far, LUMP), np.arange(far, last + 1)])
        self.cells = (self.edges[:-1] + self.edges[1:]) // 2
        self.trips = np.add.reduceat(starts[:last], self.edges[:-1])
        self.last = last


class Characteristics:
    r""":math:`\delta(t) = K(\xi(t)) + \int_0^t f(s)\, S(s, \xi(t) - \xi(s))\, ds`, cell by cell."""

    def __init__(self, model: Model, t: Array) -> None:
        self.model, self.t = model, t
        self.cohorts, self.initial = cell_cohorts(model, t), InitialTrips(model)

    def solve(self, starts: Array) -> tuple[Array, Array, Array, Array]:
        """Return the active trips, the density, the odometer and the exit density."""
        self.starts = starts
        self.under_way = LiveCohorts(self.cohorts, self.t, starts, 1, min(LUMP, starts.size))
        self.active = [self.initial.count] * self.t.size
        self.kernel: KernelDensity | None = None
        if self.model.kernel is None:
            odometer = march(self.model, self.t, self.density_at)
        else:
            self.kernel = KernelDensity(self.model, self.t, self.cohorts, self.initial, starts)
            odometer = march(self.model, self.t, self.kernel)
        self.sums = CohortSums(self.cohorts, self.initial, starts, odometer)
        active, exit_density = self.sums.at(0.0)
        density = active / self.model.lane_length if self.kernel is None else self.kernel.history
        return active, density, odometer.copy(), exit_density

    def field(self, shown: NDArray[np.intp]) -> Callable[[Array], Array]:
        """Return the last solution's :math:`k(t, x)`, at the steps ``shown``, for any x."""
        return partial(self.sums.field, shown)

    def work(self) -> float:
        """Return about how many terms the last solution summed."""
        xi = self.sums.odometer
        moving = np.flatnonzero(np.diff(xi) > 0)
        near, live = (
            (moving - xi.searchsorted(xi[moving] - distance)).sum()
            for distance in (self.cohorts.far, self.cohorts.reach)
        )
        bins = 0 if self.kernel is None else self.kernel.bins
        return float(near + live / LUMP + (STEP_WORK + bins) * xi.size)

    def density_at(self, n: int, odometer: Array) -> float:
        """Return the active trips per unit of lane length at step ``n``."""
        reading = odometer[n]
        if n > 1 and reading == odometer[n - 2]:  # no trip ends in gridlock
            self.active[n] = self.active[n - 1] + self.starts[n - 1]
        elif n > 0:
            if n > self.under_way.last:
                last = min(n + LUMP, self.starts.size)
                self.under_way = LiveCohorts(self.cohorts, odometer, self.starts, n, last)
            under_way = self.under_way
            begun = under_way.cells.size - (under_way.last - n)
            y = reading - odometer[under_way.edges[: begun + 1]]
            shares = self.cohorts.still_active(y, y[:-1] - y[1:], under_way.cells[:begun])
            self.active[n] = float(shares.dot(under_way.trips[:begun]))
            if reading <= self.initial.reach:
                self.active[n] += self.initial.active(reading)
        return max(self.active[n], 0.0) / self.model.lane_length


@dataclass(frozen=True)
class CohortSums:
    """The sums over the cohorts at every step, once the odometer is known."""

    cohorts: Cohorts
    initial: InitialTrips
    starts: Array
    odometer: Array

    def at(self, x: float) -> tuple[Array, Array]:
        """Return, at each time, the trips with more than ``x`` to go, and :math:`k(t, x)`."""
        xi, starts, cohorts = self.odometer, self.starts, self.cohorts
        if cohorts.one_length:
            x += JUST_PAST * cohorts.mean
        tilt = tilts(starts, xi[1:] - xi[:-1])
        # The newest cohort borrows the tilt before it: its own would depend on the future.
        borrowed = np.append(0.0, tilt[:-1])
        last = int(xi.searchsorted(xi[-1]))  # after this step, the traffic stands still
        sums, n, live = np.zeros((2, xi.size)), 1, 0
        while n <= last and x <= cohorts.reach:
            end = min(n + max(BATCH // (live + LEAST_LIVE), 1), last + 1)
            rows, under_way = slice(n, end), LiveCohorts(cohorts, xi, starts, n, end - 1)
            edges, live = xi[under_way.edges], under_way.cells.size
            y = x + np.maximum(xi[rows, None] - edges, 0)
            active, density, moment = cohorts.shares(y, edges[1:] - edges[:-1], under_way.cells)
            age = np.arange(n, end)[:, None] - under_way.cells
            sums[0, rows] = np.where(age > 0, active, 0) @ under_way.trips
            sums[1, rows] = (
                np.where(age > 0, density, 0) @ under_way.trips
                + np.where(age > 1, moment, 0) @ tilt[under_way.cells]
                + moment[age == 1] * borrowed[n - 1 : end - 1]
            )
            n = end
        if last < starts.size:
            at_x, waiting = np.full(starts.size - last, x), slice(last, None)
            shares = np.array([cohorts.survival(at_x, waiting), cohorts.density(at_x, waiting)])
            sums[:, last + 1 :] = sums[:, [last]] + (shares * starts[waiting]).cumsum(axis=1)
        sums += self.initial.active(xi + x), self.initial.density(xi + x)
        beyond, density = np.maximum(sums, 0)
        return beyond, density

    def field(self, shown: NDArray[np.intp], x: Array) -> Array:
        """Return :math:`k(t, x)` at the steps ``shown``."""
        return np.column_stack([self.at(distance)[1][shown] for distance in x])
