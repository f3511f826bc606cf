"""The readers assume no unit, and give dates wherever a table has them. All rows are made up."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
START = np.sort(RANDOM.uniform(0, 1440, 200)).round(1)
MINUTES = RANDOM.uniform(61, 150, 200).round(1)
BARE = pd.DataFrame({"start": START, "end": START + MINUTES})
DATES = pd.Timestamp("2024-05-06") + pd.to_timedelta((60 * START).round(), "s")


@given(st.floats(-3, 4), st.booleans())
def test_bare_times_come_back_as_they_are_on_any_scale(power, with_ends):
    start, duration = 10**power * (START + 1 / 7), 10**power * MINUTES
    second = {"end": start + duration} if with_ends else {"duration": duration}
    trips = bt.read_trips(pd.DataFrame({"start": start, "distance_km": 90} | second))
    assert (trips.units, trips.origin, trips.dropped) == ((None, "m"), 0, {})
    assert trips.start == pytest.approx(start) and trips.duration == pytest.approx(duration)
    assert "no unit" in trips.reading["start"]


@pytest.mark.parametrize(
    "call",
    [
        lambda read: read().edges("10min"),
        lambda read: read().edges(timedelta(minutes=10)),
        lambda read: read().between("07:00", "09:00"),
        lambda read: read().active(["07:00"]),
        lambda read: read(window=("07:00", "09:00")),
        lambda read: read(max_duration=9000),
        lambda read: read(max_speed=30),
        lambda read: read(rounding=6),
        lambda read: bt.calibrate(read(), time_of_day=12),
    ],
)
def test_whatever_needs_the_unit_asks_for_it(call):
    with pytest.raises(ValueError, match="time_unit="):
        call(lambda **options: bt.read_trips(BARE, **options))
    warnings.filterwarnings("ignore", "The trips do not explain")
    call(lambda **options: bt.read_trips(BARE, time_unit="min", **options))


def test_numbers_cut_bare_trips_as_dates_cut_them_with_their_unit():
    bare, named = bt.read_trips(BARE), bt.read_trips(BARE, time_unit="min")
    assert 60 * bare.edges(10) == pytest.approx(named.edges("10min"))
    assert 60 * bare.between(420, 540).end == pytest.approx(named.between("07:00", "09:00").end)


@pytest.mark.parametrize(
    ("table", "argument"),
    [
        ({"start": DATES, "duration": MINUTES}, "duration_unit"),
        ({"start_min": START, "duration": MINUTES}, "duration_unit"),
        ({"start": START, "duration_min": MINUTES}, "time_unit"),
    ],
)
def test_a_bare_column_beside_a_known_one_is_asked_about(table, argument):
    with pytest.raises(ValueError, match=f"{argument}="):
        bt.read_trips(pd.DataFrame(table))
    trips = bt.read_trips(pd.DataFrame(table), **{argument: "min"})
    assert trips.end == pytest.approx(60 * (START + MINUTES))


@pytest.mark.parametrize(("ratio", "unit"), [(1, None), (60, None), (1 / 60, None), (3600, "s")])
def test_bare_stamps_and_durations_tell_their_units_only_if_one_pair_has_their_ratio(ratio, unit):
    hours = BARE / 60
    trips = bt.read_trips(hours.assign(duration=ratio * MINUTES / 60))
    assert trips.units.time == unit
    assert trips.end == pytest.approx(hours.end * (3600 if unit else 1))


def test_files_with_a_unit_and_without_are_not_mixed(tmp_path):
    BARE[:99].to_csv(tmp_path / "a.csv")
    BARE[99:].add_suffix("_min").to_csv(tmp_path / "b.csv")
    with pytest.raises(ValueError, match="time_unit="):
        bt.read_trips(tmp_path / "*.csv")
    assert bt.read_trips(tmp_path / "*.csv", time_unit="min").start == pytest.approx(60 * START)


@pytest.mark.parametrize(("suffix", "options"), [("", {"time_unit": "d"}), ("_days", {})])
def test_a_spreadsheets_day_numbers_are_the_same_dates_in_both_readers(suffix, options):
    def serial(dates):
        return np.round((dates - datetime(1899, 12, 30)) / pd.Timedelta("1D"), 6)

    stamps = pd.date_range("2024-05-06", periods=30, freq="5min")
    table = pd.DataFrame({f"time{suffix}": serial(stamps), "count": 3 + np.arange(30) % 4})
    assert list(bt.read_counts(table, time=0, **options).index) == list(stamps)
    table = pd.DataFrame({"start": serial(DATES), "end": serial(DATES + pd.Timedelta("9min"))})
    trips = bt.read_trips(table.add_suffix(suffix), **options)
    assert list(trips.to_frame()["start"]) == list(DATES) and set(trips.duration) == {540}


DAYS = pd.Timestamp("2024-01-08") + pd.to_timedelta(np.sort(RANDOM.integers(0, 30, 200)), "D")


@pytest.mark.parametrize("size", [4, 200])
@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Lisbon"}])
def test_trips_of_days_need_no_times_and_each_stays_on_its_dates(size, options):
    last = DAYS + pd.to_timedelta(np.arange(200) % 6, "D")
    table = pd.DataFrame({"start": DAYS, "end": last})[:size]
    trips = bt.read_trips(table.astype(str), **options)
    daily = np.bincount((table["start"] - DAYS[0]).dt.days, minlength=30)
    assert trips.start_counts(86_400 * np.arange(31)).tolist() == daily.tolist()
    frame = trips.to_frame()
    for name in table:
        assert list(frame[name].dt.date) == list(table[name].dt.date)


def test_short_trips_without_times_are_asked_about_and_each_remedy_works():
    table = pd.DataFrame({"start": DAYS, "end": DAYS, "off": "07:11", "on": "07:26"})
    with pytest.raises(ValueError, match="start= and end=, with date='start'.*rounding=86400"):
        bt.read_trips(table)
    assert set(bt.read_trips(table, start="off", end="on", date="start").duration) == {900}
    frame = bt.read_trips(table, rounding=86400).to_frame()
    assert list(frame["start"].dt.floor("D")) == list(frame["end"].dt.floor("D")) == list(DAYS)
