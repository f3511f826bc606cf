"""From fits to what the user gets: an estimate with its band, its mask and its warnings."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.linalg import cho_solve, qr

from ..checks import Array
from ..results import Estimate
from .gauss_newton import Fit
from .observations import Observations

MOST_SAMPLES = 20_000


@dataclass
class Part:
    """What is kept of one fit: arrays over cells, then over data, then single numbers."""

    values: Array
    half_band: Array
    determined: NDArray[np.bool_]
    active: Array
    fitted: Array
    variance: Array
    smoothing: float
    converged: bool
    explained: bool


def describe(fit: Fit, cells: Array, intervals: slice) -> Part:
    """Keep a fit's answer on ``cells``, and its traffic on these ``intervals`` of its data."""
    data, noise, penalty, traffic = fit.noise.data, fit.noise, fit.penalty, fit.traffic
    times = slice(intervals.start, intervals.stop + (intervals.stop == data.t.size - 1))
    exits = intervals if data.counted else times
    averages = penalty.averages(cells)
    spread = np.linalg.norm(averages @ fit.posterior(penalty.spread)[0], axis=1)
    factor, spare = 1.0, np.inf
    if data.noise_std is None:
        factor = noise.factor(traffic.fitted, penalty.freedom)
        spare = max(noise.count - penalty.freedom, 2)
    return Part(
        np.maximum(averages @ fit.coefficients, 0),
        stats.t.ppf(0.975, spare) * spread,
        determined_cells(fit, cells),
        np.interp(data.t[times], traffic.solver.t, traffic.active),
        np.maximum(traffic.fitted[exits], 0),
        (factor * noise.variances * noise.real)[exits],
        fit.span / penalty.freedom,
        fit.converged,
        explains_data(fit),
    )


def determined_cells(fit: Fit, cells: Array) -> NDArray[np.bool_]:
    """Mark the cells in which the exits would reveal a uniform rise, to within half its size.

    The prior here is white noise, so unlike the penalty it carries nothing from a cell to its
    neighbours. Its average over a mean trip, or over the smoothing if that is longer, is as
    uncertain as the unknown is large. The odometer is held, so a trip counts by ending, and not
    by slowing others.
    """
    unknown, edges, grid = fit.unknown, fit.unknown.edges, fit.unknown.grid
    # Point samples can fall to either side of a single cell's trips, so they need pairs.
    merged = max(math.ceil((grid.size - 1) / 800), 1 if unknown.data.counted else 2)
    group = np.unique_inverse((grid.searchsorted(edges[:-1], "right") - 1) // merged)[1]
    basis = np.eye(group[-1] + 1)[group]
    root_width = np.sqrt(np.diff(edges) @ basis)
    # However exact the data, a trace from the far tail of the distances is not enough.
    noise = np.maximum(fit.penalty.noise**0.5, 1e-3 * fit.noise.peak / fit.noise.std)
    prior = (
        unknown.typical * max(unknown.length, fit.span / fit.penalty.freedom) ** 0.5 / root_width
    )
    matrix = fit.jacobian(basis, feedback=False) * prior / noise[:, None]
    r = qr(np.vstack([matrix, np.eye(prior.size)]), mode="r")[0][: prior.size]
    missed = cho_solve((r, False), root_width) / root_width
    good = abs(missed[group]) < 0.5
    # Inside a gap the share passes through 1 by chance, on a short island.
    runs = np.flatnonzero(np.diff(np.pad(good, 1))).reshape(-1, 2)
    lengths = np.diff(edges[runs])[:, 0]
    for (first, last), length in zip(runs, lengths, strict=True):
        if first > 0 and last < good.size and length < min(unknown.length, lengths.max()):
            good[first:last] = False
    covered = np.interp(cells, edges, np.append(0, np.cumsum(good * np.diff(edges))))
    return np.diff(covered) > np.diff(cells) / 2


def explains_data(fit: Fit) -> bool:
    """Tell whether what is left of the exits looks like their noise."""
    noise, fitted = fit.noise, fit.traffic.fitted
    if noise.data.noise_std is None:
        return not noise.has_pattern(fitted, 1e-3, 0.5)
    z = noise.exit_residual(fitted) / np.maximum(
        noise.data.noise_std[noise.exits], 1e-4 * noise.peak
    )
    return bool(z @ z <= max(2 * z.size, stats.chi2.isf(1e-4, z.size or 1)))


def join(parts: list[Part], edges: Array, quantity: str, data: Observations) -> Estimate:
    """Put the parts together, and warn of those that failed."""

    def whole(name: str) -> Array:
        return np.hstack([getattr(part, name) for part in parts])

    values, half_band, fitted = whole("values"), whole("half_band"), whole("fitted")
    lower, upper = np.maximum(values - half_band, 0), values + half_band
    determined = whole("determined").astype(bool)
    # Elsewhere the band would rest on the penalty alone, which trusts a steady past too much.
    lower[~determined] = 0
    upper[~determined] = np.maximum(upper[~determined], 2 * values.max())
    seen = ~np.isnan(data.exits)
    variance = float(whole("variance")[seen].mean())

    starts = np.cumsum([0] + [part.values.size for part in parts])
    for name, message in FAILURES.items():
        failed = np.flatnonzero(~whole(name).astype(bool))
        if failed.size:
            span = (
                f" between t = {edges[starts[failed[0]]]:g} and {edges[starts[failed[-1] + 1]]:g}"
            )
            warnings.warn(message.format(where=span if len(parts) > 1 else ""), stacklevel=4)
    if not determined.any():
        warnings.warn(
            "The exits determine no cell: too few trips end within t. Use a longer record, and "
            "check that t, the speed and the distances are in the same units.",
            stacklevel=4,
        )
    return Estimate(
        edges,
        values,
        quantity,
        "regularized",
        active=whole("active"),
        lower=lower,
        upper=upper,
        determined=determined,
        t=data.t,
        observed=data.exits,
        fitted=fitted,
        smoothing=float(np.median(whole("smoothing"))),
        noise_std=variance**0.5,
        dispersion=variance / (float(data.exits[seen].mean()) or 1) if data.counted else None,
        converged=bool(whole("converged").all()),
        explained=bool(whole("explained").all()),
    )


FAILURES = {
    "converged": "The regularized fit did not converge{where}, so do not trust it or its band. "
    "Near gridlock, give the observed speed too; otherwise check the model, or set smoothing.",
    "explained": "The model does not explain the exits{where}: what is left over does not look "
    "like their noise, so the band is too narrow. See the estimate's plot(), and check the "
    "model, the units, and any noise_std, smoothing or penalty that you gave.",
}
