"""Times written as bare numbers: seconds, Unix times, or 730 for 07:30."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from tests.reading import END, MINUTES, START, assert_same, hhmm, text, unix

pytestmark = pytest.mark.filterwarnings("error")


NOTATIONS = {
    "0730": lambda t: text(t, "%H%M"),
    "730": hhmm,
    "730.0": lambda t: hhmm(t).astype(float),
    "73000": lambda t: 100 * hhmm(t),
    "yyyymmddhhmm": lambda t: text(t, "%Y%m%d%H%M"),
    "yyyymmddhhmmss": lambda t: text(t, "%Y%m%d%H%M%S").astype(int),
    **{f"Unix 1e-{n} s": lambda t, n=n: unix(t) * 10**n for n in (0, 3, 6, 9)},
}


@pytest.mark.parametrize("notation", NOTATIONS)
def test_bare_numbers_are_told_by_their_digits(read, notation):
    write = NOTATIONS[notation]
    for other in ({"end": write(END)}, {"duration_s": 60 * MINUTES}):
        assert_same(read({"start": write(START)} | other))
        with pytest.warns(UserWarning, match="time_unit='min' was not used"):
            assert_same(read({"start": write(START)} | other, time_unit="min"))


def test_unix_times_become_dates_in_a_given_zone(read):
    trips = read({"start": 1000 * unix(START), "end": 1000 * unix(END)}, timezone="Asia/Tokyo")
    assert (trips.origin, trips.origin.hour) == (datetime(2023, 6, 5, 6, tzinfo=UTC), 15)


@given(st.integers(0, 2000), st.integers(1, 900), st.sampled_from([1, 5, 10, 30, 50, 60, 100]))
def test_a_simulation_s_seconds_are_not_taken_for_a_clock(first, size, step):
    start = first + step * np.arange(size)
    trips = bt.read_trips(pd.DataFrame({"start": start, "end": start + 100}))
    assert (trips.origin + trips.start).tolist() == start.tolist()


@pytest.mark.parametrize("start", [[*range(50), *range(100, 150)], [*range(500, 550), 2000]])
def test_bursts_of_starts_are_not_taken_for_a_clock(read, start):
    assert read({"start": start, "duration": 100}).start.tolist() == start


def test_a_few_rows_that_may_be_clock_times_are_doubted_or_settled(read):
    table = {"start": hhmm(START)[::8], "end": hhmm(END)[::8]}
    with pytest.warns(UserWarning, match="time_unit='hhmm'"):
        read(table, time_unit="min")
    seconds = (60 * MINUTES[::8]).tolist()
    assert read(table, time_unit="hhmm").duration.tolist() == seconds
    assert read(table | {"duration_min": MINUTES[::8]}).duration.tolist() == seconds


def test_a_survey_s_codes_are_missing_times(read):
    end = hhmm(END).mask(MINUTES.index == 4, -9).mask(MINUTES.index == 9, 9999)
    assert read({"start": hhmm(START), "end": end}).dropped == {"missing": 2}


def test_units_in_headers_and_unix_times(read_file):
    trips = read_file("Start,Duration (min),Distance (km)\n1700000000,10,2.5\n")
    assert (*(trips.origin + trips.start), *trips.duration, *trips.distance) == (1.7e9, 600, 2500)
