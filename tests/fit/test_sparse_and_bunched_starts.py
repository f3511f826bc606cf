"""Very few trips, starts in bunches, and what a result from counts alone must say."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from benchmarks import independent_sets, small_counts
from benchmarks.scoring import fit
from tests import SHARED

FOLDER = SHARED / "trips"
EDGES = np.arange(0.0, 1801, 30)
CYCLE, GREEN = 60, 42
ASSUMPTION = "that the model's speeds held on this day"


@pytest.mark.slow
def test_two_exits_an_interval_show_both_peaks_and_keep_their_total():
    scores = small_counts.summary(2, 300, range(600, 610))
    assert scores["error"] <= 0.1 and scores["covered"] >= 0.85 and scores["warned"] <= 0.1
    assert scores["total"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_day_does_not_come_out_flat(seed):
    edges, counts, demand = small_counts.day(2, 900, seed)
    found = bt.recover_inflow(small_counts.TOWN, edges, exit_counts=counts)
    assert np.corrcoef(found.values, demand)[0, 1] > 0.6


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


@pytest.mark.parametrize("evidence", ["nothing", "probes", "speed"])
def test_only_a_result_from_counts_alone_says_that_it_assumes_the_speeds(evidence):
    random = np.random.default_rng(0)
    model = bt.Model(1e5, bt.greenshields(8, 0.15), stats.gamma(2, scale=250))
    start = random.uniform(0, EDGES[-1], 1500)
    trips = bt.simulate_trips(model, start, model.distances.rvs(start.size, random))
    given = {"probes": trips.sample(0.1), "speed": np.full(EDGES.size, 8.0)}
    given = {name: value for name, value in given.items() if name == evidence}
    found = bt.recover_inflow(model, EDGES, exit_counts=trips.exit_counts(EDGES), **given)
    figure = found.plot(trips=True)
    (panel,) = (ax for ax in figure.axes if ax.get_ylabel() == "active trips")
    drawn = any(ASSUMPTION in text.get_text() for text in panel.texts)
    plt.close(figure)
    assert drawn == (ASSUMPTION in repr(found)) == (evidence == "nothing")
