"""The changes to and from summer time, in a known zone or in one that is not named."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...checks import Array

QUARTER_HOUR = 900  # clocks change only on a multiple of this
NO_ZONE = "none (assumed: the clocks do not change)"
LATEST = 4e9  # seconds since 1970: the rules for later years are not known
MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
LAST_HOUR_OF_CHANGE = 3


def clocks_may_change(stamps: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Mark the small hours of Sundays in spring and autumn, when most countries change clocks."""
    wall = pd.DatetimeIndex(stamps)
    sundays = (wall.day_name() == "Sunday") & wall.month.isin(MONTHS_OF_CHANGE)
    return sundays & (wall.hour <= LAST_HOUR_OF_CHANGE)


def time_zone(name: str) -> ZoneInfo:
    """Look a time zone up by its name."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone={name!r} is unknown. Give one like 'Europe/Lisbon'.") from None


def _to_utc(wall: Array, zone: tzinfo) -> Array:
    """Turn clock readings into UTC, in place. Return the seconds until each recurs, or 0."""
    codes, quarters = pd.factorize(np.nan_to_num(wall.clip(0, LATEST) / QUARTER_HOUR).astype(int))
    moments = (QUARTER_HOUR * quarters).astype("datetime64[s]").tolist()
    first, second = (
        np.array([t.replace(tzinfo=zone, fold=fold).utcoffset().total_seconds() for t in moments])
        for fold in (0, 1)
    )
    wall -= first[codes]
    return np.maximum(first - second, 0)[codes]


def localize(start: Array, end: Array | None, zone: tzinfo, rng: np.random.Generator) -> None:
    """Turn local clock readings into UTC, in place.

    In the hour that repeats in autumn, take the readings that give the shortest trip forwards in
    time. Where both passes through the hour fit equally well, toss a coin.
    """
    end = start.copy() if end is None else end
    start_again, end_again = _to_utc(start, zone), _to_utc(end, zone)
    rows = np.flatnonzero(start_again + end_again)
    starts = start[rows] + np.outer([0, 0, 1, 1], start_again[rows])
    ends = end[rows] + np.outer([0, 1, 0, 1], end_again[rows])
    cost = np.where(ends >= starts, ends - starts, np.inf) + rng.random(starts.shape)
    best = cost.argmin(axis=0), np.arange(rows.size)
    start[rows], end[rows] = starts[best], ends[best]
