"""Excel workbooks."""

from datetime import datetime

import pytest

from bathtub.reading.files import workbooks
from tests.reading import assert_the_two_trips, zipped

pytestmark = pytest.mark.filterwarnings("error")


KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
SHEET = [
    ["Trips in March"],
    [],
    ["start", "end", "distance_km"],
    [datetime(2024, 3, 13, 8, 10), datetime(2024, 3, 13, 8, 20), 2.5],
    [],
    [datetime(2024, 3, 13, 8, 30), "2024-03-13 08:35", 1],
]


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


def test_the_sheet_with_the_columns_is_found_in_an_archive_too(read_file):
    book = workbook(Notes=[["Read me"]], Trips=SHEET)
    assert_the_two_trips(read_file(book, "trips.xlsx"))
    assert_the_two_trips(read_file(zipped({"trips.xlsx": book}), "trips.zip"))


def test_columns_by_position_need_no_header(read_file):
    columns = dict(start=0, end=1, distance=2, distance_unit="km")
    assert_the_two_trips(read_file(workbook(Trips=SHEET[3:]), "trips.xlsx", **columns))


@pytest.mark.parametrize("rows", [SHEET, []])
def test_one_far_off_cell_makes_a_sheet_too_large(read_file, rows):
    with pytest.raises(ValueError, match="size limit"):
        read_file(workbook(far_cell="XFD1048576", Trips=rows), "trips.xlsx")


def test_the_size_limit_is_on_the_unpacked_workbook(read_file, monkeypatch):
    book = workbook(Trips=[*SHEET, ["note " * 9999]])
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 2 * len(book))
    with pytest.raises(ValueError, match="size limit of 2 GB"):
        read_file(book, "trips.xlsx")


def test_a_sheet_must_be_chosen_if_several_have_trips(read_file):
    book = workbook(Raw=SHEET[:4], Clean=SHEET)
    for options in ({}, {"sheet": "Other"}):
        with pytest.raises(ValueError, match="sheet=.*'Raw', 'Clean'"):
            read_file(book, "trips.xlsx", **options)
    trips = read_file(book, "trips.xlsx", sheet="Clean")
    assert_the_two_trips(trips)
    assert trips.reading["source"] == "trips.xlsx, sheet 'Clean'"
