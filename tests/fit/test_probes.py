"""Probes as a sample of all trips, and the checks of an answer against them."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.fit import inflow
from benchmarks.cut_records import as_known_at
from benchmarks.random_days import CITY, DEMANDS, NETWORKS, random_day, stadium
from benchmarks.random_demands import verdicts
from benchmarks.scoring import ENOUGH
from tests.oracles import rms

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EDGES = np.arange(0, 9001, 120.0)
FREE_FLOW = bt.Model(1, np.ones_like, stats.gamma(3, scale=100))


def recover(model, trips, edges=EDGES, **data):
    return bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges), **data)


def quietly(*arguments, **data):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return recover(*arguments, **data)


def inside(estimate, trips):
    active = trips.active(estimate.t)
    return (estimate.active_lower <= active) & (active <= estimate.active_upper)


@cache
def steady(size=20_000):
    random = np.random.default_rng(0)
    start = random.uniform(0, 9000, size)
    return bt.Trips(start, start + FREE_FLOW.distances.rvs(size, random))


def some(trips, chance, seed=1):
    """Make each trip a probe with its own chance."""
    kept = np.random.default_rng(seed).random(len(trips)) < chance
    return bt.Trips(trips.start[kept], trips.end[kept])


@cache
def race():
    """Runners leave in waves within twelve minutes, and the fast ones first."""
    random = np.random.default_rng(0)
    start = random.choice([0, 180, 400], 8000) + random.exponential(100, 8000).clip(0, 320)
    return bt.Trips(start, start + (4000 + 5 * start) * random.lognormal(0, 0.08, start.size))


@pytest.mark.slow
@pytest.mark.parametrize(("trips", "last"), [(race, 18_000), (lambda: stadium(0).trips, 9000)])
def test_a_pulse_is_found_about_as_well_as_by_scaling_up_the_probes(trips, last):
    trips, edges, ours, theirs = trips(), np.arange(0, last + 1, 120.0), [], []
    for seed in range(4):
        probes, truth = trips.sample(0.05, seed), trips.start_counts(edges)
        estimate = quietly(None, trips, edges, probes=probes)
        assert estimate.converged and estimate.starts.sum() == pytest.approx(len(trips), rel=0.03)
        ours.append(estimate.starts - truth)
        theirs.append(20 * probes.start_counts(edges) - truth)
    assert rms(ours) < 1.2 * rms(theirs)


def test_a_pulse_from_exits_alone_is_called_a_pulse_and_not_earlier_traffic():
    model = bt.Model(1, np.ones_like, race().duration)
    with pytest.warns(UserWarning) as warned:
        recover(model, race(), np.arange(0, 18_001, 120.0))
    said = " ".join(str(warning.message) for warning in warned)
    assert "in a pulse" in said and "mid-traffic" not in said


@pytest.mark.slow
def test_unfinished_probes_show_the_load_at_the_end_of_a_cut_record():
    ours, fleet, blind, covered = [], [], [], []
    for seed in range(6):
        trips = random_day("road", "pulse", seed).trips
        stop = 120 * (np.median(trips.start) // 120 + 3)
        edges, truth = EDGES[: int(stop) // 120 + 1], trips.active(stop)
        probes = as_known_at(trips.sample(0.2, seed), stop)
        estimate = quietly(None, trips, edges, probes=probes)
        finished = quietly(None, trips, edges, probes=replace(probes, weight=1 * probes.finished))
        share = probes.exit_counts(edges).sum() / trips.exit_counts(edges).sum()
        ours.append(estimate.active[-1] / truth - 1)
        blind.append(finished.active[-1] / truth - 1)
        fleet.append(probes.active(stop) / share / truth - 1)
        covered.append(inside(estimate, trips)[-1])
    assert rms(ours) < 1.2 * rms(fleet) and rms(ours) < rms(blind) / 2 and sum(covered) >= 5


def test_a_fleet_that_leaves_out_its_unfinished_trips_does_not_empty_the_network():
    trips, edges = steady(), EDGES[:40]
    probes = some(trips, 0.3 * (trips.end < edges[-1]))
    estimate = recover(None, trips, edges, probes=probes)
    assert estimate.active[-1] == pytest.approx(trips.active(edges[-1]), rel=0.1)


@pytest.mark.parametrize(
    "chance",
    [lambda s: 0.02 + 0.2 * s / 9000, lambda s: 0.2 * (s < 4000), lambda s: 0.2 * (s > 4000)],
    ids=["drifts", "stops", "begins late"],
)
def test_a_change_in_the_fleets_share_is_not_taken_for_demand(chance):
    trips = steady()
    estimate = quietly(FREE_FLOW, trips, probes=some(trips, chance(trips.start)))
    assert estimate.values[3:-5] == pytest.approx(len(trips) / 9000, rel=0.06)


def test_a_drifting_share_is_explained_only_because_it_may_drift(monkeypatch):
    probes = some(steady(), 0.02 + 0.2 * steady().start / 9000)
    assert recover(FREE_FLOW, steady(), probes=probes).explained
    monkeypatch.setattr("bathtub.fit.fleet.CLEARLY", 1e9)
    assert not quietly(FREE_FLOW, steady(), probes=probes).explained


def test_probes_that_start_in_bursts_are_no_fair_sample():
    probes = some(steady(), 0.2 * (steady().start % 480 < 120))
    with pytest.warns(UserWarning) as warned:
        assert not recover(FREE_FLOW, steady(), probes=probes).explained
    assert any("of them start in a stretch" in str(warning.message) for warning in warned)


def test_the_band_allows_for_long_trips_that_no_probe_made():
    random = np.random.default_rng(0)
    start, long = random.uniform(0, 9000, 600), np.arange(600) < 20
    trips = bt.Trips(start, start + np.where(long, 8000, random.gamma(3, 50, 600)))
    estimate = recover(None, trips, probes=some(trips, 0.05 * ~long))
    assert estimate.active.mean() < 0.65 * trips.active(EDGES).mean()
    assert inside(estimate, trips).mean() >= 0.85


def test_probes_reveal_wrong_distances():
    trips, probes = steady(), some(steady(), 0.05)
    assert recover(FREE_FLOW, trips, probes=probes).explained
    short = replace(FREE_FLOW, distances=stats.gamma(3, scale=60))
    assert recover(short, trips).explained
    with pytest.warns(UserWarning) as warned:
        assert not recover(short, trips, probes=probes).explained
    assert any("durations: they are 1." in str(warning.message) for warning in warned)


def test_probes_reveal_distances_of_the_wrong_spread():
    start = steady().start
    trips = bt.Trips(start, start + 300)
    wide = replace(FREE_FLOW, distances=stats.expon(scale=300))
    with pytest.warns(UserWarning, match="other probes that end nearby predict them"):
        estimate = recover(wide, trips, probes=some(trips, 0.05))
    assert not estimate.explained and inside(estimate, trips).mean() >= 0.85


def test_an_answer_that_loses_trips_is_caught(monkeypatch):
    def leaky(*arguments, realised=inflow.realised):
        trips = realised(*arguments)
        lost = np.linspace(0, 2000, EDGES.size)
        return replace(trips, active=replace(trips.active, means=trips.active.means + lost))

    monkeypatch.setattr(inflow, "realised", leaky)
    with pytest.warns(UserWarning, match="balance of trips"):
        assert not recover(FREE_FLOW, steady()).explained


@pytest.mark.slow
@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize("network", NETWORKS)
def test_each_run_covers_or_warns(network, demand):
    for seed in (300, 301):
        for how, covered, said in verdicts(random_day(network, demand, seed), seed):
            assert covered >= ENOUGH or said, how
            # The road's calibrated outflow falls far past its peak, so there light traffic can pass
            # for a queue. The benchmark random_demands counts how often.
            if demand == "mild" and (network == "city" or "probes" in how):
                assert not said, how


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(0, 0.9), st.booleans(), st.booleans())
def test_any_fleet_gives_a_finite_ordered_answer(seed, cut, model, gaps):
    random = np.random.default_rng(seed)
    edges = np.sort(np.append([0, 3000], random.uniform(0, 3000, 20)))
    start = random.uniform(-500, 3500, 40)
    start[:12] = random.uniform(0, 3000, 12)
    end = start + random.lognormal(5, 1, 40)
    end[12:][random.random(28) < cut] = np.inf
    probes = bt.Trips(start, end, weight=random.integers(1, 4, 40))
    counts = random.poisson(20 * random.random(21) ** 3).astype(float)
    counts[3:6] = np.nan if gaps else counts[3:6]
    known = replace(CITY, distances=stats.gamma(3, scale=600)) if model else None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = bt.recover_inflow(known, edges, exit_counts=counts, probes=probes)
    for name in ("starts", "active"):
        lower, middle, upper = (getattr(found, name + end) for end in ("_lower", "", "_upper"))
        assert np.isfinite(upper).all() and (lower >= 0).all()
        assert (lower <= middle).all() and (middle <= upper).all()


def test_a_long_record_gets_the_same_bands_in_parts(monkeypatch):
    counts, probes = steady().exit_counts(EDGES), some(steady(), 0.05)
    counts[30:33] = np.nan
    whole = bt.recover_inflow(None, EDGES, exit_counts=counts, probes=probes)
    monkeypatch.setattr("bathtub.fit.answer.realised.AT_ONCE", 16)
    parts = bt.recover_inflow(None, EDGES, exit_counts=counts, probes=probes)
    for name in ("starts", "starts_upper", "active", "active_upper"):
        assert getattr(parts, name) == pytest.approx(getattr(whole, name))


@pytest.mark.parametrize("weight", [20, 0.01, 7.3])
@pytest.mark.parametrize("model", [FREE_FLOW, None])
def test_a_common_weight_of_the_probes_changes_nothing(model, weight):
    probes = some(steady(), 0.05)
    plain, weighted = (
        recover(model, steady(), probes=replace(probes, weight=each)) for each in (1, weight)
    )
    for name in ("starts", "starts_upper", "active", "active_upper"):
        assert getattr(weighted, name) == pytest.approx(getattr(plain, name), rel=1e-4, abs=1e-4)


def test_a_stratified_sample_knows_no_more_than_its_own_starts():
    trips, random = steady(), np.random.default_rng(1)
    chance = np.where(random.random(len(trips)) < 0.5, 0.02, 0.08)
    kept = random.random(len(trips)) < chance
    probes = bt.Trips(trips.start[kept], trips.end[kept], weight=1 / chance[kept])
    with_probes, without = (
        bt.compare_starts(recover(FREE_FLOW, trips, probes=each), trips) for each in (probes, None)
    )
    assert with_probes.coverage >= 0.9
    assert with_probes.errors["bathtub"] < 1.1 * without.errors["bathtub"]


def test_a_probe_that_is_a_platoon_tells_the_starts_of_all_its_vehicles():
    platoons = replace(steady(2000), weight=5)
    found = recover(FREE_FLOW, platoons, probes=platoons)
    assert found.starts[:60] == pytest.approx(platoons.start_counts(EDGES)[:60], abs=0.5)
