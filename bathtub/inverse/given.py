"""What the user gives to a recovery, checked and put on one clock."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..model import Model
from ..reading import counts_on_grid
from ..results import Estimate
from ..trips import Trips, epoch, moment
from ..units import SECONDS, UNKNOWN, Units, seconds_in


@dataclass(frozen=True)
class Record:
    """The times of the data in the model's unit, any counts on them, and the date of time zero."""

    t: Array
    exit_counts: ArrayLike | None
    origin: datetime | None
    units: Units

    @property
    def seconds(self) -> float:
        """The length of the unit of time, for a dated record."""
        return seconds_in(self.units)

    def clock(self, time: float) -> str:
        """Write a time as the user's data show it."""
        if self.origin is None:
            return f"t = {time:g}"
        when = moment(epoch(self.origin) + time * self.seconds, self.origin.tzinfo)
        return f"{when:%Y-%m-%d %H:%M}"

    def label(self, estimate: Estimate) -> Estimate:
        """Give an estimate this record's date and units."""
        return replace(estimate, origin=self.origin, units=self.units)

    def align(self, name: str, series: Any) -> Any:
        """Put a dated series, such as speeds, on this record's intervals. Leave others alone."""
        if self.origin is None or not _is_dated(series):
            return series
        if (series.index.tz is None) != (self.origin.tzinfo is None):
            raise ValueError(f"Only one of {name} and exit_counts has a time zone. Give both one.")
        stamps = (series.index - self.origin).total_seconds().to_numpy() / self.seconds
        cell, values = self.t.searchsorted(stamps, "right"), series.to_numpy(float, na_value=np.nan)
        seen = ~np.isnan(values)
        totals = np.bincount(cell[seen], values[seen], self.t.size + 1)[1:-1]
        number = np.bincount(cell[seen], minlength=self.t.size + 1)[1:-1]
        if not number.any():
            raise ValueError(f"{name} has no value during exit_counts. Give it for the same dates.")
        return np.divide(totals, number, where=number > 0, out=np.full(totals.size, np.nan))


def read_record(
    model: Model | None, t: ArrayLike | None, exit_density: Any, exit_counts: Any
) -> Record:
    """Check the model and the times, and take the times from dated counts if none are given."""
    if model is not None and not isinstance(model, Model):
        raise ValueError(f"model is a {type(model).__name__}. Give a Model, as from calibrate().")
    if model is not None and model.kernel is not None:
        raise ValueError(
            "model has a kernel, but recovery needs the speed to depend on the number of active "
            "trips alone. Give a Model with kernel=None."
        )
    if (exit_density is None) == (exit_counts is None):
        cause = "missing" if exit_density is None else "given"
        raise ValueError(f"exit_density and exit_counts are both {cause}. Give one of them.")
    units = UNKNOWN if model is None else model.units
    if t is not None:
        return Record(checks.times("t", t), exit_counts, None, units)
    if not _is_dated(exit_counts):
        raise ValueError(
            "t is missing. Give the times of the data, or give exit_counts as a pandas Series "
            "with a DatetimeIndex, as read_counts() returns."
        )
    units = units._replace(time=units.time or "s")
    if units.time not in SECONDS:
        raise ValueError(
            f"model counts time in {units.time!r}, which dates cannot be turned into. Give t in "
            "that unit, or a model in 's', 'min' or 'h'."
        )
    edges, counts, origin = counts_on_grid(exit_counts)
    return Record(edges / seconds_in(units), counts, origin, units)


def read_probes(probes: Any, record: Record, *, with_distances: bool) -> Trips:
    """Return the probes that moved, or have yet to end, on the record's clock."""
    if not isinstance(probes, Trips):
        raise ValueError(f"probes is a {type(probes).__name__}. Give Trips, as from read_trips().")
    with_distances = with_distances and probes.distance is not None
    own, wanted = probes.units, record.units
    if (
        own.time is not None
        and wanted.time is not None
        and _length(own.time) != _length(wanted.time)
    ):
        raise ValueError(
            f"probes counts time in {own.time!r}, and the model in {wanted.time!r}. Convert one."
        )
    offset = 0.0
    if record.origin is not None:
        offset = seconds_between(record.origin, probes.origin, "probes") / record.seconds
    rows = (probes.duration > 0) & (probes.weight > 0)
    distance = None
    if with_distances and probes.distance is not None:
        rows &= (probes.distance > 0) | ~probes.finished
        distance = probes.distance[rows]
    if not probes.finished[rows].any():
        raise ValueError("probes has no trip that moved and ended. Give complete trips.")
    start, end = probes.start[rows] + offset, probes.end[rows] + offset
    return Trips(start, end, distance, probes.weight[rows], horizon=probes.horizon + offset)


def seconds_between(origin: datetime, other: datetime | float, name: str) -> float:
    """Return how much later than the dated counts' time zero that of some trips lies."""
    if not isinstance(other, datetime):
        raise ValueError(
            f"exit_counts is dated, but {name} has no date as its origin. Give it one, or give t "
            "and the counts as numbers on its clock."
        )
    # A clock without a zone shows the same local time as the one that has a zone.
    if other.tzinfo is None:
        other = other.replace(tzinfo=origin.tzinfo)
    if origin.tzinfo is None:
        origin = origin.replace(tzinfo=other.tzinfo)
    return epoch(other) - epoch(origin)


def _length(unit: str) -> float | str:
    """Return the seconds in a unit of time, so that its spellings agree, or else its name."""
    return SECONDS.get(unit, unit)


def _is_dated(series: Any) -> bool:
    """Tell a pandas Series with dates, without importing pandas."""
    return getattr(getattr(getattr(series, "index", None), "dtype", None), "kind", "") == "M"
