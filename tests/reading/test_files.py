"""The containers in which tables come."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from bathtub.reading.files import containers, table, workbooks
from bathtub.reading.trips import layouts

pytestmark = pytest.mark.filterwarnings("error")

HEADER = b"start,end,distance_km\n"
ROWS = b"2024-03-13 08:10,2024-03-13 08:20,2.5\n2024-03-13 08:30,2024-03-13 08:35,1\n"
LATER = ROWS.replace(b" 08", b" 09")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(content):
    return pd.read_csv(io.BytesIO(content), parse_dates=[0, 1]).to_parquet()


def cell(place, value):
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    if isinstance(value, datetime):
        days = (value - datetime(1899, 12, 30)).total_seconds() / 86400
        return f'<c r="{place}" s="1"><v>{days}</v></c>'
    return f'<c r="{place}"><v>{value}</v></c>'


def workbook(far_cell="", **sheets):
    """Write the least that makes an .xlsx file."""
    parts, names, links = {}, "", ""
    for n, (name, rows) in enumerate(sheets.items()):
        body = "".join(
            f'<row r="{r}">{"".join(cell(f"{chr(65 + c)}{r}", v) for c, v in enumerate(row))}</row>'
            for r, row in enumerate(rows, 1)
        )
        body += f"<row>{cell(far_cell, 1)}</row>" if far_cell else ""
        parts[f"xl/worksheets/{n}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
        names += f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>'
        links += f'<Relationship Id="r{n}" Type="{KINDS}/worksheet" Target="worksheets/{n}.xml"/>'
    root = f'<Relationship Id="r" Type="{KINDS}/officeDocument" Target="xl/workbook.xml"/>'
    styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    parts |= {
        "_rels/.rels": f"<Relationships>{root}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{KINDS}"><sheets>{names}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
    }
    return zipped(parts)


KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
SHEET = [
    ["Trips in March"],
    [],
    ["start", "end", "distance_km"],
    [datetime(2024, 3, 13, 8, 10), datetime(2024, 3, 13, 8, 20), 2.5],
    [],
    [datetime(2024, 3, 13, 8, 30), "2024-03-13 08:35", 1],
]
PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "zip": lambda content: zipped({"a/trips": content, "__MACOSX/._trips": b"\0\5\26"}),
    "zip in zip": lambda content: zipped({"a.zip": zipped({"trips": content})}),
}
CONTENTS = {
    "csv": HEADER + ROWS,
    "ragged csv": b"Title\n" + HEADER + b"\n" + ROWS,
    "parquet": parquet(HEADER + ROWS),
    "workbook": workbook(Notes=[["Read me"]], Trips=SHEET),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "trips.dat").write_bytes(content)
        return bt.read_trips(tmp_path / "trips.dat", **options)

    return read


def assert_the_two_trips(trips):
    assert (trips.origin, trips.dropped) == (datetime(2024, 3, 13, 8), {})
    assert [*trips.start, *trips.end, *trips.distance] == [600, 1800, 1200, 2100, 2500, 1000]


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize("packer", [None, *PACKERS])
def test_any_table_in_any_packing(read, content, packer):
    assert_the_two_trips(read(PACKERS.get(packer, bytes)(CONTENTS[content])))


@pytest.mark.parametrize("packer", PACKERS)
def test_a_download_that_was_cut_short_is_refused(read, packer):
    rows = b"".join(b"%d,%d,1\n" % (n, n + 99) for n in range(9999))
    whole = PACKERS[packer](HEADER + rows)
    with pytest.raises(ValueError, match="damaged"):
        read(whole[: len(whole) // 2])


def test_a_sheet_must_be_chosen_if_several_have_trips(read):
    book = workbook(Raw=SHEET[:4], Clean=SHEET)
    for options in ({}, {"sheet": "Other"}):
        with pytest.raises(ValueError, match="sheet=.*'Raw', 'Clean'"):
            read(book, **options)
    trips = read(book, sheet="Clean")
    assert_the_two_trips(trips)
    assert trips.reading["source"] == "trips.dat, sheet 'Clean'"


def test_an_archive_s_tables_are_joined_and_its_other_files_named(read):
    members = {"1.csv": HEADER + ROWS, "2.csv": HEADER + LATER, "stations.csv": "id,name\n1,Mill\n"}
    with pytest.warns(UserWarning, match="Left out.*stations.csv"):
        assert read(zipped(members)).start.tolist() == [600, 1800, 4200, 5400]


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
        (gzip.compress(HEADER + ROWS, mtime=0), "a and b hold the same rows"),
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


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        b"Extract,,\n" + ROWS,
        b"from,to,far\n" + ROWS,
        b"0,1,2\n" + ROWS,
        ROWS.replace(b",", b";").replace(b".", b","),
        ROWS.replace(b" ", b"T").replace(b",", b"   "),
        workbook(Trips=SHEET[3:]),
    ],
)
def test_columns_by_position_need_no_header_and_lose_no_row(read, content):
    assert_the_two_trips(read(content, start=0, end=1, distance=2, distance_unit="km"))


def test_a_file_without_a_header_asks_for_positions(read):
    with pytest.raises(ValueError, match="no header.*position"):
        read(ROWS)
    with pytest.raises(ValueError, match="end=7 is not a column"):
        read(ROWS, start=0, end=7)


@pytest.mark.parametrize(("note", "code"), [("👩‍💻", "utf-8"), ("、。〃" * 9, "cp932")])
def test_text_in_other_scripts_is_not_binary(read, note, code):
    assert_the_two_trips(read(note.encode(code) * 3 + b"\n" + HEADER + ROWS))


def tar():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("trips.csv"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar(), "tar archive"),
        (b'[{"start": 0, "end": 60}]', "JSON"),
        (zipped({}), "binary"),
        (zipped({"a": ROWS}).replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "locked"),
        (zipped({"content.xml": ""}), "not .xlsx"),
        (containers.OLD_EXCEL + bytes(600), "no workbook"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(ROWS)))), "too many times"),
        (workbook(far_cell="XFD1048576", Trips=SHEET), "size limit"),
        (pd.DataFrame({"start": [b"\xff\0"], "end": [1]}).to_parquet(), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@given(
    st.sampled_from([b"", *containers.DECOMPRESSORS, containers.ZIP, containers.PARQUET]),
    st.integers(0, 999),
)
def test_binary_input_is_never_quoted(tmp_path_factory, magic, seed):
    path = tmp_path_factory.mktemp("binary") / "trips.csv"
    path.write_bytes(magic + np.random.default_rng(seed).bytes(20 + seed))
    with pytest.raises(ValueError) as refusal:
        bt.read_trips(path)
    assert str(refusal.value).isascii() and "\\x" not in str(refusal.value)


@pytest.fixture
def nothing_is_parsed(monkeypatch):
    monkeypatch.setattr(layouts, "candidates", None)


@pytest.mark.usefixtures("nothing_is_parsed")
@pytest.mark.parametrize("unit", [b"0,60,500\n", b"0", b'<tripinfo depart="0"/>', b"<a/> "])
def test_a_file_that_expands_to_20_gb_is_refused(read, unit):
    with pytest.raises(ValueError, match="size limit"):
        read(gzip.compress(unit * (10**7 // len(unit))) * 2000)


@pytest.mark.usefixtures("nothing_is_parsed")
@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize("packer", [None, *PACKERS])
def test_the_size_limit_holds_in_every_container(read, monkeypatch, content, packer):
    monkeypatch.setattr(table, "MAX_ROWS", 1)
    monkeypatch.setattr(workbooks, "MAX_CELLS", 5)
    with pytest.raises(ValueError, match="size limit"):
        read(PACKERS.get(packer, bytes)(CONTENTS[content]))


@pytest.mark.usefixtures("nothing_is_parsed")
def test_the_size_limit_is_on_all_the_files_together(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 4)
    (tmp_path / "a").write_bytes(HEADER + ROWS)
    (tmp_path / "b").write_bytes(HEADER + LATER)
    for source in (tmp_path / "*", pd.DataFrame({"start": range(5)})):
        with pytest.raises(ValueError, match="size limit"):
            bt.read_trips(source)
