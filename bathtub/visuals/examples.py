"""The figures of the examples, which the chapters and ``bathtub reproduce`` both draw."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from ..paper.experiments import CASES, FINE_STEP, Recovery, experiment, observe
from .notebook.tables import Display, table
from .plots import plot_estimate


def _name(label: str) -> str:
    return f"{label[0]}({label[1]})" if label[1:] else label


def forward_figure(*labels: str) -> Figure:
    """Draw each case's density of trips, beside the exit density that serves as its data."""
    size = (6.4, 0.4 + 2.3 * len(labels))
    figure, rows = plt.subplots(len(labels), 2, figsize=size, squeeze=False)
    x = np.linspace(0.05, 9.95, 100)
    for label, (field, exits) in zip(labels, rows, strict=True):
        run = CASES[label].simulate(CASES[label].horizon / 100)
        figure.colorbar(field.pcolormesh(run.t, x, run.density(x).T, vmin=0))
        field.set(title=f"{_name(label)}: $k(t, x)$", xlabel="time", ylabel="remaining distance")
        exits.plot(*observe(label, FINE_STEP), label="exit density")
        exits.set(title=f"{_name(label)}: $k(t, 0)$", xlabel="time", ylabel="exit density")
    return figure


def draw_recovery(ax: Axes, recovery: Recovery, title: str = "") -> None:
    """Draw an estimate, with its band if it has one, and the truth."""
    estimate, edges = recovery.estimate, recovery.estimate.edges
    plot_estimate(replace(estimate, method="recovered"), ax)
    ax.legend().remove()
    ax.plot((edges[:-1] + edges[1:]) / 2, recovery.truth, "k--", lw=1, label="true", zorder=4)
    ax.set_title(title)
    peak, largest = recovery.truth.max(), abs(estimate.values).max()
    if largest > 1e3 * peak:
        ax.set_yscale("symlog", linthresh=1, linscale=np.log10(largest) / 20)
        half = 10 ** np.ceil(np.log10(largest) / 2)
        ax.set_yticks([-(half**2), -half, 0, half, half**2])
    else:  # from zero, so that an error is seen at its true size
        ax.set_ylim(min(estimate.values.min(), 0) - 0.05 * peak, max(largest, 1.1 * peak) * 1.05)


def recovery_figure(panels: Mapping[str, Recovery]) -> Figure:
    """Draw recoveries under their titles, two across, with one legend."""
    rows = -(-len(panels) // 2)
    figure = plt.figure(figsize=(6.4, 0.7 + 2.2 * rows))
    legend: dict[str, Artist] = {}
    for number, (title, recovery) in enumerate(panels.items(), start=1):
        ax = figure.add_subplot(rows, 2, number)
        draw_recovery(ax, recovery, title)
        legend |= {name: line for line, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=4)
    return figure


def _beside_paper(fits: Mapping[str, Recovery]) -> dict[str, Recovery]:
    panels = {}
    for label, fit in fits.items():
        panels[f"{_name(label)}, the paper's scheme"] = experiment(label, seed=0)
        panels[f"{_name(label)}, regularized"] = fit
    return panels


def comparison_figure(fits: Mapping[str, Recovery]) -> Figure:
    """Draw regularized fits, given by label, beside the paper's scheme at its coarse step."""
    return recovery_figure(_beside_paper(fits))


def comparison_table(fits: Mapping[str, Recovery]) -> Display:
    """Return the errors in :func:`comparison_figure`, each on the method's own cells."""
    rows = [(name, r.truth.size, r.rms, r.errors.max()) for name, r in _beside_paper(fits).items()]
    return table(rows, ["case and method", "cells", "RMS error", "largest error"], digits=2)


def _panels(*cases: tuple[str, str, int | None], method: str = "explicit") -> Figure:
    """Draw a panel for each title, label and seed. Without a seed, the data are exact."""
    return recovery_figure(
        {
            title: experiment(label, seed, FINE_STEP if seed is None else None, method)
            for title, label, seed in cases
        }
    )


#: What draws each figure, by the name of its file.
FIGURES: dict[str, Callable[[], Figure]] = {
    "example_1_forward": partial(forward_figure, "1a", "1b"),
    "example_1_exact": partial(_panels, ("1(a), exact", "1a", None), ("1(b), exact", "1b", None)),
    "example_1_noisy": partial(_panels, ("1(a), noisy", "1a", 0), ("1(b), noisy", "1b", 0)),
    "example_2_forward": partial(forward_figure, "2a", "2b", "2c"),
    "example_2_ab": partial(_panels, ("2(a)", "2a", 0), ("2(b)", "2b", 0)),
    "example_2_c": partial(
        _panels, ("2(c) as printed, a = 0.4", "2c", 0), ("2(c) changed, a = 4", "2c-wide", 0)
    ),
    "example_3_forward": partial(forward_figure, "3"),
    "example_3_inverse": partial(_panels, ("3, exact", "3", None), ("3, noisy", "3", 0)),
    "example_4_as_printed": partial(
        _panels, ("4(a) as printed", "4a", 0), ("4(b) as printed", "4b", 0), method="as printed"
    ),
    "example_4": partial(_panels, ("4(a) with Δx", "4a", 0), ("4(b) with Δx", "4b", 0)),
}


def figure_numbers(figure: Figure) -> Iterator[tuple[object, ...]]:
    """Yield a header, then each point that the figure draws. A cell stands at its middle."""
    yield "panel", "series", "horizontal", "vertical", "colour"
    for ax in figure.axes:
        panel = ax.get_title()
        series = [(line.get_label(), *line.get_data()) for line in ax.lines]
        for patch in ax.patches:
            if isinstance(patch, StepPatch):
                values, edges, _ = patch.get_data()
                series.append((patch.get_label(), (edges[:-1] + edges[1:]) / 2, values))
        for name, *points in series:
            yield from ((panel, name, x, y, "") for x, y in np.array(points).T.tolist())
        for mesh in ax.collections if panel else ():  # a colour bar has no title
            if isinstance(mesh, QuadMesh):
                corners = np.asarray(mesh.get_coordinates())
                middles = (corners[:-1, :-1] + corners[1:, 1:]).reshape(-1, 2) / 2
                cells = np.column_stack([middles, np.ravel(np.asarray(mesh.get_array()))])
                yield from ((panel, "density", *cell) for cell in cells.tolist())
