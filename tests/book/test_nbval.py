"""nbval runs every chapter, has outputs to compare, and fails when a number changes."""

import copy
import os
import re
import subprocess
import sys

import nbformat
import pytest
from jupyter_client import KernelManager
from nbformat.v4 import new_code_cell, new_notebook

import data_flow
from refresh import refresh
from tests import ROOT
from tests.book.chapter_runs import CHAPTERS
from tests.slow_fit import SLOW_FIT

pytestmark = pytest.mark.slow

OUR_SETTINGS = ["-c", ROOT / "pyproject.toml", "--rootdir", ".", "-n", "0"]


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


def run_pytest(*arguments, folder, **variables):
    command = [sys.executable, "-m", "pytest", "--color=no", *arguments]
    environment = os.environ | variables
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_bare_pytest_collects_every_cell_of_every_chapter():
    listed = run_pytest("--collect-only", "--quiet", "--ignore-glob=tests/*", folder=ROOT).stdout
    for path in CHAPTERS:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert listed.count(f"book/{path.name}::Cell") == len(cells) > 0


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
        "import matplotlib.pyplot as plt\nfrom IPython.display import Markdown\n"
        "from bathtub.visuals import *\nuse_style()",
        "print(0.125)",
        "print('1 23')",
        "table({'error': [0.125]})",
        "Markdown(f'The error is {0.125}.')",
        "plt.plot([0, 0.125, 1])\nplt.show()",
        "def line(end):\n    return plt.plot([0, 0.125, end])[0].figure\nexplore(line, end=[1, 2])",
        "def line(end):\n    return plt.plot([1 / (end - 0.127)])[0].figure\n"
        "explore(line, end=[-1, 0.125])",
        SLOW_FIT,
    ]
    path = tmp_path_factory.mktemp("sample") / "sample.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    refresh(path)
    return nbformat.read(path, as_version=4)


@pytest.fixture(scope="module")
def report(sample, tmp_path_factory):
    """What nbval says of the sample, followed by its cells 1 to 7 with a number changed in each."""
    folder, both = tmp_path_factory.mktemp("report"), copy.deepcopy(sample)
    for cell in sample.cells[1:8]:
        source = cell.source.replace("0.125", "0.127").replace("1 23", "12 3")
        both.cells.append(new_code_cell(source, outputs=cell.outputs, execution_count=1))
    nbformat.write(both, folder / "both.ipynb")
    return run_pytest(*OUR_SETTINGS, "--verbose", ".", folder=folder).stdout


def test_nbval_fails_a_changed_number_in_each_kind_of_output(report):
    assert re.findall(r"Cell \d+ (PASSED|FAILED)", report) == ["PASSED"] * 9 + ["FAILED"] * 7
    assert report.count(": Cell outputs differ") >= 6 and "ZeroDivisionError" in report


def test_a_slow_fit_leaves_nothing_in_a_stored_notebook_and_passes_nbval(sample, report):
    assert (sample.cells[8].source, sample.cells[8].outputs) == (SLOW_FIT, [])
    assert "Cell 8 PASSED" in report


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere the kernels keep their ports.")
def test_kernels_that_start_together_cannot_be_given_the_same_address():
    one, other = KernelManager(), KernelManager()
    assert one.transport == other.transport == "ipc"
    assert one.ip != other.ip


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
    bare.cells[5].outputs[0].data["text/plain"] = "<Figure size 640x480 with 1 Axes>"
    assert faults(bare) == ["a figure without a digest"]
