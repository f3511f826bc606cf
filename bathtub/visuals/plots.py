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
    """Draw an estimate's cell averages."""
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.stairs(estimate.values, estimate.edges, baseline=None, label=estimate.method)
    xlabel, ylabel = LABELS[estimate.quantity]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure
