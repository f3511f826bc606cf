"""Pictures of a calibration, and of a recovered demand against the recorded starts."""

from collections.abc import Callable
from numbers import Real

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..checks import Array
from ..demand.cohorts import mean_distance
from ..field import CalibratedModel, Comparison
from ..field.calibration import DailyDistances
from ..field.speed_law import distances_of
from .notebook.inline import shown_once
from .plots import TimeAxis, axis_label, per

# The law is drawn up to this multiple of the busiest load in the calibration.
DRAWN_LOAD = 1.2
# The outflow is counted over half a mean trip, but in no more than so many intervals.
MOST_INTERVALS = 2000


def plot_calibration(model: CalibratedModel) -> Figure:
    """Draw the speed law, the speed through time and the distances, each against the trips."""
    fit, trips, units = model.fit, model.trips, model.units
    speed = axis_label("speed", per(units.distance, units.time))
    figure, panel = plt.subplot_mosaic("ab;cc", figsize=(6.4, 5.4), layout="constrained")
    panel["a"].plot(fit.active, fit.observed, ".", color="0.5", label="groups of trips")
    _draw_law(panel["a"], model, model.speed, "speed law")
    panel["a"].set(xlabel="active trips", ylabel=speed, ylim=(0, 1.1 * fit.observed.max()))
    panel["a"].legend(loc="lower left")

    new = (trips.start >= 0) & trips.finished
    shares = np.linspace(0, 0.999, 400)
    recorded = np.quantile(
        distances_of(trips)[new], shares, weights=trips.weight[new], method="inverted_cdf"
    )
    panel["b"].plot(recorded, shares, color="0.5", label="trips")
    x = np.linspace(0, 1.05 * recorded[-1], 400)
    daily = isinstance(model.distances, DailyDistances)
    for n, law in enumerate(dict.fromkeys(model.distances.laws if daily else [model.distances])):
        share = x >= law if isinstance(law, Real) else law.cdf(x)
        panel["b"].plot(
            x, share, "C0", linewidth=0.7 if daily else None, label=None if n else "model"
        )
    panel["b"].set(xlabel=axis_label("trip distance", units.distance), ylabel="cumulative share")
    panel["b"].locator_params(axis="x", nbins=3)
    panel["b"].legend(loc="lower right")

    panel["c"].plot(fit.time, fit.observed, ".", color="0.5", label="groups of trips")
    panel["c"].plot(fit.time, fit.fitted, "C0", label=f"law ({fit.explained:.0%} explained)")
    panel["c"].set(xlabel=axis_label("start time", units.time), ylabel=speed)
    panel["c"].legend()
    return shown_once(figure)


def plot_outflow(model: CalibratedModel) -> Figure:
    r"""Draw the steady outflow :math:`\delta V / \bar x`, against the trips' counted exits."""
    trips, first = model.trips, max(model.trips.start.min(), 0)
    span = max(trips.horizon - first, trips.mean_duration)
    intervals = min(round(2 * span / trips.mean_duration), MOST_INTERVALS)
    edges = np.linspace(first, first + span, intervals + 1)
    active = trips.active(edges)
    loads, outflows = (active[:-1] + active[1:]) / 2, trips.exit_counts(edges) / np.diff(edges)
    distance = _mean_distance(model, edges)

    def steady(load: Array) -> Array:
        return load * model.speed(load) / distance

    figure, ax = plt.subplots(layout="constrained")
    ax.plot(loads, outflows, ".", color="0.5", label="counted exits")
    _draw_law(ax, model, steady, "steady outflow")
    ax.set(xlabel="active trips", ylabel=axis_label("outflow", per("trips", model.units.time)))
    ax.set_ylim(bottom=0)
    ax.legend(loc="lower right")
    return shown_once(figure)


def _mean_distance(model: CalibratedModel, edges: Array) -> float:
    """Return the model's mean distance over the day's trips, each by the law of its period."""
    if not isinstance(model.distances, DailyDistances):
        return mean_distance(model.distances)
    means = {law: mean_distance(law) for law in set(model.distances.laws)}
    by_time = [means[model.distances(time)] for time in edges[:-1]]
    return float(np.average(by_time, weights=model.trips.start_counts(edges)))


def _draw_law(ax: Axes, model: CalibratedModel, law: Callable[[Array], Array], name: str) -> None:
    """Draw a function of the load, dotted where the calibration saw no such load."""
    active = np.linspace(0, DRAWN_LOAD * model.fit.active.max(), 200)
    seen = active <= model.fit.active.max()
    ax.plot(active[seen], law(active[seen]), "C0", label=name)
    ax.plot(active[~seen], law(active[~seen]), "C0:", label="extrapolated")


def plot_comparison(comparison: Comparison) -> Figure:
    """Draw the recorded starts, the estimate with its band, and the smoothed shift."""
    estimate = comparison.estimate
    time, widths = TimeAxis(estimate.origin, estimate.units), np.diff(estimate.edges)
    edges, centres = time(estimate.edges), time(estimate.edges[1:] - widths / 2)
    figure, ax = plt.subplots(layout="constrained")
    time.mark(ax)
    ax.stairs(comparison.starts * widths, edges, color="0.8", fill=True, label="recorded starts")
    if estimate.starts_lower is not None and estimate.starts_upper is not None:
        band = estimate.starts_lower, estimate.starts_upper
        ax.fill_between(centres, *band, color="C0", alpha=0.25, linewidth=0, label="95% band")
    ax.plot(centres, comparison.guesses["bathtub"] * widths, "C0", label="bathtub")
    shift = comparison.guesses["smoothed shift"] * widths
    ax.plot(centres[comparison.scored], shift[comparison.scored], "C1--", label="smoothed shift")
    ax.axvline(edges[comparison.scored.sum()], color="0.3", linestyle=":", label="end of scoring")
    top = 1.1 * (np.maximum(comparison.starts, estimate.values) * widths)[comparison.scored].max()
    ax.set(ylabel="starts per interval", xlim=edges[[0, -1]], ylim=(0, top or 1))
    figure.legend(ncols=3, loc="outside lower center")
    return shown_once(figure)
