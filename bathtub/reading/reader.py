"""Read trip records, and account for every row."""

import warnings
from collections import Counter
from datetime import datetime, tzinfo
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..trips import Moment, Trips, epoch, moment
from ..units import Units

if TYPE_CHECKING:
    import pandas as pd

HOUR = 3600
EARLIEST_UNIX_TIME = 1e8  # three years: no simulation's clock runs so long


@np.errstate(invalid="ignore", over="ignore")  # infinite values count as missing
def read_trips(
    source: "str | PathLike[str] | pd.DataFrame",
    *,
    start: str | None = None,
    end: str | None = None,
    duration: str | None = None,
    distance: str | None = None,
    weight: str | None = None,
    distance_unit: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    rounding: float | None = None,
    mode: str | None = None,
    window: tuple[Moment, Moment] | None = None,
    min_distance: float = 0,
    max_speed: float = 50,
    max_duration: float = 3 * HOUR,
) -> Trips:
    """Read trips from CSV (also gzipped), Parquet, SUMO's XML or a DataFrame.

    These layouts need no arguments: New York's yellow, green and high-volume for-hire records,
    Chicago's taxi trips, SUMO's ``tripinfo`` and MATSim's ``output_trips``. The size limit is 30
    million rows and 6 GB uncompressed. Reading needs the ``data`` extra.

    Parameters
    ----------
    source : path or pandas.DataFrame
        The table, with one trip a row.
    start, end, duration, distance, weight : str, optional
        Column names, in any letter case. Columns with these plain names are found by themselves.
        One of ``end`` and ``duration`` is enough.
    distance_unit : {"m", "km", "mi", "ft"}, optional
        Required, unless the layout is known or the header states it, as ``distance_km`` does.
    time_unit : {"ms", "s", "min", "h", "d"}, optional
        Unit of times and durations given as bare numbers. The default is seconds. A unit in the
        header, as in ``duration_min``, comes first.
    day_first : bool, optional
        Whether 01/02/2024 is in February. Required if neither the layout nor any date tells.
    decimal : {".", ","}, optional
        The decimal mark. Required if no value tells what 1,234 means.
    encoding : str, optional
        Needed only for column names in a code page other than Windows-1252.
    timezone : str, optional
        The place's time zone, such as ``"Europe/Lisbon"``, so that trips across a clock change
        get their true duration. A trip wholly in the repeated hour goes to either pass by lot.
    rounding : float, optional
        The stamps were rounded to the nearest multiple of this many seconds (Chicago: 900). Each
        trip is placed at random, with a fixed seed, among the times that fit its record.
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
        start. ``dropped`` counts every other row once, under the first reason that applies:
        malformed (too many fields), other mode, missing (empty or unreadable), non-positive
        duration, zero distance, impossible speed, too long, negative weight, outside the window.
    """
    try:
        from . import clocks, files, records
    except ImportError as error:
        raise ImportError(
            "read_trips needs pandas and pyarrow. Install the 'data' extra, bathtub[data]: "
            "in a clone of the project, pip install '.[data]'."
        ) from error
    for name, limit in (("max_speed", max_speed), ("max_duration", max_duration)):
        if limit != np.inf:
            checks.positive(name, limit)
    checks.positive("min_distance", min_distance, or_zero=True)
    checks.positive("rounding", rounding or 0, or_zero=True)
    if window is not None and not (isinstance(window, tuple | list) and len(window) == 2):
        raise ValueError(f"window is {window!r}. Give a pair: (first, last).")

    roles = dict(start=start, end=end, duration=duration, distance=distance, weight=weight)
    table = files.load(source, {r: name for r, name in roles.items() if name is not None}, encoding)
    rows, dated, zone = records.parse(table, distance_unit, time_unit, day_first, decimal)
    first, last, took = rows["start"], rows.get("end"), rows.get("duration")

    rng = np.random.default_rng(0)
    if place := timezone or (None if zone else table.layout.timezone):
        local = clocks.time_zone(place)
        if dated and not zone:
            clocks.localize(first, last, local, rng)
        zone = local
    if step := table.layout.rounding if rounding is None else rounding:
        first, last = clocks.unround(first, last, took, step, rng)
    elif took is not None:
        last = first + took
    assert last is not None

    columns = [first, last, *(rows[role] for role in ("distance", "weight") if role in rows)]
    other_mode = records.other_mode(table, mode)
    counts, kept = Counter(malformed=table.malformed), 0
    for block in clocks.blocks(first.size):
        began, ended, length, *weights = (column[block] for column in columns)
        took, keep = ended - began, np.ones(began.size, bool)
        for reason, fault in {
            "other mode": other_mode[block],
            "missing": ~np.isfinite(sum(weights, took + length)),
            "non-positive duration": took <= 0,
            "zero distance": length <= min_distance,
            "impossible speed": length > max_speed * took,
            "too long": took > max_duration,
            "negative weight": weights[0] < 0 if weights else np.zeros_like(keep),
        }.items():
            counts[reason] += int(np.count_nonzero(keep & fault))
            keep &= ~fault
        good = np.flatnonzero(keep)
        for column in columns:  # close the gaps in place
            column[kept : kept + good.size] = column[block].take(good)
        kept += good.size
    _check_losses(kept, counts)

    first, last, length, *weights = (column[:kept] for column in columns)
    zero, origin = _origin(float(first.min()) + (step or 0) / 2, dated, zone)
    first -= zero
    last -= zero
    shares = weights[0] if weights else np.ones(kept)
    trips = Trips(first, last, length, shares, origin, dict(+counts), units=Units("s", "m"))
    if rounding is None and not step and dated and len(trips) >= 100:
        _warn_if_rounded(trips)
    return trips if window is None else trips.between(*window)


def _origin(earliest: float, dated: bool, zone: tzinfo | None) -> tuple[float, datetime | float]:
    """Return time zero, in seconds and as the records' clock shows it."""
    if dated:
        hour = moment(earliest, zone).replace(minute=0, second=0, microsecond=0)
        return epoch(hour), hour
    zero = earliest // HOUR * HOUR if earliest > EARLIEST_UNIX_TIME else 0.0
    return zero, zero


def _check_losses(kept: int, counts: Counter[str]) -> None:
    advice = f"{dict(+counts)}. Check the columns, distance_unit, time_unit and the thresholds."
    if not kept:
        raise ValueError(f"Every row of source was dropped: {advice}")
    if kept < counts.total() - counts["other mode"]:
        warnings.warn(f"Most rows of source were dropped: {advice}", stacklevel=4)


def _warn_if_rounded(trips: Trips) -> None:
    sample = trips.start[:: len(trips) // 1000 + 1]
    for step in (900, 300):
        if not (sample % step).any():
            warnings.warn(
                f"The starts fall on multiples of {step // 60} minutes. If they were rounded, "
                f"pass rounding={step}. If they are exact, pass rounding=0.",
                stacklevel=4,
            )
            return
