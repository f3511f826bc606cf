"""Find the line that names the columns, under any titles."""

import re
from contextlib import suppress
from typing import NamedTuple

from ..request import Request
from .table import NoSuchTable


class Header(NamedTuple):
    """The names of the columns, the lines above the first row of values, and what splits them."""

    names: list[str]
    skip: int
    delimiter: str


def find_header(splits: dict[str, list[list[str]]], request: Request) -> Header:
    """Return the widest header that any delimiter gives in the top lines, or say why none does."""
    if found := [h for mark, lines in splits.items() if (h := _first(lines, mark, request))]:
        return max(found, key=lambda header: len(header.names))
    lines = [line for lines in splits.values() for line in lines]
    if not any(map(any, lines)):
        raise NoSuchTable("source is empty. Give a table with a header and one record a row.")
    likeliest = max(lines, key=lambda line: (sum(c.strip()[:1].isalpha() for c in line), len(line)))
    remedy = (
        "If source has no header, give each column by its position, from 0: for example "
        "start=2, end=3, distance=5 for trips, or time=0, count=1 for counts."
    )
    try:
        request.find(likeliest)
    except NoSuchTable as fault:
        remedy = f"{fault} {remedy}" if any(map(_is_value, likeliest)) else str(fault)
    raise NoSuchTable(remedy)


def _first(lines: list[list[str]], delimiter: str, request: Request) -> Header | None:
    """Return the first line that names the columns. Columns given by position need no header."""
    positions = [place for place in request.named.values() if isinstance(place, int)]
    # A counter's name may begin with a digit, so in its table only the stamps tell a row.
    telling = [request.named.get("time")] if "count" in request.named else positions
    for number, line in enumerate(lines):
        cells = {place: line[place] for place in positions if 0 <= place < len(line)}
        header = Header(line, number + 1, delimiter)
        if any(_is_value(cells[p]) for p in cells if p in telling) and not _is_numbering(line):
            header = Header([str(place) for place in range(len(line))], number, delimiter)
        elif len(line) < 2 or not all(cells.values()):
            continue
        with suppress(NoSuchTable):
            request.find(header.names)
            return header
    return None


def _is_value(cell: str) -> bool:
    return bool(re.search(r"^\W*\d|\d:\d\d", cell))


def _is_numbering(line: list[str]) -> bool:
    """Tell the header 0, 1, 2, which pandas writes for columns without names."""
    cells = [cell for cell in line if cell]
    return cells == [str(place) for place in range(len(cells))]
