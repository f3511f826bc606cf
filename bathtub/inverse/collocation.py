"""The second-order inverse: the solver on characteristics, solved for the newest cohort."""

import numpy as np

from ..checks import Array
from ..forward.characteristics.second_order import LiveCohorts, cell_cohorts, march, tilts
from ..forward.initial import InitialTrips
from ..model import Model


def collocate_inflow(model: Model, t: Array, k: Array) -> tuple[Array, Array]:
    """Return the inflow on each cell that matches ``k`` at the cell's end, and the active trips."""
    cohorts, initial = cell_cohorts(model, t), InitialTrips(model)
    starts, tilt = np.zeros(t.size - 1), np.zeros(t.size - 1)
    active = np.full(t.size, initial.count)

    def density_at(n: int, odometer: Array) -> float:
        if n > 0:
            # A tilt needs both neighbours, so it lags two cohorts behind the unknown one.
            if n > 2 and starts[n - 1] == 0:  # once a step is enough
                known = slice(max(n - 4, 0), n - 1)
                tilt[n - 3] = tilts(starts[known], np.diff(odometer[known.start : n]))[-2]
            live = LiveCohorts(cohorts, odometer, starts, n, n)
            y, trips, b = odometer[n] - odometer[live.edges], live.trips, tilt[live.cells]
            width = y[:-1] - y[1:]
            surviving, exiting, moment = cohorts.shares(y, width, live.cells)
            earlier = initial.density(odometer[n]) + exiting[:-1] @ trips[:-1] + moment @ b
            starts[n - 1] = trips[-1] = (k[n] - earlier) / exiting[-1]
            active[n] = initial.active(odometer[n]) + surviving @ trips + exiting * width / 6 @ b
        return max(active[n], 0.0) / model.lane_length

    # Where a jump of phi arrives, the odometer's error enters the inflow divided by the step.
    march(model, t, density_at, precise=True)
    return starts / np.diff(t), active
