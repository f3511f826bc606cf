"""The figures of the examples, each recovery beside its truth."""

import math
from collections.abc import Iterable, Iterator, Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..checks import Array
from ..paper.experiments import Recovery, case_name, fairest_reading
from ..results import Run
from .notebook.tables import Display, table
from .plots import plot_estimate
from .truth import draw_error

__all__ = [
    "comparison_figure",
    "comparison_table",
    "draw_recovery",
    "recovery_figure",
    "traffic_figure",
]

# The paper gives its quantities no units.
TIME = "time $t$ (dimensionless)"
AXES = {
    "inflow": (TIME, "inflow $f$"),
    "distances": ("distance (dimensionless)", r"density $\phi$"),
}


def traffic_figure(
    runs: Mapping[str, Run], data: Mapping[str, tuple[Array, Array]] | None = None
) -> Figure:
    """Draw each run's density of trips :math:`k(t, x)`, beside its exit density :math:`k(t, 0)`.

    The keys are the titles. The runs come from the second-order solver, which keeps the density.
    ``data`` may give, under the same titles, other times and exit densities to draw on the right.
    """
    size = (6.4, 0.4 + 2.3 * len(runs))
    figure, rows = plt.subplots(len(runs), 2, figsize=size, squeeze=False)
    x = np.linspace(0.05, 9.95, 100)
    for (title, run), (field, exits) in zip(runs.items(), rows, strict=True):
        figure.colorbar(field.pcolormesh(run.t, x, run.density(x).T, vmin=0))
        field.set(title=f"{title}: $k(t, x)$", xlabel=TIME, ylabel="distance left $x$")
        t, k = (run.t, run.exit_density) if data is None else data[title]
        exits.plot(t, k, label="exit density")
        exits.set(title=f"{title}: $k(t, 0)$", xlabel=TIME, ylabel="exit density")
    return figure


def draw_recovery(ax: Axes, recovery: Recovery, title: str = "") -> None:
    """Draw an estimate, with its band if it has one, and the truth."""
    plot_estimate(recovery.estimate, ax, truth=recovery.truth)
    ax.legend().remove()
    xlabel, ylabel = AXES[recovery.estimate.quantity]
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)


def legend_below(figure: Figure, panels: Iterable[Axes]) -> None:
    """Give the panels one legend, which has each name once."""
    legend: dict[str, Artist] = {}
    for ax in panels:
        legend |= {name: line for line, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=4)


def recovery_figure(panels: Mapping[str, Recovery]) -> Figure:
    """Draw recoveries under their titles, two across, each above its error.

    Examples
    --------
    >>> from bathtub.paper.experiments import experiment
    >>> figure = recovery_figure({"Example 3": experiment("3", seed=0)})
    >>> [ax.get_ylabel() for ax in figure.axes]
    ['inflow $f$', 'error']
    """
    if not panels:
        raise ValueError("panels is empty. Give a title and a Recovery for each panel.")
    columns, rows = min(len(panels), 2), math.ceil(len(panels) / 2)
    figure = plt.figure(figsize=(6.4, 0.5 + 3.0 * rows))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2.2, 1] * rows, hspace=0)
    for number, (title, recovery) in enumerate(panels.items()):
        row, column = divmod(number, 2)
        ax = figure.add_subplot(grid[2 * row, column])
        draw_recovery(ax, recovery, title)
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=ax, label=title)
        draw_error(below, recovery.estimate.edges, recovery.estimate, recovery.truth)
        below.set_xlabel(ax.get_xlabel())
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    legend_below(figure, figure.axes[::2])  # every other panel is an error's
    return figure


def _beside_paper(fits: Mapping[str, Recovery]) -> Iterator[tuple[str, str, Recovery]]:
    """Yield the case, the method and the recovery: first the paper's scheme, then the fit."""
    for label, fit in fits.items():
        scheme = "delay, filtered" if label == "1b" else "paper's, filtered"
        yield case_name(label), scheme, fairest_reading(label, fit.estimate.edges)
        yield case_name(label), "regularized", fit


def comparison_figure(fits: Mapping[str, Recovery]) -> Figure:
    """Draw regularized fits, given by label, beside the paper's scheme at its fairest.

    See :func:`~bathtub.paper.experiments.fairest_reading`. The noise has the seed 0.
    """
    return recovery_figure({f"{case}, {method}": r for case, method, r in _beside_paper(fits)})


def comparison_table(fits: Mapping[str, Recovery]) -> Display:
    """Return the errors in :func:`comparison_figure`. Both methods have the fit's cells."""
    rows = [(case, method, r.rms, r.errors.max()) for case, method, r in _beside_paper(fits)]
    return table(rows, ["case", "method", "RMS error", "largest error"], digits=2)
