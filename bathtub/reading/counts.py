"""Read a counter's table."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..trips import Span, span_in_seconds
from .extra import Column, Source, require_data_extra

if TYPE_CHECKING:
    import pandas as pd


def read_counts(
    source: Source,
    *,
    time: Column = None,
    count: Column | Sequence[str | int] = None,
    date: Column = None,
    stamps: str | None = None,
    interval: Span | None = None,
    where: Mapping[str, object] | None = None,
    sum_over: Column = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "pd.Series":
    """Read a counter's table, with one interval a row, for :func:`recover_inflow`.

    It takes the same files, dates and numbers as :func:`read_trips`. Rows may come in any order.
    An absent row is a gap, and so is an empty or negative count. Print ``counts.attrs["reading"]``
    to see what was decided.

    Parameters
    ----------
    source : path, pattern, list of paths, or pandas.DataFrame
        The table.
    time, date : str or int, optional
        The column of stamps, and that of their dates if it is another. Times without any date are
        put on 1 January 1970.
    count : str, int or list, optional
        The column of counts. Several, such as one for each lane, are added up. A header that
        states a rate, as ``flow (veh/h)`` does, has it converted to counts.
    stamps : {"begin", "end"}, optional
        Whether a stamp begins or ends its interval. It begins it, unless the header says "end" or
        the days run to 24:00.
    interval : str, float or timedelta, optional
        The length of an interval, such as ``"5min"``. The default is the commonest step.
    where : dict, optional
        Keep the rows with these values, such as ``{"station": 7, "direction": "north"}``.
    sum_over : str or int, optional
        Add up the rows of one stamp that differ in this column, such as ``"lane"``. An interval
        that lacks one of them is a gap.
    timezone : str, optional
        The place's time zone, such as ``"Europe/Lisbon"``. Required if the clocks change. The two
        passes through autumn's repeated hour are told by the order of the rows. If the table has
        only one, both are gaps.
    time_unit, day_first, decimal, encoding, sheet : optional
        As for :func:`read_trips`.

    Returns
    -------
    pandas.Series
        One count for every interval, with NaN for a gap. Its stamps begin their intervals.

    Examples
    --------
    >>> import bathtub as bt
    >>> import pandas as pd
    >>> ends = ["2025-03-18 07:05", "2025-03-18 07:10", "2025-03-18 07:20"]
    >>> counts = bt.read_counts(pd.DataFrame({"interval_end": ends, "volume": [60, 72, 65]}))
    >>> print(counts.index[0], counts.tolist())
    2025-03-18 07:00:00 [60.0, 72.0, nan, 65.0]
    """
    require_data_extra("read_counts")
    from . import columns, counters, sources
    from .options import CountOptions
    from .table import Log, Request

    if stamps is not None:
        checks.one_of("stamps", stamps, ("begin", "end"))
    if not isinstance(where, Mapping | None):
        raise ValueError(f"where is {where!r}. Give columns and values, like {{'station': 7}}.")
    first, *others = count if isinstance(count, list | tuple) and count else [count]
    named = columns.named_columns(
        time=time,
        count=first,
        date=date,
        sum_over=sum_over,
        **{f"count {number}": column for number, column in enumerate(others)},
        **{f"where {column}": column for column in where or {}},
    )
    options = CountOptions(
        named=named,
        time_unit=time_unit,
        day_first=day_first,
        decimal=decimal,
        timezone=timezone,
        stamps=stamps,
        interval=None if interval is None else span_in_seconds("interval", interval),
        where={f"where {column}": value for column, value in (where or {}).items()},
    )
    log = Log()
    tables = sources.load(source, Request(named, columns.count_columns, encoding, sheet), log)
    with np.errstate(invalid="ignore", over="ignore"):  # infinite values count as missing
        counts = counters.to_counts(tables, options, log)
    for doubt in log.doubts:
        warnings.warn(doubt, stacklevel=2)
    return counts
