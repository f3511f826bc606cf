"""Tell from the first exits whether a record opens on an empty network or in mid-traffic."""

from typing import Literal

import numpy as np

from ..demand.cohorts import Cohorts
from .observations import Observations

# The first exits are those of half the time within which this share of the trips ends. Any later,
# and a pulse of starts at the very beginning would pass for earlier traffic.
EARLY_SHARE = 0.25
# The level of demand is read from the exits between these multiples of the mean duration.
LATER = (1.0, 3.0)
# On a scale from an empty start (0) to steady traffic (1), the first exits show the former below
# the first value, and contradict it above the second.
EMPTY, FULL = 0.15, 0.4
# Nothing is concluded unless an empty start would lack at least this share of the first exits,
# and the evidence is this many standard deviations of a Poisson count.
LEAST_CONTRAST, SIGNIFICANT = 0.5, 3.0


def read_opening(
    data: Observations, cohorts: Cohorts, speed: float
) -> Literal["empty", "full", None]:
    """Compare the first exits with those that a constant demand would give at this ``speed``."""
    t = data.t
    outflow = data.outflow(speed)
    outflow = outflow if data.counted else (outflow[:-1] + outflow[1:]) / 2
    # Of a constant inflow into an empty network, this share leaves again in each interval.
    covered = speed * (t - t[0])
    spans = np.column_stack([covered[1:], covered[:-1]])
    ended = 1 - cohorts.still_active(spans, np.diff(covered)[:, None], slice(1))[:, 0]
    weight = np.diff(t) * ~np.isnan(outflow)
    first, last = t[0] + np.array(LATER) * cohorts.mean / speed
    early = weight * (np.arange(ended.size) <= np.count_nonzero(ended < EARLY_SHARE) // 2)
    later = weight * ((t[1:] > first) & (t[:-1] < last) & (early == 0))
    if later @ ended <= 0:
        return None
    outflow = np.nan_to_num(outflow)
    demand = later @ outflow / (later @ ended)
    observed, if_empty, if_steady = early @ outflow, demand * (early @ ended), demand * early.sum()
    if if_empty >= (1 - LEAST_CONTRAST) * if_steady:
        return None
    level = (observed - if_empty) / (if_steady - if_empty)
    chance = SIGNIFICANT * if_steady**0.5 if data.whole_counts else 0.0
    if level < EMPTY and if_steady - observed > chance:
        return "empty"
    return "full" if level > FULL and observed - if_empty > chance else None
