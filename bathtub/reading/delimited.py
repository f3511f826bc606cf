"""Read the trips' columns of a CSV file, as text."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from io import TextIOWrapper
from itertools import islice
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from .layouts import Table, find_columns

BATCH_ROWS = 1000
TITLE_LINES = 50


def read_csv(text: TextIOWrapper, again: pa.NativeFile, lines: int, named: dict[str, str]) -> Table:
    """Read a file of so many ``lines``, which is open both as ``text`` and ``again`` for Arrow."""
    try:
        header, delimiter, skip = _header(text, named)
        places, layout = find_columns(header, named)
        names = [str(i) for i in range(len(header))]
        wanted = {names[i]: pa.string() for i in places.values()}
        cells, malformed = {}, 0
        # Arrow is ten times faster, but only for a file with one full trip on every line.
        with suppress(pa.ArrowInvalid, UnicodeError):
            table = arrow_csv.read_csv(
                again,
                arrow_csv.ReadOptions(
                    column_names=names, skip_rows=skip, encoding=text.encoding.removesuffix("-sig")
                ),
                arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
            )
            plain = pc.all(pc.match_substring_regex(table[names[places["start"]]], r"^\d")).as_py()
            quoted = any(pc.any(pc.match_substring(c, '"')).as_py() for c in table.columns)
            if plain and not quoted and len(table) == lines - skip:
                cells = {role: table[names[i]] for role, i in places.items()}
        if not cells:
            cells, malformed = _row_by_row(_rows(text, delimiter), header, places)
    except csv.Error as error:
        raise ValueError(f"source is not valid CSV ({error}). Look for a stray quote.") from error
    columns = {
        role: pd.Series(pd.arrays.ArrowStringArray(cells[role]), name=header[i])
        for role, i in places.items()
    }
    return Table(columns, layout, delimiter, malformed)


def _header(text: IO[str], named: dict[str, str]) -> tuple[list[str], str, int]:
    """Advance past the line that names the columns. Return it, its delimiter and its number."""
    rows: list[list[str]] = []
    for number, line in enumerate(islice(text, TITLE_LINES), 1):
        for delimiter in ",;\t|":
            rows.append(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            with suppress(ValueError):
                find_columns(rows[-1], named)
                return rows[-1], delimiter, number
    if not any(rows):
        raise ValueError("source is empty. Give a table with a header and one trip a row.")
    # The line with the most words is the likeliest header: the caller's error lists it.
    return max(rows, key=lambda row: sum(cell.strip()[:1].isalpha() for cell in row)), ",", 0


def _rows(text: IO[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the rows that hold anything."""
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 0
    for row in reader:
        # A quoted note may span lines, but a stray quote swallows whole trips.
        if reader.line_num > line + 1:
            inside = [part for cell in row for part in cell.splitlines()[1:]]
            if any(part.count(delimiter) >= max(2, len(row) - 1) for part in inside):
                raise csv.Error(f"a quote opens {line + 1} lines below the header and runs on")
        line = reader.line_num
        if any(map(str.strip, row)):
            yield row


def _row_by_row(
    reader: Iterator[list[str]], header: list[str], places: dict[str, int]
) -> tuple[dict[str, pa.ChunkedArray], int]:
    """Pad the short rows, skip repeated headers, and count the rows with too many fields."""
    chunks: dict[str, list[pa.Array]] = {role: [] for role in places}
    width, malformed = len(header), 0
    while batch := list(islice(reader, BATCH_ROWS)):
        batch = [row for row in batch if row != header]
        rows = [r + [""] * (width - len(r)) for r in batch if not "".join(r[width:]).strip()]
        malformed += len(batch) - len(rows)
        for role, i in places.items():
            chunks[role].append(pa.array([row[i] for row in rows], pa.string()))
    return {role: pa.chunked_array(chunks[role], pa.string()) for role in places}, malformed
