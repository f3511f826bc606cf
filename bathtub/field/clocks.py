"""Undo what clocks do to time stamps: changes of summer time, and rounding."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import Array

DAY, QUARTER_HOUR = 86400, 900


def time_zone(name: str) -> ZoneInfo:
    """Look a time zone up by its name."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone={name!r} is unknown. Give one like 'Europe/Lisbon'.") from None


def _offsets(utc: NDArray[np.int64], zone: tzinfo) -> NDArray[np.int64]:
    local = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return local.tz_localize(None).as_unit("s").asi8 - utc


def _to_utc(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """Return the earliest instant that each clock reading can mean, and how much later the last is.

    The zone's few changes are found first, which is much faster than converting every stamp.
    """
    span = np.clip([np.nanmin(wall), np.nanmax(wall)], 0, 4e9).astype(np.int64) // DAY
    days = DAY * np.arange(span[0] - 1, span[1] + 3)
    changing = days[:-1][np.diff(_offsets(days, zone)) != 0]
    grid = np.append(days[0], changing[:, None] + np.arange(0, DAY + 1, QUARTER_HOUR))
    offsets = _offsets(grid, zone).astype(float)
    changes = np.flatnonzero(np.diff(offsets))
    when, before, after = grid[changes + 1], offsets[changes], offsets[changes + 1]
    # The clock shows each reading between a pair of breaks twice.
    breaks = np.column_stack([when + after, when + np.maximum(before, after)]).ravel()
    offset = np.append(offsets[0], np.column_stack([before, after]))
    repeat = np.append(0, np.column_stack([before - after, 0 * after]))
    place = np.searchsorted(breaks, wall, side="right")
    return wall - offset[place], repeat[place]


def localize(
    start: Array, end: Array | None, zone: tzinfo, rng: np.random.Generator
) -> tuple[Array, Array | None]:
    """Turn local clock readings into UTC.

    In the hour that repeats in autumn, take the readings that give the shortest trip forwards in
    time. Where both passes through the hour fit equally well, toss a coin.
    """
    start, start_repeat = _to_utc(start, zone)
    last, end_repeat = (start, start_repeat) if end is None else _to_utc(end, zone)
    rows = np.flatnonzero((start_repeat > 0) | (end_repeat > 0))
    starts = start[rows] + np.outer([0, 0, 1, 1], start_repeat[rows])
    ends = last[rows] + np.outer([0, 1, 0, 1], end_repeat[rows])
    cost = np.where(ends >= starts, ends - starts, np.inf) + rng.random(starts.shape)
    best = cost.argmin(axis=0), np.arange(rows.size)
    last[rows], start[rows] = ends[best], starts[best]
    return start, None if end is None else last


def unround(
    start: Array, end: Array | None, duration: Array | None, step: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw each start and end evenly among the times that round to its stamps."""
    if duration is None:
        assert end is not None
        first, last = (t + step * (rng.random(t.size) - 0.5) for t in (start, end))
        swap = start == end
        return np.where(swap, np.minimum(first, last), first), np.where(
            swap, np.maximum(first, last), last
        )
    # With the duration known, the end's stamp narrows the start too, unless the two disagree.
    gap = np.zeros(start.size) if end is None else end - duration - start
    gap = np.where(np.abs(gap) <= step, gap, 0)
    start = start + gap / 2 + (step - np.abs(gap)) * (rng.random(start.size) - 0.5)
    return start, start + duration
