"""Put a table's time stamps on one clock, with the dates that stand in columns of their own."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..trips import SECONDS, epoch
from . import notations, values
from .columns import ABSENT, stated_unit, words
from .nights import DAY, HOUR
from .notations import Notation
from .options import Options
from .table import Log, Table, quote
from .values import CLOCK_TIMES, DATES, NUMBERS, Times

SAMPLE_ROWS = 2000
LONGEST_DAY = (notations.LAST_HOUR + 1) * HOUR
FIRST_REAL_DATE = epoch(datetime(values.MADE_UP_YEAR + 1, 1, 1))
MOST_DAYS = 400
SOME_YEAR = 2000  # for dates that have none: a leap year
A_DATE = r".*(?:\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d\d|\d[- ][A-Za-z]{3,9}[- ]\d\d).*"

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
        return [Notation("s", "assumed")]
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


def midnights(role: str, table: Table, options: Options, log: Log) -> Times | None:
    """Read the column of dates with this role. Days that are merely numbered give no dates."""
    if role not in table.columns:
        if role == "date" and options.named.get(role) != ABSENT:
            _refuse_unused_dates(table)
        return None
    column = table.columns[role]
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)
    read = values.times(column, ".", options.day_first)
    sample = read.values[sample_of(read.values)]
    if not sample.size or read.kind == CLOCK_TIMES or read.zone:
        days = None
    elif read.kind == DATES:
        days = Times(read.values // DAY * DAY, DATES)
    elif notations.like_spreadsheet_days(sample):
        days = Times(notations.from_spreadsheet_days(read.values // 1), DATES)
    elif sample.max() < MOST_DAYS and "month" not in table.columns:
        days = Times(DAY * (read.values - np.nanmin(read.values)), NUMBERS)
    else:
        digits = _with_month(table, read.values) if sample.max() < MOST_DAYS else read.values
        days = Times(notations.from_date_digits(digits, "%Y%m%d"), DATES)

    if days is not None and np.isfinite(days.values).any():
        log.decide(role.replace("_", " "), repr(column.name))
        return days
    if role not in options.named and column.nunique() == 1:
        return None
    raise ValueError(
        f"The times have no dates, and none can be read in column {column.name!r}, which begins "
        f"with {quote(column.iloc[0])}. Pass {role}= another column, or {role}=False to put "
        "every row on one day."
    )


def _with_month(table: Table, days: Array) -> Array:
    """Join columns of years, months and days into numbers such as 20240313."""
    year, month = (
        values.numbers(table.columns[role], ".") if role in table.columns else SOME_YEAR
        for role in ("year", "month")
    )
    return 10_000 * year + 100 * month + days


def _refuse_unused_dates(table: Table) -> None:
    used = {str(column.name) for column in table.columns.values()}
    for name, column in table.first_rows().items():
        text = values.labels(column) if column.dtype != object else column.map(str, "ignore")
        filled = text.astype("string[pyarrow]").fillna("").loc[lambda cells: cells != ""]
        if str(name) in used or filled.empty:
            continue
        digits = "date" in words(str(name)) and values.matches(filled, r"\d{8}").all()
        if digits or values.matches(filled, A_DATE).mean() > 0.5:
            raise ValueError(
                f"The times have no dates, but column {quote(name)} does. Pass date= the column "
                "with each row's date, or date=False to put every row on one day."
            )
