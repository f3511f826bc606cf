"""The made-up trips and counts from which these tests write their tables."""

import io
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

RANDOM = np.random.default_rng(3)
START = pd.Series(
    pd.Timestamp("2023-06-05 06:00")
    + pd.to_timedelta(np.sort([*RANDOM.integers(0, 15 * 60, 59), 17 * 60 + 55]), "min")
)
MINUTES = pd.Series([*RANDOM.integers(3, 40, 59), 20])  # the last trip runs over midnight
END = START + pd.to_timedelta(MINUTES, "min")
DAYS = pd.to_timedelta(np.arange(60) // 20, "D")
FIRST, LAST = START + DAYS, END + DAYS


def text(stamps, form="%H:%M"):
    return stamps.dt.strftime(form)


def hhmm(stamps):
    return 100 * stamps.dt.hour + stamps.dt.minute


def unix(stamps):
    return (stamps - pd.Timestamp(0)) // pd.Timedelta("1s")


TIMES = {"Start Time": text(FIRST), "End Time": text(LAST)}


def new_york(first, last, form):
    names = ["tpep_pickup_datetime", "tpep_dropoff_datetime", "trip_distance"]
    return dict(zip(names, [text(first, form), text(last, form), 2], strict=True))


def assert_same(trips, start=START):
    assert trips.duration == pytest.approx(60 * MINUTES)
    assert trips.start - trips.start[0] == pytest.approx(unix(start) - unix(start)[0])
    assert trips.dropped == {}
    if isinstance(trips.origin, datetime):
        assert trips.origin.replace(tzinfo=None) == start[0].floor("h")


STEP = pd.Timedelta("15min")
BEGIN = pd.date_range("2025-03-18", periods=192, freq=STEP)
COUNT = np.random.default_rng(0).poisson(200, 192)
COUNTS = pd.Series(COUNT, BEGIN)


def timed(counts, name="count", form=None):
    return {"time": counts.index.strftime(form) if form else counts.index, name: counts.to_numpy()}


def berlin(night, step="h"):
    stamps = pd.date_range(night, periods=30, freq=step, tz="Europe/Berlin")
    return pd.Series(COUNT[:30].astype(float), stamps)


def on_the_wall(counts):
    return timed(counts.tz_localize(None))


def assert_counts(counts, begin=BEGIN, values=COUNT):
    assert list(counts.index) == list(begin)
    np.testing.assert_array_equal(counts, values)


HEADER = b"start,end,distance_km\n"
ROWS = b"2024-03-13 08:10,2024-03-13 08:20,2.5\n2024-03-13 08:30,2024-03-13 08:35,1\n"
LATER = ROWS.replace(b" 08", b" 09")


def assert_the_two_trips(trips):
    assert (trips.origin, trips.dropped) == (datetime(2024, 3, 13, 8), {})
    assert [*trips.start, *trips.end, *trips.distance] == [600, 1800, 1200, 2100, 2500, 1000]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(content):
    return pd.read_csv(io.BytesIO(content), parse_dates=[0, 1]).to_parquet()
