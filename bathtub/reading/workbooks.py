"""Read the wanted columns of an Excel workbook."""

import re
from typing import IO, Any
from zipfile import ZipFile

import pandas as pd

from .columns import listed
from .table import (
    BLOCK,
    TITLE_LINES,
    NoSuchTable,
    Request,
    Table,
    explain_no_header,
    find_header,
)

# A sheet is held in memory as a full rectangle, so its limits are lower than a file's.
MAX_CELLS = 50_000_000
MAX_UNPACKED = 2 * 10**9
FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>')


def check_unpacked(size: float, cells: float = 0) -> None:
    """Refuse a workbook of so many bytes, or a sheet of so many cells, if they are too many."""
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
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def read_workbook(stream: IO[bytes], name: str, request: Request) -> Table:
    """Read the sheet that was asked for, or else the only one that has the columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    tables, faults = {}, []
    try:
        book = CalamineWorkbook.from_filelike(stream)
        if request.sheet not in (None, *book.sheet_names):
            raise ValueError(
                f"sheet={request.sheet!r} is unknown. Choose from {listed(book.sheet_names)}."
            )
        for sheet in book.sheet_names if request.sheet is None else [request.sheet]:
            rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            try:
                tables[sheet] = _sheet(rows, request)._replace(source=f", sheet {sheet!r}")
            except NoSuchTable as fault:
                faults.append((len(rows), fault))
    except CalamineError:
        raise ValueError(
            f"{name} is damaged, locked by a password, or no workbook. Save the table as CSV."
        ) from None
    if len(tables) > 1:
        raise ValueError(
            f"Several sheets have the columns. Pass sheet= one of {listed([*tables])}."
        )
    if not tables:
        raise max(faults, key=lambda fault: fault[0])[1]
    return tables.popitem()[1]


def _sheet(rows: list[list[Any]], request: Request) -> Table:
    top = [[_text(cell) for cell in row] for row in rows[:TITLE_LINES]]
    header = find_header(top, request) or explain_no_header(top, request)
    places, layout = request.find(header.names)
    body = [row for row in rows[header.skip :] if row != header.names and row.count("") < len(row)]
    columns = {
        role: _column([row[place] for row in body]).rename(header.names[place])
        for role, place in places.items()
    }
    return Table(columns, layout, lambda: pd.DataFrame(top[header.skip :], columns=header.names))


def _column(cells: list[Any]) -> pd.Series:
    """Keep a column of numbers as it is. Any other is read like text in a CSV file."""
    if all(cell == "" or isinstance(cell, int | float) for cell in cells):
        return pd.Series([None if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series([_text(cell) for cell in cells], dtype="string[pyarrow]")


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
