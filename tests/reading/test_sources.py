"""Packed files, archives, lists and patterns, and what is no table at all."""

import bz2
import gzip
import io
import lzma
import tarfile
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from tests.reading import (
    HEADER,
    LATER,
    ROWS,
    assert_the_two_trips,
    parquet,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error")


PACKERS = {
    ".gz": gzip.compress,
    ".BZ2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    ".lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    ".zip": lambda content: zipped({"a/": "", "a/trips": content, "__MACOSX/._trips": b"\0\5\26"}),
}
CSV = b"Title\n" + HEADER + b"\n" + ROWS
FILES = {
    "trips.parquet.csv": CSV,
    "trips.csv.gz": gzip.compress(CSV),
    "trips.parquet": parquet(HEADER + ROWS),
    "trips.parquet.gzip": parquet(HEADER + ROWS),  # as pandas' documentation names it
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_text_in_any_packing(read_file, suffix):
    assert_the_two_trips(read_file(PACKERS[suffix](CSV), f"trips.csv{suffix}"))


@pytest.mark.parametrize("name", FILES)
def test_any_file_alone_or_in_an_archive(read_file, name):
    assert_the_two_trips(read_file(FILES[name], name))
    assert_the_two_trips(read_file(zipped({name: FILES[name]}), "trips.zip"))


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_download_that_was_cut_short_is_refused(read_file, suffix):
    rows = b"".join(b"%d,%d,1\n" % (n, n + 99) for n in range(9999))
    whole = PACKERS[suffix](HEADER + rows)
    with pytest.raises(ValueError, match="damaged"):
        read_file(whole[: len(whole) // 2], f"trips{suffix}")


def test_an_archive_s_tables_are_joined_and_its_other_files_named(read_file):
    members = {"1.csv": HEADER + ROWS, "2.csv": HEADER + LATER, "stations.csv": "id,name\n1,Mill\n"}
    with pytest.warns(UserWarning, match="Left out.*stations.csv"):
        assert read_file(zipped(members), "a.zip").start.tolist() == [600, 1800, 4200, 5400]


def test_lists_and_patterns_join_files_of_any_format(tmp_path):
    tmp_path = tmp_path / "copy [2]"
    tmp_path.mkdir()
    (tmp_path / "a[1].csv").write_bytes(HEADER + ROWS)
    (tmp_path / "b.parquet").write_bytes(parquet(b"begin,stop_time,miles\n" + LATER))
    (tmp_path / "c.csv").write_bytes(HEADER)
    for source in (tmp_path / "*", sorted(tmp_path.iterdir()), iter(sorted(tmp_path.glob("*")))):
        trips = bt.read_trips(source)
        assert trips.start.tolist() == [600, 1800, 4200, 5400]
        assert trips.distance.tolist() == [2500, 1000, 2.5 * 1609.344, 1609.344]


def test_files_share_the_evidence_of_their_date_order(tmp_path):
    for day in (b"12", b"13"):
        (tmp_path / day.decode()).write_bytes(HEADER + ROWS.replace(b"2024-03-13", day + b"/03/24"))
    assert bt.read_trips(tmp_path / "1?").origin == datetime(2024, 3, 12, 8)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (b"Copy\n" + HEADER + ROWS, "a and b hold the same rows"),
        (b"id,name\n1,Mill\n", "b: Found no start"),
        (HEADER + b"0,600,2\n", "files differ"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(tmp_path, other, message):
    (tmp_path / "a").write_bytes(HEADER + ROWS)
    (tmp_path / "b").write_bytes(other)
    with pytest.raises(ValueError, match=message):
        bt.read_trips(tmp_path / "*")


def test_sources_that_hold_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="No file matches"):
        bt.read_trips(tmp_path / "*.csv")
    for source, message in ((tmp_path, "folder.*pattern"), ([], "empty list"), (5, "not int")):
        with pytest.raises(ValueError, match=message):
            bt.read_trips(source)


def test_another_librarys_table_is_told_how_to_convert():
    with pytest.raises(ValueError, match=r"not polars\.DataFrame.*\.to_pandas\(\)"):
        bt.read_counts(type("DataFrame", (), {"__module__": "polars.dataframe.frame"})())


# Each is ten of the one before, so the last would expand to 2 GB.
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


def tar():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("trips.csv"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tar.gz", tar(), "tar archive.*unpack it"),
        ("a.json", '[{"start": 0, "end": 60}]', "JSON.*DataFrame"),
        ("a.ods", zipped({"content.xml": ""}), ".ods, into a DataFrame"),
        ("a.zip", zipped({}), "empty archive"),
        ("a.zip", zipped({"a": ROWS}).replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "locked"),
        ("a.zip", zipped({"a.csv": CSV, "b.zip": zipped({"b": CSV})}), "within an archive. Unpack"),
        ("a.csv.gz.gz", gzip.compress(gzip.compress(CSV)), "packed twice, unpack it"),
        ("a.parquet.gz", gzip.compress(parquet(HEADER + ROWS)), "its name says.*unpack"),
        ("a.csv", gzip.compress(CSV), "name that ends in their format"),
        ("a.dat", parquet(HEADER + ROWS), "name that ends in their format"),
        ("a.csv.gz", CSV, "its name says.*rename it"),
        ("a.xls", CSV, "no workbook.*ends in .csv"),
        ("a.parquet", b"PAR1 and no more", "damaged"),
        ("a.parquet", pd.DataFrame({"start": [b"\xff\0"], "end": [1]}).to_parquet(), "binary"),
        ("a.xml", '<tripinfos><tripinfo depart="1"', "damaged XML"),
        ("a.xml", "<routes/>", "tripinfo"),
        ("a.xml", f'<!DOCTYPE a [<!ENTITY e0 "ha">{ENTITIES}]><a b="&e9;"/>', "amplification"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_the_cause_and_the_remedy(read_file, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_file(content, name)


@given(st.sampled_from([".csv", ".parquet", ".xlsx", *PACKERS]), st.integers(0, 999))
def test_binary_input_is_never_quoted(tmp_path_factory, suffix, seed):
    path = tmp_path_factory.mktemp("binary") / f"trips{suffix}"
    path.write_bytes(np.random.default_rng(seed).bytes(20 + seed))
    with pytest.raises(ValueError) as refusal:
        bt.read_trips(path)
    assert str(refusal.value).isascii() and "\\x" not in str(refusal.value)
