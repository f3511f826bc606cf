"""From trip records to a calibrated model. Only ``read_trips`` needs pandas."""

from .calibration import CalibratedModel, calibrate
from .comparison import Comparison, compare_starts
from .reader import read_trips

__all__ = ["CalibratedModel", "Comparison", "calibrate", "compare_starts", "read_trips"]
