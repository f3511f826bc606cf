"""Read columns of a CSV file, as text."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import partial
from io import TextIOWrapper
from itertools import islice
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from ..request import Request
from .header_line import Header, find_header
from .table import TOP_ROWS, Sheet

BATCH_ROWS = 1000
DELIMITERS = ",;\t| "

Reopen = Callable[[], AbstractContextManager[IO[bytes]]]


def read_csv(reopen: Reopen, encoding: str, lines: int, request: Request) -> Sheet:
    """Open a file of so many ``lines``."""
    text = partial(TextIOWrapper, encoding=encoding, errors="replace", newline="")
    with reopen() as stream, text(stream) as file:
        top = list(islice(file, TOP_ROWS))
    if top and top[0].startswith("$VISION"):  # Vissim's comments look like its header, $TABLE:A;B
        top = [re.sub(r"^(\*.*|\$\w+:)", "", line) for line in top]
    splits = {delimiter: _split(top, delimiter) for delimiter in DELIMITERS}
    if any(mark in "".join(top[-2:]) for mark in DELIMITERS.strip(" ")) or len(top) < 2:
        del splits[" "]  # dates and titles have spaces too, so they are the last resort
    names, skip, delimiter = header = find_header(splits, request)

    def take(places: list[int]) -> tuple[list[pd.Series], int]:
        with reopen() as stream:
            cells, malformed = _at_once(stream, encoding, header, places, lines), 0
        if not cells:
            with reopen() as stream, text(stream) as file:
                rows = _rows(islice(file, skip, None), delimiter)
                cells, malformed = _row_by_row(rows, names, places)
        return [pd.Series(pd.arrays.ArrowStringArray(column)) for column in cells], malformed

    return Sheet(names, lambda: splits[delimiter][skip:], take, delimiter)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]


def _at_once(
    stream: IO[bytes], encoding: str, header: Header, places: list[int], lines: int
) -> list[pa.ChunkedArray]:
    """Read with Arrow, which is ten times faster, if every line is one full row of values."""
    names = [str(place) for place in range(len(header.names))]
    encoding = encoding.removesuffix("-sig")  # Arrow skips the mark by itself
    wanted = {names[place]: pa.string() for place in places}
    with suppress(pa.ArrowInvalid, UnicodeError):
        table = arrow_csv.read_csv(
            stream,
            arrow_csv.ReadOptions(column_names=names, skip_rows=header.skip, encoding=encoding),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
        )
        cells = [table[names[place]] for place in places]
        blank_or_header = pa.array(["", header.names[places[0]].strip()])
        skipped = pc.any(pc.is_in(pc.utf8_trim_whitespace(cells[0]), blank_or_header)).as_py()
        quoted = any(pc.any(pc.match_substring(c, '"')).as_py() for c in table.columns)
        if not (skipped or quoted) and len(table) == lines - header.skip:
            return cells
    return []


def _rows(text: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the rows that hold anything."""
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 0
    for row in reader:
        # A quoted note may span lines, but a stray quote swallows whole rows.
        if reader.line_num > line + 1:
            inside = [part for cell in row for part in cell.splitlines()[1:]]
            if any(part.count(delimiter) >= max(2, len(row) - 1) for part in inside):
                raise csv.Error(f"a quote opens {line + 1} lines below the header and runs on")
        line = reader.line_num
        if any(map(str.strip, row)):
            yield row


def _row_by_row(
    reader: Iterator[list[str]], header: list[str], places: list[int]
) -> tuple[list[pa.ChunkedArray], int]:
    """Pad the short rows, skip repeated headers, and count the rows with too many fields."""
    chunks: list[list[pa.Array]] = [[] for _ in places]
    width, malformed = len(header), 0
    while batch := list(islice(reader, BATCH_ROWS)):
        batch = [row for row in batch if row != header]
        rows = [r + [""] * (width - len(r)) for r in batch if not "".join(r[width:]).strip()]
        malformed += len(batch) - len(rows)
        for column, place in zip(chunks, places, strict=True):
            column.append(pa.array([row[place] for row in rows], pa.string()))
    return [pa.chunked_array(column, pa.string()) for column in chunks], malformed
