"""Stamps that were rounded."""

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from tests.reading import END, MINUTES, START, text, unix

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("way", ["round", "floor"])
@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
@pytest.mark.parametrize("options", [{}, {"end": "end"}])
def test_an_exact_duration_wins_over_rounded_stamps(read, way, step, options):
    first, last = (getattr(t.dt, way)(step) for t in (START, END))
    trips = read({"start": text(first), "end": text(last), "duration": MINUTES}, **options)
    assert trips.duration == pytest.approx(60 * MINUTES)
    assert np.abs(trips.start - unix(first) % 86400).max() <= pd.Timedelta(step).seconds / 2
    assert np.unique(trips.start).size == 60


def test_rounded_stamps_without_a_readable_duration_are_asked_about(read):
    first, last = (text(t.dt.round("15min")) for t in (START, END))
    table = {"start": first, "end": last, "duration": "short"}
    with pytest.raises(ValueError, match="rounding=900"):
        read(table)
    trips = read(table, rounding=900)
    assert len(trips) == 60 and "cannot be read" in trips.reading["duration"]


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
