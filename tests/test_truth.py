"""An estimate's plot beside the truth."""

from dataclasses import replace
from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import dates
from scipy import special, stats

import bathtub as bt

EDGES = np.array([0.0, 1, 2, 4])
INFLOW = bt.Estimate(EDGES, np.array([1.0, 2, 9]), "inflow", "explicit")
DISTANCES = replace(INFLOW, quantity="distances")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def curves(figure):
    found = {line.get_label(): line.get_ydata() for ax in figure.axes for line in ax.lines}
    return found | {p.get_label(): p.get_data().values for ax in figure.axes for p in ax.patches}


@pytest.mark.parametrize(
    ("estimate", "truth", "means"),
    [
        (INFLOW, 2, [2, 2, 2]),
        (INFLOW, 0, [0, 0, 0]),
        (INFLOW, lambda t: t**2, [1 / 3, 7 / 3, 28 / 3]),
        (INFLOW, lambda t: 1 if t < 2.5 else 5, [1, 1, 4]),
        (INFLOW, [3, 2, 1], [3, 2, 1]),
        (DISTANCES, stats.uniform(0, 3), [1 / 3, 1 / 3, 1 / 6]),
        (DISTANCES, stats.Uniform(a=0, b=3), [1 / 3, 1 / 3, 1 / 6]),
        (DISTANCES, lambda x: x / 8, [1 / 16, 3 / 16, 3 / 8]),
        # As in a model, only positive distances count.
        (DISTANCES, stats.norm(), np.diff(special.erf(EDGES / np.sqrt(2))) / np.diff(EDGES)),
    ],
)
def test_each_form_of_the_truth_is_averaged_over_the_cells(estimate, truth, means):
    drawn = curves(estimate.plot(truth=truth))
    assert drawn["true"] == pytest.approx(means, abs=1e-6)
    assert drawn["recovered"] == pytest.approx(estimate.values)
    assert drawn["error"] == pytest.approx(estimate.values - means, abs=1e-6)


def test_a_given_panel_gets_both_curves_and_no_other_panel():
    figure, ax = plt.subplots()
    assert INFLOW.plot(ax, truth=2) is figure
    assert len(figure.axes) == 1 and set(curves(figure)) == {"recovered", "true"}


def test_a_fit_keeps_its_other_panels_and_its_dates():
    model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    run = bt.simulate(model, 0.15, horizon=8, step=0.2)
    fit = bt.recover_inflow(model, run.t, run.exit_density)
    start = datetime(2020, 1, 1)
    axes = replace(fit, origin=start, units=("h", None)).plot(truth=0.15, trips=True).axes
    assert [ax.get_ylabel() for ax in axes[1:4]] == ["error", "starts per interval", "active trips"]
    assert axes[1].patches[0].get_data().edges[-1] == pytest.approx(dates.date2num(start) + 1 / 3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_diverged_answer_is_drawn_whole_in_any_unit(unit):
    diverged = replace(INFLOW, values=unit * np.array([1, 1e30, -1e60]))
    for ax in diverged.plot(truth=unit).axes:
        assert ax.get_yscale() == "symlog" and ax.get_ylim()[0] <= -1e60 * unit
    assert INFLOW.plot(truth=1).axes[0].get_yscale() == "linear"


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ([1, 2], "truth has length 2.*one value per cell"),
        ([1, np.nan, 2], r"truth\[1\] is NaN"),
        (-1, "truth is -1"),
        ("high", "truth is 'high'"),
        (lambda t: t - 1, "truth is negative"),
        (lambda t: stats.expon(), "does not turn a number into a number"),
        (stats.expon(), "truth is a distribution, but this is an estimate of the inflow"),
    ],
)
def test_a_bad_truth_is_refused_before_a_figure_opens(truth, message):
    with pytest.raises(ValueError, match=message):
        INFLOW.plot(truth=truth)
    assert not plt.get_fignums()
