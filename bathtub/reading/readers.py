"""The public readers. They import pandas only when they are called."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from ..checks import Array
from ..clock import Moment, Span
from ..trips import Trips
from .request import FASTEST_TRIP, LONGEST_TRIP, Request

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | Iterable[str | PathLike[str]] | pd.DataFrame"
Column: TypeAlias = str | int | None
Columns: TypeAlias = Column | Sequence[str | int]


def read_trips(
    source: Source,
    *,
    start: Column = None,
    end: Column = None,
    duration: Column = None,
    distance: Column = None,
    weight: Column = None,
    date: Columns = None,
    end_date: Columns = None,
    date_format: str | None = None,
    distance_unit: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
    rounding: float | None = None,
    mode: str | None = None,
    window: tuple[Moment, Moment] | None = None,
    min_distance: float = 0,
    max_speed: float = FASTEST_TRIP,
    max_duration: float = LONGEST_TRIP,
    unfinished: bool | None = None,
) -> Trips:
    """Read trips from CSV, Parquet, Excel, SUMO's XML or a DataFrame.

    The records of New York's and Chicago's taxis, SUMO, MATSim, UXsim and Vissim need no arguments.
    Nor do most tables with plain headers. The reader works out the columns, units and dates, and
    checks them against the other columns. If the table leaves a choice open, an error names the
    argument that settles it. Print ``trips.reading`` to see what was decided.

    The size limit is 30 million rows and 6 GB uncompressed. Reading needs the ``data`` extra.

    Parameters
    ----------
    source : path, pattern, list of paths, or pandas.DataFrame
        The table, with one trip a row. A pattern such as ``"2024-*.csv"`` joins several files.
        The name of a file that is not plain text must end in its format, such as ``.csv.gz``.
    start, end, duration, distance, weight : str or int, optional
        Column names in any letter case, or positions from 0. ``False`` says that there is none.
        Any two of the three times will do. Where ``end`` and ``duration`` disagree, name the one to
        believe.
    date, end_date : str, int or list, optional
        The columns with the dates, if the start and the end are times of day. One may serve both.
        A list names a year, a month and a day. ``date=False`` puts every trip on one day.
    date_format : str, optional
        How dates are written, in the codes of ``strptime``: ``"%y%m%d"`` for 240417. It may include
        the time of day. If ``date`` lists several columns, their values are first joined by spaces.
    distance_unit : {"m", "km", "mi", "ft"}, optional
        Required, unless the layout is known or the header states it, as ``distance_km`` does.
    time_unit : {"ms", "s", "min", "h", "d", "hhmm", "hhmmss"}, optional
        Unit of times and durations given as bare numbers. The default is the unit in the header, as
        in ``start_min``. Without one the numbers stay bare, and whatever needs their unit asks for
        it. A unit in a duration's header overrides this argument. Unix times, and clock times such
        as 0730, are recognised by their digits. With ``"d"``, a spreadsheet's day numbers become
        dates.
    duration_unit : {"ms", "s", "min", "h", "d"}, optional
        The unit of the durations, if it differs from that of the times. For a duration written as
        12:30, give the unit of the 12.
    day_first : bool, optional
        Whether 01/02/2024 is in February. Required if neither the dates nor the layout tell.
    decimal : {".", ","}, optional
        The decimal mark. Required if values such as 1,234 could be read either way.
    encoding : str, optional
        Needed for names in a code page other than Windows-1252, or UTF-16 without its usual mark.
    sheet : str, optional
        The sheet to read from a workbook. Required if several sheets have the columns of trips.
    timezone : str, optional
        The place's time zone, such as ``"Europe/Lisbon"``, so that trips across a clock change get
        their true duration. When the clocks go back, an hour occurs twice. A trip that lies wholly
        in that hour is put in one of the two at random.
    rounding : float, optional
        Says that the timestamps were rounded to the nearest multiple of this many seconds. Coarse
        rounding is detected without it if the table has more precise durations. Each trip is then
        placed at random, with a fixed seed, among the times that fit its record. So is a trip of
        several days that has dates and no times.
    mode : str, optional
        Keep only the trips with this mode of travel, or ``"all"``. MATSim's default is ``"car"``.
    window : pair, optional
        Keep the trips under way between two times: see :meth:`Trips.between`.
    min_distance, max_speed, max_duration : float
        Drop trips no longer than this many metres, faster than this many metres a second, or
        lasting more than this many seconds. The default of ``max_duration`` does not apply to a
        simulator's trips, or to dates without times. If it would drop over 5% of the rows, you are
        asked to give it. Neither of the last two applies to times without a unit.
    unfinished : bool, optional
        Whether a row with a start and no end (a blank, or -1) is a trip still under way when the
        records stopped. Required if any may be. Otherwise such rows are dropped.

    Returns
    -------
    Trips
        In metres, and in seconds unless the times stay bare. For dated records without a window,
        time zero is the whole hour before the first start, or its midnight if the dates have no
        times. A simulator's unfinished trips are kept, with infinite ends. ``dropped`` counts each
        row that was left out once, under the first reason that applies. The chapter "File formats"
        lists the reasons.

    Warns
    -----
    UserWarning
        If an argument has no effect, if most rows are dropped, or if the trips hint at rounded
        stamps, wrong dates or a wrong unit.

    Examples
    --------
    >>> import bathtub as bt
    >>> import pandas as pd
    >>> table = pd.DataFrame({"start": ["07:10", "23:55"], "end": ["07:22", "00:05"], "km": [3, 4]})
    >>> trips = bt.read_trips(table)
    >>> trips.duration.tolist()
    [720.0, 600.0]
    >>> trips.reading
    source    a DataFrame
    start     'start', as times of day
    end       'end', as times of day
    distance  'km', in km (from the header)
    """
    request = _request("read_trips", locals())
    from .files.sources import load
    from .trips import layouts, records

    if window is not None and not (isinstance(window, tuple | list) and len(window) == 2):
        raise ValueError(f"window is {window!r}. Give a pair: (first, last).")
    request.find, request.element = partial(layouts.find_columns, request), "tripinfo"
    with request.reporting():
        trips = records.to_trips(load(source, request), request)
    return trips if window is None else trips.between(*window)


def read_counts(
    source: Source,
    *,
    time: Column = None,
    count: Columns = None,
    kind: str | None = None,
    date: Columns = None,
    date_format: str | None = None,
    stamps: str | None = None,
    interval: Span | None = None,
    where: Mapping[str, object] | None = None,
    sum_over: Columns = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "pd.Series":
    """Read the counts of a traffic counter, such as a loop detector, for :func:`recover_inflow`.

    Each row of the table holds one interval, or one day with a column for each interval. The files,
    dates and numbers may be of any kind that :func:`read_trips` takes, and SUMO's and Vissim's
    counters are read too. Rows may come in any order. An absent row is a gap, and so is an empty or
    negative count. Print ``counts.attrs["reading"]`` to see what was decided.

    Parameters
    ----------
    source : path, pattern, list of paths, or pandas.DataFrame
        The table.
    time : str or int, optional
        The column of timestamps, or *stamps*. Times without any date are put on 1 January 1970.
    count : str, int or list, optional
        The column of counts. Several, such as one for each lane, are added up. Required if a
        column of totals does not add up the table's other counts.
    kind : {"count", "rate", "total"}, optional
        What the column holds: the count of each interval, vehicles an hour, or a running total as
        it stood at the stamp. The default is a count, or the rate that a header such as
        ``veh/h`` states. Required if the values look like another kind.
    stamps : {"begin", "end"}, optional
        Whether a stamp marks the beginning or the end of its interval. The default is the
        beginning, unless the header says "end", the days run to 23:59 or 24:00, or ``kind`` is
        ``"total"``.
    interval : str, float or timedelta, optional
        The length of an interval, such as ``"5min"``. The default comes from a column of end times,
        if there is one. Otherwise it is the commonest step between the stamps.
    where : dict, optional
        Keep the rows with these values, such as ``{"station": [7, 8], "direction": "north"}``.
    sum_over : str, int or list, optional
        Columns to add up over, such as ``["station", "lane"]``. Rows that have the same stamp and
        differ in these columns are summed. An interval that lacks one of those rows is a gap.
        SUMO's mesoscopic loops on one segment count once.
    timezone : str, optional
        The place's time zone, such as ``"Europe/Lisbon"``. Required if the clocks change. When they
        go back, an hour occurs twice, and the order of the rows tells the two apart. If the table
        has that hour only once, both hours are gaps.
    date, date_format, time_unit, day_first, decimal, encoding, sheet : optional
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
    request = _request("read_counts", locals())
    from .counts import layouts, series
    from .files.sources import load

    request.find, request.element = partial(layouts.find_columns, request), "interval"
    with request.reporting():
        return series.to_counts(load(source, request), request)


def counts_on_grid(series: "pd.Series") -> tuple[Array, Array, datetime]:
    """Turn dated counts into the edges of even intervals, and one count for each.

    The interval is the commonest step between the stamps. Rows may come in any order, and a row
    that is repeated exactly counts once. With a time zone, the edges follow real time through a
    clock change, so that a calendar day may last 23 or 25 hours.

    Parameters
    ----------
    series : pandas.Series
        Counts, whose index has periods, or dates that begin their intervals.

    Returns
    -------
    edges : ndarray
        Seconds from ``origin``.
    counts : ndarray
        One for each interval. NaN marks a gap: an absent row, or an empty one.
    origin : datetime
        The beginning of the first interval, with the stamps' time zone if they have one.

    Examples
    --------
    >>> import pandas as pd
    >>> from bathtub.reading import counts_on_grid
    >>> stamps = pd.to_datetime(["2025-03-18 07:00", "2025-03-18 07:05", "2025-03-18 07:15"])
    >>> edges, counts, origin = counts_on_grid(pd.Series([60, 72, 65], stamps))
    >>> edges.tolist(), counts.tolist()
    ([0.0, 300.0, 600.0, 900.0, 1200.0], [60.0, 72.0, nan, 65.0])
    """
    from .counts.grid import elapsed, on_grid

    with (request := Request({})).reporting():
        edges, counts = on_grid(series, None, request)
    return elapsed(edges), counts, edges[0].to_pydatetime(warn=False)


def _request(reader: str, arguments: dict[str, Any]) -> Request:
    """Check a reader's arguments, and that the libraries for reading are installed."""
    try:
        for library in ("pandas", "pyarrow", "bs4"):
            import_module(library)
    except ImportError as error:
        raise ImportError(
            f"{reader} needs the libraries of the data extra. Install them: "
            "pip install beautifulsoup4 pandas pyarrow python-calamine"
        ) from error
    return Request({name: value for name, value in arguments.items() if name != "source"})
