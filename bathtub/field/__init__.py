"""From trips to a calibrated model, and from an estimate to its score."""

from . import saved_parts  # noqa: F401  Lets files hold calibrated models.
from .calibration import CalibratedModel, calibrate
from .comparison import Comparison, compare_starts

__all__ = ["CalibratedModel", "Comparison", "calibrate", "compare_starts"]
