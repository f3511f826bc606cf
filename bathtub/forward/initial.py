"""The trips that are under way when a run begins."""

from typing import Any

import numpy as np

from ..demand.cohorts import Cohorts
from ..model import Model


class InitialTrips:
    r"""The trips under way at the start: :math:`\bar k` and its tail integral :math:`K`."""

    def __init__(self, model: Model) -> None:
        self.count = float(model.initial_trips)
        self.cohort: Cohorts | None = None
        self.reach = 0.0
        if self.count > 0:
            self.cohort = Cohorts(model.initial_distances, np.zeros(1), "initial_distances")
            self.reach = self.cohort.reach

    def active(self, y: Any) -> Any:
        """Return :math:`K(y)`, how many are left when the odometer reads ``y``."""
        if self.cohort is None:
            return 0.0 * y
        return self.count * self.cohort.survival(y)

    def density(self, y: Any) -> Any:
        r"""Return :math:`\bar k(y)`."""
        if self.cohort is None:
            return 0.0 * y
        return self.count * self.cohort.density(y)
