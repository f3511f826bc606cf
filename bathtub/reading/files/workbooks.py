"""Read columns of an Excel workbook."""

import math
from typing import Any
from zipfile import ZipFile, is_zipfile

import pandas as pd

from ..request import Request
from .file import File
from .header_line import find_header
from .table import TOP_ROWS, NoSuchTable, Sheet, cell_text, listed

# A sheet is held in memory as a full rectangle, so its limits are lower than a file's.
MAX_UNPACKED, MAX_CELLS = 2 * 10**9, 50_000_000
LIMIT = "the size limit of 2 GB unpacked and 50 million cells from A1 to a sheet's last value"


def read_workbook(file: File) -> Sheet:
    """Read the sheet that was asked for, or else the only one that has the columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    wanted, found, faults = file.request.use("sheet"), [], []
    try:
        with file.path.open("rb") as stream:
            parts = ZipFile(stream).infolist() if is_zipfile(stream) else []  # an .xls has none
            if max(file.size, sum(part.file_size for part in parts)) > MAX_UNPACKED:
                raise ValueError(f"{file.name} is past {LIMIT}. Save the table as CSV.")
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
        titles = book.sheet_names
        if wanted not in (None, *titles):
            raise ValueError(f"sheet={wanted!r} is unknown. Choose from {listed(titles)}.")
        for title in titles if wanted is None else [wanted]:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            if math.prod(sheet.end or [0]) > MAX_CELLS:
                raise ValueError(f"{file.name} is past {LIMIT}. Save the table as CSV.")
            rows = sheet.to_python(skip_empty_area=False)
            try:
                found.append(_sheet(rows, file.request)._replace(title=title))
            except NoSuchTable as fault:
                faults.append((len(rows), fault))
    except CalamineError:
        raise ValueError(
            f"{file.name} is damaged, locked by a password, no workbook, or past {LIMIT}. Save "
            "the table as CSV, under a name that ends in .csv."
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
