"""After an ordinary edit, a chapter ends in true pictures, or in a short message."""

import re

import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from tests.book.chapter_runs import NINE, code_cells
from tests.book.edits import edited, run_with

pytestmark = [pytest.mark.everything, pytest.mark.filterwarnings("ignore::UserWarning")]

RUSH = "def inflow(t): return 0.2 + (0.3 * np.sin(t - 2) ** 2 if 2 < t < 2 + np.pi else 0)"
EDITS = {
    "steady, exact and odd": ["inflow = 0.2", "sigma = 0", "T = 7.31"],
    "a rush hour that cannot jam": [RUSH, "speed=lambda density: np.exp(-density)"],
}
NEED_SHORT_TRIPS = ["volterra", "scheme", "example_1", "example_2", "example_3"]


@pytest.mark.parametrize("case", EDITS)
@pytest.mark.parametrize("chapter", NINE)
def test_a_chapter_runs_to_its_end_and_draws_the_edited_case(chapter, case):
    has_noise = "sigma" in code_cells(chapter)[1].source
    page = run_with(chapter, [edit for edit in EDITS[case] if has_noise or "sigma" not in edit])
    assert not re.search(r"\b(nan|inf)\b|package: False", page.printed)
    run = page.runs["2(a)"] if chapter == "example_2" else page.run
    assert run.started[-1] == pytest.approx(
        0.2 * page.T + (RUSH in EDITS[case]) * 0.15 * np.pi, rel=0.001
    )
    assert all(np.isfinite(curves).all() for curves in page.drew)


@pytest.mark.parametrize("chapter", NINE)
def test_gamma_distances_run_or_are_refused_for_their_lack_of_short_trips(chapter):
    edits = ["distances=stats.gamma(3)", "T = 6"]
    if chapter in NEED_SHORT_TRIPS:
        with pytest.raises(ValueError, match=r"^distances has (a )?phi\(t, 0\)"):
            run_with(chapter, edits)
    else:
        assert not re.search(r"\b(nan|inf)\b|package: False", run_with(chapter, edits).printed)


def test_example_1_counts_the_spikes_that_it_draws_for_a_rush_hour():
    page = run_with("example_1", ["def inflow(t): return 0.5 * np.exp(-((t - 3) ** 2))"])
    recovered, true = next(pair for pair in page.drew if pair[0].size == page.spiky.values.size)
    drawn = np.sum(abs(recovered - true) > true.max() / 4)
    assert drawn > 0 and re.search(rf"\n{drawn} spikes, \d+ uneven steps, {drawn} in", page.printed)


def test_the_model_marks_the_capacity_of_the_readers_speed_law_or_says_that_it_has_none():
    page = run_with("model", ["speed=lambda density: np.exp(-2 * density)"])
    _, mark = page.filling().axes[0].lines
    assert (mark.get_label(), mark.get_ydata()[0]) == ("at capacity", pytest.approx(page.L / 2))
    with pytest.raises(AssertionError, match="rises and then falls"):
        run_with("model", ["speed=lambda density: 1 + 0 * density"])


def test_in_jupyter_a_refusal_is_short_and_the_readers_own_error_keeps_its_traceback():
    imports, case, *rest = (cell.source for cell in code_cells("example_3")[:4])
    sources = [imports, edited(case, ["distances=stats.gamma(3)"]), *rest, "int('mine')"]
    notebook = new_notebook(cells=[new_code_cell(source) for source in sources])
    NotebookClient(notebook, kernel_name="python3", allow_errors=True).execute()
    refusal, own = ("\n".join(cell.outputs[-1].traceback) for cell in notebook.cells[3:5])
    assert "Use method='regularized'" in refusal and len(refusal.splitlines()) <= 3
    assert "Cell" in own and "Cell" not in refusal
