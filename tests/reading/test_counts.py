"""Counters' tables, each written from the same made-up counts."""

import gzip

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from bathtub.reading import counts_on_grid, read_counts
from tests.reading import BEGIN, COUNT, STEP, assert_counts

pytestmark = pytest.mark.filterwarnings("error")


END = BEGIN + STEP


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        text = pd.DataFrame(columns).to_csv(index=False, sep=";")
        (tmp_path / "counts.gz").write_bytes(gzip.compress(f"Counter 7\n{text}".encode()))
        return read_counts(tmp_path / "counts.gz", **options)

    return read


DATE, TO_2400 = BEGIN.strftime("%d/%m/%Y"), END.strftime("%H:%M").str.replace("00:00", "24:00")
TABLES = {
    "plain": {"timestamp": BEGIN, "count": COUNT},
    "date and time": {"Date": DATE, "Time": BEGIN.strftime("%I:%M %p"), "Volume": COUNT},
    "hhmm": {"date": DATE, "time": BEGIN.strftime("%H%M").astype(int), "vehicles": COUNT},
    "ends": {"interval_end": END, "count": COUNT},
    "ends, to 24:00": {"date": DATE, "time": TO_2400, "count": COUNT},
    "ends, to 00:00": {"date": DATE, "time": END.strftime("%H:%M"), "count": COUNT},
    "dated ends, to 24:00": {"time": DATE + " " + TO_2400, "count": COUNT},
    "ends a minute short": {
        "Report Date": DATE,
        "Time Period Ending": (END - pd.Timedelta("1min")).strftime("%H:%M:%S"),
        "Total Volume": COUNT,
    },
    "both": {"from": BEGIN, "to": END - pd.Timedelta("1s"), "count": COUNT},
    "ranges": {"date": DATE, "interval": BEGIN.strftime("%H:%M-") + TO_2400, "count": COUNT},
    "dated ranges": {"time": BEGIN.strftime("%Y-%m-%d %H:%M-") + TO_2400, "count": COUNT},
    "rates": {"time": BEGIN, "flow (veh/h)": 4 * COUNT},
    "newest first": {"time": BEGIN[::-1], "count": COUNT[::-1]},
    "a total below": {"time": [*BEGIN, "Total"], "count": [*COUNT, COUNT.sum()]},
}


@pytest.mark.parametrize("form", TABLES)
def test_a_counter_s_table_in_any_form(read, form):
    assert_counts(read(TABLES[form]))
    assert_counts(read_counts(pd.DataFrame(TABLES[form])))


def test_the_result_can_be_saved_read_again_and_put_on_the_grid(read, tmp_path):
    counts = read(TABLES["ends"], timezone="Asia/Kolkata")
    assert counts.attrs["reading"]["stamps"] == "end their intervals (from the header)"
    counts.to_csv(tmp_path / "saved.csv")
    counts.to_frame().to_parquet(tmp_path / "saved.parquet")
    for source in (tmp_path / "saved.csv", tmp_path / "saved.parquet", counts.to_frame()):
        assert_counts(read_counts(source), BEGIN.tz_localize("Asia/Kolkata"))
    edges, values, origin = counts_on_grid(counts)
    assert (edges[-1], values.tolist(), origin) == (2 * 86400, COUNT.tolist(), counts.index[0])


def test_unix_times_and_times_without_dates(read):
    unix = (BEGIN - pd.Timestamp(0)) // pd.Timedelta("1ms")
    assert_counts(read({"time": unix, "count": COUNT}), BEGIN.tz_localize("UTC"))
    counts = read({"time": BEGIN[88:120].strftime("%H:%M"), "count": COUNT[:32]})
    assert_counts(counts, pd.date_range("1970-01-01 22:00", periods=32, freq=STEP), COUNT[:32])


def test_a_spreadsheet_s_day_numbers_are_dates(read):
    table = {"time": np.round(45734 + np.arange(192) / 96, 7), "count": COUNT}
    with pytest.raises(ValueError, match="time_unit='d'"):
        read(table)
    assert_counts(read(table, time_unit="d"))


@pytest.mark.parametrize("mark", [",", "."])
def test_counts_are_whole_so_a_mark_groups_their_thousands(read, mark):
    text = [f"{count:,}".replace(",", mark) for count in 5 * COUNT]
    assert_counts(read({"time": BEGIN, "count": text}), values=5 * COUNT)


def test_hours_from_1_to_24_end_their_intervals(read):
    counts = read({"date": "2025-03-18", "hour": range(1, 25), "count": COUNT[:24]})
    assert_counts(counts, BEGIN[:96:4], COUNT[:24])


def test_absent_empty_and_negative_counts_are_gaps_but_zero_is_a_count(read):
    frame = pd.DataFrame({"time": BEGIN, "count": COUNT.astype(object)})
    frame.loc[[3, 4, 5, 6], "count"] = [None, "n/a", -1, 0]
    expected = COUNT.astype(float)
    expected[[3, 4, 5, 6, 50, 51]] = [np.nan, np.nan, np.nan, 0, np.nan, np.nan]
    counts = read(frame.drop([50, 51]))
    assert_counts(counts, values=expected)
    assert counts.attrs["reading"]["intervals"] == "192 of 900 s; gaps: 5"


def test_ends_or_the_user_say_that_counts_cover_part_of_the_time(read):
    table = {"start": BEGIN, "count": COUNT}
    for counts in (read(table | {"end": BEGIN + STEP / 3}), read(table, interval="5min")):
        assert (counts.index.freq, counts.isna().sum()) == ("5min", 2 * 191)
        assert_counts(counts.dropna())


def test_lanes_and_stations(read):
    assert_counts(read({"time": BEGIN, "a": COUNT - 5, "b": 5}, count=["a", "b"]))
    long = pd.concat(
        pd.DataFrame({"time": BEGIN, "site": site, "lane": lane, "count": site * COUNT})
        for site in (1, 2)
        for lane in ("left", "right")
    )
    with pytest.raises(ValueError, match="repeated.*where=.*sum_over="):
        read(long)
    assert_counts(read(long, where={"site": 2, "lane": "Left"}), values=2 * COUNT)
    counts = read(long[1:], where={"site": 1}, sum_over="lane")
    assert_counts(counts, values=[np.nan, *2 * COUNT[1:]])


def test_files_that_overlap_count_each_interval_once(tmp_path):
    frame = pd.DataFrame(TABLES["plain"])
    frame[:100].to_csv(tmp_path / "1.csv")
    frame[96:].to_parquet(tmp_path / "2.parquet")
    assert_counts(read_counts(tmp_path / "*"))


def test_a_running_total_is_asked_about(read):
    with pytest.raises(ValueError, match="running total"):
        read({"time": BEGIN, "count": COUNT.cumsum()})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"time": END, "count": COUNT}, {}, "stamps='end'"),
        ({"Zeit": BEGIN, "Anzahl": COUNT}, {}, "time= one of 'Zeit', 'Anzahl'"),
        ({"time": BEGIN, "count": "many"}, {}, "No count can be read"),
        ({"time": 900 * np.arange(192), "count": COUNT}, {}, "time_unit="),
        ({"time": BEGIN[:9].strftime("01/02/%Y %H:%M"), "count": 1}, {}, "day_first="),
        ({"time": BEGIN.strftime("%H:%M"), "count": COUNT}, {}, "several days"),
        ({"time": [], "count": []}, {}, "no counts"),
        (TABLES["plain"], {"stamps": "middle"}, "stamps="),
        (TABLES["plain"] | {"site": 2}, {"where": {"site": 1}}, "No row has 1.*'2'"),
        (TABLES["plain"], {"where": {"site": 1}}, "where='site' is not a column"),
        (TABLES["plain"], {"where": "site"}, "where is"),
        (TABLES["plain"], {"interval": "1h"}, "off that grid"),
    ],
)
def test_what_cannot_be_told_is_refused(read, table, options, message):
    with pytest.raises(ValueError, match=message):
        read(table, **options)


def test_a_sum_over_a_row_number_is_refused():
    table = pd.DataFrame({"id": range(192), "time": BEGIN, "count": COUNT})
    with pytest.raises(ValueError, match="192 series.*leave sum_over out"):
        bt.read_counts(table, sum_over="id")
