"""Trips and counts keep their real times when the clocks change."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from bathtub.reading import counts_on_grid, read_counts
from tests.reading import COUNT, STEP, assert_counts, berlin, on_the_wall

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("zone", "night"),
    [
        ("America/New_York", "2025-11-02 03:00"),
        ("America/New_York", "2025-03-09 04:00"),
        ("Australia/Lord_Howe", "2025-04-05 12:00"),
    ],
)
def test_durations_are_true_across_a_clock_change(zone, night):
    start = pd.date_range(night, periods=720, freq="30s", tz="UTC")
    local = [t.tz_convert(zone).tz_localize(None) for t in (start, start + timedelta(minutes=11))]
    frame = pd.DataFrame({"start": local[0], "end": local[1], "distance_m": 3000})
    trips = bt.read_trips(frame, timezone=zone)
    assert trips.duration.tolist() == [660] * 720
    assert trips.start_counts(trips.start[0] + 1800 * np.arange(13)) == pytest.approx(60, abs=20)


def test_offsets_may_change_within_a_file(read_file):
    text = "start,end,distance_m\n2025-10-26T02:50+02:00,2025-10-26T02:10+01:00,900\n"
    trips = read_file(text, timezone="Europe/Berlin")
    assert trips.duration.tolist() == [1200]
    assert trips.origin == datetime(2025, 10, 26, 2, tzinfo=ZoneInfo("Europe/Berlin"))


@pytest.mark.parametrize("night", ["2025-03-09 05:00", "2025-11-02 04:00"])
def test_a_clock_change_without_a_zone_is_asked_about(read, night):
    start = pd.Series(pd.date_range(night, periods=200, freq="61s", tz=UTC))
    first, last = (
        t.dt.tz_convert("America/Chicago").dt.tz_localize(None)
        for t in (start + pd.Timedelta("1h"), start + pd.Timedelta("71min"))
    )
    with pytest.raises(ValueError, match=f"change on {night[:10]}.*timezone="):
        read({"start": first, "end": last})
    table = {"start": first, "end": last, "duration_s": 660}
    assert set(read(table, timezone="America/Chicago").duration) == {660}


@pytest.fixture(params=["csv", "frame"])
def in_berlin(request, written):
    def in_berlin(columns, **options):
        frame = pd.DataFrame(columns)
        source = written(frame.to_csv(index=False)) if request.param == "csv" else frame
        return read_counts(source, timezone="Europe/Berlin", **options)

    return in_berlin


def assert_series(counts, truth):
    assert_counts(counts, truth.index, truth)


@pytest.mark.parametrize("night", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamps", ["begin", "end by the new time", "end by the old time"])
def test_counts_keep_their_real_times_through_a_clock_change(night, order, stamps):
    begin = pd.date_range(night, periods=40, freq=STEP, tz="Europe/Berlin")
    wall = {
        "begin": begin.tz_localize(None),
        "end by the new time": (begin + STEP).tz_localize(None),
        "end by the old time": begin.tz_localize(None) + STEP,
    }[stamps]
    table = {"time": wall[::order], "count": COUNT[:40][::order]}
    counts = read_counts(pd.DataFrame(table), timezone="Europe/Berlin", stamps=stamps.split()[0])
    assert_counts(counts, begin, COUNT[:40])


def test_a_repeated_hour_that_was_written_once_is_a_gap(in_berlin):
    wall = pd.date_range("2025-10-26", periods=24, freq=STEP)
    counts = in_berlin({"time": wall, "count": COUNT[:24]})
    np.testing.assert_array_equal(counts, [*COUNT[:8], *[np.nan] * 8, *COUNT[12:24]])


@pytest.mark.parametrize("step", ["h", "15min"])
def test_a_copied_row_is_not_the_second_pass_through_autumn_s_hour(in_berlin, step):
    truth = berlin("2025-10-26", step)
    wall = truth.index.tz_localize(None)
    twice_over = pd.DataFrame(on_the_wall(truth)).loc[np.repeat(range(30), 2)]
    assert_series(in_berlin(twice_over), truth)
    one_pass = twice_over[~wall.duplicated().repeat(2)]
    assert_series(in_berlin(one_pass), truth.mask(wall.duplicated(False)))


def test_two_equal_passes_in_a_table_without_copies_are_kept_and_doubted(in_berlin):
    truth = berlin("2025-10-26")
    truth.iloc[2:4] = 55
    with pytest.warns(UserWarning, match="same counts.*remove it"):
        assert_series(in_berlin(on_the_wall(truth)), truth)
    counts = in_berlin(pd.DataFrame(on_the_wall(truth)).drop(3))
    assert_series(counts, truth.mask(truth == 55))


def test_years_of_clock_changes_are_told_once():
    wall = pd.date_range("2019", "2024", freq="h", tz="Europe/Berlin").tz_localize(None).unique()
    table = pd.DataFrame({"time": wall, "count": np.resize(COUNT, wall.size)})
    with pytest.warns(UserWarning, match="clocks went forward") as caught:
        bt.read_counts(table)
    assert len(caught) == 1


@pytest.mark.parametrize("change", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("before", [0, 1, 8])
@pytest.mark.parametrize("at_the_end", [False, True])
def test_calendar_days_keep_their_dates_through_a_clock_change(change, before, at_the_end):
    first = pd.Timestamp(change) - pd.Timedelta(days=before)
    days = pd.date_range(first, periods=11, tz="Europe/Berlin")
    stamps = days[1:] if at_the_end else days[:-1]
    table = pd.DataFrame({"date": stamps.strftime("%Y-%m-%d"), "count": COUNT[:10]})
    options = {"timezone": "Europe/Berlin", "stamps": "end" if at_the_end else "begin"}
    counts = bt.read_counts(table, kind="count", **options)
    assert list(counts.index) == list(days[:-1]) and counts.tolist() == COUNT[:10].tolist()
    hours = np.diff(counts_on_grid(counts)[0]) / 3600
    assert hours[before] == (23 if "03" in change else 25)
    rates = bt.read_counts(table, kind="rate", **options)
    assert rates.to_numpy() == pytest.approx(hours * counts.to_numpy())
