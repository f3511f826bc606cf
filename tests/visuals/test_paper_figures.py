"""The redrawn figures have the captions' panels, and their numbers can be recomputed."""

import csv
import io
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pypdf import PdfReader

from bathtub.paper import EXAMPLES
from bathtub.visuals.paper_figures import FIGURES, files_of
from tests.oracles import example_1a

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_mesh")]


@cache
def files(name):
    return files_of(FIGURES[name])


@cache
def rows(name):
    return list(csv.DictReader(files(name)[f"{name}.csv"].decode().splitlines()))


def numbers(name, panel, series, along="time"):
    chosen = [row for row in rows(name) if (row["panel"], row["series"]) == (panel, series)]
    return np.array([[float(row[along]), float(row["value"])] for row in chosen]).T


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("figure_1", "fiifii"), ("figure_2", "fffiii"), ("figure_3", "ii"), ("cures", "iiii")],
)
def test_each_figure_has_its_panels_in_three_formats(name, kinds):
    series = {}
    for row in rows(name):
        series.setdefault(row["panel"], set()).add(row["series"])
    expected = {"f": {"density"}, "i": {"input", "recovered", "true"}}
    assert list(series.values()) == [expected[kind] for kind in kinds]
    (page,) = PdfReader(io.BytesIO(files(name)[f"{name}.pdf"])).pages
    assert not page.images and all(title in page.extract_text() for title in series)
    assert plt.imread(io.BytesIO(files(name)[f"{name}.png"])).std() > 0


def test_the_noisy_input_gives_the_recovered_curve():
    """In Example 1(a), the data are 0.015 t, and the scheme is a difference quotient."""
    t, k = numbers("figure_1", "(a) (iii) inverse, noisy", "input")
    assert 0.8 < abs(k - 0.015 * t).max() / EXAMPLES["1a"].noise <= 1
    _, f = numbers("figure_1", "(a) (iii) inverse, noisy", "recovered")
    assert f[1:] == pytest.approx(10 * np.diff(k[1:]) / t[1])


def test_a_forward_panel_integrates_to_the_active_trips():
    t, k = numbers("figure_1", "(a) (i) forward", "density")
    assert 0.1 * k[np.isclose(t, 8)].sum() == pytest.approx(example_1a(8), rel=1e-3)


def test_the_failures_are_shown_and_then_cured():
    def error(name, panel, along="time"):
        (_, found), (_, true) = (numbers(name, panel, s, along) for s in ("recovered", "true"))
        return abs(found - true).max() / true.max()

    assert error("figure_1", "(b) (ii) inverse, exact") > 0.9
    assert error("figure_2", "(iii) case (c), inverse") > 1e50
    assert error("figure_3", "(ii) case (b)", "distance") < 0.1
    assert (
        max(error("cures", "1(b), delay equation"), error("cures", "2(c), with the width 4")) < 0.1
    )
