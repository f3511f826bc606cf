"""An oversized source is refused before its rows are held in memory."""

import gzip
import tracemalloc

import pandas as pd
import pytest

import bathtub as bt
from bathtub.reading.files import table
from tests.reading import HEADER, LATER, ROWS, parquet, zipped

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("unit", [b"0,60,500\n", b"0", b'<tripinfo depart="0"/>', b"<a/> "])
def test_a_file_that_expands_to_20_gb_is_refused_in_little_memory(written, unit):
    path = written(gzip.compress(unit * (10**6 // len(unit))) * 20_000, "trips.gz")
    bt.read_trips(written(HEADER + ROWS))  # so that no import is traced
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="size limit"):
            bt.read_trips(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


# None has the columns of trips, so a refusal for their size comes before any is read.
OTHER = b"a,b,c\n" + ROWS
CONTENTS = {
    "a.csv": OTHER,
    "a.csv.gz": gzip.compress(OTHER),
    "a.parquet": parquet(OTHER),
    "a.xml": b'<a><tripinfo id="1"/><tripinfo id="2"/></a>',
}


@pytest.mark.parametrize("name", CONTENTS)
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES"])
def test_the_limit_holds_in_every_format(read_file, monkeypatch, name, limit):
    monkeypatch.setattr(table, limit, 1)
    for file in ((CONTENTS[name], name), (zipped({name: CONTENTS[name]}), "a.zip")):
        with pytest.raises(ValueError, match="size limit"):
            read_file(*file)


def test_the_limit_is_on_all_the_files_together(written, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 4)
    files = [written(HEADER + ROWS, "a"), written(HEADER + LATER, "b")]
    for source in (files, pd.DataFrame({"start": range(5)})):
        with pytest.raises(ValueError, match="size limit"):
            bt.read_trips(source)
