"""The check that a prediction stays among the loads that its model was calibrated on."""

import warnings

from ..model import Model

# The calibration's loads are means over whole trips, so its own day peaks a little above them.
# No data hold a prediction back, so it is doubted sooner than a recovery is.
BUSIER = 1.5


def warn_of_runaway(model: Model, peak: float) -> None:
    """Warn the caller's caller if ``peak`` active trips far exceed any in the calibration."""
    seen = model._busiest_load()
    if 0 < BUSIER * seen < peak:
        warnings.warn(
            f"The prediction has up to {peak:,.0f} active trips, but the speed law was calibrated "
            f"on at most {seen:,.0f}. Near capacity a small error in the law piles up, so the load "
            "may be wrong several times over. Calibrate on a busier day, or lower the demand.",
            stacklevel=3,
        )
