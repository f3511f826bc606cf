"""The simple rival is right where it should be, so it loses by no fault of ours."""

import numpy as np
import pytest

import bathtub as bt
from benchmarks.probe_rivals import guesses, simple_rival, spread_back

EDGES = np.arange(0.0, 401, 10)
START = np.random.default_rng(0).normal(150, 30, 2000)


def test_every_unsmoothed_guess_is_exact_when_every_trip_is_a_probe_and_takes_two_intervals():
    trips = bt.Trips(START, START + 20, weight=3)
    tried = guesses(EDGES, trips.exit_counts(EDGES), bt.Trips(START, START + 20))
    exact = np.abs(tried - trips.start_counts(EDGES)).max(axis=1) < 1e-6
    assert np.flatnonzero(exact).tolist() == [0, 6, 12, 18, 24]


def test_the_exits_are_spread_back_by_durations_that_grow():
    start = np.linspace(50, 250, 4000, endpoint=False)
    trips = bt.Trips(start, start + start / 2)
    guess = spread_back(EDGES, trips.exit_counts(EDGES), trips.sample(0.2), reach=0.25)
    assert guess[7:23] == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("spread", [3, 60], ids=["a pulse", "a swell"])
def test_cross_validation_comes_near_the_best_guess(spread):
    random = np.random.default_rng(1)
    start = random.normal(155, spread, 4000).clip(0)
    trips = bt.Trips(start, start + random.gamma(3, 10, start.size))
    data, truth = (EDGES, trips.exit_counts(EDGES), trips.sample(0.1)), trips.start_counts(EDGES)
    errors = np.linalg.norm(guesses(*data) - truth, axis=1)
    error = np.linalg.norm(simple_rival(*data) - truth)
    assert error <= np.quantile(errors, 0.25)
