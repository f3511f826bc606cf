"""A table of individual trips, and the counts that the model works with."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .checks import Array
from .clock import Clock, Moment, Span, as_date, import_pandas
from .units import METRES, UNKNOWN, Units, as_units

if TYPE_CHECKING:
    import pandas as pd


MAY_LACK = 0.1  # the share of a last interval that may lie past the horizon


class Decisions(dict[str, str]):
    """What a reader decided about a table, by topic. It prints one decision a line."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{topic:<{width}}  {decision}" for topic, decision in self.items())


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
    # Only an end may be infinite: it marks an unfinished trip.
    bad = np.isnan(array) if name == "end" else ~np.isfinite(array)
    if bad.any():
        raise ValueError(f"{name}[{bad.argmax()}] is {array[bad][0]}: remove that trip.")
    if name in ("distance", "weight") and array.min(initial=0) < 0:
        raise ValueError(f"{name}[{array.argmin()}] is negative: remove that trip.")
    return array


@dataclass(frozen=True, eq=False, repr=False)
class Trips:
    """Trips, each with a start, an end, a distance and a weight.

    :func:`read_trips` gives seconds and metres, unless the table's times have no unit. Trips built
    by hand may use any units. If they name their unit of time, their methods also take dates.

    Parameters
    ----------
    start, end : array_like
        Times since ``origin``. A negative start marks a trip already under way at time zero.
        An infinite end marks an unfinished trip: one that was still under way when the records
        stopped, or is caught in gridlock. It counts as started and active, and never exits.
    distance : array_like, optional
        Length of each trip. It stays ``None`` for records of times alone. For an unfinished trip
        from a file, it is the distance covered so far.
    weight : array_like, optional
        Number of vehicles that each row stands for. The default is 1.
    origin : datetime or float, optional
        The date and time, or the reading of the records' own clock, at time zero.
    dropped : dict, optional
        The number of rows of the source that were left out, for each reason.
    horizon : float, optional
        Time up to which the records are complete. The default is the last start.
    units : pair of str, optional
        The names of the units of time and distance. They are needed to use the trips with dates, or
        with a model that names its own.
    reading : dict, optional
        What :func:`read_trips` decided: the columns, units, date order and time zone. Print it.

    Examples
    --------
    >>> import bathtub as bt
    >>> trips = bt.Trips(start=[0, 100, 400], end=[250, 500, 700], horizon=900, units=("s", "m"))
    >>> edges = trips.edges("5min")
    >>> trips.start_counts(edges).tolist(), trips.exit_counts(edges).tolist()
    ([2.0, 1.0, 0.0], [1.0, 1.0, 1.0])
    """

    start: Array
    end: Array
    distance: Array | None = None
    weight: Array = None  # type: ignore[assignment]
    origin: datetime | float = 0.0
    dropped: dict[str, int] = field(default_factory=dict)
    horizon: float = None  # type: ignore[assignment]
    units: Units = field(default=UNKNOWN, kw_only=True)
    reading: Decisions | None = field(default=None, kw_only=True)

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
            origin=as_date(self.origin) or self.origin,
            units=as_units(self.units),
        )
        if (early := self.end < start).any():
            raise ValueError(f"end[{early.argmax()}] is before its start: remove that trip.")
        if not (self.weight[0] or self.weight.any()):
            raise ValueError("weight is zero for every trip: give positive weights, or none.")

    def __len__(self) -> int:
        return self.start.size

    def __repr__(self) -> str:
        dropped = ", ".join(f"{rows:,} {reason}" for reason, rows in self.dropped.items())
        unit = f" {self.units.time}" if self.units.time else ""
        facts = [
            f"{len(self):,} rows from {self.origin}",
            f"horizon {self.horizon:,.7g}{unit}",
            f"mean duration {self.mean_duration:,.4g}{unit}",
        ]
        if unfinished := np.count_nonzero(~self.finished):
            facts.append(f"{unfinished:,} unfinished")
        if self.distance is None:
            facts.append("no distances")
        return f"Trips({', '.join(facts)}; dropped: {dropped or 'none'})"

    @property
    def duration(self) -> Array:
        """Time that each trip took, which is infinite for an unfinished one."""
        return self.end - self.start

    @property
    def finished(self) -> NDArray[np.bool_]:
        """Marks the trips that ended."""
        return np.isfinite(self.end)

    @property
    def mean_duration(self) -> float:
        """Weighted mean duration of the finished trips.

        If none has finished, it is the mean time under way at the horizon, a lower bound.
        """
        counted = self.finished & (self.weight > 0)
        if not counted.any():
            return float(np.average(np.maximum(self.horizon - self.start, 0), weights=self.weight))
        return float(np.average(self.duration[counted], weights=self.weight[counted]))

    def edges(self, step: Span) -> Array:
        """Return the edges of the intervals of length ``step`` that cover the horizon.

        The last interval is left out if more than a tenth of it lies past the horizon.

        Parameters
        ----------
        step : float, str or timedelta
            A number in the trips' unit of time, or a length such as ``"5min"`` if they name it.
        """
        length = self._clock.span("step", step)
        if not 1 - MAY_LACK <= self.horizon / length < checks.MAX_POINTS:
            raise ValueError(
                f"step={step} must cut the horizon of {self.horizon:,.6g} into 1 to "
                f"{checks.MAX_POINTS:,} intervals. Change it, or cut a window with trips.between()."
            )
        return length * np.arange(int(self.horizon / length + MAY_LACK) + 1.0)

    def start_counts(self, edges: ArrayLike) -> Array:
        """Count the trips that start in each interval ``[left, right)``, each by its weight."""
        return self._counts(self.start, edges)

    def exit_counts(self, edges: ArrayLike) -> Array:
        """Count the trips that end in each interval ``[left, right)``, each by its weight."""
        return self._counts(self.end, edges)

    def _counts(self, times: Array, edges: ArrayLike) -> Array:
        edges = checks.times("edges", self._clock.times("edges", edges))
        cell = np.searchsorted(edges, times, side="right")
        return np.bincount(cell, self.weight, edges.size + 1)[1:-1].astype(float)

    def active(self, t: ArrayLike) -> Array:
        """Count the trips under way at the times ``t``, each by its weight."""
        t = np.asarray(self._clock.times("t", t))

        def passed(times: Array) -> Array:
            order = np.argsort(times)
            total = np.append(0, np.cumsum(self.weight[order]))
            return total[np.searchsorted(times[order], t, side="right")]

        return np.maximum(passed(self.start) - passed(self.end), 0)

    def between(self, first: Moment, last: Moment) -> "Trips":
        """Cut a time window, and move time zero to its beginning.

        Trips already under way are kept, with negative starts: :func:`calibrate` makes them the
        initial trips. The rows left out are counted in ``dropped``. If the records stopped with
        trips unfinished, the window stops there too, since the later exits are not known.

        Parameters
        ----------
        first, last : float, str or datetime
            Times since ``origin``, dates such as ``"2025-11-04 07:00"``, or times such as
            ``"07:00"`` on the day of ``origin``.
        """
        begin, finish = (float(self._clock.times("The window", when)) for when in (first, last))
        if not -np.inf < begin < finish < np.inf:
            raise ValueError(f"The window from {first} to {last} must be finite and run forwards.")
        keep = (self.start < finish) & (self.end >= begin)
        if not keep.any():
            raise ValueError(f"The window from {first} to {last} holds no trip of {self!r}.")
        dropped = dict(self.dropped)
        if outside := int((~keep).sum()):
            dropped["outside the window"] = dropped.get("outside the window", 0) + outside
        kept = self._rows(keep)
        # A horizon at the last start is only the default, and marks no end of the records.
        if not kept.finished.all() and self.horizon > max(begin, self.start.max()):
            finish = min(finish, self.horizon)
        return replace(
            kept,
            start=kept.start - begin,
            end=kept.end - begin,
            origin=self._clock.at(begin),
            dropped=dropped,
            horizon=finish - begin,
        )

    def sample(self, share: float, seed: int = 0) -> "Trips":
        """Draw a ``share`` of the trips at random, as a fleet of probe vehicles would report them.

        Each keeps its own weight, and the clock and the horizon stay as they are.

        Parameters
        ----------
        share : float
            Such as 0.05 for 5%. At least one row is drawn.
        seed : int
            The same seed draws the same rows.
        """
        if checks.positive("share", share) > 1:
            raise ValueError(f"share is {share}. Give at most 1, such as 0.05 for 5%.")
        size = max(round(share * len(self)), 1)
        rows = np.random.default_rng(seed).choice(len(self), size, replace=False)
        return self._rows(np.sort(rows))

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table of ``start``, ``end``, ``duration``, ``distance`` and ``weight``.

        Starts and ends are on the records' own clock: dates, if ``origin`` is one. An unfinished
        trip has an infinite duration, and NaT for a dated end. Trips without distances have no
        such column. The units are in the table's ``attrs["units"]``.
        """
        columns = {
            "start": self._clock.index(self.start),
            "end": self._clock.index(self.end),
            "duration": self.duration,
            "distance": self.distance,
            "weight": self.weight,
        }
        columns = {name: rows for name, rows in columns.items() if rows is not None}
        frame = import_pandas().DataFrame(columns)
        frame.attrs["units"] = self.units._asdict()
        return frame

    @property
    def _clock(self) -> Clock:
        return Clock(self.origin, self.units)

    def _on(self, clock: Clock, name: str) -> "Trips":
        """Return these trips on another clock, and in its units."""
        convert = clock.convert(name, self._clock)
        distance, (_, ours), (_, theirs) = self.distance, self.units, clock.units
        if distance is not None and ours != theirs:
            if ours not in METRES or theirs not in METRES:
                raise ValueError(
                    f"The distances of {name} are in {ours or 'no named unit'}, and the model's in "
                    f"{theirs or 'no named unit'}. Name the unit of distance in both, with units= "
                    "and one of 'm', 'km', 'mi' or 'ft'."
                )
            distance = distance * (METRES[ours] / METRES[theirs])
        return replace(
            self,
            start=convert(self.start),
            end=convert(self.end),
            distance=distance,
            origin=clock.at(0),
            horizon=convert(self.horizon),
            units=clock.units,
        )

    def _rows(self, rows: np.ndarray) -> "Trips":
        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            distance=None if self.distance is None else self.distance[rows],
            weight=self.weight[rows],
        )


def require_trips(name: str, trips: object) -> Trips:
    """Refuse anything but a table of trips."""
    if not isinstance(trips, Trips):
        raise ValueError(f"{name} is a {type(trips).__name__}. Give Trips, as from read_trips().")
    return trips
