"""The nine chapters on the paper need only the core, and follow their first cell."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bathtub
from bathtub.paper.experiments import typical_error
from tests.book import chapter_runs
from tests.book.chapter_runs import (
    EXAMPLES,
    NINE,
    SOLUTION,
    Outcome,
    code_cells,
    number_after,
    run_briefly,
    sources,
    stored_text,
    tags,
    without_solutions,
)

OPTIONAL_PARTS = ["fit", "reading", "field", "paper"]
AGREES = "agrees with the package:"
# For each example, a reader's edits of its first cell, and what they do to the truth's peak.
EDITS = {
    "example_1": ({"inflow = 0.15": "inflow = 0.3", "greenshields()": "greenshields(1, 2)"}, 2),
    "example_2": ({"return 0.2 *": "return 0.3 *", "greenshields()": "greenshields(1, 2)"}, 1.5),
    "example_3": ({"return 0.6 *": "return 0.3 *", "beta(1, 4,": "beta(1, 3,"}, 0.5),
    "example_4": ({"inflow = 0.15": "inflow = 0.2", "uniform(0, L)": "uniform(0, L / 2)"}, 2),
}
# How many times the old relative error still counts as like it.
LIKE = 2


@pytest.mark.parametrize("name", NINE)
def test_the_case_comes_first_and_no_computing_is_folded(name):
    cells = [cell for cell in code_cells(name) if tags(cell) != SOLUTION]
    shown = [cell for cell in cells if tags(cell) in ([], ["parameters"])]
    assert [tags(cell) for cell in shown] == [["parameters"]] + [[]] * (len(shown) - 1)
    drawing = [cell.source for cell in cells[1:] if cell not in shown]
    assert all("plt." in code and not re.search(r"\bbt\.|random", code) for code in drawing)
    assert any("explore(" in cell.source for cell in cells)


@pytest.fixture(scope="module")
def on_the_core(tmp_path_factory):
    """The outcome of each chapter, on a copy of the package without its optional parts."""
    folder = tmp_path_factory.mktemp("core")
    shutil.copytree(Path(bathtub.__file__).parent, folder / "bathtub")
    for part in OPTIONAL_PARTS:
        shutil.rmtree(folder / "bathtub" / part)
    command = [sys.executable, chapter_runs.__file__, folder / "outcomes"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
    package, outcomes = pickle.loads((folder / "outcomes").read_bytes())
    assert Path(package).is_relative_to(folder)
    return {name: Outcome(*outcome) for name, outcome in outcomes.items()}


@pytest.mark.slow
def test_the_nine_run_on_the_core_alone_and_each_algorithm_is_the_packages(on_the_core):
    verdicts = [re.findall(rf"{AGREES} (\w+)", on_the_core[name].printed) for name in NINE]
    assert sum(verdicts, []) == ["True"] * 6


def follows(outcome, before, factor):
    """Whether every panel has the new truth, and a recovery about as good as the old one."""

    def error(recovered, true):
        return abs(recovered - true).max() / true.max()

    assert len(before.recoveries) >= 2
    return all(
        new[1].max() == pytest.approx(factor * old[1].max(), rel=0.01)
        and error(*new) <= LIKE * error(*old)
        for new, old in zip(outcome.recoveries, before.recoveries, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_follows_an_edit_of_its_first_cell(name, on_the_core):
    edits, factor = EDITS[name]
    assert all(old in sources(name)[1] for old in edits)
    assert follows(run_briefly(without_solutions(name, edits)), on_the_core[name], factor)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["example_1", "example_4"])
def test_a_planted_stored_run_is_found(name, on_the_core):
    edits, factor = EDITS[name]
    stored = {"run = bt.simulate(model, inflow": "run = bt.simulate(*stored"}
    code = without_solutions(name, edits | stored)
    code.insert(1, f"{sources(name)[1]}\nstored = model, inflow")
    assert not follows(run_briefly(code), on_the_core[name], factor)


WITH_INITIAL_TRIPS = {"initial_trips=0": "initial_trips=1"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "edits", "right", "wrong"),
    [
        ("well_posedness", {"step = 10, 8,": "step = 10, 2,"}, "x + xi[:, None]", "x + t[:, None]"),
        ("volterra", WITH_INITIAL_TRIPS, "delta_bar * P[:, 0]", "delta_bar * P.diagonal()"),
        ("scheme", WITH_INITIAL_TRIPS, "delta_bar * phi[0]", "delta_bar * phi[n]"),
        ("example_1", {}, "(E[n] - np.interp(eta, t[:n], E[:n]))", "E[n]"),
        ("recovering_distances", {"0.002": "0.01"}, "dx * f_j / v_j", "dx * f_j"),
    ],
)
def test_a_planted_fault_in_a_live_algorithm_is_found(name, edits, right, wrong):
    def verdict(edits):
        code = [source for source in sources(name, edits) if "explore(" not in source]
        check = next(place for place, source in enumerate(code) if AGREES in source)
        return re.search(rf"{AGREES} (\w+)", run_briefly(code[: check + 1]).printed)[1]

    assert (verdict(edits), verdict(edits | {right: wrong})) == ("True", "False")


@pytest.mark.parametrize(
    ("name", "words", "claim"),
    [
        ("well_posedness", "last gap to the solver:", "Its fixed point is the solution"),
        ("volterra", "times φ(0):", "δ is stable in L∞"),
        ("scheme", "slope in σ:", "the error in f is of order √σ"),
        ("example_1", "1(a): relative error", "accurate in 1(a), from noisy"),
        ("example_1", "averaged: relative error", "accurate in 1(b), from noisy"),
        ("example_2", "2(a): relative error", "accurate in 2(a), from noisy"),
        ("example_2", "2(b): relative error", "accurate in 2(b), from noisy"),
        ("example_2", "wide: relative error", "accurate in 2(c), from noisy"),
        ("recovering_distances", "noise: slope in Δx", "amounts to one derivative"),
        ("example_4", "4(a): relative error", "accurate in 4(a), from noisy"),
        ("example_4", "4(b): relative error", "accurate in 4(b), from noisy"),
    ],
)
def test_a_headline_number_is_the_reports(name, words, claim):
    in_the_report = stored_text(code_cells("report")).partition(claim)[2]
    assert number_after(words, stored_text(code_cells(name))) == number_after(
        "**Result:**", in_the_report
    )


def test_the_headline_of_the_books_own_example_is_that_of_the_reports_code():
    printed = number_after("relative error:", stored_text(code_cells("example_3")))
    assert printed == float(f"{typical_error('3'):.3g}")


def test_the_filters_have_their_proved_rates_and_the_controls_miss_them():
    rows = re.findall(
        r"\| (m = \d|no \w+|a line) \| (\S+) \| (\S+) \|", stored_text(code_cells("scheme"))
    )
    gaps = [abs(float(measured) - float(proved)) for _, proved, measured in rows]
    assert len(gaps) == 6 and max(gaps[:3]) < 0.03 and min(gaps[3:]) > 0.1
