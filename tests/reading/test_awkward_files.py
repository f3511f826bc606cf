"""Small files of each awkward kind, which are not part of the project. These skip without them."""

import ast
import csv
from collections import Counter
from contextlib import nullcontext

import numpy as np
import pytest

import bathtub as bt
from bathtub.reading import read_counts
from tests import SHARED

FOLDER = SHARED / "awkward"
COUNTERS = FOLDER.with_name("counters")
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="The awkward files are absent.")


def expected(folder):
    if not folder.exists():
        return []
    rows = csv.DictReader((folder / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t")
    return [pytest.param(row, id=row["file"]) for row in rows]


def arguments(call):
    """Take the literal arguments out of the text of a call."""
    node = ast.parse(call, mode="eval").body
    return ast.literal_eval(node.args[0]), {k.arg: ast.literal_eval(k.value) for k in node.keywords}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", expected(FOLDER))
def test_each_file_gives_its_known_figures(row, monkeypatch):
    monkeypatch.chdir(FOLDER)
    source, options = arguments(row["call"])
    overruled = pytest.warns(UserWarning, match="time_unit='min' was not used")
    with overruled if "hhmm" in row["file"] else nullcontext():
        trips = bt.read_trips(source, **options)
    done = trips.finished
    others = +Counter(trips.dropped | {"unfinished": len(trips) - done.sum()})
    assert done.sum() == int(row["rows_kept"])
    assert (", ".join(f"{n} {reason}" for reason, n in others.items()) or "0") == row["dropped"]
    assert trips.duration[done].mean() == pytest.approx(float(row["mean_duration_s"]), abs=0.051)
    rounding = 900 if "rounded" in row["file"] else 0
    assert np.ptp(trips.start[done]) == pytest.approx(float(row["start_span_s"]), abs=rounding)
    if "coordinates" in row["file"]:
        assert trips.distance is None
    else:
        assert trips.distance[done].mean() == pytest.approx(
            float(row["mean_distance_m"]), abs=0.051
        )


def test_the_counter():
    counts = read_counts(FOLDER / "counts.csv")
    assert (len(counts), counts.index.freq, counts.sum()) == (24, "5min", 24_787)


# The files that leave a question open, and its answer.
ANSWERS = {
    "trips_day_of_month.csv": {"date": ["Year", "Month", "DayofMonth"]},
    "bare_flow.csv": {"kind": "rate"},
    "running_total.csv": {"kind": "total"},
    "yymmdd_date.csv": {"date_format": "%y%m%d"},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", expected(COUNTERS))
def test_each_counter_gives_its_known_figures_or_asks(row, monkeypatch):
    monkeypatch.chdir(COUNTERS)
    source, options = arguments(row["call"])
    read = bt.read_trips if "read_trips" in row["call"] else read_counts
    if answer := ANSWERS.get(row["file"], {}):
        with pytest.raises((ValueError, UserWarning), match=row["refuse"]):
            read(source, **options)
    result = read(source, **options, **answer)
    if read is bt.read_trips:
        found = len(result), result.duration.mean(), result.distance.mean(), np.ptp(result.start)
        names = "rows_kept", "mean_duration_s", "mean_distance_m", "start_span_s"
        assert found == pytest.approx([float(row[name]) for name in names], abs=0.051)
    elif row["total"]:
        step = (result.index[1] - result.index[0]).total_seconds()
        found = len(result), step, result.sum(), result.isna().sum()
        names = "intervals", "step_s", "total", "gaps"
        assert found == pytest.approx([float(row[name]) for name in names])
        assert str(result.index[0].tz_localize(None)) == row["first_stamp"]
    else:
        rises = np.diff(np.loadtxt(source, delimiter=",", skiprows=1, usecols=5))
        np.testing.assert_array_equal(result, np.where(rises < 0, np.nan, rises))
