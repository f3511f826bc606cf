"""Text files as people and spreadsheets save them."""

import pytest

from bathtub.reading.files.table import BLOCK
from tests.reading import HEADER, ROWS, assert_the_two_trips

pytestmark = pytest.mark.filterwarnings("error")

TOP, FIRST, SECOND = "start,end,Länge – m", *ROWS.decode().splitlines()
FIRST, SECOND = FIRST.replace(",2.5", ",2500.0"), SECOND.replace(",1", ",1000")
CLEAN = f"{TOP}\n{FIRST}\n{SECOND}\n"
EUROPEAN = CLEAN.replace(",", ";").replace("2500.0", "2.500,0").replace("\n", "\r\n")
SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-32", "cp1252")},
    "big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "Excel's European CSV": EUROPEAN.encode("cp1252"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "thousands": CLEAN.replace("2500.0", '"2,500.0"'),
    "padding": CLEAN.upper().replace(",", " , "),
    "title": "Trips, March\nsep=,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "repeated header": f"{TOP}\n{FIRST}\n{TOP}\n{SECOND}",
    "trailing delimiters": f"{TOP}\n{FIRST},,\n{SECOND},,\n",
    "short row": f"{TOP},note\n{FIRST}\n{SECOND},late\n",
    "note over two lines": f'{TOP},note\n{FIRST},"one,\ntwo"\n{SECOND},5" of snow\n',
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read_file, form):
    assert_the_two_trips(read_file(SAVED[form], distance="länge m"))


@pytest.mark.parametrize(("note", "code"), [("👩‍💻", "utf-8"), ("、。〃" * 9, "cp932")])
def test_text_in_other_scripts_is_not_binary(read_file, note, code):
    assert_the_two_trips(read_file(note.encode(code) * 3 + b"\n" + HEADER + ROWS))


@pytest.mark.parametrize(
    ("name", "code", "remedy"),
    [("Длина", "cp1251", "is not a column"), ("Länge", "utf-16-be", "encoding=.*'utf-16-be'")],
)
def test_an_encoding_that_nothing_marks_must_be_given(read_file, name, code, remedy):
    content = CLEAN.replace("Länge – m", name).encode(code)
    with pytest.raises(ValueError, match=remedy):
        read_file(content, distance=name, distance_unit="m")
    assert_the_two_trips(read_file(content, distance=name, distance_unit="m", encoding=code))


@pytest.mark.parametrize("code", ["utf-8", "utf-16"])
def test_a_long_file_keeps_its_encoding_wherever_the_sample_ends(read_file, code):
    rows = BLOCK // 2000 + 1
    for shift in ("", " "):
        content = f"start,end,Länge_m,{shift}note\n" + f"0,60,500,{'ä' * 1000} \n" * rows
        assert len(read_file(content.encode(code), distance="Länge_m")) == rows


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_does_not_spoil_a_first_row_without_a_header(read_file, code):
    content = ROWS.decode().encode(code)
    assert_the_two_trips(read_file(content, start=0, end=1, distance=2, distance_unit="km"))


@pytest.mark.parametrize("extra", [b",5", b",,5"])
def test_a_row_with_too_many_fields_is_counted_and_not_cut_short(read_file, extra):
    rows = ROWS.replace(b"\n", extra + b"\n", 1) + ROWS
    assert read_file(HEADER + rows).dropped == {"malformed": 1}


def test_a_stray_quote_does_not_swallow_rows(read_file):
    with pytest.raises(ValueError, match="stray quote"):
        read_file(HEADER + ROWS.replace(b",2.5", b',"2.5') + ROWS)
