"""The probes' travel times: during a finished trip, the odometer should advance by its length."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...checks import Array
from ...trips import Trips
from ..fleet import settled_until
from ..grid import overlaps
from ..log_speed import LONGEST_STEP, Speed
from ..solver.gauss_newton import Objective, minimise
from ..solver.linear import Linear, scale_rows
from ..solver.rows import KNOWN, Data
from ..unknowns import split
from .smoothness import first_scales, prior_rows

# No probe's pace is known better than to this share.
LEAST_SCATTER, FIRST_SCATTER = 1e-3, 0.1
FEWEST_PROBES = 10
# Probes whose mean speed is outside these multiples of the free speed are in other units.
SLOWEST, FASTEST = 1 / 30, 1.5


@dataclass(frozen=True)
class ProbeGroups:
    """Probes in groups of nearly equal starts, so that the drivers' own paces average out.

    The matrix ``to_ratios`` turns the speeds on the cells into a ratio for each group: the
    odometer's advance during its trips, divided by their distance. The ratio should be 1. Its
    variance is ``shape`` times that of a single probe.
    """

    to_ratios: sparse.csr_array
    shape: Array

    def rows(self, speed: Linear) -> Data:
        """Return the ratios' misfits. Through the cube root, slow drivers do not bias the fit."""
        ratio = speed.mapped(self.to_ratios)
        root = np.cbrt(ratio.values)
        misfit = ratio.through(3 * (root - 1), root**-2)
        return Data("probes", misfit, self.shape, lowest=LEAST_SCATTER**2)


def to_be_timed(probes: Trips, grid: Array) -> Trips:
    """Return the finished probes that start while the fit follows the traffic.

    The latest are left out if enough remain, since only the fast ones of them have finished.
    """
    rows = probes.finished & (probes.start >= grid[0]) & (probes.start < grid[-1])
    if np.count_nonzero(rows) < FEWEST_PROBES:
        raise ValueError(
            f"probes has {np.count_nonzero(rows)} usable trips that start between {grid[0]:g} and "
            f"{grid[-1]:g}. Give at least {FEWEST_PROBES} finished ones, on the same clock as the "
            "exits."
        )
    settled = rows & (probes.start <= settled_until(probes))
    return probes._rows(settled if np.count_nonzero(settled) >= FEWEST_PROBES else rows)


def check_pace(probes: Trips, distance: Array, free: float) -> None:
    """Refuse probes that cannot be in the model's units."""
    pace = float(probes.weight @ distance / (probes.weight @ probes.duration))
    if not SLOWEST < pace / free < FASTEST:
        raise ValueError(
            f"probes move at a mean speed of {pace:.3g}, and the model's free speed is {free:.3g}. "
            "Give the probes' times and distances in the model's units."
        )


def group_probes(probes: Trips, distance: Array, grid: Array, width: float) -> ProbeGroups:
    """Group the probes that start within the same ``width`` of time."""
    group = np.unique_inverse((probes.start - grid[0]) // width)[1]
    members = sparse.csr_array((probes.weight, (group, np.arange(group.size))))
    total = members @ distance
    to_ratios = scale_rows(1 / total, members @ overlaps(grid, probes.start, probes.end))
    return ProbeGroups(to_ratios, np.bincount(group, (probes.weight * distance) ** 2) / total**2)


def speed_from_probes(groups: ProbeGroups, speed: Speed) -> Array:
    """Return the smooth speed on the cells that the probes alone suggest."""
    unknown = speed.unknown

    def objective(x: Array) -> Objective:
        coefficients = split([unknown], x)["speed"]
        on_cells = speed.from_log(coefficients.mapped(unknown.to_cells))
        return Objective([groups.rows(on_cells), *prior_rows(unknown, coefficients)], [])

    size = unknown.basis.size
    scales = first_scales(unknown) | {KNOWN: np.array(1.0), "probes": np.array(FIRST_SCATTER**2)}
    found = minimise(
        objective, np.zeros(size), scales, unknown.times, np.full(size, LONGEST_STEP), {}
    )
    return speed.from_log(Linear.constant(unknown.to_cells @ found.coefficients, size)).values
