r"""The trips that did start, and that were under way, as against the rates behind them.

Starts scatter around the inflow like a Poisson process. To estimate them, each count of exits is
shared out among the intervals in which its trips may have started. Each interval gets a share in
proportion to the exits that it is expected to cause, at the fitted speeds.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse, stats
from scipy.special import softmax

from ...checks import Array
from ...trips import Trips
from ..engine import Fit
from ..evidence.probe_starts import start_rows
from ..observations import Observations
from ..solver.linear import Linear
from .origins import by_model, with_probes

# The fit's last load counts as so many unfinished probes: it may be off by a quarter.
WORTH_AT_THE_END = 16
# The values tried for the starts' variance over their mean. Each has a prior weight of this power.
BUNCHINGS, RARITY = np.geomspace(1.01, 10, 40), -1.5
# The variances of so many values are found at once, to spare memory.
AT_ONCE = 100_000

Table: TypeAlias = sparse.csr_array | sparse.csc_array


@dataclass(frozen=True)
class Numbers:
    """Numbers of trips, and their variances."""

    means: Array
    variances: Array


@dataclass(frozen=True)
class Realised:
    """The starts in each interval of the data, and the active trips at each of its times.

    ``gains`` has a log-likelihood ratio for each probe. It says how much better the probes that end
    nearby predict its start than the model does.
    """

    starts: Numbers
    active: Numbers
    gains: Array


def realised(fit: Fit, probes: Trips | None) -> Realised:
    """Hand each counted exit back to the times at which its trip may have started."""
    problem, prediction, data = fit.problem, fit.prediction, fit.problem.data
    if not data.counted or data.noise_std is not None:  # the noise is the instrument's
        rates = prediction.functions["inflow"].mapped(problem.to_intervals)
        load = prediction.active.mapped(problem.to_times)
        starts, active = (Numbers(each.values, fit.variances(each)) for each in (rates, load))
        return Realised(starts, active, np.zeros(0))

    expected = np.maximum(prediction.exits.values, 0)
    dispersions = fit.minimum.scales["exits"] * (1 + problem.growth * expected)
    if data.whole_counts:  # a bottleneck evens out the exits, but not the starts
        dispersions = np.maximum(dispersions, 1)
    if np.count_nonzero(problem.grid >= data.t[0]) < data.t.size:
        # Intervals far shorter than trips: a count says next to nothing of any one of them.
        origins, probes = sparse.csr_array((data.t.size - 1, data.t.size)), None
    else:
        origins = by_model(fit)
    starts, active, gains = _counted(fit, origins, probes, dispersions)

    def with_unseen(counted: Numbers, on_grid: Linear, to_data: Table, by_count: Table) -> Numbers:
        """Add the trips that end in a gap or after the record, and the fit's own uncertainty."""
        size = counted.means.size
        left, variances = np.empty(size), np.empty(size)
        for first in range(0, size, AT_ONCE):
            part = slice(first, first + AT_ONCE)
            shares = by_count[np.arange(data.t.size)[-size:][part]].multiply(data.seen).tocsr()
            unseen = on_grid.mapped(to_data[part]) - prediction.exits.mapped(shares)
            left[part], variances[part] = np.maximum(unseen.values, 0), fit.variances(unseen)
        factor, doubt = _by_unfinished_probes(fit, size)
        left *= factor
        variances += np.median(dispersions) * left + doubt * left**2
        return Numbers(counted.means + left, counted.variances + variances)

    starts = with_unseen(starts, prediction.functions["inflow"], problem.to_intervals, origins.T)
    origins = _cumulative(origins)
    return Realised(
        starts, with_unseen(active, prediction.active, problem.to_times, origins), gains
    )


def _counted(
    fit: Fit, origins: sparse.csr_array, probes: Trips | None, dispersions: Array
) -> tuple[Numbers, Numbers, Array]:
    """Return the starts and the active trips that the counts account for, and the probes' gains."""
    data = fit.problem.data
    blend, gains = (
        (origins, np.zeros(0)) if probes is None else with_probes(origins, probes, data.t)
    )
    *known, known_exits = _of_probes(data, probes)
    others = np.where(data.seen, np.maximum(data.exits - known_exits, 0), 0)

    def handed_back(exits: Array, shares: sparse.csr_array) -> tuple[Array, Array]:
        started, ended = exits @ shares, np.append(0, exits * shares.sum(axis=1))
        return started[1:], np.maximum(np.cumsum(started - ended), 0)

    # The counts reveal part of the scatter, but the band takes no credit for that: in real traffic,
    # a count also scatters for reasons that have nothing to do with the starts. The band also
    # reaches the answer that the model would give without the probes' origins.
    # Bunches are brief beside a trip, so they hardly move the active trips.
    of_starts = handed_back(np.maximum(dispersions, _bunching(fit)) * others, blend)[0]
    starts, active = (
        Numbers(own + found, scatter + ((found - modelled) / 2) ** 2)
        for own, found, scatter, modelled in zip(
            known,
            handed_back(others, blend),
            (of_starts, handed_back(dispersions * others, blend)[1]),
            handed_back(others, origins),
            strict=True,
        )
    )
    return starts, active, gains


def _bunching(fit: Fit) -> float:
    """Return the posterior mean of d, the starts' variance over their mean, or 0 if none shows it.

    The probes' starts have the ratio 1 + s (d - 1), where s is their share.
    """
    fleet, inflow = fit.problem.fleet, fit.prediction.functions["inflow"]
    if fleet is None or not fit.problem.data.whole_counts:
        return 0.0
    expected = start_rows(fleet, inflow, fit.problem.grid).shape / (fleet.dispersion * fleet.size)
    excess, found = np.outer(BUNCHINGS - 1, fleet.share), np.round(fleet.starts / fleet.size)
    likelihoods = stats.nbinom.logpmf(found, expected / excess, 1 / (1 + excess)).sum(axis=1)
    return float(softmax(likelihoods + RARITY * np.log(BUNCHINGS)) @ BUNCHINGS)


def _by_unfinished_probes(fit: Fit, size: int) -> tuple[Array, Array]:
    """Return a factor to correct the trips that end after the record, and its relative variance.

    A jam that has just formed has slowed no finished probe. It shows only in the number of
    unfinished ones, so the factor compares that number with what the fit expects.
    """
    fleet, data = fit.problem.fleet, fit.problem.data
    factor, doubt = np.ones(size), np.zeros(size)
    if fleet is not None and fleet.under_way is not None:
        found = WORTH_AT_THE_END + fleet.under_way / fleet.size
        load = max(fit.prediction.active.values[-1], 0)
        after_gaps = np.flatnonzero(~data.seen).max(initial=-1) + 1
        factor[after_gaps:] = found / (WORTH_AT_THE_END + fleet.share[-1] * load / fleet.size)
        doubt[after_gaps:] = 1 / found
    return factor, doubt


def _cumulative(shares: sparse.csr_array) -> sparse.csr_array:
    """Return the share of each count (column) that was under way at each time (row)."""
    rows = np.repeat(np.arange(shares.shape[0], dtype=np.int32), np.diff(shares.indptr))
    lags = rows + 1 - shares.indices
    # Row l of the band is the diagonal of the trips that started l intervals before they ended.
    band = np.zeros((lags.max(initial=1) + 1, shares.shape[0]))
    band[lags, rows] = shares.data
    del rows, lags
    np.cumsum(band[::-1], axis=0, out=band[::-1])
    by_time = sparse.dia_array((band[1:], np.arange(len(band) - 1)), shares.shape[::-1])
    return by_time.tocsr()


def _of_probes(data: Observations, probes: Trips | None) -> tuple[Array, Array, Array]:
    """Return the starts, the active trips and the counted exits that the probes account for."""
    t = data.t
    if probes is None:
        return np.zeros(t.size - 1), np.zeros(t.size), np.zeros(t.size - 1)
    # A probe stands for no more trips than were counted where it ended.
    exits = probes.exit_counts(t)
    room = np.divide(np.nan_to_num(data.exits), exits, where=exits > 0, out=0 * exits)
    weight = probes.weight * np.pad(np.minimum(room, 1), 1)[t.searchsorted(probes.end, "right")]
    started, ended = (
        np.bincount(t.searchsorted(times, "right"), weight, t.size + 1)[:-1].astype(float)
        for times in (probes.start, probes.end)
    )
    return started[1:], np.cumsum(started - ended), ended[1:]
