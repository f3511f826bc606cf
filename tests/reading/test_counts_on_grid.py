"""A Series of one's own is put on an even grid, or refused with the remedy."""

import warnings
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.reading import counts_on_grid

pytestmark = pytest.mark.filterwarnings("error")


def series(first="2025-03-18 07:00", size=40, step="5min", zone=None):
    stamps = pd.date_range(first, periods=size, freq=step, tz=zone)
    return pd.Series(100 + 7 * np.arange(size) % 31, stamps)


@given(st.sets(st.integers(1, 38), max_size=7), st.randoms())
def test_absent_rows_are_gaps_in_any_order_and_with_repeats(absent, random):
    warnings.filterwarnings("ignore", "The counts come every")  # two absent rows may line up so
    whole = series()
    rows = [row for row in range(40) if row not in absent] + [0, 39]
    steps = np.diff(rows)
    assume(not any(1 < a == b == c for a, b, c in zip(steps, steps[1:], steps[2:], strict=False)))
    random.shuffle(rows)
    edges, counts, origin = counts_on_grid(whole.iloc[rows])
    expected = whole.to_numpy(float)
    expected[list(absent)] = np.nan
    np.testing.assert_array_equal(counts, expected)
    assert (edges.tolist(), origin) == (list(range(0, 12001, 300)), datetime(2025, 3, 18, 7))


@given(st.sets(st.integers(0, 39), max_size=4), st.integers(-14, 14), st.sampled_from([0, 7]))
def test_a_few_odd_stamps_shift_no_other_even_if_the_first_is_one(odd, seconds, past):
    whole = series(f"2025-03-18 07:00:{past:02}")
    errors = seconds * np.isin(np.arange(40), [0, *odd]) * (seconds != -past)
    edges, counts, origin = counts_on_grid(whole.set_axis(whole.index + errors.astype("m8[s]")))
    assert (origin, edges[-1], counts.tolist()) == (whole.index[0], 12_000, whole.tolist())


def test_a_logger_that_is_mostly_late_means_the_whole_minute():
    whole, delays = series(), np.resize([2, 3, 0, 2, 1], 40).astype("m8[s]")
    assert counts_on_grid(whole.set_axis(whole.index + delays))[2] == whole.index[0]


def test_a_first_stamp_that_is_far_off_is_the_one_that_is_named():
    stamps = series().index.delete(0).insert(0, pd.Timestamp("2025-03-18 07:02"))
    with pytest.raises(ValueError, match="but 2025-03-18 07:02:00 is off"):
        counts_on_grid(series().set_axis(stamps))


@pytest.mark.parametrize("night", ["2025-03-30", "2025-10-26"])
def test_edges_follow_real_time_through_a_clock_change(night):
    whole = series(night, 60, zone="Europe/Berlin")
    edges, counts, origin = counts_on_grid(whole)
    assert (counts.tolist(), edges[-1], origin) == (whole.tolist(), 5 * 3600, whole.index[0])
    assert str(origin.tzinfo) == "Europe/Berlin"


def test_a_clock_change_without_a_zone_is_named():
    with pytest.warns(UserWarning, match="clocks went forward.*timezone="):
        counts_on_grid(series("2025-03-30", 60, zone="Europe/Berlin").tz_localize(None))
    with pytest.raises(ValueError, match="clocks went back.*timezone="):
        counts_on_grid(series("2025-10-26", 60, zone="Europe/Berlin").tz_localize(None))


def test_late_stamps_periods_and_nullable_counts():
    whole = series()
    late = whole.set_axis(whole.index + pd.to_timedelta(np.arange(40) ** 2 % 5, "s"))
    for form in (late, whole.to_period(), whole.astype("int64[pyarrow]")):
        edges, counts, _ = counts_on_grid(form)
        assert (edges[1], counts.tolist()) == (300, whole.tolist())
    assert np.isnan(counts_on_grid(whole.astype("Int64").shift())[1][0])


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (series().to_frame(), "Give a pandas Series"),
        (series().reset_index(drop=True), "no dates"),
        (series(size=1), "at least two"),
        (series(size=0), "empty"),
        (series() - 101, "code for no data"),
        (series().astype(str) + " cars", "real numbers"),
        (pd.concat([series(), series() + 1]), "repeated.*sum_over="),
        (pd.concat([series(), series("2025-03-18 07:02", 1)]), "07:02:00 is off that grid"),
        (pd.concat([series(), series("2025-03-18 10:20", 12, "15min")]), "every 900 s from"),
        (pd.concat([series(), series("2009-01-01", 1)]), "stray date"),
    ],
)
def test_counts_that_fit_no_grid_are_refused(counts, message):
    with pytest.raises(ValueError, match=message):
        counts_on_grid(counts)


DAYS = pd.Series(100 + np.arange(70) ** 2 % 37, pd.date_range("2025-01-06", periods=70))


def test_a_few_longer_rows_are_asked_about_and_their_edges_settle_it():
    minutes = np.array([*range(0, 60, 5), 60, 75, 90, *range(105, 181, 5)])
    edges = pd.Timestamp("2025-03-18") + pd.to_timedelta(minutes, "min")
    series = pd.Series(20 * np.diff(minutes), edges[:-1])
    with pytest.raises(ValueError, match="every 900 s from 2025-03-18 01:00.*edges as t"):
        counts_on_grid(series)
    model = bt.Model(1e5, bt.greenshields(10), stats.gamma(4, scale=700), units=("s", "m"))
    estimate = bt.recover_inflow(model, edges, exit_counts=series, initial="estimate")
    assert estimate.values == pytest.approx(20 / 60, rel=0.01)


def test_pandas_weeks_are_asked_about_and_each_remedy_works():
    weeks, monday = DAYS.resample("W").sum(), DAYS.index[0]
    with pytest.raises(ValueError, match=r"last day.*shift\(-6, freq='D'\).*asfreq\('7D'\)"):
        counts_on_grid(weeks)
    assert counts_on_grid(weeks.shift(-6, freq="D").asfreq("7D"))[2] == monday
    assert counts_on_grid(weeks.to_period())[2] == monday
    assert counts_on_grid(weeks.asfreq("7D"))[2] == weeks.index[0]


def test_months_are_refused_with_the_remedy():
    months = pd.Series(100, pd.period_range("2025-01", periods=12, freq="M"))
    with pytest.raises(ValueError, match="edges as t"):
        counts_on_grid(months)
