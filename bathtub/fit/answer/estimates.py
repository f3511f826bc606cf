"""From a fit to what the user gets: an estimate with its bands."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ...checks import Array
from ...results import Estimate
from ...trips import Trips
from ..engine import Fit
from ..grid import averaging
from .diagnosis import determined_cells, explains_exits
from .realised import realised

# A band from fewer spare data than this would be endless.
FEWEST_SPARE = 2.0


def estimate_of(fit: Fit, smooth: Fit, name: str, edges: Array, length: float) -> Estimate:
    """Average an unknown over the cells between ``edges``. ``length`` is a mean trip."""
    data, unknown, prediction = fit.problem.data, fit.unknown(name), fit.prediction
    # The data may be finer than the grid, so the basis is averaged afresh.
    fine = (
        np.union1d(edges, unknown.edges.clip(edges[0], edges[-1]))
        if unknown.timed
        else unknown.edges
    )
    to_cells = averaging(fine, edges) @ unknown.basis.averages(fine)
    function = prediction.coefficients[name].mapped(to_cells)
    determined = determined_cells(smooth, name, length, edges)
    values = np.maximum(function.values, 0)
    lower, upper = _band(fit, values, fit.variances(function))
    # Elsewhere the band would rest on the penalty alone, which trusts a steady past too much.
    lower[~determined] = 0
    upper[~determined] = np.maximum(upper[~determined], 2 * values.max())

    variances = fit.exit_variances
    if data.noise_std is None:
        variances = variances * fit.exit_rows.bearing
    else:
        variances = np.asarray(fit.exit_rows.shape)
    mean_exits = float(np.nanmean(data.exits))
    dispersion = float(variances.mean()) / (mean_exits if mean_exits > 0 else 1.0)
    return Estimate(
        edges,
        values,
        name,
        "regularized",
        active=np.maximum(fit.problem.to_times @ prediction.active.values, 0),
        lower=lower,
        upper=upper,
        determined=determined,
        t=data.t,
        observed=data.exits,
        fitted=np.maximum(prediction.exits.values, 0),
        smoothing=float(np.ptp(unknown.edges)) / fit.minimum.freedom[name],
        noise_std=float(variances.mean()) ** 0.5,
        dispersion=dispersion if data.counted else None,
        converged=fit.minimum.converged,
        explained=explains_exits(fit),
    )


def with_trips(estimate: Estimate, fit: Fit, probes: Trips | None) -> Estimate:
    """Add the trips that did start, and those under way, to an estimate of the inflow."""
    assert estimate.determined is not None and estimate.upper is not None
    starts, active = realised(fit, probes)
    rounding = 0.5 if fit.problem.data.whole_counts else 0.0  # the truth is a whole number too
    started, under_way = np.maximum(starts.means, 0), np.maximum(active.means, 0)
    starts_lower, starts_upper = _band(fit, started, starts.variances, rounding)
    active_lower, active_upper = _band(fit, under_way, active.variances, rounding)
    unsure, widest = ~estimate.determined, estimate.upper * np.diff(estimate.edges)
    starts_lower[unsure] = 0
    starts_upper[unsure] = np.maximum(starts_upper, widest)[unsure]
    return replace(
        estimate,
        starts=started,
        starts_lower=starts_lower,
        starts_upper=starts_upper,
        active=under_way,
        active_lower=active_lower,
        active_upper=active_upper,
    )


def _band(fit: Fit, values: Array, variances: Array, extra: float = 0.0) -> tuple[Array, Array]:
    """Return the 95% band, which Student's t widens if the noise is estimated from few data."""
    spare = max(fit.spare, FEWEST_SPARE) if fit.problem.data.noise_std is None else np.inf
    half = stats.t.ppf(0.975, spare) * np.sqrt(variances) + extra
    return np.maximum(values - half, 0), values + half
