"""A record may open on an empty network or in mid-traffic, and the data tell which."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.data import street_grid
from bathtub.fit import inflow, opening
from bathtub.inverse.explicit_delay import solve_delay_equation
from benchmarks import cities

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

city = cache(cities.city)
PER_HOUR = cities.STEPS // 4


def fit_from(case, hour, every, trips=4000, **options):
    """Fit the counts from this hour on. Also return the true active trips at their times."""
    model, _, counts = case.count(every, trips)
    first = round(hour * PER_HOUR / every)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The exits may hide a queue")
        t = cities.TIMES[::every][first:]
        found = bt.recover_inflow(model, t, exit_counts=counts[first:], **options)
    return found, case.active[::every][first:] * trips / case.started[-1]


def share_covered(hour, every):
    """Return how often the band holds the first active trips, in a city of each family."""
    fits = [fit_from(city(family, 700), hour, every) for family in cities.ALL_FAMILIES]
    return np.mean([f.active_lower[0] <= true[0] <= f.active_upper[0] for f, true in fits])


@pytest.mark.parametrize("hour", [0, 1])
@pytest.mark.parametrize("every", [20, 240], ids=["2.5 minutes", "half an hour"])
def test_the_band_holds_the_first_active_trips(hour, every):
    assert share_covered(hour, every) >= 7 / 8


def test_the_band_misses_them_if_every_record_is_taken_to_open_empty(monkeypatch):
    monkeypatch.setattr(inflow, "read_opening", lambda *_: opening.Opening(empty=True))
    with warnings.catch_warnings(action="ignore"):
        assert share_covered(1, 20) == 0


@pytest.mark.parametrize("family", ["exponential", "gamma"])
@pytest.mark.parametrize("first", [0, 50])
def test_exit_densities_give_the_first_cells(family, first):
    case = city(family, 701)
    t, k = (series[first : first + 60] for series in case.observe(8, 0.001))
    found = bt.recover_inflow(case.model, t, k)
    assert found.active[0] == pytest.approx(case.active[8 * first], rel=0.05)
    assert case.errors(found)[:5].max() < 0.05


@pytest.mark.parametrize("noise", [0, 3e-4])
def test_a_later_jump_of_the_demand_does_not_pass_for_initial_trips(noise):
    model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    t = np.linspace(0, 8, 101)
    # Until the traffic has covered the longest trip, k(t, 0) is the trips started over its length.
    started = 0.1 * t + 0.2 * np.maximum(t - 3, 0)
    k = started / 10 + noise * np.random.default_rng(0).uniform(-1, 1, t.size)
    with warnings.catch_warnings(action="ignore"):
        assert bt.recover_inflow(model, t, k).active[0] == 0


def test_noise_before_the_first_exit_does_not_pass_for_initial_trips():
    model, t = bt.Model(1e9, bt.greenshields(), stats.uniform(5, 1)), np.linspace(0, 4.5, 46)
    for seed in range(4):
        noise = np.random.default_rng(seed).uniform(-1e-3, 1e-3, t.size)
        with warnings.catch_warnings(action="ignore"):
            assert bt.recover_inflow(model, t, noise).active[0] == 0


def test_a_gap_at_first_leaves_the_opening_in_doubt():
    case = city("gamma", 702)
    model, _, counts = case.count(20, 40_000)
    counts, truth = counts[24:].astype(float), case.active[480] * 40_000 / case.started[-1]
    counts[:12] = np.nan
    with warnings.catch_warnings(action="ignore"):
        found = bt.recover_inflow(model, cities.TIMES[480::20], exit_counts=counts)
    assert found.active_lower[0] == 0 and truth < found.active_upper[0]


def test_a_given_initial_is_never_overruled():
    case = city("gamma", 702)
    assert fit_from(case, 0, 20, 40_000)[0].active_upper[0] < 1
    with warnings.catch_warnings(action="ignore"):
        assert fit_from(case, 0, 20, 40_000, initial="estimate")[0].active[0] > 0
    with pytest.warns(UserWarning) as caught:
        told = fit_from(case, 1, 20, initial="model")[0]
    assert told.active[0] == 0 and not told.explained
    assert any("first exits are too many" in str(each.message) for each in caught)


def test_a_probe_that_is_under_way_at_first_shows_that_the_network_is_not_empty():
    random = np.random.default_rng(0)
    start = np.append(random.uniform(-300, 0, 150), random.uniform(0, 3000, 3000))
    # The early trips are slow, so no exit shows them at first.
    trips = bt.Trips(start, np.maximum(start, 0) + random.normal(400, 40, start.size), horizon=3600)
    edges, model = trips.edges(60), bt.Model(1, np.ones_like, stats.norm(400, 40))
    data = {"exit_counts": trips.exit_counts(edges)}
    with warnings.catch_warnings(action="ignore"):
        assert bt.recover_inflow(model, edges, **data).active[0] == 0
        assert bt.recover_inflow(model, edges, **data, probes=trips.sample(0.2)).active[0] > 20


def test_scaling_to_the_counted_total_hides_no_misfit(monkeypatch):
    """With far too few initial trips, the network cannot let out all that was counted."""
    model = bt.calibrate(bt.read_trips(street_grid("usual_0"))).by_durations
    model = replace(model, initial_trips=10, initial_distances=model.distances)
    trips = bt.read_trips(street_grid("usual_101"))
    t = trips.edges(120)[34:]

    def explained():
        with warnings.catch_warnings(action="ignore"):
            return bt.recover_inflow(model, t, exit_counts=trips.exit_counts(t)).explained

    assert not explained()
    checked = inflow.checked
    monkeypatch.setattr(
        inflow, "checked", lambda found, fit, *more: checked(found, inflow._with_total(fit), *more)
    )
    assert explained()


@pytest.mark.parametrize(
    "call",
    [
        lambda case, *data: bt.recover_inflow(case.model, *data, method="explicit"),
        lambda case, *data: bt.recover_inflow(case.model, *data, method="collocation"),
        lambda case, *data: solve_delay_equation(case.model, *data),
        lambda case, *data: bt.recover_distances(case.model, *data, inflow=case.inflow),
        lambda case, *data: bt.recover_distances(
            case.model, *data, inflow=case.inflow, method="explicit", step=1
        ),
        lambda case, t, k: bt.recover_demand(case.model, t, k, speed=np.full(t.size, 30.0)),
    ],
)
def test_the_calls_that_cannot_estimate_initial_trips_ask_for_them(call):
    case = city("uniform", 703)
    t, k = case.observe(8, 0.01)
    with pytest.raises(ValueError, match="begins in mid-traffic.*initial_trips"):
        call(case, t[40:], k[40:])


def test_giving_the_initial_trips_answers_that_question():
    case = city("exponential", 703)
    t, k = (series[40:] for series in case.observe(8, 0))
    left = case.model.distances  # exponential distances have no memory
    model = replace(case.model, initial_trips=case.active[320], initial_distances=left)
    assert case.errors(bt.recover_inflow(model, t, k, method="collocation")).max() < 0.01
