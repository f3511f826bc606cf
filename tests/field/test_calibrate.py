"""``calibrate`` finds the speed law and the distances that made a table of trips."""

from dataclasses import replace
from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.demand.histogram import fit_distances

DISTANCES = stats.gamma(3, scale=1000)
TRUTH = bt.Model(lane_length=8000, speed=bt.greenshields(12, 1), distances=DISTANCES)


@pytest.fixture(scope="module")
def rush():
    rng = np.random.default_rng(0)
    start = np.append(rng.uniform(0, 7200, 15_000), rng.normal(3300, 800, 12_000))
    return bt.simulate_trips(TRUTH, start, DISTANCES.rvs(start.size, rng))


def test_recovers_the_speed_law_and_the_distances(rush):
    model = bt.calibrate(rush)
    active, x = np.linspace(model.fit.active.min(), model.fit.active.max()), np.arange(0, 9e3, 100)
    assert model.speed(active / model.lane_length) == pytest.approx(
        TRUTH.speed(active / 8000), rel=0.01
    )
    assert model.distances.cdf(x) == pytest.approx(DISTANCES.cdf(x), abs=0.01)
    assert model.fit.explained > 0.99
    assert model.fit.slowdown > 0.25
    assert "explains 100%" in repr(model)


def test_drivers_own_pace_does_not_bias_the_law(rush):
    pace = np.random.default_rng(1).uniform(0.6, 1.4, len(rush))
    model = bt.calibrate(replace(rush, distance=rush.distance * pace), effective=True)
    active = np.array([800, 1600, 2400])
    assert model.speed(active) == pytest.approx(TRUTH.speed(active / 8000), rel=0.02)
    assert model.distances.std() == pytest.approx(DISTANCES.std(), rel=0.03)


def test_units_and_weights_only_rescale_the_model(rush):
    model = bt.calibrate(rush)
    other = bt.calibrate(bt.Trips(rush.start / 3600, rush.end / 3600, rush.distance / 1000, 7))
    active = np.array([0, 1000, 2500, 9000])
    assert other.speed(7 * active) == pytest.approx(3.6 * model.speed(active), rel=1e-4)
    assert other.distances.mean() == pytest.approx(model.distances.mean() / 1000, rel=1e-3)


def test_a_weighted_sample_stands_for_the_whole(rush):
    short = rush.distance < 3000
    keep = ~short | (np.arange(len(rush)) % 4 == 0)
    sample = bt.Trips(rush.start[keep], rush.end[keep], rush.distance[keep], 1 + 3 * short[keep])
    model = bt.calibrate(sample)
    assert model.distances.mean() == pytest.approx(3000, rel=0.02)
    assert model.speed(2000) == pytest.approx(9, rel=0.02)


def test_a_window_that_starts_mid_traffic_continues_the_run(rush):
    window = rush.between(3000, 6600)
    model, edges = bt.calibrate(window), window.edges(60)
    assert model.initial_trips == rush.active(3000)
    inflow = bt.Estimate(edges, window.start_counts(edges) / 60, "inflow", "counted")
    run = bt.simulate(model, inflow, horizon=3600, step=20)
    assert run.active == pytest.approx(rush.active(3000 + run.t), abs=0.05 * run.active.max())
    assert model.starting_with(rush.between(600, 900)).initial_trips == rush.active(600)


def test_distances_follow_the_time_of_day(rush):
    distance = rush.distance * np.where(rush.start < 3600, 1, 0.5)
    trips = bt.simulate_trips(replace(TRUTH, units=("s", "m")), rush.start, distance)
    trips = replace(trips, origin=datetime(2024, 5, 6, 7))
    model = bt.calibrate(trips, time_of_day=True)
    means = [model.distances(t).mean() for t in (100, 3700, 86400 + 100)]
    assert means == pytest.approx([3000, 1500, 3000], rel=0.03)
    assert model.starting_with(trips.between("08:00", "09:00")).distances(0) is model.distances(
        3700
    )
    edges = trips.edges(120)
    estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges))
    errors = bt.compare_starts(estimate, trips).errors
    assert errors["bathtub"] < 0.7 * errors["shift"]
    assert len(model.plot().axes[1].lines) == 1 + 3  # the trips; two hours, and the rest
    plt.close()


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.integers(0, 10**6), st.integers(40, 400), st.floats(1e-3, 1e4))
def test_the_law_is_positive_and_never_rises_whatever_the_trips(seed, size, scale):
    start, duration, distance, weight = np.random.default_rng(seed).lognormal(size=(4, size))
    model = bt.calibrate(bt.Trips(start, start + duration, scale * distance, weight))
    speeds = model.speed(np.geomspace(1e-3, 1e6, 200))
    assert speeds.min() > 0
    assert np.diff(speeds).max() <= 1e-12 * speeds[0]


@pytest.mark.parametrize("values", [[1000, 5000], np.arange(1, 15) * 500, [0, 1, 1, 1, 1, 90], [7]])
def test_rounded_distances_keep_their_mean(values):
    distance = np.tile(values, 200).astype(float)
    law = fit_distances(distance, np.ones(distance.size))
    assert (law if len(values) == 1 else law.mean()) == pytest.approx(distance.mean(), rel=0.03)


def test_warns_when_something_else_sets_the_speed(rush):
    speed = 8 + 3 * np.sin(rush.start / 150)
    with pytest.warns(UserWarning, match="do not explain the speed"):
        bt.calibrate(replace(rush, end=rush.start + rush.distance / speed))


@pytest.mark.parametrize("seed", range(5))
def test_warns_when_durations_alone_owe_nothing_to_the_load(rush, seed):
    durations = np.random.default_rng(seed).gamma(3, 100, len(rush))
    with pytest.warns(UserWarning, match="do not explain the speed"):
        bt.calibrate(bt.Trips(rush.start, rush.start + durations))


def test_warns_when_trips_have_speeds_of_their_own(rush):
    pace = np.random.default_rng(1).choice([0.3, 1.7], len(rush))
    with pytest.warns(UserWarning, match="do not share one speed"):
        bt.calibrate(replace(rush, distance=rush.distance * pace))


def test_warns_when_unfinished_trips_are_missing_and_not_otherwise(rush, recwarn):
    bt.calibrate(rush), bt.calibrate(rush.between(1000, 4000))
    assert not recwarn
    done = rush.end < 4000
    with pytest.warns(UserWarning, match="seem to stop"):
        bt.calibrate(bt.Trips(rush.start[done], rush.end[done], rush.distance[done]))


def test_bad_input_is_refused(rush):
    for trips, options, message in [
        ("trips.csv", {}, "read_trips"),
        (bt.Trips([0, 1], [2, 3], 5), {}, "needs 30"),
        (bt.Trips([0, 1], [2, np.inf], 5), {}, "gridlock"),
        (rush, dict(time_of_day=5), "time_of_day"),
    ]:
        with pytest.raises(ValueError, match=message):
            bt.calibrate(trips, **options)


def test_the_shift_is_exact_when_every_trip_takes_two_intervals(rush):
    trips = replace(rush, end=rush.start + 240)
    edges = trips.edges(120)
    off_by_six = bt.Estimate(edges, trips.start_counts(edges) / 120 + 0.05, "inflow", "counted")
    comparison = bt.compare_starts(off_by_six, trips)
    assert comparison.errors["shift"] == pytest.approx(0, abs=1e-6)
    assert comparison.errors["bathtub"] == pytest.approx(6)
    assert comparison.scored.sum() == edges.size - 1 - 6
