"""Finding the columns of trips: by a known layout, by their names, or by position."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from tests.reading import END, ROWS, START, assert_the_two_trips, new_york

pytestmark = pytest.mark.filterwarnings("error")


MILE = 1609.344


@pytest.mark.parametrize(
    "header",
    [
        "tpep_pickup_datetime,tpep_dropoff_datetime,trip_distance",
        "lpep_pickup_datetime,Lpep_dropoff_datetime,Trip_distance",
        "pickup_datetime,dropoff_datetime,trip_miles",
        "pickup_datetime,dropoff_datetime,trip_distance",
        "Trip_Pickup_DateTime,Trip_Dropoff_DateTime,Trip_Distance",
    ],
)
def test_new_york_layouts_settle_the_unit_and_the_date_order(read_file, tmp_path, header):
    text = f"{header}\n01/02/2024 08:00:00 AM,01/02/2024 08:10:00 AM,2\n"
    frame = pd.DataFrame(
        [[datetime(2024, 1, 2, 8), datetime(2024, 1, 2, 8, 10), 2]], columns=header.split(",")
    )
    frame.to_parquet(tmp_path / "trips.parquet")
    for trips in (read_file(text), bt.read_trips(frame), bt.read_trips(tmp_path / "trips.parquet")):
        assert trips.origin == datetime(2024, 1, 2, 13, tzinfo=UTC)
        assert (*trips.duration, *trips.distance) == (600, 2 * MILE)


def test_any_table_works_with_names_and_units():
    frame = pd.DataFrame({"t": [1.0, 2.0], "d": [0.25, 0.5], "x": [3, 4], "n": [10, 20]})
    before = frame.copy()
    names = dict(start="t", duration="d", distance="x", weight="n")
    trips = bt.read_trips(frame, **names, distance_unit="km", time_unit="h")
    assert trips.end.tolist() == [4500, 9000]
    assert (trips.distance.tolist(), trips.weight.tolist()) == ([3000, 4000], [10, 20])
    assert frame.equals(before)


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        b"Extract,,\n" + ROWS,
        b"from,to,far\n" + ROWS,
        b"0,1,2\n" + ROWS,
        ROWS.replace(b",", b";").replace(b".", b","),
        ROWS.replace(b" ", b"T").replace(b",", b"   "),
    ],
)
def test_columns_by_position_need_no_header_and_lose_no_row(read_file, content):
    assert_the_two_trips(read_file(content, start=0, end=1, distance=2, distance_unit="km"))


def test_a_file_without_a_header_asks_for_positions(read_file):
    with pytest.raises(ValueError, match="no header.*position"):
        read_file(ROWS)
    with pytest.raises(ValueError, match="end=7 is not a column"):
        read_file(ROWS, start=0, end=7)


SI = ("s", "m")


def test_times_alone_give_trips_without_distances(read):
    trips = read({"started_at": START, "ended_at": END, "start_lat": 45.0, "end_lat": 45.1})
    assert (trips.distance, trips.units) == (None, ("s", None))
    assert read({"start": START, "end": END, "distance": 0}, distance=False).distance is None


@pytest.mark.parametrize("origin", [0.0, datetime(2025, 3, 18, 7, tzinfo=UTC)])
def test_the_frame_of_some_trips_reads_back(read, origin):
    trips = bt.Trips([5, 70, 90], [305, 471, np.inf], [900, 2000, 50], [1, 2, 3], origin, units=SI)
    for again in (
        bt.read_trips(trips.to_frame(), distance_unit="m"),
        read(trips.to_frame(), distance_unit="m"),
    ):
        assert again.to_frame().equals(trips.to_frame())


def test_the_decisions_can_be_seen(read):
    trips = read(new_york(START, END, "%d/%m/%Y %H:%M"))
    assert repr(trips.reading).splitlines() == [
        "source      trips.csv",
        "layout      New York yellow taxis",
        "date order  day first (trips over midnight would otherwise last a month)",
        "start       'tpep_pickup_datetime', as dates",
        "end         'tpep_dropoff_datetime', as dates",
        "time zone   America/New_York (from the layout)",
        "distance    'trip_distance', in mi (from the layout)",
    ]
    assert trips.sample(0.5).between("07:00", "12:00").reading is trips.reading


def test_trips_that_nobody_makes_are_doubted(read):
    with pytest.warns(UserWarning, match="moves at.*distance_unit"):
        read({"start": START, "end": END, "distance": 3.5}, distance_unit="m")
