"""What a file keeps of a calibrated model, and what must hold of it when it is loaded."""

import numpy as np

from .. import checks, saving
from ..demand.distances import require_distribution
from .calibration import CalibratedModel, DailyDistances, SpeedFit
from .speed_law import CONSTANT


def _check_speed_law(fit: SpeedFit) -> None:
    knots = checks.times("knots", fit._knots)
    if fit._speeds.size != knots.size or fit._speeds.min() <= 0:
        raise ValueError("The speed law does not have one positive speed for each knot.")
    if (rising := np.diff(fit._speeds) > CONSTANT * fit._speeds[1:]).any():
        raise ValueError(
            f"The entry 'speeds' rises with the load after {knots[rising.argmax()]:g} active "
            "trips, which no calibrated law does. Calibrate and save the model again."
        )


def _check_periods(distances: DailyDistances) -> None:
    checks.vector("clock", distances.clock)
    checks.positive("day", distances.day)
    if not distances.laws:
        raise ValueError("The distances have no period of the day.")
    for law in distances.laws:
        require_distribution("distances", law)


saving.register("calibrated model", CalibratedModel, without="trips")
saving.register("fitted speed law", SpeedFit, check=_check_speed_law)
saving.register("daily distances", DailyDistances, check=_check_periods)
