"""The code, the links and the figure of the pages that a reader meets first."""

import re

import matplotlib.pyplot as plt
import nbformat
import pytest

import front_figure
from bathtub.data import benchmark
from tests import ROOT

PAGES_WITH_CODE = ["README.md", "book/index.ipynb", "book/running.md"]


def snippets(page):
    if page.endswith(".ipynb"):
        text = "\n".join(cell.source for cell in nbformat.read(ROOT / page, as_version=4).cells)
    else:
        text = (ROOT / page).read_text("utf-8")
    found = re.findall(r"```python\n(.*?)```", text, re.S)
    assert found
    return "".join(found)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_CODE)
def test_the_code_on_the_front_pages_runs_and_draws(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    drawn = []
    monkeypatch.setattr(plt, "close", drawn.append)  # Explorers close what they draw.
    names = {}
    exec(snippets(page), names)
    assert drawn or plt.get_fignums()
    assert "estimate" not in names or names["estimate"].converged
    monkeypatch.undo()
    plt.close("all")


def test_the_links_of_the_readme_lead_to_files():
    links = re.findall(r"\]\((?!https:)([^#)]+)", (ROOT / "README.md").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_the_figure_of_the_readme_is_that_of_the_first_page():
    stored = (ROOT / "book/_static/front.png").read_bytes()
    assert stored == front_figure.still(), "run `make outputs`"


def test_the_readme_gives_the_fits_least_gain_in_the_benchmark():
    rows = benchmark("regularized_accuracy")
    gain, case = min(
        (r["explicit"] / r["error"], r["case"]) for r in rows["inflow"] + rows["distances"]
    )
    headline = f"Example {case[0]}({case[1]}), its median error is {gain:.1f} times smaller"
    assert headline in (ROOT / "README.md").read_text("utf-8")
