"""Read columns of an Excel workbook."""

import re
from typing import IO, Any
from zipfile import ZipFile

import pandas as pd

from ..request import Request
from .header_line import find_header
from .table import BLOCK, TOP_ROWS, NoSuchTable, Sheet, cell_text, listed

# A sheet is held in memory as a full rectangle, so its limits are lower than a file's.
MAX_CELLS = 50_000_000
MAX_UNPACKED = 2 * 10**9
FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>')


def check_unpacked(size: float, cells: float = 0) -> None:
    """Refuse a workbook with too many bytes, or a sheet with too many cells."""
    if size > MAX_UNPACKED or cells > MAX_CELLS:
        raise ValueError(
            f"source is past the size limit for workbooks: {MAX_UNPACKED / 1e9:g} GB unpacked, and "
            f"{MAX_CELLS:,} cells from A1 to a sheet's last value. Save the table as CSV."
        )


def measure(archive: ZipFile) -> None:
    """Refuse an oversized workbook before it is loaded. One far-off cell can make it so."""
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    for name in archive.namelist():
        width = height = 0
        with archive.open(name) as part:  # reading to the end also verifies the declared size
            while block := part.read(BLOCK):
                if "worksheets/" in name and (cells := FILLED_CELL.findall(block)):
                    width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                    height = max(height, int(cells[-1][1]))
                    check_unpacked(0, width * height)


def _column_number(letters: bytes) -> int:
    return sum(26**n * (letter - ord("A") + 1) for n, letter in enumerate(reversed(letters)))


def read_workbook(stream: IO[bytes], name: str, request: Request) -> Sheet:
    """Read the sheet that was asked for, or else the only one that has the columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    wanted, found, faults = request.use("sheet"), [], []
    try:
        book = CalamineWorkbook.from_filelike(stream)
        titles = book.sheet_names
        if wanted not in (None, *titles):
            raise ValueError(f"sheet={wanted!r} is unknown. Choose from {listed(titles)}.")
        for title in titles if wanted is None else [wanted]:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            rows = sheet.to_python(skip_empty_area=False)
            try:
                found.append(_sheet(rows, request)._replace(title=title))
            except NoSuchTable as fault:
                faults.append((len(rows), fault))
    except CalamineError:
        raise ValueError(
            f"{name} is damaged, locked by a password, or no workbook. Save the table as CSV."
        ) from None
    if len(found) > 1:
        choices = listed(sheet.title for sheet in found)
        raise ValueError(f"Several sheets have the columns. Pass sheet= one of {choices}.")
    if not found:
        raise max(faults, key=lambda fault: fault[0])[1]
    return found[0]


def _sheet(rows: list[list[Any]], request: Request) -> Sheet:
    top = [[cell_text(cell) for cell in row] for row in rows[:TOP_ROWS]]
    names, skip, _ = find_header({"": top}, request)
    body = [row for row in rows[skip:] if row != names and row.count("") < len(row)]
    return Sheet(
        names,
        top=lambda: top[skip:],
        take=lambda places: ([_column([row[place] for row in body]) for place in places], 0),
    )


def _column(cells: list[Any]) -> pd.Series:
    """Keep a column of numbers as it is. Any other is read like text in a CSV file."""
    if all(cell == "" or isinstance(cell, int | float) for cell in cells):
        return pd.Series([None if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series([cell_text(cell) for cell in cells], dtype="string[pyarrow]")
