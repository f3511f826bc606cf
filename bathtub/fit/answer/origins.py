"""Find when the trips that end in each interval started, by the model and by nearby probes.

The answer, the *origins*, is a sparse table of shares. It has a row for each interval of exits. Its
first column is the time before the data, and the others are the intervals of starts.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import softmax

from ...checks import Array
from ...trips import Trips
from ..engine import Fit
from ..grid import differences, middles, overlaps
from ..resolution import TAIL_FOR_COUNTS
from ..solver.linear import Linear, scale_rows
from ..traffic import cohort_sums

# Every cell may have caused an exit: its inflow counts as at least this share of the typical one.
LEAST_INFLOW = 1e-6
# The blends that are tried: how near a probe must end, as a standard deviation in intervals, and
# how many such probes the model is worth. Nearness is cut off after so many standard deviations.
WIDTHS, WORTHS, CUT_OFF = (0.3, 1.0, 3.0, 9.0), 4.0 ** np.arange(-3, 6), 3
# A huge fleet tries only the narrow blends, which hold at most so many pairs of probe and interval.
MOST_PAIRS = 1_000_000
# The blends are averaged by this power of their likelihood. The best one alone is partly luck.
TEMPERING = 1 / 3
# The model gives no start less than this chance, so that one stray probe decides nothing.
LEAST_CHANCE = 1e-4


@dataclass(frozen=True)
class Neighbours:
    """The origins that nearby probes suggest for each interval, and their ``total`` weight there.

    ``gains`` scores each blend of these origins with the model's. It has a row for each of the
    ``WORTHS`` and a column for each probe. An entry is how much the blend, made without that probe,
    raises the log probability of the probe's true start above the model's.
    """

    offers: sparse.csr_array
    total: Array
    gains: Array


def by_model(fit: Fit) -> sparse.csr_array:
    """Return the share of each count (row) that started before the data, and in each interval."""
    problem, prediction, t = fit.problem, fit.prediction, fit.problem.data.t
    assert problem.inflow is not None
    dt = np.diff(problem.grid)
    inflow = np.maximum(prediction.starts.values / dt, LEAST_INFLOW * problem.inflow.typical)

    # The derivatives with respect to each origin's size follow that origin's trips.
    origins = overlaps(np.append(t[0] - dt[0], t), problem.grid[:-1], problem.grid[1:])
    starts = Linear(inflow * dt, scale_rows(inflow, origins))
    advances = Linear.constant(prediction.speed.values * dt, t.size)
    distances = problem.survival(prediction.functions)
    under_way = cohort_sums(distances, problem.reach, starts, advances).jacobian
    if problem.initial is not None:
        initial = problem.initial.active(np.append(0, advances.values.cumsum()))
        felt = initial * (initial > TAIL_FOR_COUNTS * problem.initial.count)
        under_way += sparse.csr_array(felt[:, None]) @ sparse.eye_array(1, t.size)
    change = differences(t.size) @ problem.to_times @ under_way
    del under_way
    caused = (problem.to_intervals @ scale_rows(1 / dt, starts.jacobian) - change).tocsr()
    del change
    np.maximum(caused.data, 0, out=caused.data)
    total = caused.sum(axis=1)
    return scale_rows(np.divide(1, total, where=total > 0, out=0 * total), caused)


def with_probes(model: sparse.csr_array, probes: Trips, t: Array) -> tuple[sparse.csr_array, Array]:
    """Blend the ``model``'s origins with those of the probes that end nearby.

    Also returns each probe's gain under the best blend.
    """
    inside = (probes.end >= t[0]) & (probes.end < t[-1])
    if not inside.any():
        return model, np.zeros(0)
    weight = probes.weight[inside] / probes.weight[inside].mean()
    probes = Trips(probes.start[inside], probes.end[inside], weight=weight)
    widest = max(MOST_PAIRS / (2 * CUT_OFF * len(probes)), WIDTHS[0])
    choices = product([width for width in WIDTHS if width <= widest], (True, False))
    tried = [_neighbours(model, probes, t, *choice) for choice in choices]
    scores = np.array([near.gains.sum(axis=1) for near in tried])
    blend, left_to_model = 0 * model, np.zeros(t.size - 1)
    for near, trust in zip(tried, softmax(TEMPERING * scores), strict=True):
        per_probe = trust / (near.total[:, None] + WORTHS)
        blend += scale_rows(per_probe.sum(axis=1), near.offers)
        left_to_model += per_probe @ WORTHS
    best, worth = divmod(int(scores.argmax()), WORTHS.size)
    return blend + scale_rows(left_to_model, model), tried[best].gains[worth]


def _neighbours(
    model: sparse.csr_array, probes: Trips, t: Array, width: float, same_duration: bool
) -> Neighbours:
    """Let each probe suggest origins for the exits near its own: the same duration, or start.

    In a queue, trips that end together took equally long. In a pulse, they started together.
    """
    ended, started = t.searchsorted(probes.end, "right") - 1, t.searchsorted(probes.start, "right")
    step, reach = np.diff(t), int(np.ceil(CUT_OFF * width))
    rows = ended[:, None] + np.arange(-reach, reach + 1)
    earliest = 0 if same_duration else np.maximum(started - 1, 0)[:, None]
    probe, nth = np.nonzero((rows >= earliest) & (rows < step.size))
    row, pairs = rows[probe, nth], np.arange(probe.size)
    distance = (middles(t)[row] - probes.end[probe]) / (width * step[row])
    nearness = probes.weight[probe] * np.exp(-(distance**2) / 2)
    if same_duration:
        duration, columns = probes.duration[probe], np.append(-np.inf, t)
        moved = overlaps(columns, t[row] - duration, t[row + 1] - duration)
        offered = scale_rows(1 / step[row], moved)
    else:
        places = pairs, started[probe]
        offered = sparse.csr_array((np.ones(pairs.size), places), (pairs.size, t.size))
    heard = sparse.csr_array((nearness, (row, pairs)), (step.size, pairs.size))
    offers, total = heard @ offered, heard.sum(axis=1)

    # A probe's own origin is what it offers to the interval in which it ends.
    own, itself = offered[nth == reach].tocoo(), nearness[nth == reach]
    hits = np.maximum(offers[ended[own.row], own.col] - itself[own.row] * own.data, 0)
    chance = np.maximum(model[ended[own.row], own.col], LEAST_CHANCE)
    others = np.maximum(total[ended] - itself, 0)[own.row]
    logs = np.log((hits / chance + WORTHS[:, None]) / (others + WORTHS[:, None]))
    # A duration may reach past the edge of a pulse, to where no trip is seen to start.
    part = own.data * np.isin(own.col, started) + LEAST_CHANCE
    part /= np.bincount(own.row, part)[own.row]
    gains = [np.bincount(own.row, part * each, len(probes)) for each in logs]
    return Neighbours(offers, total, probes.weight * np.array(gains))
