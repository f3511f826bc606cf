"""The whole path, on traffic that UXsim made and the bathtub did not."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bathtub as bt

DATA = Path(__file__).parents[1] / "bathtub" / "data" / "street_grid"


@pytest.fixture(scope="module")
def model():
    return bt.calibrate(bt.read_trips(DATA / "simulated_usual_0.csv.gz"))


def recover(model, path):
    trips = bt.read_trips(path)
    edges = trips.edges(120)
    estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges))
    return bt.compare_starts(estimate, trips)


def test_the_number_of_trips_explains_the_slowdown(model):
    assert model.fit.explained > 0.95
    assert model.fit.slowdown == pytest.approx(0.4, abs=0.05)


@pytest.mark.filterwarnings("ignore:The model does not explain")
def test_the_bathtub_beats_the_shift_on_the_held_out_runs(model):
    errors = [recover(model, path).errors for path in DATA.glob("simulated_*_??.csv.gz")]
    assert len(errors) == 21
    assert all(run["bathtub"] < run["smoothed shift"] for run in errors)
    bathtub, shift = (
        np.linalg.norm([run[name] for run in errors]) for name in ("bathtub", "shift")
    )
    assert bathtub <= 0.7 * shift


def test_the_plot_shows_starts_per_interval(model):
    comparison = recover(model, DATA / "simulated_early_12.csv.gz")
    figure = comparison.plot()
    line = next(line for line in figure.axes[0].lines if line.get_label() == "bathtub")
    assert line.get_ydata().sum() == pytest.approx(30_000, rel=0.03)
    plt.close(figure)
