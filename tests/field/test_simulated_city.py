"""The whole path, on traffic that UXsim made and the bathtub did not."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bathtub as bt
from bathtub.data import street_grid

PEAKS = ["usual", "early", "late", "sharp", "mild", "heavy", "double"]
RUNS = [f"{peak}_{101 + n}" for n, peak in enumerate(PEAKS)]


@pytest.fixture(scope="module")
def model():
    return bt.calibrate(bt.read_trips(street_grid("usual_0")))


def recover(model, run):
    """Recover a run with the model, or else with 5% of its trips as probes."""
    trips = bt.read_trips(street_grid(run))
    edges, probes = trips.edges(120), trips.sample(0.05, 100) if model is None else None
    estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges), probes=probes)
    assert estimate.starts.sum() == pytest.approx(trips.start_counts(edges).sum(), rel=0.03)
    return bt.compare_starts(estimate, trips)


def test_the_number_of_trips_explains_the_slowdown(model):
    assert model.fit.explained > 0.95
    assert model.fit.slowdown == pytest.approx(0.4, abs=0.05)


@pytest.mark.filterwarnings("ignore:The exits may hide a queue")
@pytest.mark.parametrize(
    ("probes", "rival", "most"), [(False, "shift", 0.7), (True, "smoothed shift", 0.6)]
)
@pytest.mark.slow
def test_the_bathtub_beats_the_rivals_on_the_test_runs_that_are_kept(model, probes, rival, most):
    comparisons = [recover(None if probes else model, run) for run in RUNS]
    errors = [comparison.errors for comparison in comparisons]
    # On the mild run, the fixed delay is at the counting noise too, and a draw of probes may tie.
    assert all(run["bathtub"] <= (1.05 if probes else 1) * min(run.values()) for run in errors)
    ours, theirs = (np.linalg.norm([run[name] for run in errors]) for name in ("bathtub", rival))
    assert ours <= most * theirs
    assert np.mean([comparison.coverage for comparison in comparisons]) >= 0.85


def test_a_heavy_day_warns_of_a_queue_and_a_mild_one_does_not(model, recwarn):
    recover(model, "mild_105")
    assert not recwarn
    with pytest.warns(UserWarning, match="may hide a queue"):
        recover(model, "heavy_106")


def test_the_plot_shows_starts_per_interval():
    figure = recover(None, "early_102").plot()
    line = next(line for line in figure.axes[0].lines if line.get_label() == "bathtub")
    assert line.get_ydata().sum() == pytest.approx(30_000, rel=0.03)
    plt.close(figure)
