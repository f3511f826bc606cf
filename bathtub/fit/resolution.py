"""How fine the grid and the splines are, and how far the longest trips are followed."""

import math

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from .basis import Splines
from .grid import SLACK, subdivide
from .observations import Observations

FEWEST_CELLS, FEWEST_PIECES = 300, 50
# The fit needs a finer clock than the data's, so it splits each interval into cells. A mean trip at
# the free speed should span 32 of them, or 4 for whole counts, whose noise hides the grid's error.
CELLS_PER_TRIP, CELLS_PER_TRIP_FOR_COUNTS = 32, 4
MOST_CELLS_PER_INTERVAL = 16
# Very dense data are thinned to about SHORT_RECORD cells in all. But the number of cells in a mean
# trip is kept between the other two limits.
MOST_CELLS_PER_TRIP, MOST_CELLS_PER_TRIP_IF_LONG, SHORT_RECORD = 800, 60, 1000
# A piece of a spline is longer than a cell by this factor, so that the cells determine it.
CELLS_PER_PIECE = 2
# This share of the trips, the longest, is cut short, so that the matrix of the fit stays narrow.
TAIL, TAIL_FOR_COUNTS = 1e-7, 1e-3
# The size limits: samples within so many mean trips, and samples times those in a long trip.
MOST_SAMPLES, WITHIN_TRIPS, MOST_PAIRS = 20_000, 40, 100_000_000
# The tail is sought in so many cohorts, to within this share of the distance.
SAMPLED_COHORTS, REACH_TOLERANCE = 100, 0.01


def make_grid(data: Observations, duration: float, lead: float = 0.0) -> Array:
    """Return the edges of the fit's time steps, fine enough for trips of this mean ``duration``.

    They begin the time ``lead`` before the data. They include the times of the data, unless those
    are denser than the fit can use.
    """
    t = data.t
    span, interval = t[-1] - t[0], float(np.median(np.diff(t)))
    densest = np.max(t.searchsorted(t + WITHIN_TRIPS * duration, "right") - np.arange(t.size))
    remedy = "Average the samples, or add up the counts, over longer intervals."
    checks.within_limit(f"samples of t in {WITHIN_TRIPS} mean trips", densest, MOST_SAMPLES, remedy)

    most = np.clip(SHORT_RECORD * duration / span, MOST_CELLS_PER_TRIP_IF_LONG, MOST_CELLS_PER_TRIP)
    stride = math.ceil(min(duration, span) / most / np.mean(np.diff(t)) - SLACK)
    edges = np.append(t[: -1 : max(stride, 1)], t[-1])
    cells = CELLS_PER_TRIP_FOR_COUNTS if data.whole_counts else CELLS_PER_TRIP
    step = min(max(duration / cells, interval / MOST_CELLS_PER_INTERVAL), span / FEWEST_CELLS)
    if lead > 0:
        width = max(float(np.median(np.diff(edges))), lead / MOST_CELLS_PER_TRIP)
        edges = np.append(t[0] - width * np.arange(math.ceil(lead / width), 0, -1), edges)
        step = max(step, lead / MOST_CELLS_PER_TRIP)
    return subdivide(edges, step)


def refuse_if_too_wide(grid: Array, long_trip: float) -> None:
    """Refuse a grid whose matrix would not fit in memory. ``long_trip`` is a duration."""
    within = min(long_trip / (grid[-1] - grid[0]), 1) * grid.size
    remedy = "Fit a part of the record, or add up the counts over longer intervals."
    checks.within_limit("cells times cells in a long trip", grid.size * within, MOST_PAIRS, remedy)


def finest_piece(t: Array, grid: Array) -> float:
    """Return the shortest piece of a spline that the data can inform and the grid resolves."""
    informed = min(float(np.median(np.diff(t))), (t[-1] - t[0]) / FEWEST_PIECES)
    return max(informed, float(np.diff(grid).max()) * CELLS_PER_PIECE)


def first_splines(t: Array, grid: Array, duration: float) -> Splines:
    """Return the splines that the search begins with: about one piece per mean trip duration."""
    span = grid[-1] - grid[0]
    spacing = max(min(duration, span / FEWEST_PIECES), finest_piece(t, grid))
    return Splines(grid[0], grid[-1], round(span / spacing))


def reach_of(cohorts: Cohorts, tail: float) -> float:
    """Return a distance that at most the share ``tail`` of a cohort's trips exceeds."""
    some = np.unique(np.linspace(0, cohorts.scale.size - 1, SAMPLED_COHORTS).astype(int))
    short, long = 0.0, cohorts.reach
    while long - short > REACH_TOLERANCE * long:
        middle = (short + long) / 2
        if cohorts.survival(np.full(some.size, middle), some).max() > tail:
            short = middle
        else:
            long = middle
    return long
