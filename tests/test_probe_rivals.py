"""The benchmarks' rivals are exact where they should be, so they lose by no fault of ours."""

import numpy as np
import pytest

import bathtub as bt
from benchmarks.probe_rivals import RIVALS, spread_back, varying_shift

EDGES = np.arange(0.0, 401, 10)
START = np.random.default_rng(0).normal(150, 30, 2000)


@pytest.mark.parametrize("rival", RIVALS.values())
def test_a_rival_is_exact_when_every_trip_is_a_probe_and_takes_two_intervals(rival):
    trips = bt.Trips(START, START + 20, weight=3)
    guess = rival(EDGES, trips.exit_counts(EDGES), bt.Trips(START, START + 20), reach=1)
    assert guess == pytest.approx(trips.start_counts(EDGES), abs=1e-6)


@pytest.mark.parametrize("rival", [varying_shift, spread_back])
def test_a_rival_follows_durations_that_grow(rival):
    start = np.linspace(50, 250, 4000, endpoint=False)
    trips = bt.Trips(start, start + start / 2)
    guess = rival(EDGES, trips.exit_counts(EDGES), trips.sample(0.2), reach=0.25)
    assert guess[7:23] == pytest.approx(200, rel=0.1)
