"""Tell whether dates such as 01/02/2024 put the day or the month first."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..checks import Array
from .table import Log, Table, quote
from .values import MADE_UP_YEAR, NUMBER, is_text, matches

DATE = (
    r"(?:[A-Za-z]+\.?,? +)?(?P<first>\d\d?)(?P<mark>[-/. ]) ?(?P<second>\d\d?)[-/. ] ?"
    r"(?P<year>\d\d(?:\d\d)?)(?:[^\d:].*)?"
)
MONTHS, DAYS = 12, 31
ORDER = {True: "day first", False: "month first"}


class Parts(NamedTuple):
    """The numbers in a column's dates, with NaN for a value that is not such a date."""

    first: Array
    second: Array
    year: Array
    example: str


def day_first(tables: list[Table], given: bool | None, log: Log) -> bool | None:
    """Decide from the evidence of all the tidy tables, or else by their layout, or refuse."""
    dates = [found for table in tables if (found := _dates(table))]
    if not dates:
        return given
    order, reason = _decide(dates, given, tables[0].layout.day_first)
    log.decide("date order", f"{ORDER[order]} ({reason})")
    return order


def _dates(table: Table) -> list[Parts]:
    """Split the dates in the stamps, or else in the columns beside them: the starts' come first."""
    for roles in (("start", "time", "end"), ("date", "end_date")):
        columns = [table.columns[role] for role in roles if role in table.columns]
        found = [parts for column in filter(is_text, columns) if (parts := _parts(column))]
        if found or (columns and _has_own_dates(columns[0])):
            return found
    return []


def _has_own_dates(column: pd.Series) -> bool:
    return column.dtype.kind == "M" and column.max().year > MADE_UP_YEAR


def _parts(column: pd.Series) -> Parts | None:
    dated = matches(column, DATE)
    if not dated.any() or matches(column[dated].head(), NUMBER[","]).all():
        return None
    codes, distinct = pd.factorize(column.str.replace(r"[ T]+\d\d?:.*", "", regex=True))
    found = pc.extract_regex(pa.array(distinct), f"^{DATE}$")
    first, second, year = (
        pc.struct_field(found, name).cast(pa.float64()).to_numpy(zero_copy_only=False)[codes]
        for name in ("first", "second", "year")
    )
    return Parts(first, second, year, column.iloc[int(dated.argmax())])


def _decide(tables: list[list[Parts]], given: bool | None, usual: bool | None) -> tuple[bool, str]:
    dates = [parts for table in tables for parts in table]
    example = quote(dates[0].example)
    firsts, seconds, years = (
        set(np.concatenate([pd.unique(d[n][np.isfinite(d[n])]) for d in dates])) for n in range(3)
    )
    if not firsts:
        return bool(given), "no date can be read"
    if len(firsts) == 1 < len(years) and max(years) <= DAYS and given is None:
        raise ValueError(
            f"Dates such as {example} seem to begin with the year. Write it with four digits. If "
            "it does come last, pass day_first=True or day_first=False."
        )
    proven = {order for order, days in ((True, firsts), (False, seconds)) if max(days) > MONTHS}
    if given is not None:
        if proven == {not given}:
            raise ValueError(
                f"day_first={given}, but some dates would then have a month past the twelfth. "
                f"Pass day_first={not given}."
            )
        return bool(given), "as given"
    if len(proven) == 1:
        return proven.pop(), "some days are past the twelfth"
    if not proven:
        overnight = _overnight(tables)
        if overnight is not None:
            return overnight, "trips over midnight would otherwise last a month"
        if matches(pd.Series([dates[0].example]), r"\D*\d+\..*")[0]:
            return True, "no country writes month.day.year"
        # A record is more likely to hold days of one month than the same day of several.
        days, months = (firsts, seconds) if usual else (seconds, firsts)
        if usual is not None and len(days) >= len(months):
            return usual, "assumed from the layout: no date tells"
    raise ValueError(
        f"Dates such as {example} are ambiguous: the day or the month may come first. "
        "Pass day_first=True or day_first=False."
    )


def _overnight(tables: list[list[Parts]]) -> bool | None:
    """Tell which number goes up by one where a trip ends on another date than it starts."""
    first = np.concatenate([dates[-1].first - dates[0].first for dates in tables])
    second = np.concatenate([dates[-1].second - dates[0].second for dates in tables])
    first_rises = ((first == 1) & (second == 0)).any()
    second_rises = ((first == 0) & (second == 1)).any()
    return None if first_rises == second_rises else bool(first_rises)
