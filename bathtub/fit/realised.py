r"""The trips that did start, and that were under way, as against the rates behind them.

Starts scatter around the inflow like a Poisson process. Given the odometer, each counted exit
then comes from the earlier intervals in proportion to the exits that they are expected to cause.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..checks import Array
from ..trips import Trips
from .engine import Fit
from .grid import differences, overlaps, scale_rows
from .linear import Linear
from .traffic import cohort_sums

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
    active = prediction.active.mapped(problem.to_times)
    if not data.counted or data.noise_std is not None:  # the noise is the instrument's
        return (
            Realised(starts.values, fit.variances(starts)),
            Realised(active.values, fit.variances(active)),
        )

    fitted, counts = prediction.exits[data.seen], data.exits[data.seen]
    dispersions = fit.minimum.scales["exits"] * (1 + problem.growth * np.maximum(fitted.values, 0))
    if data.whole_counts:  # a bottleneck evens out the exits, but not the starts
        dispersions = np.maximum(dispersions, 1)
    known_starts, known_active, known_exits = _of_probes(fit, probes)
    others = np.maximum(counts - known_exits, 0)

    def given_exits(expected: Linear, shares: sparse.csr_array, known: Array | float) -> Realised:
        """Replace the part of ``expected`` that ends in a counted interval by what was counted."""
        unseen = expected - fitted.mapped(shares)
        left = np.maximum(unseen.values, 0)
        # The counts reveal part of the scatter, but the band takes no credit for that: in real
        # traffic, a count also scatters for reasons that have nothing to do with the starts.
        scatter = shares @ (dispersions * others) + np.median(dispersions) * left
        return Realised(known + shares @ others + left, fit.variances(unseen) + scatter)

    if np.count_nonzero(problem.grid >= data.t[0]) < data.t.size:
        # Intervals far shorter than trips: a count says next to nothing of any one of them.
        nothing = sparse.csr_array((data.t.size, counts.size))
        return given_exits(starts, nothing[1:], 0.0), given_exits(active, nothing, 0.0)
    started_in, started_before = _origins(fit)
    return (
        given_exits(starts, started_in, known_starts),
        given_exits(active, started_before, known_active),
    )


def _origins(fit: Fit) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the shares of each count (columns) that started in each interval (rows); and those
    that were under way at each time."""
    problem, prediction, t = fit.problem, fit.prediction, fit.problem.data.t
    assert problem.inflow is not None
    dt = np.diff(problem.grid)
    inflow = np.maximum(prediction.starts.values / dt, LEAST_INFLOW * problem.inflow.typical)

    # The first origin is all time before the data. The derivatives follow each origin's trips.
    origins = overlaps(np.append(t[0] - 1, t), problem.grid[:-1], problem.grid[1:])
    starts = Linear(inflow * dt, scale_rows(inflow, origins))
    advances = Linear.constant(prediction.speed.values * dt, t.size)
    under_way = cohort_sums(
        problem.survival(prediction.functions), problem.reach, starts, advances
    ).jacobian
    if problem.initial is not None:
        initial = problem.initial.active(np.append(0, advances.values.cumsum()))
        under_way += sparse.csr_array(initial[:, None]) @ sparse.eye_array(1, t.size)
    caused = scale_rows(1 / dt, starts.jacobian)
    caused = problem.to_intervals @ caused - differences(t.size) @ problem.to_times @ under_way
    caused = caused.maximum(0).tocsr()
    total = caused.sum(axis=1)
    shares = scale_rows(np.divide(1, total, where=total > 0, out=0 * total), caused)
    seen = problem.data.seen
    return shares[seen][:, 1:].T.tocsr(), _cumulative(shares)[seen].T.tocsr()


def _cumulative(shares: sparse.csr_array) -> sparse.csr_array:
    """Add up each row from its first entry to the diagonal."""
    shares.sort_indices()
    row = np.arange(shares.shape[0])
    first, filled = row.copy(), np.diff(shares.indptr) > 0
    first[filled] = np.minimum(shares.indices[shares.indptr[:-1][filled]], row[filled])
    band = overlaps(np.arange(shares.shape[1] + 1.0), first * 1.0, row + 1.0)
    lengths = np.diff(band.indptr)
    totals = np.cumsum(shares[np.repeat(row, lengths), band.indices])
    band.data = totals - np.repeat(np.append(0, totals)[band.indptr[:-1]], lengths)
    return band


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
