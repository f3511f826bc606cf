"""A run of the second-order solver, and how its observations respond to small changes."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ..checks import Array
from ..forward.characteristics import BATCH, Characteristics
from .observations import Observations

# The solver's steps in one fit. Its sensitivities are square matrices of this size.
FEWEST_STEPS, MOST_STEPS = 400, 2400


def subdivide(edges: Array, longest: float) -> Array:
    """Split each cell evenly, into parts no longer than ``longest``."""
    parts = np.ceil(np.diff(edges) / longest * (1 - 1e-6)).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), edges)


def solver_step(t: Array, duration: float) -> float:
    """Return a step that resolves trips of this mean ``duration``, within reason."""
    return max(duration / 6, float(np.median(np.diff(t))) / 16)


def solver_times(t: Array, duration: float) -> Array:
    """Return the solver's times: those of the data and more, unless that would be too many."""
    span = t[-1] - t[0]
    times = subdivide(t, np.clip(solver_step(t, duration), span / MOST_STEPS, span / FEWEST_STEPS))
    stride = math.ceil((times.size - 1) / MOST_STEPS)
    return np.append(times[:-1:stride], t[-1])


class Traffic:
    """The traffic for ``starts`` trips in each of the solver's cells, and its ``fitted`` data."""

    def __init__(self, solver: Characteristics, starts: Array, data: Observations) -> None:
        self.solver, self.starts, self.data = solver, starts, data
        self.active, self.density, self.odometer, self.exit_density = solver.solve(starts)
        finished = np.append(0, starts.cumsum()) - self.active
        speed = solver.model.speeds_at(self.density)
        self.fitted = data.observe(solver.t, finished, self.exit_density, self.odometer, speed)

    @cached_property
    def weights(self) -> Array:
        r"""The means of :math:`S` and of :math:`\phi`, for each time (row) and cohort (column)."""
        xi, cohorts = self.odometer, self.solver.cohorts
        width, oldest = np.diff(xi), xi[1:].searchsorted(xi - cohorts.reach)
        weights, n = np.zeros((2, xi.size, width.size)), 1
        while n < xi.size:
            end = min(n + max(BATCH // (n - oldest[n] + 100), 1), xi.size)
            live = slice(oldest[n], end - 1)
            y = np.maximum(xi[n:end, None] - xi[oldest[n] : end], 0)
            begun = np.arange(n, end)[:, None] > np.arange(live.start, live.stop)
            weights[:, n:end, live] = np.array(cohorts.shares(y, width[live], live)[:2]) * begun
            n = end
        return weights

    def response(self, started: Array, active: Array, exit_density: Array, feedback: bool) -> Array:
        """Return the changes in the data, given columns of changes at a fixed odometer.

        With ``feedback``, more active trips slow the traffic, which moves the odometer, which
        changes how many trips have ended. That is a lower-triangular system for the odometer.
        """
        odometer = speed = np.zeros_like(active)
        if feedback:
            slope, half_step = self._speed_slope()[:, None], np.diff(self.solver.t)[:, None] / 2

            def trapezoids(change: Array) -> Array:
                return half_step * (slope[1:] * change[1:] + slope[:-1] * change[:-1])

            ending = self._odometer_effect(-self.weights[1], -self._initial(self.odometer))
            system = -trapezoids(ending[:, 1:])
            n = np.arange(len(system))
            system[n, n] += 1
            system[n[1:], n[:-1]] -= 1
            odometer = np.zeros_like(active)
            odometer[1:] = solve_triangular(system, trapezoids(active), lower=True)
            active = active + ending @ odometer
            speed = slope * active
            if not self.data.counted:
                exit_density = exit_density + self._density_effect() @ odometer
        return self.data.observe(self.solver.t, started - active, exit_density, odometer, speed)

    def _initial(self, y: Array) -> Array:
        return self.solver.initial.density(y)

    def _speed_slope(self) -> Array:
        """Return the derivative of the speed with respect to the number of active trips."""
        model = self.solver.model
        change = 1e-4 * self.density.max() or 1e-6 / model.lane_length
        low, high = np.maximum(self.density - change, 0), self.density + change
        return (model.speeds_at(high) - model.speeds_at(low)) / ((high - low) * model.lane_length)

    def _odometer_effect(self, slopes: Array, initial_slope: Array) -> Array:
        """Differentiate a sum over cohorts with respect to each reading of the odometer.

        A cohort has covered the present reading, less the mean of the two at its start.
        """
        slopes *= self.starts / 2
        effect = np.diag(2 * slopes.sum(axis=1) + initial_slope)
        effect[:, :-1] -= slopes
        effect[:, 1:] -= slopes
        return effect

    def _density_effect(self) -> Array:
        # Differences between nearby times stand for phi', which may not exist.
        xi, phi = self.odometer, self.weights[1]
        near = max(xi[-1] / xi.size / 10, 1e-9 * self.solver.cohorts.mean)
        after = np.minimum(xi.searchsorted(xi + near), xi.size - 1)
        before = np.maximum(xi.searchsorted(xi - near) - 1, 0)
        apart = np.maximum(xi[after] - xi[before], near)
        slopes = (phi[after] - phi[before]) / apart[:, None]
        slopes *= np.arange(phi.shape[1]) < before[:, None]
        initial = (self._initial(xi[after]) - self._initial(xi[before])) / apart
        return self._odometer_effect(slopes, initial)
