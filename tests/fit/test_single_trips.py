"""Recovery from single trips that the continuum model did not make: probes, bands, warnings."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bathtub as bt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CITY = bt.Model(4000, bt.greenshields(12, 1), stats.gamma(3, scale=1000))


def rush(seed, peak=3000):
    random = np.random.default_rng(seed)
    start = np.append(random.uniform(0, 9000, 7000), random.normal(4000, 800, peak).clip(0))
    return start, CITY.distances.rvs(start.size, random), random


@cache
def day(seed, peak=3000):
    return bt.simulate_trips(CITY, *rush(seed, peak)[:2])


@cache
def stormy_day(seed, error=0.15, time=900):
    """Trips on an odometer whose speed strays from 10, for reasons other than the traffic."""
    start, distance, random = rush(seed)
    t, kept = np.arange(0, 15_000, 10.0), np.exp(-10 / time)
    strays = signal.lfilter([error * (1 - kept**2) ** 0.5], [1, -kept], random.normal(size=t.size))
    odometer = np.cumsum(10 * 10 * np.exp(strays))
    return bt.Trips(
        start, np.interp(np.interp(start, t, odometer) + distance, odometer, t), distance
    )


@cache
def road(seed):
    """A road whose end lets one car out every 2.5 s: first in, first out, and no bathtub."""
    random = np.random.default_rng(seed)
    start = np.sort(np.append(random.uniform(0, 9000, 2200), random.uniform(1500, 4000, 700)))
    slots = 2.5 * np.arange(start.size)
    return bt.Trips(start, np.maximum.accumulate(start + 280 - slots) + slots, 5600)


def recover(model, trips, **options):
    edges = trips.edges(120)
    return bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges), **options)


def covered(estimate, trips):
    active = trips.active(estimate.t)
    return np.mean((estimate.active_lower <= active) & (active <= estimate.active_upper))


def test_the_starts_that_happened_are_covered_and_add_up():
    for seed in range(3):
        trips = day(seed)
        estimate = recover(CITY, trips)
        comparison = bt.compare_starts(estimate, trips)
        error, half = (
            comparison.errors["bathtub"],
            (estimate.starts_upper - estimate.starts_lower) / 2,
        )
        assert comparison.coverage >= 0.9 and half[comparison.scored].mean() < 3 * error
        assert covered(estimate, trips) >= 0.9
        assert error < 1.1 * comparison.noise_floor < comparison.errors["shift"] * 1.2
        assert estimate.active == pytest.approx(
            np.append(0, np.cumsum(estimate.starts - estimate.observed)), abs=1
        )


def test_when_trips_take_equal_time_the_exits_reveal_the_single_starts():
    start = np.random.default_rng(0).uniform(0, 9000, 3000)
    trips = bt.Trips(start, start + 360)
    estimate = recover(bt.Model(1, np.ones_like, 360), trips)
    truth = trips.start_counts(estimate.edges)[:-3]
    assert estimate.starts[:-3] == pytest.approx(truth, abs=0.2)
    assert np.std(120 * estimate.values[:-3] - truth) > 4


@pytest.mark.parametrize("distances", [True, False])
def test_probes_find_a_queue_that_the_exits_hide(distances):
    trips = road(0) if distances else replace(road(0), distance=None)
    peak = trips.active(trips.edges(120)).max()
    model = bt.calibrate(road(1))
    with pytest.warns(UserWarning, match=r"may hide a queue from t = \d+ to t = \d+.*probes="):
        alone = recover(model, trips)
    assert alone.active.max() < 0.8 * peak
    for known in (None, model):
        estimate = recover(known, trips, probes=trips.sample(0.05, seed=0))
        assert estimate.active.max() == pytest.approx(peak, rel=0.1)
        comparison = bt.compare_starts(estimate, trips)
        assert comparison.coverage >= 0.85
        assert comparison.errors["bathtub"] < comparison.errors["fixed delay"]


def test_probes_serve_a_model_written_by_hand():
    trips = day(0)
    estimate = recover(CITY, trips, probes=trips.sample(0.05, seed=0))
    assert covered(estimate, trips) >= 0.9


def test_slow_drivers_do_not_bias_the_active_trips():
    trips = day(0)
    pace = np.random.default_rng(0).lognormal(0, 0.4, len(trips))
    trips = bt.Trips(trips.start, trips.start + trips.duration * pace)
    for seed in range(3):
        probes = trips.sample(0.05, seed)
        estimate = recover(None, trips, probes=probes)
        # By Little's law, the load is off by as much as the sample's mean duration.
        expected = trips.active(estimate.t).mean() * probes.mean_duration / trips.mean_duration
        assert estimate.active.mean() == pytest.approx(expected, rel=0.02)


def test_calibration_measures_the_error_of_the_law_and_the_bands_include_it():
    with pytest.warns(UserWarning, match="do not explain the speed"):
        models = [bt.calibrate(stormy_day(seed)) for seed in range(5)]
    assert np.median([m.speed_error for m in models]) == pytest.approx(0.15, rel=0.35)
    assert 300 < np.median([m.speed_error_time for m in models]) < 1500
    assert bt.calibrate(day(0)).speed_error < 0.005

    honest = bt.Model(
        1, lambda n: 10 + 0 * n, CITY.distances, speed_error=0.15, speed_error_time=900
    )
    shares = [
        np.mean([covered(recover(model, stormy_day(s)), stormy_day(s)) for s in range(5, 8)])
        for model in (honest, replace(honest, speed_error=0))
    ]
    assert shares[0] >= 0.9 and shares[1] < 0.8


def test_calibration_needs_only_starts_and_ends():
    model = bt.calibrate(replace(day(1), distance=None))
    assert model.speed(800) / model.distances.mean() == pytest.approx(9.6 / 3000, rel=0.03)
    assert covered(recover(model, day(0)), day(0)) >= 0.9


def test_calibration_counts_unfinished_trips():
    whole = day(0)
    begun = whole.start < 1500
    end = np.where(whole.end < 1500, whole.end, np.inf)[begun]
    cut = bt.Trips(whole.start[begun], end, whole.distance[begun], horizon=1500)
    assert np.mean(cut.distance[cut.finished]) < 0.96 * cut.distance.mean()
    model = bt.calibrate(cut)
    assert model.distances.mean() == pytest.approx(cut.distance.mean(), rel=0.02)
    assert model.speed(200) == pytest.approx(11.4, rel=0.01)


def test_the_calibration_on_durations_is_saved_and_yields_to_a_changed_model(tmp_path):
    model = bt.calibrate(day(1))
    model.save(tmp_path / "model.json")
    loaded = bt.load_model(tmp_path / "model.json")
    assert recover(loaded, day(0)).starts == pytest.approx(recover(model, day(0)).starts, rel=1e-4)
    slow = replace(model, speed=lambda n: 5 + 0 * n)
    with pytest.warns(UserWarning, match="calibrated on at most"):
        crawling = recover(slow, day(0))
    assert crawling.active.mean() > 1.8 * recover(model, day(0)).active.mean()


@pytest.mark.parametrize("first", [1500, 3200, 4400])
def test_a_record_that_begins_in_mid_traffic(first):
    trips = day(0).between(first, 9000)
    truth = trips.start_counts([0, 360])[0]
    for model, probes in ((CITY, None), (None, trips.sample(0.05, seed=0))):
        estimate = recover(model, trips, probes=probes)
        assert estimate.starts[:3].sum() == pytest.approx(truth, rel=0.1)
        assert estimate.active[0] == pytest.approx(trips.active(0), rel=0.25)


def test_speeds_over_whole_trips_help_although_they_lag():
    trips, model = stormy_day(5), replace(CITY, speed=lambda n: 10 + 0 * n)
    model, edges = replace(model, speed_error=0.15, speed_error_time=900), trips.edges(120)
    distance, time = (
        np.histogram(trips.end, edges, weights=w)[0] for w in (trips.distance, trips.duration)
    )
    errors = [
        np.std(recover(model, trips, speed=speed).active - trips.active(edges))
        for speed in (None, distance / time)
    ]
    assert errors[1] < 0.8 * errors[0]


@pytest.mark.parametrize("factor", [3.6, 2.237, 1.609, 1 / 1.609, 1 / 3.6])
def test_speeds_in_another_unit_are_refused(factor):
    speed = CITY.speed(day(0).active(day(0).edges(120)) / 4000)
    with pytest.raises(ValueError, match="speed seems to be in another unit"):
        recover(CITY, day(0), speed=factor * speed)


@pytest.mark.parametrize("zone", [None, ZoneInfo("Europe/Lisbon")])
def test_dated_counts_align_with_probes_and_an_absent_row_is_a_gap(zone):
    trips = replace(day(0), origin=datetime(2026, 3, 2, 6, tzinfo=zone), units=("s", "m"))
    edges, probes = np.arange(1200, 8401, 120.0), trips.sample(0.05, seed=0)
    counts = trips.exit_counts(edges)
    counts[20:23] = np.nan
    stamps = pd.Timestamp(trips.origin) + pd.to_timedelta(edges[:-1], "s")
    series = pd.Series(counts, stamps).dropna()
    dated = bt.recover_inflow(None, exit_counts=series, probes=probes)
    plain = bt.recover_inflow(None, edges, exit_counts=counts, probes=probes)
    assert dated.starts == pytest.approx(plain.starts, rel=1e-3)
    assert dated.to_frame().index[0] == stamps[0]
    scores = [bt.compare_starts(estimate, trips).errors["bathtub"] for estimate in (dated, plain)]
    assert scores[0] == pytest.approx(scores[1], rel=1e-3)

    in_hours = bt.Model(4, bt.greenshields(43.2, 1000), stats.gamma(3), units=("h", "km"))
    speed = pd.Series(CITY.speed(trips.active(edges[:-1] + 60) / 4000), stamps)
    one, other = (
        bt.recover_inflow(model, exit_counts=series, speed=factor * speed, initial="estimate")
        for model, factor in ((replace(CITY, units=trips.units), 1), (in_hours, 3.6))
    )
    assert other.starts == pytest.approx(one.starts, rel=0.01)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (None, {}, "model is None.*probes="),
        (CITY, {"probes": [1, 2]}, "probes is a list"),
        (CITY, {"probes": bt.Trips([0, 1], [200, 300])}, "probes has 2 usable trips"),
        (None, {"probes": bt.Trips(np.arange(50) + 1e9, np.arange(50) + 1e9 + 60)}, "same clock"),
        (CITY, {"probes": bt.Trips(np.arange(50), np.arange(50) + 300, 3)}, "model's units"),
        (CITY, {"probes": bt.Trips([0], [np.inf])}, "no trip that moved and ended"),
        (None, {"probes": bt.Trips([0], [1]), "speed": np.ones(75)}, "probes has no distances"),
        (CITY, {"initial": "empty"}, "initial='empty' is unknown"),
        (None, {"initial": "model"}, "model is None. Give a Model, or leave initial out"),
        (CITY, {"method": "explicit", "initial": "estimate"}, "has no use"),
        ("model.json", {}, "model is a str"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(ValueError, match=message):
        recover(model, day(0), **options)


def test_counts_without_times_or_dates_are_refused():
    with pytest.raises(ValueError, match="t is missing"):
        bt.recover_inflow(CITY, exit_counts=np.ones(10))


def test_counts_far_beyond_the_calibration_warn():
    with pytest.warns(UserWarning, match="calibrated on at most"):
        recover(bt.calibrate(day(1)), replace(day(0), weight=20))


def test_even_exits_warn_of_a_queue_that_the_calibration_never_saw():
    start = np.sort(np.random.default_rng(2).uniform(0, 9000, 4000))
    free = bt.Trips(start, start + np.random.default_rng(3).gamma(25, 280 / 25, start.size))
    slots = 2.5 * np.arange(start.size)
    queued = bt.Trips(start, np.maximum.accumulate(start + 280 - slots) + slots)
    model = bt.Model(1, np.ones_like, free.duration, speed_error=0.05, speed_error_time=600)
    assert recover(model, free).explained
    with pytest.warns(UserWarning, match="much more evenly than by chance"):
        assert recover(model, queued).active.max() < 0.5 * queued.active(9000)
