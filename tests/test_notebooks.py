"""Each chapter gave its stored outputs when the site was built, and that comparison can fail."""

import copy
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from myst_nb.core.utils import coalesce_streams
from nbformat.v4 import new_code_cell, new_notebook, new_output
from stored_outputs import differences

import data_flow
from refresh import refresh

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
CHAPTERS = sorted((ROOT / "book").glob("*.ipynb"))


def faults(notebook):
    """List what would let a notebook pass unchecked, or show badly when it is opened."""
    found = []
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if [cell.execution_count for cell in cells] != list(range(1, len(cells) + 1)):
        found.append("not run from top to bottom")
    if not any(cell.outputs for cell in cells):
        found.append("no outputs")
    for cell in cells:
        marks = f"{cell.source} {cell.metadata.get('tags')}"
        if re.search(r"(?i)nbval|raises-exception|skip-execution", marks):
            found.append("a cell is exempt from checks")
        for output in cell.outputs:
            data = output.get("data", {})
            if output.output_type == "error" or output.get("name") == "stderr":
                found.append("a stored error or warning")
            if "image/png" in data and " mix " not in data.get("text/plain", ""):
                found.append("a figure without a digest")
            if any("widget" in kind for kind in data) or "base64" in data.get("text/html", ""):
                found.append("a stored widget or frames")
    return found


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_chapter_is_stored_with_checkable_outputs(path):
    # Digests come from the package, which this page does without. test_one_page.py checks it.
    allowed = ["a figure without a digest"] if path.stem == "one_page" else []
    assert faults(nbformat.read(path, as_version=4)) == allowed, "run `make outputs`"
    assert path.stat().st_size < 1.5e6
    assert not re.search(r"site-packages|/tmp/|/home/|/Users/", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_chapter_gave_its_stored_outputs_in_the_build(path, site):
    built = nbformat.read(site.parent / "jupyter_execute" / "book" / path.name, as_version=4)
    found = differences(nbformat.read(path, as_version=4), built)
    assert not found, "\n".join(["If this is meant, run `make outputs`.", *found.values()])


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_no_later_cell_changes_what_an_explorer_draws(path):
    code = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not data_flow.rebound_under_explorers(code), "give the later values other names"


def test_a_planted_change_under_an_explorer_is_found():
    cells = ["def f(a):\n    t = 1\n    return g(t)", "def g(t):\n    return run", "explore(f)"]
    assert data_flow.rebound_under_explorers(["run = 0", *cells, "a = t = run = 1"]) == {"run"}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A small chapter, stored the way that `make outputs` stores one."""
    sources = [
        "import matplotlib.pyplot as plt\nfrom bathtub.visuals import *\nuse_style()",
        "print(0.125)",
        "table({'error': [0.125]})",
        "plt.plot([0, 0.125, 1])\nplt.show()",
        "def line(end):\n    return plt.plot([0, 0.125, end])[0].figure\nexplore(line, end=[1, 2])",
        "def line(end):\n    return plt.plot([1 / (end - 0.125)])[0].figure\n"
        "explore(line, end=[-1, 0.126])",
    ]
    path = tmp_path_factory.mktemp("sample") / "sample.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    refresh(path)
    return nbformat.read(path, as_version=4)


def test_a_changed_number_shows_in_each_kind_of_output_of_a_build(sample, tmp_path, monkeypatch):
    monkeypatch.setenv("BATHTUB_FRAMES", "1")
    twice = new_notebook(cells=[new_code_cell(cell.source) for cell in sample.cells * 2])
    size = len(sample.cells)
    for cell in twice.cells[size:]:
        cell.source = cell.source.replace("0.125", "0.135")
    nbformat.write(twice, tmp_path / "twice.ipynb")
    refresh(tmp_path / "twice.ipynb")
    cells = nbformat.read(tmp_path / "twice.ipynb", as_version=4).cells
    for cell, original in zip(cells, sample.cells * 2, strict=True):
        cell.source = original.source  # As if the package had changed, and not the chapter.
    assert differences(sample, new_notebook(cells=cells[:size])) == {}
    assert list(differences(sample, new_notebook(cells=cells[size:]))) == [2, 3, 4, 5, 6]


@pytest.mark.parametrize("extra", [new_output("stream", name="stderr", text="!"), None])
def test_a_new_or_a_lost_output_shows(sample, extra):
    changed = copy.deepcopy(sample)
    changed.cells[3].outputs = [*sample.cells[3].outputs, extra] if extra else []
    assert list(differences(sample, changed)) == [4]


@pytest.mark.parametrize(
    ("pieces", "same"),
    [(["0.1", "25\n"], True), (["0.125\n", "25\n"], True), (["0.125\n", "more\n"], False)],
)
def test_it_does_not_matter_how_printed_text_was_cut(sample, pieces, same):
    cut = copy.deepcopy(sample)
    cut.cells[1].outputs = [new_output("stream", name="stdout", text=text) for text in pieces]
    assert (differences(sample, cut) == {}) == same


@pytest.mark.parametrize("cut", range(1, 6))
def test_nor_does_it_after_the_build_has_merged_the_pieces(sample, cut):
    built = copy.deepcopy(sample)
    pieces = ["0.125\n"[:cut], "0.125\n"[cut:]]
    built.cells[1].outputs = [new_output("stream", name="stdout", text=text) for text in pieces]
    coalesce_streams(built.cells[1].outputs)
    assert not differences(sample, built)


@pytest.mark.everything  # The installation tests check the readers' copies with nbval.
def test_nbval_fails_changed_numbers_figures_and_explorers(sample, tmp_path):
    changed = copy.deepcopy(sample)
    for cell in changed.cells:
        cell.source = cell.source.replace("0.125", "0.128").replace("0.126", "0.128")
    nbformat.write(sample, tmp_path / "same.ipynb")
    nbformat.write(changed, tmp_path / "changed.ipynb")
    command = ["pytest", "-c", ROOT / "pyproject.toml", "--rootdir", ".", "-v", "--color=no", "."]
    result = subprocess.run(
        [sys.executable, "-m", *command], cwd=tmp_path, capture_output=True, text=True
    )
    assert re.findall(r"same::.* (PASSED|FAILED)", result.stdout) == ["PASSED"] * 6
    assert re.findall(r"changed::.* (PASSED|FAILED)", result.stdout) == ["PASSED"] + ["FAILED"] * 5
    assert "ZeroDivisionError" in result.stdout


def test_a_notebook_without_outputs_fails(sample):
    assert not faults(sample)
    cleared = copy.deepcopy(sample)
    for cell in cleared.cells:
        cell.update(outputs=[], execution_count=None)
    assert "no outputs" in faults(cleared)
    cleared.cells[:-1] = sample.cells[:-1]
    assert faults(cleared) == ["not run from top to bottom"]


def test_a_figure_without_its_numbers_fails(sample):
    bare = copy.deepcopy(sample)
    bare.cells[3].outputs[0].data["text/plain"] = "<Figure size 640x480 with 1 Axes>"
    assert faults(bare) == ["a figure without a digest"]


@pytest.mark.everything
@pytest.mark.skipif(sys.platform == "win32", reason="Matplotlib does not call fc-list there.")
@pytest.mark.parametrize("has_the_remedy", [True, False])
def test_a_slow_first_build_of_the_font_cache_fails_no_notebook(sample, tmp_path, has_the_remedy):
    # Matplotlib reports a build that takes over five seconds.
    (tmp_path / "fc-list").write_text("#!/bin/sh\nsleep 6\n")
    (tmp_path / "fc-list").chmod(0o755)
    slow = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "MPLCONFIGDIR": str(tmp_path)}
    nbformat.write(new_notebook(cells=sample.cells[:1]), tmp_path / "first.ipynb")
    settings = (
        ["-c", ROOT / "pyproject.toml"] if has_the_remedy else ["--nbval", "--nbval-current-env"]
    )
    command = [sys.executable, "-m", "pytest", *settings, "--rootdir", ".", "first.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, env=os.environ | slow, capture_output=True)
    assert result.returncode == (0 if has_the_remedy else 1)
