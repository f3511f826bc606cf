"""What a fit cannot vouch for: cells that the exits leave open, and signs of a wrong answer."""

import numpy as np
from scipy import sparse, stats

from ...checks import Array
from ...results import Estimate
from ..engine import Fit
from ..grid import averaging
from ..solver.banded import Banded

# However exact the data, a trace below this share of their peak determines nothing.
FAINTEST = 1e-3
# Misfits are no noise if they pass this share of the peak, with neighbours correlated like this.
PATTERN_SIZE, PATTERN_CORRELATION = 1e-3, 0.5
# A given noise is contradicted by twice its variance, if that is rarer than this.
FALSE_ALARM = 1e-4
# The fitted total may miss the counted one by this share, or by this many standard deviations.
LOST_SHARE, LOST_SIGNIFICANCE = 0.03, 2.0


def determined_cells(fit: Fit, name: str, length: float, edges: Array) -> np.ndarray:
    """Mark the cells in which the exits would reveal a uniform rise, to within half its size.

    The prior here is white noise, so unlike the penalty it carries nothing from a cell to its
    neighbours. Its average over ``length`` (a mean trip), or over the smoothing if that is
    longer, is as uncertain as the unknown is large. The odometer is held, so a trip counts by
    ending, and not by slowing others.
    """
    unknown, data = fit.unknown(name), fit.problem.data
    basis = unknown.basis
    response = fit.exit_rows.misfit.jacobian @ fit.prediction.coefficients[name].jacobian.T
    noise = np.maximum(np.sqrt(fit.exit_variances), FAINTEST * data.peak)
    averaged = basis.size * max(
        length / float(np.ptp(unknown.edges)), 1 / fit.minimum.freedom[name]
    )
    prior = np.full(basis.size, unknown.typical * averaged**0.5)
    matrix = sparse.vstack([response, sparse.eye_array(basis.size)], format="csr")
    system = Banded(matrix, unknown.times)
    rise = np.append(response @ np.ones(basis.size), np.zeros(basis.size))
    revealed = system.solve(system.factorise(1 / np.append(noise, prior), rise))
    good = abs(unknown.to_cells @ revealed - 1) < 0.5

    # Inside a gap the share passes through 1 by chance, on a short island.
    runs = np.flatnonzero(np.diff(np.pad(good, 1))).reshape(-1, 2)
    lengths = np.diff(unknown.edges[runs])[:, 0]
    for (first, last), run in zip(runs, lengths, strict=True):
        if first > 0 and last < good.size and run < min(length, lengths.max()):
            good[first:last] = False
    return averaging(unknown.edges, edges) @ good.astype(float) > 0.5


def explains_exits(fit: Fit) -> bool:
    """Tell whether what is left of the exits looks like their noise."""
    data, misfit = fit.problem.data, fit.exit_rows.misfit.values
    if data.noise_std is not None:
        z = misfit / np.maximum(data.noise_std[data.seen], FALSE_ALARM * data.peak)
        return bool(z @ z <= max(2 * z.size, stats.chi2.isf(FALSE_ALARM, z.size)))
    if data.counted:
        total = float(np.nansum(data.exits))
        chance = LOST_SIGNIFICANCE * (total**0.5 if data.whole_counts else 0)
        if total > 0 and abs(misfit.sum()) > max(LOST_SHARE * total, chance):
            return False
    return not fit.has_pattern(PATTERN_SIZE, PATTERN_CORRELATION)


def doubts_about(fit: Fit, estimate: Estimate) -> list[str]:
    """Return the warnings that any fit may need."""
    doubts = []
    if not fit.minimum.converged:
        doubts.append(
            "The regularized fit did not converge, so do not trust it or its band. Near gridlock, "
            "give the observed speed too; otherwise check the model, or set smoothing."
        )
    if not estimate.explained:
        doubts.append(
            "The model does not explain the exits: what is left over does not look like their "
            "noise, so the band is too narrow. See the estimate's plot(), and check the model, "
            "the units, and any noise_std, smoothing or penalty that you gave."
        )
    if not np.any(estimate.determined):
        doubts.append(
            "The exits determine no cell: too few trips end within t. Use a longer record, and "
            "check that t, the speed and the distances are in the same units."
        )
    return doubts
