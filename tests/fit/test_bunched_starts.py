"""The band allows for trips that start in bunches, as they do behind a signal."""

import numpy as np
import pytest

import bathtub as bt
from benchmarks import independent_sets
from benchmarks.scoring import fit
from tests import SHARED

FOLDER = SHARED / "trips"
EDGES = np.arange(0.0, 1801, 30)
CYCLE, GREEN = 60, 42


def behind_a_signal(seed, green):
    """Return the coverage and the mean width of the band, with a fifth of the trips as probes."""
    random = np.random.default_rng(seed)
    start = CYCLE * random.integers(-7, 30, 2200) + random.uniform(0, green, 2200)
    trips = bt.Trips(start, start + random.gamma(2, 35, start.size), horizon=EDGES[-1])
    found = fit(None, EDGES, trips.exit_counts(EDGES), probes=trips.sample(0.2, seed))[0]
    truth, lower, upper = trips.start_counts(EDGES), found.starts_lower, found.starts_upper
    return np.mean((lower <= truth) & (truth <= upper)), np.mean((upper - lower)[:-8])


@pytest.mark.parametrize("green", [GREEN, CYCLE], ids=["in bunches", "always green"])
def test_the_band_widens_for_bunches_and_hardly_without(green, monkeypatch):
    covered, width = np.mean([behind_a_signal(seed, green) for seed in range(3)], axis=0)
    monkeypatch.setattr("bathtub.fit.answer.realised.BUNCHINGS", np.array([1.001]))
    before, narrow = np.mean([behind_a_signal(seed, green) for seed in range(3)], axis=0)
    assert covered >= 0.85
    assert before < 0.85 if green < CYCLE else width < 1.25 * narrow


@pytest.mark.slow
@pytest.mark.skipif(not FOLDER.exists(), reason="The records are not part of the project.")
@pytest.mark.parametrize("step", independent_sets.ATHENS_STEPS)
def test_a_fifth_of_the_vehicles_cover_the_starts_in_athens(step):
    day = independent_sets.athens(FOLDER, step)
    fits = [fit(None, day.edges, day.counts, probes=day.trips.sample(0.2, n))[0] for n in range(4)]
    truth = day.trips.start_counts(day.edges)
    assert np.mean([(f.starts_lower <= truth) & (truth <= f.starts_upper) for f in fits]) >= 0.85
