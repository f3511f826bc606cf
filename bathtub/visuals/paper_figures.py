"""The paper's Figures 1 to 3, redrawn from their captions, and a figure of the book's cures.

We never saw the originals. The captions fix the grid of panels, and all else is our choice.
"""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..checks import Array
from ..paper.examples import L
from ..paper.experiments import (
    CASES,
    FINE_STEP,
    FORWARD_STEP,
    Recovery,
    coarse_step,
    distance_recovery,
    experiment,
    inflow_recovery,
    observe,
)
from .examples import TIME, draw_recovery

SUFFIXES = (".pdf", ".png", ".csv")
COLUMNS = ("panel", "series", "time", "distance", "value")
# A panel's size in inches, and the number of intervals along each side of a forward one.
PANEL_WIDTH, PANEL_HEIGHT, FIELD_CELLS = 4.0, 3.1, 100
SHADES, DOTS_PER_INCH = 30, 200
SEED = 0

Row = tuple[object, ...]


@dataclass(frozen=True)
class Forward:
    """A panel of the density of trips, with a row of ``density`` for each time."""

    title: str
    t: Array
    x: Array
    density: Array

    def draw(self, ax: Axes) -> None:
        levels = MaxNLocator(SHADES, steps=[1, 5, 10]).tick_values(0, self.density.max())
        shades = ax.contourf(self.t, self.x, self.density.T, levels)
        shades.set_edgecolor("face")  # or PDF viewers show hairlines between the shades
        ax.figure.colorbar(shades, label="$k(t, x)$")
        ax.set(title=self.title, xlabel=TIME, ylabel="distance left $x$")

    def rows(self) -> Iterator[Row]:
        for point, value in zip(product(self.t, self.x), self.density.flat, strict=True):
            yield self.title, "density", *point, value


@dataclass(frozen=True)
class Inverse:
    """A panel of a recovery, with the exit density ``k`` that it was given at the times ``t``."""

    title: str
    t: Array
    k: Array
    recovery: Recovery

    def draw(self, ax: Axes) -> None:
        draw_recovery(ax, self.recovery, self.title)

    def rows(self) -> Iterator[Row]:
        """Yield the input, and then the curves. A cell stands at its middle."""
        yield from ((self.title, "input", t, 0, k) for t, k in zip(self.t, self.k, strict=True))
        estimate = self.recovery.estimate
        middles = (estimate.edges[:-1] + estimate.edges[1:]) / 2
        for series, values in {"recovered": estimate.values, "true": self.recovery.truth}.items():
            for middle, value in zip(middles, values, strict=True):
                place = (middle, "") if estimate.quantity == "inflow" else ("", middle)
                yield self.title, series, *place, value


Grid = list[list[Forward | Inverse]]


def _forward(title: str, label: str) -> Forward:
    run = CASES[label].simulate(FORWARD_STEP, "upwind")
    x = L * (np.arange(FIELD_CELLS) + 0.5) / FIELD_CELLS
    shown = slice(None, None, (run.t.size - 1) // FIELD_CELLS)
    return Forward(title, run.t[shown], x, run.density(x)[shown])


def _inflow(
    title: str, label: str, step: float, seed: int | None = SEED, method: str = "explicit"
) -> Inverse:
    t, k = observe(label, step, seed)
    return Inverse(title, t, k, inflow_recovery(CASES[label], t, k, method))


def _distances(title: str, label: str) -> Inverse:
    t, k = observe(label, FINE_STEP, SEED)
    return Inverse(title, t, k, distance_recovery(CASES[label], t, k, coarse_step(label)))


def figure_1() -> Grid:
    """Example 1: a row for each case, with the traffic and the answers on exact and noisy data."""
    return [
        [
            _forward(f"({case}) (i) forward", f"1{case}"),
            _inflow(f"({case}) (ii) inverse, exact", f"1{case}", FINE_STEP, seed=None),
            _inflow(f"({case}) (iii) inverse, noisy", f"1{case}", coarse_step(f"1{case}")),
        ]
        for case in "ab"
    ]


def figure_2() -> Grid:
    """Example 2: a column for each case, with the traffic above the answer on noisy data."""
    cases = {"(i) case (a)": "2a", "(ii) case (b)": "2b", "(iii) case (c)": "2c"}
    return [
        [_forward(f"{name}, forward", label) for name, label in cases.items()],
        [_inflow(f"{name}, inverse", label, coarse_step(label)) for name, label in cases.items()],
    ]


def figure_3() -> Grid:
    """Example 4: the distances of both cases, from noisy data."""
    return [[_distances("(i) case (a)", "4a"), _distances("(ii) case (b)", "4b")]]


def cures() -> Grid:
    """The two cases that fail as printed, each with two of the book's changes."""
    fine = _inflow("1(b), fine steps averaged", "1b", FINE_STEP)
    return [
        [
            replace(fine, recovery=experiment("1b", SEED, method="averaged")),
            _inflow("1(b), delay equation", "1b", coarse_step("1b"), method="delay"),
        ],
        [
            _inflow("2(c), with the width 4", "2c-wide", coarse_step("2c")),
            _inflow("2(c), regularized fit", "2c", coarse_step("2c"), method="regularized"),
        ],
    ]


# What computes each figure's panels, by the name of its files.
FIGURES = {panels.__name__: panels for panels in (figure_1, figure_2, figure_3, cures)}


def draw(grid: Grid) -> Figure:
    """Draw the panels, with one legend below them all."""
    size = PANEL_WIDTH * len(grid[0]), PANEL_HEIGHT * len(grid)
    figure, axes = plt.subplots(len(grid), len(grid[0]), figsize=size, layout="constrained")
    for panel, ax in zip(sum(grid, []), axes.flat, strict=True):
        panel.draw(ax)
    # Each name stands once, however many panels have it.
    legend = {
        name: line
        for ax in axes.flat
        for line, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=4)
    return figure


def files_of(panels: Callable[[], Grid]) -> dict[str, bytes]:
    """Return a figure as vector PDF and as PNG, and its numbers as CSV, under the files' names."""
    grid, name = panels(), panels.__name__
    figure, pdf, png = draw(grid), io.BytesIO(), io.BytesIO()
    with plt.rc_context({"pdf.fonttype": 42}):  # TrueType, since many journals refuse Type 3
        figure.savefig(pdf, format="pdf")
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH)
    plt.close(figure)
    numbers = as_csv([COLUMNS, *(row for panel in sum(grid, []) for row in panel.rows())])
    contents = pdf.getvalue(), png.getvalue(), numbers
    return {name + suffix: content for suffix, content in zip(SUFFIXES, contents, strict=True)}


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
