"""From trips to a calibrated model, and from an estimate to its score."""

from .calibration import CalibratedModel, calibrate
from .comparison import Comparison, compare_starts

__all__ = ["CalibratedModel", "Comparison", "calibrate", "compare_starts"]
