"""A table of individual trips, and the counts that the model works with."""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .units import UNKNOWN, Units

__all__ = ["Trips"]

Moment = float | str | datetime


def column(name: str, values: ArrayLike, size: int | None = None) -> Array:
    """Return one number for each trip. A single number stands for all ``size`` of them."""
    raw = np.asarray(values)
    if raw.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold numbers. For dates or text, use read_trips.")
    array = raw.astype(float, copy=False)
    if array.ndim == 0 and size is not None:
        return np.broadcast_to(column(name, array[None]), size)
    if array.ndim != 1 or size not in (None, array.size):
        raise ValueError(f"{name} has shape {array.shape}: give one value for each trip.")
    # Only an end may be infinite: gridlock leaves trips unfinished.
    bad = np.isnan(array) if name == "end" else ~np.isfinite(array)
    if bad.any():
        raise ValueError(f"{name}[{bad.argmax()}] is {array[bad][0]}: remove that trip.")
    if name in ("distance", "weight") and array.min(initial=0) < 0:
        raise ValueError(f"{name}[{array.argmin()}] is negative: remove that trip.")
    return array


@dataclass(frozen=True, eq=False, repr=False)
class Trips:
    """Trips, each with a start, an end, a distance and a weight.

    :func:`read_trips` gives seconds and metres. Trips built by hand may use any units.

    Parameters
    ----------
    start, end : array_like
        Times since ``origin``. A negative start marks a trip already under way at time zero.
        An infinite end marks a trip caught in gridlock.
    distance : array_like, optional
        Length of each trip. It stays ``None`` for records of times alone.
    weight : array_like, optional
        Number of vehicles that each row stands for. The default is 1.
    origin : datetime or float, optional
        What the records' own clock shows at time zero.
    dropped : dict, optional
        Number of rows left out, by reason.
    horizon : float, optional
        Time up to which the records are complete. The default is the last start.
    units : pair of str, optional
        The names of the units of time and distance.
    """

    start: Array
    end: Array
    distance: Array | None = None
    weight: Array = None  # type: ignore[assignment]
    origin: datetime | float = 0.0
    dropped: dict[str, int] = field(default_factory=dict)
    horizon: float = None  # type: ignore[assignment]
    units: Units = field(default=UNKNOWN, kw_only=True)

    def __post_init__(self) -> None:
        start = column("start", self.start)
        if not start.size:
            raise ValueError("start is empty: give at least one trip.")
        vars(self).update(
            start=start,
            end=column("end", self.end, start.size),
            distance=None
            if self.distance is None
            else column("distance", self.distance, start.size),
            weight=column("weight", 1 if self.weight is None else self.weight, start.size),
            horizon=float(start.max() if self.horizon is None else self.horizon),
        )
        if (early := self.end < start).any():
            raise ValueError(f"end[{early.argmax()}] is before its start: remove that trip.")
        if not (self.weight[0] or self.weight.any()):
            raise ValueError("weight is zero for every trip: give positive weights, or none.")

    def __len__(self) -> int:
        return self.start.size

    def __repr__(self) -> str:
        dropped = ", ".join(f"{rows:,} {reason}" for reason, rows in self.dropped.items())
        return (
            f"Trips({len(self):,} rows from {self.origin}, horizon {self.horizon:,.6g}, "
            f"mean duration {self.mean_duration:,.4g}; dropped: {dropped or 'none'})"
        )

    @property
    def duration(self) -> Array:
        """Time that each trip took."""
        return self.end - self.start

    @property
    def mean_duration(self) -> float:
        """Weighted mean of the durations."""
        counted = self.weight > 0
        return float(np.average(self.duration[counted], weights=self.weight[counted]))

    def edges(self, step: float) -> Array:
        """Return the edges of the intervals of length ``step`` that cover the horizon.

        A last interval that the records fill by less than nine tenths is left out.
        """
        if not 0.9 <= self.horizon / checks.positive("step", step) < checks.MAX_POINTS:
            raise ValueError(
                f"step={step} must cut the horizon of {self.horizon:,.6g} into 1 to "
                f"{checks.MAX_POINTS:,} intervals. Change it, or cut a window with trips.between()."
            )
        return step * np.arange(int(self.horizon / step + 0.1) + 1.0)

    def start_counts(self, edges: ArrayLike) -> Array:
        """Return the weight of the trips that start in each interval ``[left, right)``."""
        return self._counts(self.start, edges)

    def exit_counts(self, edges: ArrayLike) -> Array:
        """Return the weight of the trips that end in each interval ``[left, right)``."""
        return self._counts(self.end, edges)

    def _counts(self, times: Array, edges: ArrayLike) -> Array:
        edges = checks.times("edges", edges)
        cell = np.searchsorted(edges, times, side="right")
        return np.bincount(cell, self.weight, edges.size + 1)[1:-1].astype(float)

    def active(self, t: ArrayLike) -> Array:
        """Return the weight of the trips under way at the times ``t``."""

        def passed(times: Array) -> Array:
            order = np.argsort(times)
            total = np.append(0, np.cumsum(self.weight[order]))
            return total[np.searchsorted(times[order], np.asarray(t), side="right")]

        return np.maximum(passed(self.start) - passed(self.end), 0)

    def between(self, first: Moment, last: Moment) -> "Trips":
        """Cut a time window, and move time zero to its beginning.

        Trips already under way are kept, with negative starts: :func:`calibrate` makes them the
        initial trips. The rows left out are counted in ``dropped``.

        Parameters
        ----------
        first, last : float, str or datetime
            Times since ``origin``, dates such as ``"2025-11-04 07:00"``, or times such as
            ``"07:00"`` on the day of ``origin``.
        """
        begin, finish = self._time(first), self._time(last)
        if not -np.inf < begin < finish < np.inf:
            raise ValueError(f"The window from {first} to {last} must be finite and run forwards.")
        keep = (self.start < finish) & (self.end >= begin)
        if not keep.any():
            raise ValueError(f"The window from {first} to {last} holds no trip of {self!r}.")
        dropped = dict(self.dropped)
        if outside := int((~keep).sum()):
            dropped["outside the window"] = dropped.get("outside the window", 0) + outside
        if isinstance(self.origin, datetime):
            origin: datetime | float = moment(epoch(self.origin) + begin, self.origin.tzinfo)
        else:
            origin = self.origin + begin
        kept = self._rows(keep)
        return replace(
            kept,
            start=kept.start - begin,
            end=kept.end - begin,
            origin=origin,
            dropped=dropped,
            horizon=finish - begin,
        )

    def sample(self, share: float, seed: int = 0) -> "Trips":
        """Draw a ``share`` of the rows at random, as a fleet of probes would report them.

        Each keeps its own weight, and the clock and the horizon stay as they are.
        """
        if checks.positive("share", share) > 1:
            raise ValueError(f"share is {share}. Give at most 1, such as 0.05 for 5%.")
        size = max(round(share * len(self)), 1)
        rows = np.random.default_rng(seed).choice(len(self), size, replace=False)
        return self._rows(np.sort(rows))

    def _rows(self, rows: np.ndarray) -> "Trips":
        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            distance=None if self.distance is None else self.distance[rows],
            weight=self.weight[rows],
        )

    def _time(self, when: Moment) -> float:
        if not isinstance(when, str | datetime):
            return float(when)
        clock = re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", str(when))
        seconds = np.dot([int(n) for n in clock.groups("0")], [3600, 60, 1]) if clock else 0
        if not isinstance(self.origin, datetime):
            if clock:
                return float(seconds - self.origin)
            raise ValueError(f"These trips have no dates: give the window in seconds, not {when}.")
        if clock:
            when = self.origin.replace(hour=0, minute=0, second=0, microsecond=0)
            when += timedelta(seconds=int(seconds))
        elif isinstance(when, str):
            try:
                when = datetime.fromisoformat(when)
            except ValueError:
                raise ValueError(f"Write the window's {when!r} like '2025-11-04 07:00'.") from None
        if when.tzinfo and not self.origin.tzinfo:
            raise ValueError(f"These trips have no time zone: drop it from the window's {when}.")
        return epoch(when.replace(tzinfo=when.tzinfo or self.origin.tzinfo)) - epoch(self.origin)


def epoch(when: datetime) -> float:
    """Return the seconds since 1970, whatever this machine's time zone."""
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


def moment(seconds: float, zone: tzinfo | None) -> datetime:
    """Return the date that lies ``seconds`` after 1970."""
    when = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    return when.astimezone(zone) if zone else when.replace(tzinfo=None)
