"""Read trip records."""

import warnings

import numpy as np

from ..trips import Moment, Trips
from .extra import Column, Source, require_data_extra
from .nights import HOUR


def read_trips(
    source: Source,
    *,
    start: Column = None,
    end: Column = None,
    duration: Column = None,
    distance: Column = None,
    weight: Column = None,
    date: Column = None,
    end_date: Column = None,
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
    max_speed: float = 50,
    max_duration: float = 3 * HOUR,
) -> Trips:
    """Read trips from CSV, Parquet, Excel, SUMO's XML or a DataFrame.

    Files may be compressed or zipped. The records of New York's and Chicago's taxis, SUMO, MATSim
    and UXsim need no arguments, nor do most tables with plain headers. The reading is checked
    against the table's other columns. What the evidence cannot settle is refused, with the name of
    the argument that does. Print ``trips.reading`` to see what was decided.

    The size limit is 30 million rows and 6 GB uncompressed. Reading needs the ``data`` extra.

    Parameters
    ----------
    source : path, pattern, list of paths, or pandas.DataFrame
        The table, with one trip a row. A pattern such as ``"2024-*.csv"`` joins several files.
    start, end, duration, distance, weight : str or int, optional
        Column names in any letter case, or positions from 0. ``False`` says that there is none.
        One of ``end`` and ``duration`` is enough. Where the two disagree, name the one to believe.
    date, end_date : str or int, optional
        The columns with the dates, if the start and the end are times of day. One may serve both.
        ``date=False`` puts every trip on one day.
    distance_unit : {"m", "km", "mi", "ft"}, optional
        Required, unless the layout is known or the header states it, as ``distance_km`` does.
    time_unit : {"ms", "s", "min", "h", "d", "hhmm", "hhmmss"}, optional
        Unit of times and durations given as bare numbers. The default is seconds. A unit in the
        header, as in ``duration_min``, comes first. Unix times, and clock times such as 0730, are
        told by their digits.
    duration_unit : {"ms", "s", "min", "h", "d"}, optional
        The durations' own unit, if it differs. For 12:30, it is the unit of the 12.
    day_first : bool, optional
        Whether 01/02/2024 is in February. Required if neither the dates nor the layout tell.
    decimal : {".", ","}, optional
        The decimal mark. Required if no value tells what 1,234 means.
    encoding : str, optional
        Needed only for column names in a code page other than Windows-1252.
    sheet : str, optional
        A workbook's sheet. Required if several have the columns.
    timezone : str, optional
        The place's time zone, such as ``"Europe/Lisbon"``, so that trips across a clock change
        get their true duration. A trip wholly in the repeated hour goes to either pass by lot.
    rounding : float, optional
        The stamps were rounded to the nearest multiple of this many seconds. It is found by itself
        where the durations are finer. Each trip is placed at random, with a fixed seed, among the
        times that fit its record.
    mode : str, optional
        Keep only this value of the mode column, or ``"all"``. For MATSim the default is ``"car"``.
    window : pair, optional
        Keep the trips under way between two times: see :meth:`Trips.between`.
    min_distance, max_speed, max_duration : float
        Drop trips no longer than this many metres, faster than this many metres a second, or
        lasting more than this many seconds.

    Returns
    -------
    Trips
        In seconds and metres. Without a window, dates count from the whole hour before the first
        start. A simulator's unfinished trips are kept, with infinite ends. ``dropped`` counts
        every other row once, under the first reason that applies: malformed (too many fields),
        other mode, never started, removed (by the simulator), missing (empty or unreadable),
        non-positive duration, zero distance, impossible speed, too long, negative weight, and
        stray date or outside the window.

    Warns
    -----
    UserWarning
        If most rows are dropped, or if the trips hint at rounded stamps, a clock change or a
        wrong unit.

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
    require_data_extra("read_trips")
    from . import columns, records, sources
    from .options import TripOptions
    from .table import Log, Request

    if window is not None and not (isinstance(window, tuple | list) and len(window) == 2):
        raise ValueError(f"window is {window!r}. Give a pair: (first, last).")
    named = columns.named_columns(
        start=start,
        end=end,
        duration=duration,
        distance=distance,
        weight=weight,
        date=date,
        end_date=end_date,
    )
    options = TripOptions(
        named=named,
        time_unit=time_unit,
        day_first=day_first,
        decimal=decimal,
        timezone=timezone,
        distance_unit=distance_unit,
        duration_unit=duration_unit,
        rounding=rounding,
        mode=mode,
        min_distance=min_distance,
        max_speed=max_speed,
        max_duration=max_duration,
    )
    log = Log()
    tables = sources.load(source, Request(named, columns.trip_columns, encoding, sheet), log)
    with np.errstate(invalid="ignore", over="ignore"):  # infinite values count as missing
        trips = records.to_trips(tables, options, keep_strays=window is not None, log=log)
    for doubt in dict.fromkeys(log.doubts):
        warnings.warn(doubt, stacklevel=2)
    return trips if window is None else trips.between(*window)
