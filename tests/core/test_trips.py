"""Tables of trips: their counts, their windows and their refusals."""

import pickle
import subprocess
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt

THREE = dict(start=[0, 10, 30], end=[20, 15, 50], distance=[200, 50, 300], weight=[1, 2, 3])
records = st.lists(st.tuples(st.integers(0, 50), st.integers(0, 20), st.integers(1, 5)), min_size=1)


def test_counts_are_weighted_and_intervals_are_closed_on_the_left():
    trips = bt.Trips(**THREE)
    edges = trips.edges(10)
    assert edges.tolist() == [0, 10, 20, 30]
    assert trips.start_counts(edges).tolist() == [1, 2, 0]
    assert trips.exit_counts(edges).tolist() == [0, 2, 1]
    assert trips.active([5, 12, 25, 40]).tolist() == [1, 3, 0, 3]
    assert trips.mean_duration == pytest.approx(15)


@given(records, st.integers(0, 50))
def test_a_window_conserves_rows_and_trips(rows, first):
    start, duration, weight = np.array([*rows, (first, 5, 1)]).T
    trips = bt.Trips(start, start + duration, 1.0, weight)
    window = trips.between(first - 0.5, first + 9.5)
    assert len(window) + sum(window.dropped.values()) == len(trips)
    edges = window.edges(2)
    change = window.start_counts(edges) - window.exit_counts(edges)
    assert np.diff(window.active(edges)) == pytest.approx(change)
    assert window.active(edges) == pytest.approx(trips.active(edges + first - 0.5))


def test_a_window_by_date_counts_real_hours_across_a_clock_change():
    midnight = datetime(2025, 11, 2, tzinfo=ZoneInfo("America/New_York"))
    trips = bt.Trips([0, 14500], [14450, 15000], 1.0, origin=midnight, units=("s", "m"))
    for window in (("2025-11-02 03:00", "2025-11-02 04:00"), ("03:00", "2025-11-02T09:00Z")):
        cut = trips.between(*window)
        assert cut.start.tolist() == [-14400, 100]
        assert (cut.origin.hour, cut.horizon) == (3, 3600)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(end=[20, 5, 50]), r"end\[1\] is before"),
        (dict(start=[0, np.nan, 3]), r"start\[1\] is nan"),
        (dict(distance=[1, 2]), "distance has shape"),
        (dict(weight=[1, -1, 1]), r"weight\[1\] is negative"),
        (dict(weight=0), "weight is zero"),
        (dict(start=["07:00", "07:10", "07:30"]), "use read_trips"),
        (dict(start=[]), "start is empty"),
    ],
)
def test_bad_trips_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        bt.Trips(**THREE | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda trips: trips.between(9, 3), "run forwards"),
        (lambda trips: trips.between(60, 70), "holds no trip"),
        (lambda trips: trips.between("2025-01-01", "2025-01-02"), "no dates"),
        (lambda trips: trips.edges(1e-9), "step"),
        (lambda trips: trips.edges(0), "step"),
        (lambda trips: trips.edges("5m"), "like '30s', '5min'"),
        (lambda trips: trips.edges("0min"), "step"),
        (lambda trips: trips.sample(5), "0.05 for 5%"),
        (lambda trips: trips.sample(0), "share"),
    ],
)
def test_bad_windows_and_steps_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(bt.Trips(**THREE, units=("s", "m")))


@pytest.mark.parametrize(
    "step", ["5min", "300 s", "5 Minutes", timedelta(minutes=5), np.timedelta64(5, "m")]
)
def test_a_step_may_be_a_length_of_time(step):
    assert bt.Trips([0], [5], horizon=900, units=("s", "m")).edges(step)[-2:].tolist() == [600, 900]
    assert bt.Trips([0], [5], horizon=15, units=("min", "km")).edges(step).tolist() == [
        0,
        5,
        10,
        15,
    ]


def test_an_unfinished_trip_starts_and_stays_active():
    trips = bt.Trips([0, 10, 20], [30, np.inf, 70], horizon=100)
    assert (trips.start_counts([0, 100]), trips.exit_counts([0, 100])) == (3, 2)
    assert (trips.active(100), trips.mean_duration) == (1, 40)
    assert "mean duration 40, 1 unfinished" in repr(trips)
    late = trips.between(80, 500)
    assert (late.horizon, late.mean_duration) == (20, 90)


def test_a_sample_is_a_fair_draw_of_whole_rows_on_the_same_clock():
    start = np.arange(2000.0)
    trips = bt.Trips(start, 2 * start, 3 * start, 1 + start, datetime(2025, 3, 18), horizon=5000)
    some = trips.sample(0.05, seed=1)
    assert len(some) == np.unique(some.start).size == 100
    rows = [some.end, some.distance, some.weight]
    np.testing.assert_array_equal(rows, [2 * some.start, 3 * some.start, 1 + some.start])
    assert (some.origin, some.horizon) == (trips.origin, 5000)
    assert some.start.tolist() == trips.sample(0.05, seed=1).start.tolist()
    assert some.start.tolist() != trips.sample(0.05, seed=2).start.tolist()
    drawn = sum(
        trips.sample(0.05, seed).start_counts(np.arange(0, 2001, 400)) for seed in range(99)
    )
    assert drawn / 99 == pytest.approx(0.05 * trips.start_counts(np.arange(0, 2001, 400)), rel=0.1)
    assert (len(trips.sample(1)), len(trips.sample(1e-9))) == (2000, 1)
    assert bt.Trips(start, start + 1).sample(0.5).distance is None


def test_a_frame_is_on_the_records_own_clock():
    midnight = datetime(2025, 11, 2, tzinfo=ZoneInfo("America/New_York"))
    frame = bt.Trips([0, 60], [14400, np.inf], origin=midnight, units=("s", None)).to_frame()
    assert list(frame) == ["start", "end", "duration", "weight"]
    assert frame["end"][0] == pd.Timestamp("2025-11-02 03:00", tz="America/New_York")
    assert pd.isna(frame["end"][1]) and frame["duration"].tolist() == [14400, np.inf]
    assert frame.attrs["units"] == {"time": "s", "distance": None}
    plain = bt.Trips(**THREE).between(5, 40).to_frame()
    assert plain[list(THREE)].to_dict("list") == THREE


def test_trips_can_be_pickled():
    frame = pd.DataFrame({"start": ["2025-03-18 07:10"] * 2, "duration_s": [600, 0]})
    trips = bt.read_trips(frame.assign(distance_m=900), timezone="Europe/Lisbon")
    copy = pickle.loads(pickle.dumps(trips))
    assert (repr(copy), repr(copy.reading)) == (repr(trips), repr(trips.reading))
    assert copy.to_frame().equals(trips.to_frame()) and copy.units == ("s", "m")


@pytest.mark.slow
def test_only_reading_needs_the_data_extra():
    script = """
import sys
sys.modules["pandas"] = sys.modules["pyarrow"] = None
import numpy as np, bathtub as bt
start = np.arange(100.0)
print(round(float(bt.calibrate(bt.Trips(start, start + 5, 50)).speed(3))))
bt.read_trips("trips.csv")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "10"
    assert result.stderr.splitlines()[-1].endswith(
        "pip install beautifulsoup4 pandas pyarrow python-calamine"
    )
