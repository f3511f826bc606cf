"""Every file here is made up, in the layout that its publisher uses."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt

MILE = 1609.344
STARTS = [datetime(2024, 3, 12, 23, 50), datetime(2024, 3, 13, 0, 5), datetime(2024, 3, 13, 12, 30)]
SECONDS, METRES = [1200, 300, 600], [4500.5, 1250.25, 900.0]


def table(date="%Y-%m-%d %H:%M:%S", sep=",", number="{}", header="start,end,Länge"):
    lines = [header.replace(",", sep)]
    for start, seconds, metres in zip(STARTS, SECONDS, METRES, strict=True):
        end = start + timedelta(seconds=seconds)
        length = number(metres) if callable(number) else number.format(metres)
        lines.append(sep.join([start.strftime(date), end.strftime(date), length]))
    return "\n".join(lines) + "\n"


def comma(number):
    return f"{number:_}".replace(".", ",").replace("_", ".")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trips.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bt.read_trips(path, **options)

    return read


SAVED = {
    "clean": table(),
    "gzip": gzip.compress(table().encode()),
    **{code: table().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decimal commas": table(sep=";", number=comma),
    "thousands": table(number='"{:,}"'),
    "tabs": table(sep="\t"),
    "padding": table(sep=" , ", header=" START,End,LÄNGE "),
    "title": "Trips, March\nsep=,\n\n" + table(),
    "empty rows": table().replace("\n", "\r\n,,\r\n\r\n"),
    "old Mac": table().replace("\n", "\r"),
    "trailing delimiters": table(number="{},,"),
    "note over two lines": table(number='{},"one,\ntwo"', header="start,end,Länge,note"),
    **{
        date: table(date, sep=";")
        for date in (
            "%m/%d/%Y %I:%M:%S %p",
            "%d.%m.%Y %H:%M",
            "%d/%m/%y %H:%M",
            "%Y/%m/%d %I:%M%p",
            "%d-%b-%Y %H:%M:%S,000",
            "%a, %B %d, %Y %I:%M %p",
            "%Y-%m-%dT%H:%M:%S.000000000Z",
            "%Y-%m-%d %H:%M:%S+05:30",
            "%d/%m/%Y %H:%M UTC",
        )
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    trips = read(SAVED[form], distance="länge", distance_unit="m")
    assert trips.origin.replace(tzinfo=None) == datetime(2024, 3, 12, 23)
    assert trips.start.tolist() == [3000, 3900, 48600]
    assert trips.duration.tolist() == SECONDS
    assert trips.distance.tolist() == METRES
    assert trips.dropped == {}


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
def test_new_york_layouts_settle_the_unit_and_the_date_order(read, tmp_path, header):
    text = f"{header}\n01/02/2024 08:00:00 AM,01/02/2024 08:10:00 AM,2\n"
    frame = pd.DataFrame(
        [[datetime(2024, 1, 2, 8), datetime(2024, 1, 2, 8, 10), 2]], columns=header.split(",")
    )
    frame.to_parquet(tmp_path / "trips.parquet")
    for trips in (read(text), bt.read_trips(frame), bt.read_trips(tmp_path / "trips.parquet")):
        assert trips.origin == datetime(2024, 1, 2, 13, tzinfo=UTC)
        assert (*trips.duration, *trips.distance) == (600, 2 * MILE)


def test_matsim_keeps_cars_and_runs_past_midnight(read):
    text = (
        "dep_time;trav_time;traveled_distance;main_mode;longest_distance_mode\n"
        "25:00:00;00:06:05;4000;;car\n08:00:00;00:20:00;900;walk;car\n"
    )
    trips = read(text)
    assert (*trips.start, *trips.duration, trips.dropped) == (90000, 365, {"other mode": 1})
    assert len(read(text, mode="all")) == 2


def test_any_table_works_with_names_and_units():
    frame = pd.DataFrame({"t": [1.0, 2.0], "d": [0.25, 0.5], "x": [3, 4], "n": [10, 20]})
    before = frame.copy()
    names = dict(start="t", duration="d", distance="x", weight="n")
    trips = bt.read_trips(frame, **names, distance_unit="km", time_unit="h")
    assert trips.end.tolist() == [4500, 9000]
    assert (trips.distance.tolist(), trips.weight.tolist()) == ([3000, 4000], [10, 20])
    assert frame.equals(before)


@pytest.mark.parametrize(
    "kind", [object, str, "category", "datetime64[s]", "timestamp[us][pyarrow]"]
)
def test_a_frame_may_hold_its_dates_in_any_type(kind):
    start = pd.Series([*STARTS, None], index=[7, 7, 3, 1], dtype="datetime64[ns]")
    frame = pd.DataFrame({"start": start.astype(kind), "duration": timedelta(minutes=5)})
    trips = bt.read_trips(frame.assign(distance_m=pd.array([900] * 4, "Int64")))
    assert (trips.end.tolist(), trips.dropped) == ([3300, 4200, 48900], {"missing": 1})


def test_units_in_headers_and_unix_times(read):
    trips = read("Start,Duration (min),Distance (km)\n1700000000,10,2.5\n")
    assert (*(trips.origin + trips.start), *trips.duration, *trips.distance) == (1.7e9, 600, 2500)


def test_each_dropped_row_has_one_reason_and_thresholds_move(read):
    text = "start_s,end_s,distance_m\n" + "0,100,500\n" * 9
    text += "0,,500\n0,100,n/a\n5,5,0\n0,100,0\n0,10,900\n0,20000,500\n0,100,1,5\n900,950,80\n"
    assert read(text, window=(0, 600)).dropped == {
        "malformed": 1,
        "missing": 2,
        "non-positive duration": 1,
        "zero distance": 1,
        "impossible speed": 1,
        "too long": 1,
        "outside the window": 1,
    }
    assert len(read(text, max_speed=100, max_duration=np.inf, min_distance=90)) == 11


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.tuples(*[st.floats() | st.integers(-5, 500)] * 3)))
def test_kept_and_dropped_rows_add_up(rows):
    frame = pd.DataFrame([(0, 60, 500), *rows], columns=["start", "end", "distance_m"], dtype=float)
    trips = bt.read_trips(frame, time_unit="s", unfinished=False, max_duration=10_800)
    assert len(trips) + sum(trips.dropped.values()) == len(frame)
    assert (trips.duration > 0).all()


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


def test_offsets_may_change_within_a_file(read):
    text = "start,end,distance_m\n2025-10-26T02:50+02:00,2025-10-26T02:10+01:00,900\n"
    trips = read(text, timezone="Europe/Berlin")
    assert trips.duration.tolist() == [1200]
    assert trips.origin == datetime(2025, 10, 26, 2, tzinfo=ZoneInfo("Europe/Berlin"))


def test_rounded_stamps_are_spread_over_the_times_that_fit_them():
    rng = np.random.default_rng(1)
    start, seconds = rng.uniform(0, 7200, 20_000), rng.integers(60, 1500, 20_000)
    stamps = [np.round(t / 900) * 900 for t in (start, start + seconds)]
    dates = [pd.Timestamp("2022-03-01") + pd.to_timedelta(t, unit="s") for t in stamps]
    names = ["Trip Start Timestamp", "Trip End Timestamp", "Trip Seconds", "Trip Miles"]
    frame = pd.DataFrame(dict(zip(names, [*dates, seconds, 1.0], strict=True)))
    trips = bt.read_trips(frame)
    assert trips.duration == pytest.approx(seconds)
    assert (np.round([trips.start / 900, trips.end / 900]) * 900 == stamps).all()
    assert trips.start_counts(np.arange(900, 6301, 180)) == pytest.approx(500, rel=0.15)

    plain = frame.set_axis(["start", "end", "other", "distance_km"], axis=1)
    with pytest.raises(ValueError, match="rounding=900"):
        bt.read_trips(plain)
    assert bt.read_trips(plain, rounding=0).dropped["non-positive duration"] > 3000
    assert "non-positive duration" not in bt.read_trips(plain, rounding=900).dropped


@pytest.mark.parametrize(
    ("row", "argument", "settings", "results"),
    [
        ("01/02/2024 08:00;01/02/2024 08:10;2000", "day_first", (True, False), (2, 1)),
        ("0;100;12,345", "decimal", (",", "."), (12.345, 12345)),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(
    read, row, argument, settings, results
):
    text = f"start;end;distance_m\n{row}\n"
    with pytest.raises(ValueError, match=f"ambiguous.*{argument}="):
        read(text)
    for setting, result in zip(settings, results, strict=True):
        trips = read(text, max_speed=np.inf, **{argument: setting})
        assert (trips.origin.month if argument == "day_first" else trips.distance[0]) == result


GOOD = "start,end,distance_m\n0,60,500\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("start,end,distance\n0,60,500\n", {}, "distance_unit"),
        ("start,end,trip_distance\n0,60,5\n", {}, "distance_unit"),
        ("Title\nfrom,to,km\n0,60,5\n", {}, "start= one of 'from', 'to', 'km'"),
        ("start,end,distance_m,Distance_km\n0,60,500,0.5\n", {}, "distance= one of them"),
        ("start,duration,distance_m\n07:00,12:30,500\n", {}, "hours:minutes"),
        ("start,end,distance_m\n45363.41,45363.42,500\n", {}, "time_unit='d'"),
        ("start,end,distance_m\n2024-03-13 08:00Z,2024-03-13 08:10,500\n", {}, "time zone"),
        ("start,end,distance_m\nsoon,60,500\n", {}, "No start can be read"),
        ("start_s,end_s,distance_km\n0,60,500\n", {}, "impossible speed.*distance_unit"),
        (GOOD + '0,60,"500\n' + "0,60,500\n" * 3, {}, "stray quote"),
        ("", {}, "empty"),
        ("start,end,distance_m\n", {}, "no trips"),
        (b"PK\3\4", {}, "damaged"),
        (b"PAR1 and no more", {}, "damaged"),
        (gzip.compress(GOOD.encode(), mtime=0)[:-9], {}, "damaged"),
        ('<tripinfos><tripinfo depart="1"', {}, "damaged"),
        ("<routes/>", {}, "tripinfo"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><tripinfos/>', {}, "entities"),
        (GOOD, dict(weight="n"), "weight='n' is not a column"),
        (GOOD, dict(distance_unit="furlong"), "distance_unit"),
        (GOOD, dict(encoding="klingon"), "encoding"),
        (GOOD, dict(timezone="Mars/Olympus"), "timezone"),
        (GOOD, dict(max_speed=np.nan), "max_speed"),
        (GOOD, dict(max_duration=None), "max_duration"),
        (GOOD, dict(mode="car"), "mode"),
        (GOOD, dict(window=5), "window"),
    ],
)
def test_bad_files_and_arguments_are_explained(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
