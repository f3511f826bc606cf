r"""The trips that did start, and that were under way, as against the rates behind them.

Starts scatter around the inflow like a Poisson process. Given the odometer, each counted exit
then comes from the earlier intervals in proportion to the exits that they are expected to cause.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ...checks import Array
from ...trips import Trips
from ..engine import Fit
from ..solver.linear import Linear
from .origins import by_model, with_probes

# The fit's last load counts as so many unfinished probes: it may be off by a quarter.
WORTH_AT_THE_END = 16
# The variances of so many values are found at once, to spare memory.
AT_ONCE = 100_000

Table: TypeAlias = sparse.csr_array


@dataclass(frozen=True)
class Numbers:
    """Numbers of trips, and their variances."""

    means: Array
    variances: Array


@dataclass(frozen=True)
class Realised:
    """The starts in each interval of the data, and the active trips at each of its times.

    ``gains`` say how much likelier each probe's start is by its neighbours than by the model.
    """

    starts: Numbers
    active: Numbers
    gains: Array = field(default_factory=lambda: np.zeros(0))


def realised(fit: Fit, probes: Trips | None) -> Realised:
    """Hand each counted exit back to the times at which its trip may have started."""
    problem, prediction, data = fit.problem, fit.prediction, fit.problem.data
    starts = prediction.functions["inflow"], problem.to_intervals
    active = prediction.active, problem.to_times
    if not data.counted or data.noise_std is not None:  # the noise is the instrument's
        expected = (on_grid.mapped(to_data) for on_grid, to_data in (starts, active))
        started, under_way = (Numbers(each.values, fit.variances(each)) for each in expected)
        return Realised(started, under_way)

    fitted, counts = prediction.exits[data.seen], data.exits[data.seen]
    dispersions = fit.minimum.scales["exits"] * (1 + problem.growth * np.maximum(fitted.values, 0))
    if data.whole_counts:  # a bottleneck evens out the exits, but not the starts
        dispersions = np.maximum(dispersions, 1)
    if np.count_nonzero(problem.grid >= data.t[0]) < data.t.size:
        # Intervals far shorter than trips: a count says next to nothing of any one of them.
        modelled, probes = sparse.csr_array((data.t.size - 1, data.t.size)), None
    else:
        modelled = by_model(fit)
    origins, gains = with_probes(modelled, probes, data.t)
    known_starts, known_active, known_exits = _of_probes(fit, probes)
    others = np.maximum(counts - known_exits, 0)

    def given_exits(
        on_grid: Linear, to_data: Table, known: Array, shares_in: Callable[[Table], Table]
    ) -> Numbers:
        """Replace the expected trips that end in a counted interval by those that were counted."""
        shares = shares_in(origins)[data.seen].T.tocsr()
        # The counts reveal part of the scatter, but the band takes no credit for that: in real
        # traffic, a count also scatters for reasons that have nothing to do with the starts.
        counted, variances = shares @ others, shares @ (dispersions * others)
        if origins is not modelled:  # the band reaches the model's own answer too
            shares = shares_in(modelled)[data.seen].T.tocsr()
            variances += ((counted - shares @ others) / 2) ** 2
        left = np.maximum(to_data @ on_grid.values - shares @ fitted.values, 0)
        factor, doubt = _by_unfinished_probes(fit, left.size)
        left *= factor
        variances += np.median(dispersions) * left + doubt * left**2
        for first in range(0, left.size, AT_ONCE):
            rows = slice(first, first + AT_ONCE)
            unseen = on_grid.mapped(to_data[rows]) - fitted.mapped(shares[rows])
            variances[rows] += fit.variances(unseen)
        return Numbers(known + counted + left, variances)

    started = given_exits(*starts, known_starts, lambda table: table[:, 1:])
    return Realised(started, given_exits(*active, known_active, _cumulative), gains)


def _by_unfinished_probes(fit: Fit, size: int) -> tuple[Array, Array]:
    """Return a factor on the trips that end after the record, and its relative variance.

    A jam that has just formed has slowed no finished probe, but it holds back unfinished ones.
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
    """Add up each row as far as the diagonal: the share of a count under way at each time."""
    rows = np.repeat(np.arange(shares.shape[0], dtype=np.int32), np.diff(shares.indptr))
    lags = rows + 1 - shares.indices
    # Row l of the band is the diagonal of the trips that started l intervals before they ended.
    band = np.zeros((lags.max(initial=1) + 1, shares.shape[0]))
    band[lags, rows] = shares.data
    del rows, lags
    np.cumsum(band[::-1], axis=0, out=band[::-1])
    by_time = sparse.dia_array((band[1:], np.arange(len(band) - 1)), shares.shape[::-1])
    return by_time.T.tocsr()


def _of_probes(fit: Fit, probes: Trips | None) -> tuple[Array, Array, Array]:
    """Return the starts, the active trips and the counted exits that the probes account for."""
    data, t = fit.problem.data, fit.problem.data.t
    if probes is None:
        return np.zeros(t.size - 1), np.zeros(t.size), np.zeros(data.seen.sum())
    # A probe stands for no more trips than were counted where it ended.
    exits = probes.exit_counts(t)
    room = np.divide(np.nan_to_num(data.exits), exits, where=exits > 0, out=0 * exits)
    weight = probes.weight * np.pad(np.minimum(room, 1), 1)[t.searchsorted(probes.end, "right")]
    started, ended = (
        np.bincount(t.searchsorted(times, "right"), weight, t.size + 1)[:-1].astype(float)
        for times in (probes.start, probes.end)
    )
    return started[1:], np.cumsum(started - ended), ended[1:][data.seen]
