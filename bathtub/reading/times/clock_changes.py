"""The changes to and from summer time, in a known zone or in one that is not named."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...checks import Array
from . import DAY

QUARTER_HOUR = 900
NO_ZONE = "none (assumed: the clocks do not change)"
BLOCK_ROWS = 2**15
LATEST = 4e9  # seconds since 1970: the rules for later years are not known
MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
LAST_HOUR_OF_CHANGE = 3


def clocks_may_change(stamps: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Mark the small hours of Sundays in spring and autumn, when most countries change clocks."""
    wall = pd.DatetimeIndex(stamps)
    sundays = (wall.day_name() == "Sunday") & wall.month.isin(MONTHS_OF_CHANGE)
    return sundays & (wall.hour <= LAST_HOUR_OF_CHANGE)


def blocks(size: int) -> list[slice]:
    """Cut the rows into blocks that fit the processor's cache: large temporaries are slow."""
    return [slice(first, first + BLOCK_ROWS) for first in range(0, size, BLOCK_ROWS)]


def time_zone(name: str) -> ZoneInfo:
    """Look a time zone up by its name."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone={name!r} is unknown. Give one like 'Europe/Lisbon'.") from None


def _offsets(utc: NDArray[np.int64], zone: tzinfo) -> NDArray[np.int64]:
    local = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return local.tz_localize(None).as_unit("s").asi8 - utc


def _changes(span: Array, zone: tzinfo) -> tuple[Array, Array, Array]:
    """Split local time at the clock changes within ``span``.

    Returns the breaks, each stretch's offset from UTC, and the seconds after which the stretch
    occurs again, or 0 if it does not.
    """
    first, last = np.clip(span, 0, LATEST).astype(np.int64) // DAY
    days = DAY * np.arange(first - 1, last + 3)
    changing = days[:-1][np.diff(_offsets(days, zone)) != 0]
    grid = np.append(days[0], changing[:, None] + np.arange(0, DAY + 1, QUARTER_HOUR))
    offsets = _offsets(grid, zone).astype(float)
    changes = np.flatnonzero(np.diff(offsets))
    when, before, after = grid[changes + 1], offsets[changes], offsets[changes + 1]
    # The clock shows each reading between a pair of breaks twice.
    breaks = np.column_stack([when + after, when + np.maximum(before, after)]).ravel()
    offset = np.append(offsets[0], np.column_stack([before, after]))
    return breaks, offset, np.append(0, np.column_stack([before - after, 0 * after]))


def localize(start: Array, end: Array | None, zone: tzinfo, rng: np.random.Generator) -> None:
    """Turn local clock readings into UTC, in place.

    In the hour that repeats in autumn, take the readings that give the shortest trip forwards in
    time. Where both passes through the hour fit equally well, toss a coin.
    """
    end = start.copy() if end is None else end
    span = np.array([min(map(np.nanmin, (start, end))), max(map(np.nanmax, (start, end)))])
    breaks, offset, repeat = _changes(span, zone)
    for block in blocks(start.size):
        s, e = start[block], end[block]
        # Most blocks lie between two changes, and need no search row by row.
        low, high = np.minimum(s.min(), e.min()), np.maximum(s.max(), e.max())
        i = np.searchsorted(breaks, low, side="right")
        if low <= high and i == np.searchsorted(breaks, high, side="right") and not repeat[i]:
            s -= offset[i]
            e -= offset[i]
            continue
        at_start, at_end = (np.searchsorted(breaks, t, side="right") for t in (s, e))
        s -= offset[at_start]
        e -= offset[at_end]
        rows = np.flatnonzero((at_start | at_end) & 1)  # the odd pieces repeat
        starts = s[rows] + np.outer([0, 0, 1, 1], repeat[at_start[rows]])
        ends = e[rows] + np.outer([0, 1, 0, 1], repeat[at_end[rows]])
        cost = np.where(ends >= starts, ends - starts, np.inf) + rng.random(starts.shape)
        best = cost.argmin(axis=0), np.arange(rows.size)
        s[rows], e[rows] = starts[best], ends[best]
