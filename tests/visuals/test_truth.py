"""An estimate's plot beside the truth."""

from dataclasses import replace
from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import dates
from scipy import special, stats

import bathtub as bt
from bathtub.visuals import explore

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


def notes(ax):
    return [text.get_text() for text in ax.texts if text.get_text()]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
@pytest.mark.parametrize("size", [130, 1e60, 1e290])
def test_a_wild_answer_leaves_the_truth_its_scale_and_says_how_far_it_goes(unit, size):
    wild = replace(INFLOW, values=unit * np.array([1, size + 1, -2 * size]))
    figure = wild.plot(truth=unit)
    figure.canvas.draw()
    for ax in figure.axes:
        assert ax.get_yscale() == "linear" and np.ptp(ax.get_ylim()) < 4 * unit
        above, below = (float(note.split()[-1]) / unit for note in notes(ax))
        assert (above, below) == pytest.approx((size, -2 * size), rel=0.05)


def test_a_wide_band_leaves_the_truth_its_scale():
    band = {"lower": np.zeros(3), "upper": np.full(3, 1e3), "determined": np.ones(3, bool)}
    assert replace(INFLOW, **band).plot(truth=9).axes[0].get_ylim()[1] < 4 * 9


@pytest.mark.parametrize("truth", [0, 8, [1, 2, 9.001]])
def test_an_answer_that_fits_is_drawn_whole_with_no_note(truth):
    values, error = INFLOW.plot(truth=truth).axes
    assert values.get_ylim()[1] > 9 and not notes(values) and not notes(error)
    assert error.get_ylim()[1] == pytest.approx(abs(INFLOW.values - truth).max(), rel=0.2)


def test_the_notes_follow_limits_that_are_set_later():
    ax = INFLOW.plot(truth=2).axes[0]
    assert notes(ax) == ["▲ up to 9"]
    ax.set_ylim(1.5, 10)
    assert notes(ax) == ["▼ down to 1"]


@pytest.mark.parametrize("errors", [[1e-3, 2e-3, 20], [0, 2e-3, 4e-3]])
def test_neither_a_wild_nor_an_exact_end_of_a_slider_hides_the_errors_between(errors):
    truth, figures = 1.5e-3, {}

    def recovered(error):
        figures[error] = replace(INFLOW, values=truth + error * np.array([1, -1, 0])).plot(
            truth=truth
        )
        return figures[error]

    explore(recovered, error=errors)
    for ax in figures[2e-3].axes:
        assert np.ptp(ax.get_ylim()) < 4 * truth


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
