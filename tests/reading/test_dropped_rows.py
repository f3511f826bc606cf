"""Each row becomes a trip, finished or not, or is counted under one reason."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from tests.reading import DAYS, MINUTES, START, assert_same

pytestmark = pytest.mark.filterwarnings("error")


def test_each_dropped_row_has_one_reason_and_thresholds_move(read_file):
    text = "start_s,end_s,distance_m\n" + "0,100,500\n" * 9
    text += "0,,500\n0,100,n/a\n5,5,0\n0,100,0\n0,10,900\n0,20000,500\n0,100,1,5\n900,950,80\n"
    assert read_file(text, window=(0, 600)).dropped == {
        "malformed": 1,
        "missing": 2,
        "non-positive duration": 1,
        "zero distance": 1,
        "impossible speed": 1,
        "too long": 1,
        "outside the window": 1,
    }
    assert len(read_file(text, max_speed=100, max_duration=np.inf, min_distance=90)) == 11


@given(st.lists(st.tuples(*[st.floats() | st.integers(-5, 500)] * 3)))
def test_kept_and_dropped_rows_add_up(rows):
    warnings.filterwarnings("ignore", category=UserWarning)  # such rows raise doubts
    frame = pd.DataFrame([(0, 60, 500), *rows], columns=["start", "end", "distance_m"], dtype=float)
    trips = bt.read_trips(frame, time_unit="s", unfinished=False, max_duration=10_800)
    assert len(trips) + sum(trips.dropped.values()) == len(frame)
    assert (trips.duration > 0).all()


@pytest.mark.parametrize("stray", ["1970-01-01", "2009-01-01 00:03", "2023-05-20", "2088-01-24"])
def test_a_stray_date_is_dropped_and_named(read, stray):
    start = pd.concat([START, pd.Series([pd.Timestamp(stray)])], ignore_index=True)
    table = {"start": start, "duration_s": 600}
    trips = read(table)
    assert (trips.dropped, trips.origin) == ({"stray date": 1}, START[0].floor("h"))
    assert trips.horizon < 86400
    assert len(read(table, window=("1969-01-01", "2100-01-01"))) == 61


def test_a_stray_date_is_found_when_every_other_row_is_dropped():
    start = 1.7e9 + np.arange(50_000.0)
    start[1] = 1.2e9
    legs = pd.DataFrame({"start": start, "duration_s": 600, "mode": ["walk", "car"] * 25_000})
    assert bt.read_trips(legs, mode="car").dropped == {"other mode": 25_000, "stray date": 1}


def test_days_far_apart_are_no_strays(read):
    start = START + 200 * DAYS
    start[59] += pd.Timedelta("200D")  # alone, but no further off than the others
    assert_same(read({"start": start, "duration_min": MINUTES}), start)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stray_date_does_not_stop_the_way_to_an_estimate():
    start = 1.7e9 + np.random.default_rng(0).uniform(0, 2 * 86400, 20_000)
    start[7] = 1.23e9
    first = pd.to_datetime(start.round(), unit="s")
    trips = bt.read_trips(pd.DataFrame({"start": first, "duration_s": 600, "distance_km": 4}))
    edges = trips.edges(120)
    estimate = bt.recover_inflow(bt.calibrate(trips), edges, exit_counts=trips.exit_counts(edges))
    assert np.median(estimate.values) == pytest.approx(20_000 / (2 * 86400), rel=0.05)


STARTS = 100.0 * np.arange(20)
ENDS = STARTS + 450
UNDER_WAY = ENDS > 2000


@pytest.mark.parametrize("code", [np.nan, -1])
@pytest.mark.parametrize(("name", "values"), [("end", ENDS), ("duration", ENDS - STARTS)])
def test_rows_without_an_end_are_kept_on_request_and_otherwise_asked_about(name, values, code):
    table = pd.DataFrame({"start": STARTS, name: np.where(UNDER_WAY, code, values)})
    kept = bt.read_trips(table, unfinished=True)
    assert (~kept.finished).tolist() == UNDER_WAY.tolist() and kept.active([1920]) == 5
    with pytest.raises(ValueError, match="4 rows.*unfinished=True"):
        bt.read_trips(table)
    assert len(bt.read_trips(table, unfinished=False)) == 16


def test_an_end_that_was_lost_long_before_the_records_stop_needs_no_question():
    table = pd.DataFrame({"start": STARTS, "end": np.where(STARTS == 300, np.nan, ENDS)})
    assert bt.read_trips(table).dropped == {"missing": 1}


def test_a_simulators_jammed_trips_are_kept_and_other_long_ones_are_asked_about():
    hours = [1, 1, 2, 2, 4, 5]
    times = {"dep_time": "06:30:00", "trav_time": [f"0{h}:00:00" for h in hours]}
    jam = pd.DataFrame(times | {"traveled_distance": 9000})
    assert (bt.read_trips(jam).duration / 3600).tolist() == hours
    assert bt.read_trips(jam, max_duration=3 * 3600).dropped == {"too long": 2}
    long = pd.DataFrame({"start_s": STARTS[:6], "duration_h": hours})
    with pytest.raises(ValueError, match="2 of 6 trips.*max_duration=math.inf.*=10800"):
        bt.read_trips(long)
    assert [len(bt.read_trips(long, max_duration=limit)) for limit in (np.inf, 10800)] == [6, 4]
