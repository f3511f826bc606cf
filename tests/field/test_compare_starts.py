"""``compare_starts`` takes the trips whose exits were fitted, and no others."""

import warnings
from dataclasses import replace
from datetime import datetime
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.data import street_grid
from bathtub.field.same_exits import check_same_exits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EDGES = np.arange(0, 9001, 120.0)
DURATIONS = stats.gamma(3, scale=100)
MODEL = bt.Model(1, np.ones_like, DURATIONS, units=("s", None))


def morning(seed, size=8000):
    random = np.random.default_rng(seed)
    start = np.append(random.uniform(0, 9000, size), random.normal(4000, 800, size // 2))
    return bt.Trips(start, start + DURATIONS.rvs(start.size, random), units=MODEL.units)


MARCH = replace(morning(0), origin=datetime(2025, 3, 18, 7))


@pytest.fixture(scope="module")
def estimate():
    """From a counter that misses a tenth of the trips at random, and fails for a while."""
    counts = np.random.default_rng(0).binomial(MARCH.exit_counts(EDGES).astype(int), 0.9) * 1.0
    counts[20:23] = np.nan
    return replace(bt.recover_inflow(MODEL, EDGES, exit_counts=counts), origin=MARCH.origin)


def test_gaps_and_noise_are_allowed(estimate):
    assert min(bt.compare_starts(estimate, MARCH).errors.values()) > 5


@pytest.mark.parametrize(
    ("trips", "cause"),
    [
        (replace(MARCH, origin=datetime(2025, 6, 17, 7)), "none of them ends"),
        (replace(MARCH, origin=datetime(2025, 3, 18, 8)), "running totals"),
        (MARCH.sample(0.05), "running totals"),
        (MARCH.between(0, 6000), "running totals"),
        (replace(morning(1), origin=MARCH.origin), "rise and fall"),
    ],
    ids=["another month", "another clock", "the probes", "too few hours", "the same demand"],
)
def test_other_trips_are_refused(estimate, trips, cause):
    with pytest.raises(ValueError, match=f"not the ones that estimate was fitted to: .*{cause}"):
        bt.compare_starts(estimate, trips)


def test_an_estimate_without_counts_needs_trips_in_its_hours():
    estimate = bt.Estimate(EDGES + 1e6, np.ones(EDGES.size - 1), "inflow", "x", units=MODEL.units)
    with pytest.raises(ValueError, match="none of them ends"):
        bt.compare_starts(estimate, morning(0))


def test_noisy_counters_of_the_same_trips_are_hardly_ever_refused():
    """They have noise of up to 30%, gaps of up to half the record, and a bias of up to 20%."""
    random, refused = np.random.default_rng(0), 0
    for seed, size in product(range(200), (100, 1000, 30_000)):
        exits = morning(seed, size).exit_counts(EDGES)
        noise, gaps, share = random.uniform([0, 0, 0.8], [0.3, 0.5, 1.2])
        counts = share * exits * random.normal(1, noise, exits.size).clip(0)
        counts[random.random(exits.size) < gaps] = np.nan
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                check_same_exits(counts, exits)
        except ValueError:
            refused += 1
    assert refused <= 6  # one in a hundred


def test_no_other_morning_on_the_street_grid_passes_in_silence():
    """They share their clock and their traffic lights, and three of them their demand."""
    runs = ["usual_0", "usual_11", "usual_101", "mild_105", "heavy_106", "sharp_104"]
    exits = [bt.read_trips(street_grid(run)).exit_counts(EDGES[:61]) for run in runs]
    for counted, other in permutations(exits, 2):
        with pytest.raises((ValueError, UserWarning), match="same place and hours"):
            check_same_exits(counted, other)
