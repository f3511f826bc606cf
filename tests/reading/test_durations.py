"""The unit of a duration, and whether it agrees with the stamps."""

from datetime import UTC

import pandas as pd
import pytest

import bathtub as bt
from tests.reading import END, MINUTES, START, assert_same, unix

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("duration_mins", MINUTES),
        ("Duration (hrs)", MINUTES / 60),
        ("tripdurationminutes", MINUTES),
        ("Duration in secs", 60 * MINUTES),
        ("duration (mm:ss)", MINUTES.map("{}:00".format)),
        ("duration [hh:mm]", MINUTES.map("0:{:02}".format)),
        ("duration", pd.to_timedelta(MINUTES, "min")),
        ("duration", MINUTES.map("{} mins".format)),
    ],
)
def test_a_header_states_the_unit_of_a_duration(read, name, column):
    assert_same(read({"start": START, name: column}))


@pytest.mark.parametrize("kind", ["duration[s][pyarrow]", "duration[ns][pyarrow]", object])
def test_durations_of_any_type(kind):
    duration = pd.to_timedelta(MINUTES, "min").astype(kind)
    start = START.dt.tz_localize(UTC).astype("timestamp[ms, tz=UTC][pyarrow]")
    assert_same(bt.read_trips(pd.DataFrame({"start": start, "duration": duration})))


@pytest.mark.parametrize(
    "duration", [MINUTES, 60_000 * MINUTES, MINUTES / 60, MINUTES.map("{}:00".format)]
)
def test_the_stamps_tell_the_unit_of_a_duration(read, duration):
    trips = read({"start": START, "end": END, "took": duration}, duration="took")
    assert_same(trips)
    assert "to agree with the stamps" in trips.reading["duration"]


def test_a_start_and_an_end_may_state_different_units(read):
    first, last = (unix(t) - unix(START)[0] for t in (START, END))
    assert_same(read({"start_min": first / 60, "end_h": last / 3600}))


def test_a_column_of_places_called_end_is_no_time(read):
    table = {"start": START, "end": 17, "duration_min": MINUTES}
    with pytest.raises(ValueError, match="written differently"):
        read(table)
    assert_same(read(table, duration="duration_min"))


def test_a_duration_tells_the_unit_of_the_stamps(read):
    first, last = ((unix(t) - unix(START)[0]) // 60 for t in (START, END))
    assert_same(read({"start": first, "end": last, "duration_s": 60 * MINUTES}))


def test_exact_stamps_win_over_a_rounded_duration(read):
    end = END + pd.Timedelta("17s")
    trips = read({"start": START, "end": end, "duration_min": MINUTES})
    assert trips.duration.tolist() == (60 * MINUTES + 17).tolist()


def test_a_disagreement_is_refused_until_the_user_chooses(read):
    table = {"start": START, "end": END + pd.Timedelta("1h"), "duration_min": MINUTES}
    for options in ({}, {"end": "end", "duration": "duration_min"}):
        with pytest.raises(ValueError, match="disagree.*end='end'.*duration='duration_min'"):
            read(table, **options)
    assert_same(read(table, duration="duration_min"))
    assert read(table, end="end").duration.tolist() == (60 * MINUTES + 3600).tolist()
    with pytest.raises(ValueError, match="In 25% of the rows"):
        read(table | {"end": table["end"].where(START.index % 4 == 0, END)})
