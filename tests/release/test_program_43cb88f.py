"""A program written against what release 43cb88f added. It must pass, unedited, from then on."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bathtub as bt
from bathtub.data import benchmark, street_grid
from bathtub.reading import counts_on_grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def morning():
    return replace(bt.read_trips(street_grid("usual_11")), origin=datetime(2025, 3, 18, 7))


@pytest.fixture(scope="module")
def counts(morning, tmp_path_factory):
    """The morning's exits, from a counter that stamps the ends and misses one interval."""
    edges = morning.edges("2min")
    ends = morning.origin + pd.to_timedelta(edges[1:], "s")
    path = tmp_path_factory.mktemp("release") / "counter.csv"
    table = pd.DataFrame({"interval_end": ends, "volume": morning.exit_counts(edges)})
    table.drop(20).to_csv(path, index=False)
    return bt.read_counts(path)


def test_a_counters_table(morning, counts):
    assert counts.index[0] == morning.origin and counts.isna().sum() == 1
    assert "interval_end" in repr(counts.attrs["reading"])
    edges, values, origin = counts_on_grid(counts)
    assert (edges[1], values.size, origin) == (120, 60, morning.origin)


def test_dated_counts_with_probes_and_no_model(morning, counts):
    estimate = bt.recover_inflow(None, exit_counts=counts, probes=morning.sample(0.05, seed=0))
    frame = estimate.to_frame()
    assert frame.index[0] == estimate.origin == morning.origin
    assert frame["starts"].sum() == pytest.approx(morning.weight.sum(), rel=0.03)
    for name in "starts", "active":
        assert (frame[f"{name}_lower"] <= frame[f"{name}_upper"]).all()
    comparison = bt.compare_starts(estimate, morning)
    assert set(comparison.errors) >= {"bathtub", "shift", "smoothed shift", "fixed delay"}
    assert comparison.coverage > 0.85 and comparison.noise_floor > 0


def test_a_calibrated_model_is_saved_and_used_in_mid_traffic(morning, counts, tmp_path):
    bt.calibrate(bt.read_trips(street_grid("usual_0"))).save(tmp_path / "model.json")
    model = bt.load_model(tmp_path / "model.json")
    assert model.units == ("s", "m") and model.speed_error > 0 and model.by_durations is not None
    estimate = bt.recover_inflow(model, exit_counts=counts.iloc[10:], initial="estimate")
    assert estimate.active[0] == pytest.approx(morning.active(1200), rel=0.5)


def test_a_run_to_a_tolerance():
    model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10), units=("h", "km"))
    run = bt.simulate(model, 0.15, horizon=8, tolerance=1e-6)
    assert run.error <= 1e-6 and run.units == ("h", "km")
    assert run.to_frame()["active"].iloc[-1] == pytest.approx(0.747441, abs=2e-6)


def test_the_inflow_and_the_distances_together():
    model = bt.Model(10, bt.greenshields(), stats.gamma(2, scale=0.5))
    run = bt.simulate(model, lambda t: 2.4 * np.exp(-((t - 6) ** 2) / 8), 16, step=0.2)
    data = {"exit_counts": np.diff(run.finished), "speed": run.speed}
    inflow, distances = bt.recover_demand(model, run.t, **data, step=0.25, longest=6)
    assert inflow.cumulative[-1] == pytest.approx(run.started[-1], rel=0.02)
    assert distances.cumulative == pytest.approx(model.distances.cdf(distances.edges), abs=0.03)


def test_stored_benchmarks():
    assert "machine" in benchmark("simulated_city")
