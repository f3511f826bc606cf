"""The dates of trips: in columns of their own, absent, and with the day or the month first."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from tests.reading import (
    DAYS,
    END,
    FIRST,
    LAST,
    MINUTES,
    START,
    TIMES,
    assert_same,
    hhmm,
    new_york,
    text,
    unix,
)

pytestmark = pytest.mark.filterwarnings("error")


APART = {
    "two dates": TIMES | {"StartDate": FIRST.dt.date, "EndDate": LAST.dt.date},
    "one date": TIMES | {"date": FIRST.dt.date},
    "dates with midnight": TIMES | {"Trip Date": text(FIRST, "%Y-%m-%d 00:00:00")},
    "day first": TIMES
    | {"start_date": text(FIRST, "%d/%m/%Y"), "end_date": text(LAST, "%d/%m/%Y")},
    "digits": TIMES | {"date": text(FIRST, "%Y%m%d")},
    "a spreadsheet's days": TIMES | {"date": unix(FIRST) // 86400 + 25569},
    "year, month and day": TIMES | {"year": 2023, "month": 6, "day": FIRST.dt.day},
    "numbered days": TIMES | {"day": 1 + DAYS.days},
    "a duration": {"date": FIRST.dt.date, "start": text(FIRST), "duration_min": MINUTES},
    "hhmm": {"date": FIRST.dt.date, "start": hhmm(FIRST), "end": hhmm(LAST)},
    "only the start dated": {"start": FIRST, "end": text(LAST)},
    "made-up dates": {
        "date": FIRST.dt.date,
        "start": text(FIRST, "1899-12-30 %H:%M"),
        "end": text(LAST, "1899-12-30 %H:%M"),
    },
    "whole stamps called dates": {"Start date": FIRST, "End date": LAST},
}


@pytest.mark.parametrize("form", APART)
def test_dates_in_their_own_columns_keep_the_days_apart(read, form):
    assert_same(read(APART[form]), FIRST)
    assert_same(bt.read_trips(pd.DataFrame(APART[form])), FIRST)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"])
def test_a_date_column_with_an_unknown_name_is_not_ignored(read, form):
    table = TIMES | {"Tag": text(FIRST, form)}
    with pytest.raises(ValueError, match="column 'Tag' does. Pass date="):
        read(table)
    assert_same(read(table, date="Tag"), FIRST)
    assert np.ptp(read(table, date=False).start) < 86400


def test_one_date_beside_a_simulation_s_clock_changes_nothing(read):
    for name in ("date", "created"):
        trips = read({"start": [25200, 25300], "end": [25800, 25900], name: "2023-06-05"})
        assert (trips.origin, trips.start.tolist()) == (0, [25200, 25300])


def test_a_record_without_dates_may_run_through_a_night(read):
    first = pd.Timestamp("2023-06-05 22:00") + pd.to_timedelta(4 * START.index.to_series(), "min")
    table = {"start": text(first), "end": text(first + (END - START))}
    assert_same(read(table), first)
    assert read(table, date=False).start.min() == 0


def test_the_days_of_several_files_are_not_folded_in_silence(tmp_path):
    def read_days(**columns):
        for day in range(3):
            frame = pd.DataFrame(TIMES | columns)[DAYS.days == day]
            frame.to_csv(tmp_path / f"{day}.csv", index=False)
        return bt.read_trips(tmp_path / "*.csv")

    assert_same(read_days(day=DAYS.days), FIRST)
    with pytest.raises(ValueError, match="column 'Tag' does"):
        read_days(Tag=FIRST.dt.date)
    with pytest.raises(ValueError, match="date=False to put all"):
        read_days()


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M", "%a %d-%m-%Y %H:%M"])
def test_a_trip_over_midnight_tells_the_date_order_whatever_the_layout(read, form):
    trips = read(new_york(START, END, form))
    assert_same(trips)
    assert "midnight" in trips.reading["date order"]


def test_a_layout_does_not_overrule_dates_that_speak_against_it(read):
    first, last = FIRST[:-1], LAST[:-1]  # three days running, and no trip over midnight
    assert read(new_york(first, last, "%m/%d/%Y %H:%M")).origin.month == 6
    with pytest.raises(ValueError, match="day_first="):
        read(new_york(first, last, "%d/%m/%Y %H:%M"))
    assert read(new_york(first, last, "%d/%m/%Y %H:%M"), day_first=True).origin.month == 6


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (
            new_york(START + 5 * DAYS, END + 5 * DAYS, "%d/%m/%Y %H:%M"),
            {"day_first": False},
            "=True",
        ),
        (new_york(FIRST, LAST, "%y-%m-%d %H:%M"), {}, "begin with the year"),
        ({"start": FIRST.dt.date, "at": text(FIRST), "duration_s": 600}, {}, "dates without times"),
        (TIMES | {"day": FIRST.dt.day_name()}, {}, "date=False"),
        (TIMES | {"odometer distance": 3}, {}, "distance=False"),
        (TIMES | {"Strecke": 3}, {"distance_unit": "km"}, "distance= one of 'Strecke'"),
        (TIMES, {"duration_unit": "weeks"}, "duration_unit"),
    ],
)
def test_times_that_make_no_sense_are_refused(read, table, options, message):
    with pytest.raises(ValueError, match=message):
        read(table, **options)


STARTS = [datetime(2024, 3, 12, 23, 50), datetime(2024, 3, 13, 0, 5), datetime(2024, 3, 13, 12, 30)]


@pytest.mark.parametrize(
    "kind", [object, str, "category", "datetime64[s]", "timestamp[us][pyarrow]"]
)
def test_a_frame_may_hold_its_dates_in_any_type(kind):
    start = pd.Series([*STARTS, None], index=[7, 7, 3, 1], dtype="datetime64[ns]")
    frame = pd.DataFrame({"start": start.astype(kind), "duration": timedelta(minutes=5)})
    trips = bt.read_trips(frame.assign(distance_m=pd.array([900] * 4, "Int64")))
    assert (trips.end.tolist(), trips.dropped) == ([3300, 4200, 48900], {"missing": 1})


@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%Y/%m/%d %I:%M%p",
        "%d-%b-%Y %H:%M:%S,000",
        "%a, %B %d, %Y %I:%M %p",
        "%Y-%m-%dT%H:%M:%S.000000000Z",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%d/%m/%Y %H:%M UTC",
    ],
)
def test_dates_as_people_write_them(read, form):
    start = pd.Series(STARTS)
    trips = read({"start": text(start, form), "end": text(start + timedelta(minutes=20), form)})
    assert trips.origin.replace(tzinfo=None) == datetime(2024, 3, 12, 23)
    assert (trips.start.tolist(), trips.duration.tolist()) == ([3000, 3900, 48600], [1200] * 3)
