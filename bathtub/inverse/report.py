"""From fits to what the user gets: an estimate with its band, its mask and its warnings."""

import warnings
from dataclasses import dataclass

import numpy as np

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
    revealed: Array
    active: Array
    fitted: Array
    variance: Array
    smoothing: float
    converged: bool
    explained: bool


def describe(fit: Fit, cells: Array, intervals: slice) -> Part:
    """Keep a fit's answer on ``cells``, and its traffic on these ``intervals`` of its data."""
    data, traffic = fit.data, fit.traffic
    times = slice(intervals.start, intervals.stop + (intervals.stop == data.t.size - 1))
    exits = intervals if data.counted else times
    return Part(
        *fit.summary(cells),
        np.interp(data.t[times], traffic.solver.t, traffic.active),
        np.maximum(traffic.fitted[exits], 0),
        fit.noise * fit.variances[exits],
        fit.span / fit.penalty.freedom,
        fit.converged,
        fit.explains_data(),
    )


def join(parts: list[Part], edges: Array, quantity: str, data: Observations) -> Estimate:
    """Put the parts together, and warn of those that failed."""

    def whole(name: str) -> Array:
        return np.hstack([getattr(part, name) for part in parts])

    values, half_band, fitted = whole("values"), whole("half_band"), whole("fitted")
    lower, upper = np.maximum(values - half_band, 0), values + half_band
    determined = abs(whole("revealed") - 1) < 0.25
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
    "model, the units, and any noise_std or smoothing that you gave.",
}
