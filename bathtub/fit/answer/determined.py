"""Which cells the data determine, and which are left to the prior."""

import numpy as np
from scipy import sparse

from ...checks import Array
from ..engine import Fit
from ..evidence.probe_starts import start_rows
from ..grid import averaging
from ..solver.banded import Banded
from ..solver.linear import stack

# However exact the data, a trace below this share of their peak determines nothing.
FAINTEST = 1e-3


def determined_cells(fit: Fit, name: str, length: float, edges: Array) -> np.ndarray:
    """Mark the cells in which the data, and not the penalty, determine the unknown.

    The test is to raise the unknown evenly, and to fit the change that this makes in the data. A
    cell passes if the fit finds the rise there to within half its size.

    That fit has white noise for its prior, which unlike the penalty carries nothing from a cell to
    its neighbours. The prior is weak: its average over ``length`` (a mean trip), or over the
    smoothing if that is longer, has a standard deviation of the unknown's typical size. The speed
    is held fixed, so a trip shows itself by ending or by being a probe, and not by slowing others.
    """
    unknown, data = fit.unknown(name), fit.problem.data
    basis = unknown.basis
    seen = fit.exit_rows.misfit
    noise = np.maximum(np.sqrt(fit.exit_variances), FAINTEST * data.peak)
    if (fleet := fit.problem.fleet) is not None:
        starts = start_rows(fleet, fit.prediction.functions[name], fit.problem.grid)
        seen, noise = stack([seen, starts.misfit]), np.append(noise, np.sqrt(starts.shape))
    response = seen.jacobian @ fit.prediction.coefficients[name].jacobian.T
    share = max(length / float(np.ptp(unknown.edges)), 1 / fit.minimum.freedom[name])
    prior = np.full(basis.size, unknown.typical * (share * basis.size) ** 0.5)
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
