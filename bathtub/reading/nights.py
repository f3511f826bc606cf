"""The hours in which clocks change, for records that do not name their time zone."""

import numpy as np
from numpy.typing import NDArray

HOUR = 3600
DAY = 86400
MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
LAST_HOUR_OF_CHANGE = 3


def clocks_may_change(stamps: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Mark the small hours of Sundays in spring and autumn, when most countries change clocks."""
    days = stamps.astype("datetime64[D]")
    hours = (stamps - days).astype("timedelta64[h]").astype(int)
    months = stamps.astype("datetime64[M]").astype(int) % 12 + 1
    sundays = np.is_busday(days, weekmask="Sun")
    return sundays & np.isin(months, MONTHS_OF_CHANGE) & (hours <= LAST_HOUR_OF_CHANGE)
