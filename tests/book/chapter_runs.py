"""Run a chapter as plain Python, with a reader's edits, and collect what it prints and draws.

As a script, this runs the nine chapters on the paper, and pickles the results to a named file.
"""

import io
import pickle
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
from matplotlib.patches import StepPatch

BOOK = Path(__file__).parents[2] / "book"
CHAPTERS = sorted(BOOK.glob("*.ipynb"))
EXAMPLES = [f"example_{number}" for number in "1234"]
NINE = ["model", "well_posedness", "volterra", "scheme", *EXAMPLES, "recovering_distances"]
SOLUTION = ["hide-cell"]
PAPERS_MESH, QUICK_MESH = "10, 16, 1e-4, 1e-4", "10, 16, 1e-4, 1e-3"


class Outcome(NamedTuple):
    printed: str
    recoveries: list  # The curves `recovered` and `true` of each panel that has both.


def tags(cell):
    return cell.metadata.get("tags", [])


def code_cells(name):
    """Return a chapter's code, but for a closing comparison with the fit, which is optional."""
    cells = nbformat.read(BOOK / f"{name}.ipynb", 4).cells
    return [c for c in cells if c.cell_type == "code" and "with-the-fit" not in tags(c)]


def sources(name, edits=None):
    """Return a chapter's code, with each of ``edits`` made wherever its text occurs."""
    code = [cell.source.replace(PAPERS_MESH, QUICK_MESH) for cell in code_cells(name)]
    for old, new in (edits or {}).items():
        assert any(old in source for source in code), old
        code = [source.replace(old, new) for source in code]
    return code


def without_solutions(name, edits=None):
    pairs = zip(sources(name, edits), code_cells(name), strict=True)
    return [source for source, cell in pairs if tags(cell) != SOLUTION]


def stored_text(cells):
    """What the cells print or tabulate. nbval holds it to a fresh run."""
    outputs = [output for cell in cells for output in cell.outputs]
    return "".join(o.get("text") or o.data.get("text/markdown", "") for o in outputs)


def number_after(words, text):
    word = re.sub("<.*?>", "", text).partition(words)[2].split()[0]
    return float(word.replace("−", "-").strip(",;."))


def run(code, names=None):
    """Run the cells. Their variables go into ``names``."""
    figures, names, new_figure = [], {} if names is None else names, plt.figure

    def remembered(*arguments, **options):
        figures.append(new_figure(*arguments, **options))
        return figures[-1]

    with (
        mock.patch.multiple(plt, figure=remembered, show=mock.DEFAULT),
        plt.rc_context(),
        redirect_stdout(io.StringIO()) as printed,
    ):
        for source in code:
            exec(source, names)
            plt.close("all")
    panels = [_curves(ax) for figure in figures for ax in figure.axes]
    pairs = [(p["recovered"], p["true"]) for p in panels if {"recovered", "true"} <= set(p)]
    return Outcome(printed.getvalue(), pairs)


def run_briefly(code):
    """Run the cells for their curves and verdicts alone.

    The medians over twenty draws of the noise take one, and no picture is rendered. Under nbval,
    the chapters do both in full.
    """
    with mock.patch.object(plt.Figure, "savefig"):
        return run([source.replace("seed in range(20)", "seed in range(1)") for source in code])


def _curves(ax):
    stairs = {p.get_label(): p.get_data().values for p in ax.patches if isinstance(p, StepPatch)}
    return stairs | {line.get_label(): line.get_ydata() for line in ax.lines}


if __name__ == "__main__":
    import bathtub

    plt.switch_backend("agg")
    outcomes = {name: tuple(run_briefly(sources(name))) for name in NINE}
    Path(sys.argv[1]).write_bytes(pickle.dumps((bathtub.__file__, outcomes)))
