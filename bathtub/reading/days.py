"""Find the day of each row whose stamps give only the time of day."""

import re

import numpy as np
import pandas as pd

from ..checks import Array
from . import notations, values
from .columns import ABSENT, words
from .nights import DAY, HOUR
from .options import Options
from .stamps import MOST_DAYS, sample_of
from .table import Log, Table, quote
from .values import CLOCK_TIMES, DATES, NUMBERS, Times

SOME_YEAR = 2000  # for dates that have none: a leap year
A_DATE = (
    r"(?:[a-z]+,? )?(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d\d(?:\d\d)?"
    r"|[a-z]{3,9} \d\d?,? \d{4})(?:[ t].*)?"
)
LONGEST_LULL = 8 * HOUR  # in a record of one whole day
FEWEST_FOR_A_NIGHT = 20


def midnights(role: str, table: Table, options: Options, log: Log) -> Times | None:
    """Read the column of dates with this role. Days that are merely numbered give no dates."""
    if role not in table.columns:
        if role == "date" and options.named.get(role) != ABSENT:
            _refuse_unused_dates(table)
        return None
    column = table.columns[role]
    days = _days(table, column, options.day_first)
    if days is not None and np.isfinite(days.values).any():
        log.decide(role.replace("_", " "), repr(column.name))
        return days
    if role not in options.named and is_one_day(table, column):
        return None
    raise ValueError(
        f"The times have no dates, and none can be read in column {column.name!r}, which begins "
        f"with {quote(column.iloc[0])}. Pass {role}= another column, or {role}=False to put "
        "every row on one day."
    )


def is_one_day(table: Table, dates: pd.Series) -> bool:
    """Tell whether a column of dates is the same in every row of the whole source."""
    return table.other_column is not None and dates.nunique() <= 1


def _days(table: Table, column: pd.Series, day_first: bool | None) -> Times | None:
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)
    read = values.times(column, ".", day_first)
    sample = read.values[sample_of(read.values)]
    if not sample.size or read.kind == CLOCK_TIMES or read.zone:
        return None
    if read.kind == DATES:
        return Times(read.values // DAY * DAY, DATES)
    if notations.like_spreadsheet_days(sample):
        return Times(notations.from_spreadsheet_days(read.values // 1), DATES)
    if sample.max() >= MOST_DAYS:
        return Times(notations.from_date_digits(read.values, "%Y%m%d"), DATES)
    if "month" not in table.columns:
        return Times(DAY * read.values, NUMBERS)
    year = values.numbers(table.columns["year"], ".") if "year" in table.columns else SOME_YEAR
    digits = 10_000 * year + 100 * values.numbers(table.columns["month"], ".") + read.values
    return Times(notations.from_date_digits(digits, "%Y%m%d"), DATES)


def _refuse_unused_dates(table: Table) -> None:
    """Refuse to fold several days onto one, where some column shows that there are several."""
    used = {str(column.name) for column in table.columns.values()}
    for label, top in table.first_rows().items():
        name = str(label)
        cells = [text for cell in top.dropna() if (text := str(cell).strip().lower())]
        pattern = rf"{A_DATE}|\d{{8}}" if "date" in words(name) else A_DATE
        dates = [cell for cell in cells if re.fullmatch(pattern, cell)]
        if name in used or len(dates) <= len(cells) / 2:
            continue
        if table.other_column is None or table.other_column(name).nunique() > 1:
            raise ValueError(
                f"The times have no dates, but column {quote(name)} does. Pass date= the column "
                "with each row's date, or date=False to put every row on one day."
            )


def after_midnight(start: Array) -> Array | None:
    """Return the day to add to the early starts of a record that runs through one night, if any.

    Such a record is busy on both sides of midnight, and empty for much of the day.
    """
    sample = np.sort(start[sample_of(start)])
    if sample.size < FEWEST_FOR_A_NIGHT:
        return None
    pauses = np.diff(sample)
    longest, at_midnight = pauses.argmax(), sample[0] + DAY - sample[-1]
    if pauses[longest] < LONGEST_LULL or not 0 < at_midnight < HOUR:
        return None
    return np.where(start < sample[longest] + pauses[longest] / 2, DAY, 0.0)
