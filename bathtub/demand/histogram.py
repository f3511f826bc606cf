"""A distribution of distances from a weighted sample."""

from typing import Any

import numpy as np
from scipy import stats

from ..checks import Array

# Half the square root of the sample's size gives the number of quantiles, within these limits.
QUANTILES = (5, 40)
# The trips beyond this quantile join the last bin: a solver's cost grows with the tail.
LAST_QUANTILE = 0.999
# No bin is wider than the range over this number.
FEWEST_BINS = 20
ROUNDING, MARK_DIGITS = 1e-9, 6
# A finished trip stands for at most this many like it that the end of the record cut off.
MOST_STAND_INS = 10


def fit_distances(distance: Array, weight: Array) -> Any:
    """Return a histogram with about equal weight in each bin, or a number if all are equal."""
    count = int(np.clip(distance.size**0.5 / 2, *QUANTILES))
    levels = np.append(np.linspace(0, 1, count)[:-1], LAST_QUANTILE)
    marks = np.quantile(distance, levels, weights=weight, method="inverted_cdf")
    low, top = marks[0], marks[-1]
    if top - low <= ROUNDING * top:
        return float(np.average(distance, weights=weight))
    # Merge the marks that rounded distances repeat, and split the bins that are too wide.
    marks = np.unique(low + (top - low) * np.round((marks - low) / (top - low), MARK_DIGITS))
    pieces = np.ceil(np.diff(marks) / (top - low) * FEWEST_BINS - ROUNDING).astype(int)
    edges = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), marks)
    edges = np.unique([max(2 * low - edges[1], 0), *edges, 2 * top - edges[-2]])
    # Sharing each trip between the two nearest bin centres keeps the mean.
    centres = (edges[1:] + edges[:-1]) / 2
    share, left = np.modf(np.interp(distance, centres, np.arange(centres.size)))
    mass = np.bincount(left.astype(int), weight * (1 - share), centres.size)
    mass[1:] += np.bincount(left.astype(int), weight * share, centres.size)[:-1]
    return stats.rv_histogram((mass, edges), density=False).freeze()


def stand_ins(covered: Array, room: Array) -> Array:
    """Return weights for finished trips, to make up for the long ones that the record cut off.

    Each is one over the chance that a trip which ``covered`` that distance was seen to end. That
    chance is the share of the starts that had enough ``room``, in distance, before the record
    stopped.
    """
    share = 1 - np.sort(room).searchsorted(covered) / room.size
    return 1 / np.maximum(share, 1 / MOST_STAND_INS)
