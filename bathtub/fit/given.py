"""Dated series and probes, checked and put on the clock of the record."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..clock import is_dated
from ..inverse.given import Record
from ..trips import Trips
from ..units import MEAN_TRIP, METRES

# A stamp this share of an interval before an edge is on it, but for rounding.
ROUNDING = 1e-6


def align(name: str, series: Any, record: Record) -> Any:
    """Put a dated series, such as speeds, on the record's intervals. Leave others alone."""
    t, clock = record.t, record.clock
    if not is_dated(series) or (clock.numbered and len(series) in (t.size, t.size - 1)):
        return series
    values = checks.vector(name, series.to_numpy(float, na_value=np.nan), gaps=True)
    cell = t.searchsorted(clock.times(name, series.index) + ROUNDING * np.diff(t).min(), "right")
    seen = ~np.isnan(values)
    totals = np.bincount(cell[seen], values[seen], t.size + 1)[1:-1]
    number = np.bincount(cell[seen], minlength=t.size + 1)[1:-1]
    if not number.any():
        raise ValueError(f"{name} has no value during exit_counts. Give it for the same dates.")
    return np.divide(totals, number, where=number > 0, out=np.full(totals.size, np.nan))


def read_probes(given: Trips, record: Record, *, with_distances: bool) -> Trips:
    """Return the probes that moved, or have yet to end, on the record's clock."""
    own, wanted = given.units.distance, record.clock.units.distance
    if not with_distances or given.distance is None or own == MEAN_TRIP != wanted:
        given = replace(given, distance=None)
    elif own and wanted and own != wanted and not {own, wanted} <= METRES.keys():
        warnings.warn(
            f"probes has distances in {own!r}, and the model in {wanted!r}, which are taken to be "
            "the same. To have them converted, give units= with 'm', 'km', 'mi' or 'ft'.",
            stacklevel=4,
        )
    probes = given._on(record.clock, "probes")
    rows = (probes.duration > 0) & (probes.weight > 0)
    if probes.distance is not None:
        rows &= (probes.distance > 0) | ~probes.finished
    if not probes.finished[rows].any():
        raise ValueError("probes has no trip that moved and ended. Give complete trips.")
    if not np.isclose(scale := probes.mean_duration / given.mean_duration, 1):
        _check_conversion(given, record, scale)
    return probes._rows(rows)


def _check_conversion(given: Trips, record: Record, scale: float) -> None:
    """Refuse what is left open where the probes' times are multiplied by ``scale``."""
    own, (time, distance) = given.units, record.clock.units
    if given.distance is not None and (own.distance is None) != (distance is None):
        raise ValueError(
            f"probes has the units {tuple(own)}, and the model {(time, distance)}. Name the unit "
            "of distance in both, with units=, so that the probes can be converted."
        )
    stretch = np.ptp(record.t) / max(np.ptp(given.start), given.mean_duration)
    if record.clock.numbered and abs(np.log(stretch)) < abs(np.log(stretch / scale)):
        raise ValueError(
            f"t seems to be in {own.time!r}, as probes is. Give it in the model's {time!r}, or "
            "give dates."
        )
