"""What every file is read into: first a whole ``Sheet``, then a ``Table`` of the columns used."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

MAX_ROWS = 30_000_000
MAX_BYTES = 6 * 10**9
BLOCK = 2**20
TOP_ROWS = 50  # enough to pass any titles, and to see what the columns hold
LONGEST_QUOTE = 40
MOST_LISTED = 40
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")  # characters that no text has


class NoSuchTable(ValueError):
    """The wanted columns are not there, though another sheet or file may have them."""


@dataclass(frozen=True)
class Layout:
    """A publisher's table, with its defaults for the readers' arguments.

    A table has this layout if its header has all the ``columns``, which are keyed by role. The
    ``optional`` ones are used if they are there. For a simulator, ``states`` says what each value
    of the state column means for the trip. Any other value marks a removed vehicle, and a negative
    time marks a start or an end that never happened. A ``simulated`` trip is never too long to be
    true. With ``backwards``, the column in the start's role holds the end.
    """

    name: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    optional: dict[str, str] = field(default_factory=dict)
    distance_unit: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    rounding: float | None = None
    mode: str = "all"
    states: dict[str, str] = field(default_factory=dict)
    simulated: bool = False
    backwards: bool = False


class Sheet(NamedTuple):
    """A table in a file: its column ``names``, and two functions that read it.

    ``top`` returns the first rows. ``take`` returns whole columns by position, and the number of
    malformed rows that it left out.
    """

    names: list[str]
    top: Callable[[], list[list[Any]]]
    take: Callable[[list[int]], tuple[list[pd.Series], int]]
    delimiter: str = ""
    title: str = ""


class Table(NamedTuple):
    """The columns in use, by role and named as in the file, for these ``rows`` of the sheet."""

    columns: dict[str, pd.Series]
    layout: Layout
    sheet: Sheet
    malformed: int
    source: str
    rows: Any = slice(None)
    decimal: str = "."

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def name(self, role: str) -> str:
        return str(self.columns[role].name)

    def several(self, argument: str) -> list[pd.Series]:
        """Return the columns of an argument that takes a list."""
        return [column for role, column in self.columns.items() if role.split()[0] == argument]

    def only(self, rows: pd.Series) -> "Table":
        """Keep the rows that a mask marks."""
        columns = {role: column[rows] for role, column in self.columns.items()}
        return self._replace(columns=columns, rows=rows.index[rows])

    def unused(self) -> dict[int, str]:
        """Return the names, by position, of the columns that are unread or only filter or date."""
        spare = ("where", "date", "end_date", "year", "month")
        used = {self.name(role) for role in self.columns if not role.startswith(spare)}
        return {place: name for place, name in enumerate(self.sheet.names) if name not in used}


def from_frame(source: pd.DataFrame) -> Sheet:
    """Take the columns of a DataFrame. An index with a name, or with dates, counts as one."""
    labels = source.index
    unnamed = labels.name is None and not isinstance(labels, pd.DatetimeIndex)
    frame = source.reset_index(drop=True)
    if not (unnamed or isinstance(labels, pd.MultiIndex) or labels.name in source.columns):
        # Last, so that the positions of the columns stay as the user sees them.
        frame.insert(frame.shape[1], labels.name or "index", labels, allow_duplicates=True)
    return Sheet(
        names=[str(name) for name in frame.columns],
        top=lambda: frame.head(TOP_ROWS).to_numpy(object).tolist(),
        take=lambda places: ([frame.iloc[:, place] for place in places], 0),
    )


def check_size(rows: float, size: float = 0) -> None:
    """Refuse a source with more rows or bytes than the size limit."""
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise ValueError(
            f"source is past the size limit of {MAX_ROWS:,} rows or {MAX_BYTES / 1e9:g} GB "
            "uncompressed. Split it, for example by month."
        )


def cell_text(cell: object) -> str:
    """Write one cell as a CSV file would hold it."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def quote(value: object) -> str:
    """Show the beginning of a value in a message, unless it is binary."""
    text = " ".join(str(value).split())[:LONGEST_QUOTE]
    return "(binary data)" if isinstance(value, bytes) or CONTROL.search(text) else repr(text)


def listed(names: Iterable[object]) -> str:
    """Join some names for a message."""
    return ", ".join(map(quote, list(names)[:MOST_LISTED]))
