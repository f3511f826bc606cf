"""Small files of each awkward kind, which are not part of the project. These skip without them."""

import ast
import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bathtub as bt
from bathtub.reading import read_counts

FOLDER = Path(__file__).parents[2] / "shared" / "awkward"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="The awkward files are absent.")


def expected():
    if not FOLDER.exists():
        return []
    rows = csv.DictReader((FOLDER / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t")
    return [pytest.param(row, id=row["file"]) for row in rows]


def arguments(call):
    """Take the literal arguments out of the text of a call."""
    node = ast.parse(call, mode="eval").body
    return ast.literal_eval(node.args[0]), {k.arg: ast.literal_eval(k.value) for k in node.keywords}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", expected())
def test_each_file_gives_its_known_figures(row, monkeypatch):
    monkeypatch.chdir(FOLDER)
    source, options = arguments(row["call"])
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
