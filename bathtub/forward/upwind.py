"""The paper's forward solver: the first-order upwind scheme."""

import math
from collections.abc import Iterator

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..model import Model
from .initial import InitialTrips


class CourantError(Exception):
    """The speed has outgrown the mesh."""


class Upwind:
    r""":math:`k_j \to k_j + v \frac{\Delta t}{\Delta x} (k_{j+1} - k_j) + \Delta t f \phi_j`.

    :math:`k_j`, :math:`\phi_j` and :math:`f` are averages over cells, so no trip is lost.
    :math:`\Delta x` is :math:`\Delta t` times the top speed, which keeps the CFL condition.
    """

    def __init__(self, model: Model, t: Array) -> None:
        self.model, self.t, self.dt = model, t, float(t[1])
        self.cohorts = Cohorts(model.distances, t[:-1] + self.dt / 2)
        self.initial = InitialTrips(model)
        self.dx = self.dt * model.speed_at(0.0)
        self.count_cells(0.0)

    def count_cells(self, farthest: float) -> int:
        """Count the cells that can affect :math:`k(t, x)` for :math:`x` up to ``farthest``."""
        cells = max(self.cohorts.reach, self.initial.reach) / self.dx
        if self.model.kernel is None:  # a value moves one cell a step at most
            cells = min(cells, farthest / self.dx + self.t.size + 1)
        remedy = "Use a larger step, or method='characteristics'."
        checks.within_limit("cells in x", cells, checks.MAX_POINTS, remedy)
        checks.within_limit("steps times cells", cells * self.t.size, checks.MAX_WORK, remedy)
        return math.ceil(cells - 1e-9)

    def march(self, cells: int) -> Iterator[tuple[Array, float, float, float]]:
        """Yield the one working array of :math:`k`, the active trips, density and speed."""
        model, dt, dx = self.model, self.dt, self.dx
        x = dx * np.arange(cells + 1)
        w = None
        if model.kernel is not None:
            w = checks.non_negative_values("kernel", model.kernel, x[:-1] + dx / 2)
        padded = np.append(-np.diff(self.initial.active(x)) / dx, 0.0)
        k, k_right, work = padded[:-1], padded[1:], np.empty(cells)
        delta = self.initial.count
        for n in range(self.t.size):
            density = delta / model.lane_length if w is None else float(k @ w) * dx
            v = model.speed_at(density)
            yield k, delta, density, v
            if n == self.starts.size:
                return
            if v * dt > dx * (1 + 1e-12):
                raise CourantError(v)
            if n == 0 or not self.cohorts.steady:
                phi = -np.diff(self.cohorts.survival(x, n)) / dx
            delta += self.starts[n] - dt * v * k[0]
            np.subtract(k_right, k, out=work)
            work *= v * dt / dx
            k += work
            k += np.multiply(phi, self.starts[n], out=work)

    def solve(self, starts: Array) -> tuple[Array, Array, Array, Array]:
        """Return the active trips, the density, the odometer and the exit density."""
        self.starts = starts
        try:
            rows = ((k[0], *rest) for k, *rest in self.march(self.count_cells(0.0)))
            exits, active, density, v = np.fromiter(rows, (float, 4), self.t.size).T
        except CourantError as error:  # only a speed law that rises with density gets here
            self.dx = 1.25 * error.args[0] * self.dt
            return self.solve(starts)
        odometer = np.append(0.0, v[:-1].cumsum() * self.dt)
        return np.maximum(active, 0), np.maximum(density, 0), odometer, np.maximum(exits, 0)

    def field(self, x: Array) -> Array:
        """Return :math:`k(t, x)`, from the cells that hold ``x``."""
        cells = self.count_cells(x.max())
        cell = np.minimum(x / self.dx + 1e-9, cells).astype(int)
        rows = (k.take(cell, mode="clip") for k, *_ in self.march(cells))
        return np.maximum(np.fromiter(rows, (float, (x.size,)), self.t.size), 0) * (cell < cells)
