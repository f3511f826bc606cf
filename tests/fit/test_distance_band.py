"""The band of the distances holds the truth where the trips are, on data from another solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.fit import distances
from benchmarks import cities
from benchmarks.distance_band import from_counts, where_the_trips_are

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

city = cache(cities.city)
# Neither the benchmark nor the tuning of the prior uses this seed.
SEED = 500


def from_densities(case, noise, **options):
    blind = replace(case.model, distances=None)
    return bt.recover_distances(blind, *case.observe(8, noise), inflow=case.inflow, **options)


def mean_of(estimate):
    return np.diff(estimate.cumulative) @ (estimate.edges[1:] + estimate.edges[:-1]) / 2


def test_an_empty_tail_does_not_flatter_the_score_and_a_short_reach_does_not_hide():
    edges, law = np.arange(101.0), stats.uniform(0, 10)
    nothing = bt.Estimate(edges, np.zeros(100), "distances", "regularized")
    nothing = replace(nothing, lower=nothing.values, upper=nothing.values)
    assert where_the_trips_are(nothing, law) == pytest.approx(
        {"covered": 0, "error": 1, "half-width": 0}
    )
    right = np.full(5, 0.1)
    short = replace(nothing, edges=edges[:6], values=right, lower=0.9 * right, upper=1.1 * right)
    assert where_the_trips_are(short, law)["covered"] == 0.5


def coverage_from_few_counts():
    cases = [city(family, SEED + i) for i, family in enumerate(cities.ALL_FAMILIES)]
    scores = [where_the_trips_are(from_counts(c, 4_500), c.model.distances) for c in cases]
    return np.mean([score["covered"] for score in scores])


@pytest.mark.slow
def test_the_band_holds_on_few_counts_but_not_if_they_may_prove_smoothness(monkeypatch):
    assert coverage_from_few_counts() >= 0.9
    monkeypatch.setattr(distances, "USUAL", 0.0)
    assert coverage_from_few_counts() < 0.9


@pytest.mark.slow
def test_the_band_holds_the_mode_of_lognormal_distances():
    case = city("lognormal", SEED)
    found = from_densities(case, 0.01)
    truth = np.diff(case.model.distances.cdf(found.edges)) / found.edges[1]
    mode = truth.argmax()
    assert found.lower[mode] < truth[mode] < found.upper[mode] < 2 * found.lower[mode]


@pytest.mark.slow
def test_exact_counts_of_smooth_distances_give_no_staircase():
    case = city("gamma", SEED)
    t, counts = cities.TIMES[::40], np.diff((case.started - case.active)[::40])
    found = bt.recover_distances(case.model, t, exit_counts=counts, inflow=case.inflow)
    assert abs(np.diff(found.cumulative - case.model.distances.cdf(found.edges))).sum() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEED, SEED + 3))
def test_noise_does_not_turn_a_bell_into_a_staircase(seed):
    assert np.unique(from_densities(city("bell", seed), 0.01).values.round(3)).size > 12


@pytest.mark.slow
def test_a_staircase_keeps_an_edge_and_doubts_its_place():
    case = city("uniform", SEED)
    found, edge = from_densities(case, 0.001), case.model.distances.support()[1]
    assert case.errors(found).max() < 0.2
    beyond = found.edges.searchsorted(edge)
    assert found.values[beyond] < 0.01 / edge and found.upper[beyond] > 0.05 / edge


@pytest.mark.slow
def test_the_band_of_a_staircase_holds_a_smooth_truth():
    case = city("gamma", SEED)
    found = from_densities(case, 0.01, penalty="total_variation")
    assert np.unique(found.values.round(3)).size < 12
    assert where_the_trips_are(found, case.model.distances)["covered"] >= 0.9


@cache
def with_very_long_trips():
    """A tenth of the trips are twenty times as long as the rest."""
    case = city("gamma", SEED)
    model = replace(case.model, distances=cities.two_humps(1.5, 30, 0.1, 0.1))
    return cities.City(model, case.inflow, *cities.traffic(model, case.inflow), SEED)


@pytest.mark.slow
def test_the_reach_grows_to_hold_long_trips_and_keeps_its_step(monkeypatch):
    case = with_very_long_trips()
    found = from_densities(case, 0.002, penalty="smooth")
    assert mean_of(found) == pytest.approx(case.model.distances.mean(), rel=0.05)
    monkeypatch.setattr(distances, "PILED", 1.0)
    with pytest.warns(UserWarning, match="does not explain"):
        cut = from_densities(case, 0.002, penalty="smooth")
    assert mean_of(cut) < 0.8 * mean_of(found) and cut.edges[1] == found.edges[1]


@pytest.mark.slow
def test_the_reach_grows_though_its_own_misfit_passes_for_noise():
    case = city("commuters", 623)
    found = from_counts(case, 100_000)
    assert mean_of(found) == pytest.approx(case.model.distances.mean(), rel=0.05)


@pytest.mark.slow
def test_the_reach_stops_at_a_given_longest_and_at_the_limit_on_cells(monkeypatch):
    case = with_very_long_trips()
    with pytest.warns(UserWarning, match="does not explain"):
        assert from_densities(case, 0.002, penalty="smooth", longest=20).edges[-1] == 20
    monkeypatch.setattr(distances, "MOST_CELLS", 110)
    with pytest.warns(UserWarning, match="does not explain"):
        assert from_densities(case, 0.002, penalty="smooth").values.size == 110


@pytest.mark.slow
def test_the_reach_grows_without_the_inflow_too():
    case = city("gamma", SEED)
    model = replace(case.model, distances=cities.two_humps(1.5, 40, 0.04, 0.1))
    started, _, active = cities.traffic(model, case.inflow)
    data = {
        "exit_counts": np.diff((started - active)[::32]),
        "speed": model.speed(active[::32] / cities.LANES),
    }
    _, found = bt.recover_demand(model, cities.TIMES[::32], **data)
    assert found.values.size > 100
    assert mean_of(found) == pytest.approx(model.distances.mean(), rel=0.05)


@pytest.mark.slow
def test_a_chance_excess_of_counts_is_not_blamed_on_the_model():
    model, inflow, counts = city("gamma", SEED).count(16, 4_500)
    t, expected = cities.TIMES[::16], 4_500
    # Two and a half standard deviations above what the inflow can give.
    extra = round(expected + 2.5 * expected**0.5) - counts.sum()
    counts = counts + np.random.default_rng(0).multinomial(extra, counts / counts.sum())
    assert bt.recover_distances(model, t, exit_counts=counts, inflow=inflow).explained
