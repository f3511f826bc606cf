"""No trip and no interval is lost or moved on the way in. All the rows are made up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.reading import counts_on_grid

pytestmark = pytest.mark.filterwarnings("error")

START = 100.0 * np.arange(20)
END = START + 450
UNDER_WAY = END > 2000
DAYS = pd.Series(100 + np.arange(70) ** 2 % 37, pd.date_range("2025-01-06", periods=70))


def written(folder, text):
    (folder / "table").write_text(text)
    return folder / "table"


@pytest.mark.parametrize("code", [np.nan, -1])
@pytest.mark.parametrize(("name", "values"), [("end", END), ("duration", END - START)])
def test_rows_without_an_end_are_kept_on_request_and_otherwise_asked_about(name, values, code):
    table = pd.DataFrame({"start": START, name: np.where(UNDER_WAY, code, values)})
    kept = bt.read_trips(table, unfinished=True)
    assert (~kept.finished).tolist() == UNDER_WAY.tolist() and kept.active([1920]) == 5
    with pytest.raises(ValueError, match="4 rows.*unfinished=True"):
        bt.read_trips(table)
    assert len(bt.read_trips(table, unfinished=False)) == 16


def test_an_end_that_was_lost_long_before_the_records_stop_needs_no_question():
    table = pd.DataFrame({"start": START, "end": np.where(START == 300, np.nan, END)})
    assert bt.read_trips(table).dropped == {"missing": 1}


def test_a_simulators_jammed_trips_are_kept_and_other_long_ones_are_asked_about():
    hours = [1, 1, 2, 2, 4, 5]
    times = {"dep_time": "06:30:00", "trav_time": [f"0{h}:00:00" for h in hours]}
    jam = pd.DataFrame(times | {"traveled_distance": 9000})
    assert (bt.read_trips(jam).duration / 3600).tolist() == hours
    assert bt.read_trips(jam, max_duration=3 * 3600).dropped == {"too long": 2}
    long = pd.DataFrame({"start_s": START[:6], "duration_h": hours})
    with pytest.raises(ValueError, match="2 of 6 trips.*max_duration=math.inf.*=10800"):
        bt.read_trips(long)
    assert [len(bt.read_trips(long, max_duration=limit)) for limit in (np.inf, 10800)] == [6, 4]


def test_trips_with_an_end_and_a_duration_start_that_much_earlier(tmp_path):
    rows = "".join(f"{end:7.1f}; 3; {n}; 450.0;\n" for n, end in enumerate(END))
    vissim = written(tmp_path, f"Travel times\n\n   Time; No.; veh; Trav;\n{rows}")
    for source in (vissim, pd.DataFrame({"arrival": END, "duration": 450})):
        trips = bt.read_trips(source)
        assert (trips.origin + trips.start).tolist() == START.tolist()
        assert set(trips.duration) == {450}


VISSIM = """$VISION
* TimeInt;Vehs(All)
$DATACOLLECTIONMEASUREMENTEVALUATION:TIMEINT;VEHS(ALL)
600-720;12
720-840;30
840-960;17
"""
MESOSCOPIC = """<detector>
<interval begin="600.00" end="720.00" id="a" entered="12" left="0" arrived="9"/>
<interval begin="720.00" end="840.00" id="a" entered="30" left="0" arrived="28"/>
<interval begin="840.00" end="960.00" id="a" entered="17" left="0" arrived="22"/>
</detector>"""


@pytest.mark.parametrize("text", [VISSIM, MESOSCOPIC])
def test_simulators_counters_need_no_arguments(text, tmp_path):
    counts = bt.read_counts(written(tmp_path, text))
    assert counts.tolist() == [12, 30, 17]
    assert list(counts.index) == list(pd.to_datetime([600, 720, 840], unit="s"))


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


@given(st.sampled_from(["2025-03-30", "2025-10-26"]), st.integers(0, 8), st.booleans())
def test_calendar_days_keep_their_dates_through_a_clock_change(change, before, at_the_end):
    first = pd.Timestamp(change) - pd.Timedelta(days=before)
    days = pd.date_range(first, periods=11, tz="Europe/Berlin")
    stamps = days[1:] if at_the_end else days[:-1]
    table = pd.DataFrame({"date": stamps.strftime("%Y-%m-%d"), "count": DAYS[:10].to_numpy()})
    options = {"timezone": "Europe/Berlin", "stamps": "end" if at_the_end else "begin"}
    counts = bt.read_counts(table, kind="count", **options)
    assert list(counts.index) == list(days[:-1]) and counts.tolist() == DAYS[:10].tolist()
    hours = np.diff(counts_on_grid(counts)[0]) / 3600
    assert hours[before] == (23 if "03" in change else 25)
    rates = bt.read_counts(table, kind="rate", **options)
    assert rates.to_numpy() == pytest.approx(hours * counts.to_numpy())


def test_a_sum_over_a_row_number_is_refused():
    table = pd.DataFrame({"id": range(70), "time": DAYS.index, "count": DAYS.to_numpy()})
    with pytest.raises(ValueError, match="70 series.*leave sum_over out"):
        bt.read_counts(table, sum_over="id")


def test_another_librarys_table_is_told_how_to_convert():
    with pytest.raises(ValueError, match=r"not polars\.DataFrame.*\.to_pandas\(\)"):
        bt.read_counts(type("DataFrame", (), {"__module__": "polars.dataframe.frame"})())
