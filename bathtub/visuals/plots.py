"""The default pictures of a run and of an estimate."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results import Estimate, Run

LABELS = {"inflow": ("time", "inflow"), "distances": ("trip distance", "probability density")}


def plot_run(run: Run) -> Figure:
    """Draw the flows, the active trips and the speed against time."""
    figure, (flows, active, speed) = plt.subplots(
        3, sharex=True, figsize=(6.4, 5.4), layout="constrained"
    )
    middles = (run.t[:-1] + run.t[1:]) / 2
    flows.plot(middles, np.diff(run.started) / np.diff(run.t), label="inflow")
    flows.plot(run.t, run.outflow, "--", label="outflow")
    flows.set(ylabel="trips per unit time")
    flows.legend()
    active.plot(run.t, run.active)
    active.set(ylabel="active trips")
    speed.plot(run.t, run.speed)
    speed.set(xlabel="time", ylabel="speed")
    if run.gridlock_time is not None:
        speed.axvline(run.gridlock_time, color="0.4", linestyle=":", label="gridlock")
        speed.legend()
    return figure


def plot_estimate(estimate: Estimate, ax: Axes | None = None) -> Figure:
    """Draw an estimate's cell averages, with its band and, unless ``ax`` is given, its fit."""
    if ax is None and estimate.fitted is not None:
        ax, below = plt.subplots(2, figsize=(6.4, 5.4), layout="constrained")[1]
        _draw_exits(estimate, below)
    ax = ax or plt.subplots(layout="constrained")[1]
    edges = estimate.edges
    line = ax.stairs(estimate.values, edges, baseline=None, label=estimate.method, zorder=3)
    if estimate.determined is not None:
        for cells, colour, label in (
            (estimate.determined, line.get_edgecolor(), "95% band"),
            (~estimate.determined, "0.5", "undetermined"),
        ):
            if cells.any():
                lower, upper = np.array([estimate.lower, estimate.upper]).repeat(2, axis=1)
                x, where = edges.repeat(2)[1:-1], cells.repeat(2).tolist()
                ax.fill_between(x, lower, upper, where, facecolor=colour, alpha=0.25, label=label)
    xlabel, ylabel = LABELS[estimate.quantity]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if estimate.converged is False:
        ax.set_title("The fit did not converge")
    elif estimate.explained is False:
        ax.set_title("The model does not explain the data")
    ax.legend()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def _draw_exits(estimate: Estimate, ax: Axes) -> None:
    t, observed, fitted = estimate.t, estimate.observed, estimate.fitted
    assert t is not None and observed is not None and fitted is not None
    ylabel = "exit density"
    if fitted.size < t.size:
        observed, fitted = observed / np.diff(t), fitted / np.diff(t)
        t, ylabel = (t[:-1] + t[1:]) / 2, "outflow"
    ax.plot(t, observed, ".", color="0.5", markersize=3, label="observed")
    ax.plot(t, fitted, color="C1", label="fitted")
    ax.set(xlabel="time", ylabel=ylabel)
    ax.legend()
