"""Put a table's time stamps on one clock, with the dates that stand in columns of their own."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..trips import epoch
from ..units import SECONDS
from . import notations, values
from .columns import stated_unit
from .nights import DAY, HOUR
from .notations import ASSUMED, Notation
from .table import Table
from .values import CLOCK_TIMES, DATES, NUMBERS, Times

SAMPLE_ROWS = 2000
LONGEST_DAY = (notations.LAST_HOUR + 1) * HOUR
FIRST_REAL_DATE = epoch(datetime(values.MADE_UP_YEAR + 1, 1, 1))
MOST_DAYS = 400

Rows = slice | NDArray[np.intp]


def sample_of(*columns: Array) -> NDArray[np.intp]:
    """Return some rows, spread over the table, in which every column has a value."""
    size = columns[0].size
    for stride in (size // SAMPLE_ROWS + 1, 1):
        rows = np.arange(0, size, stride)
        rows = rows[np.all([np.isfinite(column[rows]) for column in columns], axis=0)]
        if rows.size:
            break
    return rows[:: rows.size // SAMPLE_ROWS + 1]


@dataclass(frozen=True)
class Stamps:
    """A column of stamps, with the midnight of each row if the dates stand elsewhere."""

    times: Times
    midnights: Times | None = None

    def seconds(self, notation: str, rows: Rows = slice(None)) -> Array:
        """Return the stamps, in this notation if they are bare numbers."""
        seconds = self.times.values[rows]
        if self.times.kind == NUMBERS:
            seconds = notations.in_seconds(seconds, notation)
        return seconds if self.midnights is None else seconds + self.midnights.values[rows]

    def dated(self, notation: str) -> bool:
        if self.midnights is not None:
            return self.midnights.kind == DATES
        return self.times.kind == DATES or notation in notations.DATE_DIGITS

    def of_the_day(self, notation: str) -> bool:
        """Tell whether the column's own values begin again at midnight."""
        clock = self.times.kind == CLOCK_TIMES or notation in notations.CLOCK_DIGITS
        return clock or self.midnights is not None

    @property
    def zone(self) -> tzinfo | None:
        return self.times.zone


def read_times(role: str, table: Table, decimal: str, day_first: bool | None) -> Times:
    """Read a column of stamps, without the date that a spreadsheet makes up for a time of day."""
    times = values.times(table.columns[role], decimal, day_first)
    sample = times.values[sample_of(times.values)]
    if times.kind == DATES and sample.size and sample.max() < FIRST_REAL_DATE:
        return Times(times.values % DAY, CLOCK_TIMES)
    return times


def possible_notations(
    table: Table, times: dict[str, Times], time_unit: str | None
) -> list[Notation]:
    """List what the bare numbers among the stamps may mean, the likeliest first."""
    bare = [(table.columns[role], t.values) for role, t in times.items() if t.kind == NUMBERS]
    if not bare:
        return [Notation("s", "")]
    samples = [numbers[sample_of(numbers)] for _, numbers in bare]
    sample = np.concatenate(samples)
    if not sample.size:
        return [Notation("s", ASSUMED)]
    headers = (stated_unit(str(c.name), [*SECONDS, *notations.CLOCK_DIGITS]) for c, _ in bare)
    sources = {
        "from the header": next(filter(None, headers), None),
        "as given": time_unit,
        "from the layout": table.layout.time_unit,
    }
    stated = next((Notation(unit, reason) for reason, unit in sources.items() if unit), None)

    crowded = np.ptp(sample) < MOST_DAYS and (sample % 1 > 0).any()
    dates_expected = crowded or table.layout.timezone
    if stated is None and dates_expected and notations.like_spreadsheet_days(sample):
        raise ValueError(
            f"Column {bare[0][0].name!r} seems to hold a spreadsheet's day numbers. Format "
            "them as dates, or pass time_unit='d'. If they are seconds, pass time_unit='s'."
        )
    texts = [c.iloc[:: len(c) // SAMPLE_ROWS + 1] for c, _ in bare if values.is_text(c)]
    padded = any(values.matches(text, r"0\d{3}(?:\d\d)?").any() for text in texts)
    return notations.candidates(samples, stated, padded)


def describe(name: str, times: Times, notation: Notation) -> str:
    """Say how a column of stamps was read."""
    if times.kind == NUMBERS:
        return f"{name!r}, in {notation.name} ({notation.reason})"
    return f"{name!r}, as {times.kind}"


def lacks_dates(times: Times, notation: Notation) -> bool:
    """Tell whether the stamps stay within a day, so that several days may be folded onto one."""
    if times.kind == DATES:
        return False
    sample = Stamps(times).seconds(notation.name, sample_of(times.values))
    return not (sample >= LONGEST_DAY).any()
