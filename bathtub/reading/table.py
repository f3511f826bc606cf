"""What every kind of file is asked for, and what it gives back."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import pandas as pd

from ..trips import Decisions
from .layouts import Layout

MAX_ROWS = 30_000_000
MAX_BYTES = 6 * 10**9
BLOCK = 2**20
TITLE_LINES = 50
LONGEST_QUOTE = 40
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")  # characters that no text has

Named = dict[str, str | int]


class NoSuchTable(ValueError):
    """The wanted columns are not there, though another sheet or file may have them."""


class Choice(NamedTuple):
    """The position of each role's column, and the layout that the header belongs to."""

    places: dict[str, int]
    layout: Layout


class Request(NamedTuple):
    """The columns that the user named, and the rule that finds the others in a header."""

    named: Named
    finder: Callable[[list[str], Named], Choice]
    encoding: str | None = None
    sheet: str | None = None

    def find(self, header: list[str]) -> Choice:
        return self.finder(header, self.named)


class Table(NamedTuple):
    """Columns by role, each under its name in the file, and the first rows of all columns.

    ``other_column`` reads any further column by its name. A table has it only if it is the whole
    source, since it serves to show that all the rows share one value.
    """

    columns: dict[str, pd.Series]
    layout: Layout
    first_rows: Callable[[], pd.DataFrame]
    delimiter: str = ""
    malformed: int = 0
    source: str = ""
    other_column: Callable[[str], pd.Series] | None = None

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def name(self, role: str) -> str:
        return str(self.columns[role].name)


@dataclass
class Log:
    """What was decided while reading, and the doubts to warn of."""

    decisions: Decisions = field(default_factory=Decisions)
    doubts: list[str] = field(default_factory=list)

    def decide(self, topic: str, decision: str) -> None:
        """Record a decision. Files that differ may each add their own."""
        earlier = self.decisions.setdefault(topic, decision)
        if decision not in earlier:
            self.decisions[topic] = f"{earlier}; {decision}"


class Header(NamedTuple):
    """The names of the columns, and the number of lines above the first row of values."""

    names: list[str]
    skip: int


def check_size(rows: float, size: float) -> None:
    """Refuse so many rows or bytes, if they are too many."""
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise ValueError(
            f"source is past the size limit of {MAX_ROWS:,} rows or {MAX_BYTES / 1e9:g} GB "
            "uncompressed. Split it, for example by month."
        )


def quote(value: object) -> str:
    """Show the beginning of a value in a message, unless it is binary."""
    text = " ".join(str(value).split())[:LONGEST_QUOTE]
    return "(binary data)" if isinstance(value, bytes) or CONTROL.search(text) else repr(text)


def from_frame(source: pd.DataFrame, request: Request) -> Table:
    """Take the columns of a DataFrame. An index with a name, or with dates, counts as one."""
    labels = source.index
    unnamed = labels.name is None and not isinstance(labels, pd.DatetimeIndex)
    frame = source.reset_index(drop=True)
    if not (unnamed or isinstance(labels, pd.MultiIndex) or labels.name in source.columns):
        # Last, so that the positions of the columns stay as the user sees them.
        frame.insert(frame.shape[1], labels.name or "index", labels, allow_duplicates=True)
    header = [str(name) for name in frame.columns]
    places, layout = request.find(header)
    columns = {role: frame.iloc[:, place] for role, place in places.items()}
    return Table(columns, layout, lambda: frame.head(TITLE_LINES))


def find_header(lines: list[list[str]], request: Request) -> Header | None:
    """Find the line that names the columns. Columns asked for by position need none."""
    positions = [place for place in request.named.values() if isinstance(place, int)]
    for number, line in enumerate(lines):
        cells = [line[place] for place in positions if 0 <= place < len(line)]
        header = Header(line, number + 1)
        if any(map(_is_value, cells)) and not _is_numbering(line):
            header = Header([str(place) for place in range(len(line))], number)
        elif len(line) < 2 or not all(cells):
            continue
        with suppress(NoSuchTable):
            request.find(header.names)
            return header
    return None


def explain_no_header(lines: list[list[str]], request: Request) -> NoReturn:
    """Say what is wrong with the line that is most like a header: the one with the most words."""
    if not any(map(any, lines)):
        raise NoSuchTable("source is empty. Give a table with a header and one record a row.")
    likeliest = max(lines, key=lambda line: (sum(map(_is_word, line)), len(line)))
    by_position = any(isinstance(place, int) for place in request.named.values())
    if sum(map(_is_value, likeliest)) < 2 or by_position:
        request.find(likeliest)
    raise NoSuchTable(
        "source seems to have no header. Give each column by its position, from 0: for example "
        "start=2, end=3, distance=5 for trips, or time=0, count=1 for counts."
    )


def _is_value(cell: str) -> bool:
    return bool(re.search(r"^\W*\d|\d:\d\d", cell))


def _is_word(cell: str) -> bool:
    return cell.strip()[:1].isalpha()


def _is_numbering(line: list[str]) -> bool:
    """Tell the header 0, 1, 2, which pandas writes for columns without names."""
    cells = [cell for cell in line if cell]
    return cells == [str(place) for place in range(len(cells))]
