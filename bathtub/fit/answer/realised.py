r"""The trips that did start, and that were under way, as against the rates behind them.

Starts scatter around the inflow like a Poisson process. Given the odometer, each counted exit
then comes from the earlier intervals in proportion to the exits that they are expected to cause.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...checks import Array
from ...trips import Trips
from ..engine import Fit
from ..grid import differences, overlaps
from ..resolution import TAIL_FOR_COUNTS
from ..solver.linear import Linear, scale_rows
from ..traffic import cohort_sums

# Every cell may have caused an exit: its inflow counts as at least this share of the typical one.
LEAST_INFLOW = 1e-6


@dataclass(frozen=True)
class Realised:
    """Numbers of trips, and their variances."""

    means: Array
    variances: Array


def realised(fit: Fit, probes: Trips | None) -> tuple[Realised, Realised]:
    """Return the starts in each interval of the data, and the active trips at each of its times."""
    problem, prediction, data = fit.problem, fit.prediction, fit.problem.data
    starts = prediction.starts.times(1 / np.diff(problem.grid)).mapped(problem.to_intervals)
    if not data.counted or data.noise_std is not None:  # the noise is the instrument's
        active = prediction.active.mapped(problem.to_times)
        return (
            Realised(starts.values, fit.variances(starts)),
            Realised(active.values, fit.variances(active)),
        )

    fitted, counts = prediction.exits[data.seen], data.exits[data.seen]
    dispersions = fit.minimum.scales["exits"] * (1 + problem.growth * np.maximum(fitted.values, 0))
    if data.whole_counts:  # a bottleneck evens out the exits, but not the starts
        dispersions = np.maximum(dispersions, 1)
    if np.count_nonzero(problem.grid >= data.t[0]) < data.t.size:
        # Intervals far shorter than trips: a count says next to nothing of any one of them.
        shares, probes = sparse.csr_array((data.t.size - 1, data.t.size)), None
    else:
        shares = _origins(fit)
    known_starts, known_active, known_exits = _of_probes(fit, probes)
    others = np.maximum(counts - known_exits, 0)

    def given_exits(expected: Linear, shares: sparse.csr_array, known: Array) -> Realised:
        """Replace the part of ``expected`` that ends in a counted interval by what was counted."""
        unseen = expected - fitted.mapped(shares)
        left = np.maximum(unseen.values, 0)
        # The counts reveal part of the scatter, but the band takes no credit for that: in real
        # traffic, a count also scatters for reasons that have nothing to do with the starts.
        scatter = shares @ (dispersions * others) + np.median(dispersions) * left
        means = known + shares @ others + left
        del expected, shares  # a long record needs their memory
        return Realised(means, fit.variances(unseen) + scatter)

    started = given_exits(starts, shares[data.seen].T.tocsr()[1:], known_starts)
    shares = _cumulative(shares)[data.seen].T.tocsr()
    return started, given_exits(prediction.active.mapped(problem.to_times), shares, known_active)


def _origins(fit: Fit) -> sparse.csr_array:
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
    np.maximum(caused.data, 0, out=caused.data)
    total = caused.sum(axis=1)
    return scale_rows(np.divide(1, total, where=total > 0, out=0 * total), caused)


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
