"""Read columns of a CSV file, as text."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa

from .file import File
from .header_line import find_header
from .table import TOP_ROWS, Sheet

BATCH_ROWS = 200
DELIMITERS = ",;\t| "
BYTE_ORDER_MARK = "\ufeff"


def read_csv(file: File) -> Sheet:
    file.measure(row_mark="\n")
    top = list(islice(_lines(file), TOP_ROWS))
    if top[0].startswith("$VISION"):  # Vissim's comments look like its header, $TABLE:A;B
        top = [re.sub(r"^(\*.*|\$\w+:)", "", line) for line in top]
    splits = {mark: [next(_reader([line], mark)) for line in top] for mark in DELIMITERS}
    if any(mark in "".join(top[-2:]) for mark in DELIMITERS.strip(" ")) or len(top) < 2:
        del splits[" "]  # dates and titles have spaces too, so they are the last resort
    names, skip, delimiter = find_header(splits, file.request)

    def take(places: list[int]) -> tuple[list[pd.Series], int]:
        return _columns(_rows(islice(_lines(file), skip, None), delimiter), names, places)

    return Sheet(names, lambda: splits[delimiter][skip:], take, delimiter)


def _lines(file: File) -> Iterator[str]:
    with file.path.open("rb") as stored, file.decoded(stored) as text:
        yield text.readline().lstrip(BYTE_ORDER_MARK)
        yield from text


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    # pandas would cut a row with too many fields short in silence, and Arrow cannot pad one.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the rows that hold anything."""
    reader, line = _reader(lines, delimiter), 0
    for row in reader:
        # A quoted note may span lines, but a stray quote swallows whole rows.
        if reader.line_num > line + 1:
            inside = [part for cell in row for part in cell.splitlines()[1:]]
            if any(part.count(delimiter) >= max(2, len(row) - 1) for part in inside):
                raise csv.Error(f"a quote opens {line + 1} lines below the header and runs on")
        line = reader.line_num
        if any(map(str.strip, row)):
            yield row


def _columns(
    reader: Iterator[list[str]], header: list[str], places: list[int]
) -> tuple[list[pd.Series], int]:
    """Pad the short rows, skip repeated headers, and count the rows with too many fields."""
    chunks: list[list[pa.Array]] = [[] for _ in places]
    width, malformed = len(header), 0
    while batch := list(islice(reader, BATCH_ROWS)):
        batch = [row for row in batch if row != header]
        rows = [r for r in batch if len(r) <= width or not "".join(r[width:]).strip()]
        malformed += len(batch) - len(rows)
        for column, place in zip(chunks, places, strict=True):
            column.append(pa.array([r[place] if place < len(r) else "" for r in rows], pa.string()))
    columns = (pd.arrays.ArrowStringArray(pa.chunked_array(c, pa.string())) for c in chunks)
    return [pd.Series(column) for column in columns], malformed
