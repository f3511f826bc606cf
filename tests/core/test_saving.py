"""Models in files. Never edit those in saved_models: every later release must open them."""

import json
import re
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub import saving
from tests import ROOT

KEPT = ROOT / "tests/saved_models"
MODEL = bt.Model(10, bt.greenshields(2, 3), stats.gamma(2, scale=1.5), units=("h", "km"))
HISTOGRAM = stats.rv_histogram(([1, 0, 2], [0, 1, 2, 4]), density=False)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def simulated_trips():
    """Two hours in a simulated city, which begin in mid-traffic."""
    random = np.random.default_rng(0)
    start = np.append(random.uniform(-900, 7200, 400), random.normal(3600, 800, 400))
    city = bt.Model(250, bt.greenshields(12, 1))
    trips = bt.simulate_trips(city, start, random.gamma(3, 1000, start.size))
    return replace(trips, units=bt.units.Units("s", "m"))


def assert_same_traffic(first, second, inflow, horizon):
    one, other = (bt.simulate(model, inflow, horizon, horizon / 50) for model in (first, second))
    assert other.active == pytest.approx(one.active, rel=1e-8)
    assert other.speed == pytest.approx(one.speed, rel=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"speed": bt.trapezoidal(2, 0.1, 1, 3), "units": None},
        {"initial_trips": np.int64(2), "initial_distances": stats.uniform(1, 2)},
        {"speed_error": 0.1, "speed_error_time": 2},
        {"distances": 3},
        {"distances": stats.expon},
        {"distances": stats.truncnorm(a=-1, b=np.inf, loc=2)},
        {"distances": HISTOGRAM},
        {"distances": HISTOGRAM(loc=1, scale=2)},
        {"distances": np.arange(1, 50) / 10},
        {"distances": stats.Normal()},
        {"distances": stats.Mixture([stats.Normal(mu=3), stats.Uniform(a=0, b=2)])},
    ],
)
def test_a_written_model_comes_back(changes, path):
    model = replace(MODEL, **changes)
    model.save(str(path))
    loaded = bt.load_model(str(path))
    assert type(loaded) is bt.Model and loaded.speed == model.speed
    assert (loaded.units, loaded.speed_error) == (model.units, model.speed_error)
    assert_same_traffic(model, loaded, 1, 5)
    json.loads(path.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("options", [{}, {"time_of_day": 1, "effective": True}])
def test_a_calibrated_model_comes_back_without_its_trips(options, path):
    trips = simulated_trips()
    model = bt.calibrate(trips, **options)
    model.save(path)
    loaded = bt.load_model(path)
    assert type(loaded) is type(model) and loaded.trips is None and loaded.speed is loaded.fit
    for field in fields(model):
        before, after = getattr(model, field.name), getattr(loaded, field.name)
        if field.name != "trips":
            assert (before is None) == (after is None)
        if isinstance(before, float | bool | tuple):
            assert after == before
    assert repr(loaded).splitlines()[1:] == repr(model).splitlines()[1:]
    assert_same_traffic(model, loaded, 0.1, 7200)
    later = trips.between(3000, 5000)
    assert_same_traffic(model.starting_with(later), loaded.starting_with(later), 0.1, 2000)
    assert not any(repr(time) in path.read_text() for time in trips.start[:100].tolist())
    with pytest.raises(ValueError, match="no trips to be drawn"):
        loaded.plot()
    loaded.save(path, overwrite=True)
    assert_same_traffic(model, bt.load_model(path), 0.1, 7200)


def test_the_files_of_version_1_still_open():
    written = bt.load_model(KEPT / "1_written.json")
    assert written.speed == bt.trapezoidal(50, 900, 15, 120) and written.units == ("h", "km")
    assert (written.lane_length, written.initial_trips) == (250, 100)
    assert written.distances.mean() == 5 and written.initial_distances.mean() == 2

    calibrated = bt.load_model(KEPT / "1_calibrated.json")  # on simulated_trips(), by the hour
    assert calibrated.speed(60) == pytest.approx(12 * (1 - 60 / 250), rel=0.02)
    assert calibrated.distances(1800).mean() == pytest.approx(3000, rel=0.1)
    assert calibrated.distances(1800) is not calibrated.distances(5400)
    assert calibrated.fit.explained > 0.9 and calibrated.initial_trips > 0
    steady = bt.simulate(calibrated, 0.1, 3000, 30)
    flow = steady.active[-1] * steady.speed[-1]
    assert flow == pytest.approx(0.1 * calibrated.distances(1800).mean(), rel=1e-3)


def test_a_model_by_time_of_day_keeps_its_clock_and_its_periods():
    """Version 0.3 calibrated it on simulated trips from 07:30, which get twice as long at 08:00."""
    model = bt.load_model(KEPT / "1_by_time_of_day.json")
    before, after = (model.distances(t).mean() for t in (1799, 1801))
    assert (before, after) == pytest.approx((1800, 3600), rel=0.07)
    assert model.speed(60) == pytest.approx(12 * (1 - 60 / 400), rel=0.02)
    assert model.by_durations.distances(900).mean() < 1 < model.by_durations.distances(3600).mean()
    as_released = [14.6627, 35.0087]
    run = bt.simulate(model, 0.1, 7200, tolerance=1e-5)
    assert run.active[[250, -1]] == pytest.approx(as_released, rel=1e-4)


def test_no_file_is_overwritten_unasked(path):
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        MODEL.save(path)
    with pytest.raises(ValueError):
        replace(MODEL, kernel=np.exp).save(path, overwrite=True)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        MODEL.save(path.parent, overwrite=True)
    assert path.read_text() == "mine"
    MODEL.save(path, overwrite=True)
    assert bt.load_model(path).lane_length == 10 and list(path.parent.iterdir()) == [path]


def test_a_read_only_folder_is_refused_at_once_and_keeps_the_file(path, read_only):
    path.write_text("mine")
    with read_only(), pytest.raises(PermissionError, match=re.escape(repr(str(path.parent)))):
        MODEL.save(path, overwrite=True)
    assert path.read_text() == "mine"


class OwnLaw(stats.rv_continuous):
    def _cdf(self, x):
        return x**2


@pytest.mark.parametrize(
    "changes",
    [
        {"speed": lambda density: 1 - density},
        {"kernel": np.exp},
        {"distances": lambda t: 3},
        {"distances": OwnLaw(a=0, b=1, name="gamma")()},
        {"distances": stats.make_distribution(stats.expon)()},
    ],
)
def test_what_cannot_be_saved_is_named_and_nothing_is_written(changes, path):
    with pytest.raises(ValueError, match=f"^{next(iter(changes))} is .*cannot hold"):
        replace(MODEL, **changes).save(path)
    assert not path.exists()


def test_a_scipy_that_hides_a_histograms_edges_is_named(path):
    model = replace(MODEL, distances=stats.rv_histogram(([1, 2], [0, 1, 2])).freeze())
    del model.distances.dist._hbins
    with pytest.raises(ValueError, match="^distances is a histogram.*SciPy .*Install"):
        model.save(path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("written", '"version": 1', '"version": 2', "version 2.*Upgrade"),
        ("written", '"version": 1', '"version": "1"', "no valid version"),
        ("written", "bathtub model", "other", "not a saved model"),
        ("written", "\n}", "", "cut short"),
        ("written", '"lane_length": 250.0,', "", "'lane_length' is missing"),
        ("written", "250.0", "-250.0", "damaged.*lane_length is -250"),
        ("written", "250.0", "NaN", "lane_length is not a number"),
        ("written", '"kernel"', '"colour"', "newer bathtub.*unknown entry 'colour'"),
        ("written", '"version": 1', '"version": 1, "units": "km"', "unknown entry 'units'"),
        ("written", '"loc":', '"mean": 3, "loc":', "unknown entry 'mean'"),
        ("calibrated", '"shares": [', '"bins": 3, "shares": [', "unknown entry 'bins'"),
        ("calibrated", "11.713246565660427,", "9.0,", "'speeds' rises with the load"),
        ("written", '"trapezoidal"', '"cubic"', "unknown kind 'cubic'"),
        ("written", '"gamma"', '"describe"', "no continuous distribution 'describe'"),
        ("calibrated", '"knots": [', '"knots": [1e9,', "knots is not strictly increasing"),
        ("calibrated", '"speeds": [', '"speeds": [1,', "one positive speed for each knot"),
        ("calibrated", '"shares": [', '"shares": [0,', "do not divide the trips"),
        ("calibrated", '"effective": false', '"effective": 3', "effective has the wrong type"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(name, old, new, message, path):
    text = (KEPT / f"1_{name}.json").read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=message):
        bt.load_model(path)


@pytest.mark.parametrize("content", [b"", b"\x80\x04\x95\xff", b"[" * 100_000, b"[1]"], ids=len)
def test_other_files_are_refused(content, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"Give a file that model.save\(\) wrote"):
        bt.load_model(path)


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(saving, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="past the limit"):
        bt.load_model(KEPT / "1_written.json")


@settings(max_examples=60)
@given(data=st.data())
def test_any_wrong_entry_gives_a_clear_refusal_or_a_model(data, tmp_path_factory):
    name = data.draw(st.sampled_from(sorted(KEPT.glob("*.json"))))
    document = json.loads(name.read_text())
    holder, key = document, "model"
    for _ in range(data.draw(st.integers(0, 4))):
        if isinstance(holder[key], dict | list) and holder[key]:
            holder = holder[key]
            keys = list(holder) if isinstance(holder, dict) else range(len(holder))
            key = data.draw(st.sampled_from(keys))
    wrong = [None, True, -1, 0, "inf", "x", [], [[1]], {}, {"kind": []}, 10**400]
    holder[key] = data.draw(st.sampled_from(wrong))
    path = tmp_path_factory.mktemp("wrong") / "model.json"
    path.write_text(json.dumps(document))
    try:
        assert bt.load_model(path).speed_at(0) > 0
    except ValueError as error:
        assert str(error).startswith(f"{path} is damaged")
