"""The programs that the last release's docs show still run, after the changelog's upgrade steps."""

import ast
import doctest
import json
import re
import subprocess
import warnings

import pytest

from tests import ROOT
from tests.book.chapter_runs import PAPERS_MESH, QUICK_MESH, run

RELEASE = "3480d90"
PAGES = ["README.md", "book/index.ipynb", "book/running.md"]
# The files that define the names of `import bathtub as bt`, whose docstrings have examples.
MODULES = [
    "bathtub/model.py",
    "bathtub/results.py",
    "bathtub/trips.py",
    "bathtub/forward/simulation.py",
    "bathtub/forward/trip_by_trip.py",
    "bathtub/inverse/recovery.py",
    "bathtub/reading/readers.py",
    "bathtub/field/calibration.py",
    "bathtub/field/comparison.py",
]
# The steps of CHANGELOG.md that a program needs, as the text to replace.
UPGRADES = {
    "bathtub/trips.py": {"horizon=900": 'horizon=900, units=("s", "m")'},
    "book/formats.ipynb": {
        'sum_over="lane")\nprint(*textwrap.wrap(str(caught[0].message), 80), sep="\\n")': (
            'sum_over="lane", kind="rate")'
        )
    },
    "book/regularized.ipynb": {"(wrong, t, ": '(wrong, t, initial="model", '},
}


def git(*arguments):
    """Return what git prints, or nothing if there is no git or no such history."""
    try:
        return subprocess.check_output(["git", *arguments], cwd=ROOT, encoding="utf-8")
    except (FileNotFoundError, subprocess.CalledProcessError):
        return ""


FILES = git("ls-tree", "--name-only", RELEASE, "book/").split()
CHAPTERS = [name for name in FILES if name.endswith(".ipynb") and name not in PAGES]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not FILES, reason=f"This copy has no history that reaches {RELEASE}."),
]


def programs_in(name):
    """Return a chapter's code cells, a module's examples, or the Python that a page shows."""
    text = git("show", f"{RELEASE}:{name}")
    if name in MODULES:
        kinds = ast.FunctionDef | ast.ClassDef
        docs = [ast.get_docstring(n) for n in ast.walk(ast.parse(text)) if isinstance(n, kinds)]
        return [doctest.script_from_examples(doc) for doc in docs if ">>>" in (doc or "")]
    if name.endswith(".ipynb"):
        cells = json.loads(text)["cells"]
        if name in CHAPTERS:
            return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        text = "\n".join("".join(cell["source"]) for cell in cells)
    return re.findall(r"```python\n(.*?)```", text, re.S)


@pytest.mark.parametrize(
    "name", [*PAGES, *MODULES, *(pytest.param(c, marks=pytest.mark.everything) for c in CHAPTERS)]
)
def test_a_documented_program_still_runs(name, monkeypatch, tmp_path):
    code = [part.replace(PAPERS_MESH, QUICK_MESH) for part in programs_in(name)]
    assert code
    for old, new in UPGRADES.get(name, {}).items():
        assert any(old in part for part in code), f"{name} needs no such step: {old}"
        code = [part.replace(old, new) for part in code]
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True, action="always"):  # Some chapters print them.
        run(code)
