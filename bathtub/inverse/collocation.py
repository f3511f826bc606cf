"""The second-order inverse: the solver on characteristics, solved for the newest cohort."""

import numpy as np

from ..checks import Array
from ..cohorts import InitialTrips
from ..forward.characteristics import cell_cohorts, march, tilts
from ..model import Model


def collocate_inflow(model: Model, t: Array, k: Array) -> tuple[Array, Array]:
    """Return the inflow on each cell that matches ``k`` at the cell's end, and the active trips."""
    cohorts, initial = cell_cohorts(model, t), InitialTrips(model)
    starts, tilt = np.zeros(t.size - 1), np.zeros(t.size - 1)
    active = np.full(t.size, initial.count)

    def density_at(n: int, odometer: Array) -> float:
        if n > 0:
            oldest = max(odometer[:n].searchsorted(odometer[n - 1] - cohorts.reach) - 2, 0)
            live, y = slice(oldest, n), odometer[n] - odometer[oldest : n + 1]
            width = y[:-1] - y[1:]
            surviving, exiting, moment = cohorts.shares(y, width, live)
            # A tilt needs both neighbours, so it lags two cohorts behind the unknown one.
            if n > 2 and starts[n - 1] == 0:  # once a step is enough
                tilt[n - 3] = tilts(starts[live][-4:-1], width[-4:-1])[-2:][0]
            earlier = exiting[:-1] @ starts[oldest : n - 1] + moment @ tilt[live]
            starts[n - 1] = (k[n] - initial.density(odometer[n]) - earlier) / exiting[-1]
            tilted = (exiting * width / 6) @ tilt[live]
            active[n] = initial.active(odometer[n]) + surviving @ starts[live] + tilted
        return max(active[n], 0.0) / model.lane_length

    # Where a jump of phi arrives, the odometer's error enters the inflow divided by the step.
    march(model, t, density_at, precise=True)
    return starts / np.diff(t), active
