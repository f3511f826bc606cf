"""Check the arguments that only the fit takes, and put them on the clock of the record."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from numbers import Integral
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks
from ..clock import is_dated
from ..model import Model
from ..record import MISMATCH, Record, coincide
from ..results import Estimate
from ..shell import notebook_runs_unattended
from ..trips import Trips
from ..units import MEAN_TRIP
from .engine import PENALTIES, Settings
from .fleet import as_known
from .inflow import fit_inflow
from .observations import Observations, read_observations

MAX_DRAWN = 20_000_000
# Seconds before a fit shows its progress.
PATIENCE = 10.0


def observations(record: Record, noise_std: Any, speed: Any) -> Observations:
    noise_std, speed = _align("noise_std", noise_std, record), _align("speed", speed, record)
    return read_observations(record.t, record.name, record.exits, noise_std, speed)


@contextmanager
def settings(
    sought: str, penalty: str, smoothing: float | None, progress: bool
) -> Iterator[Settings]:
    checks.one_of("penalty", penalty, PENALTIES)
    smoothing = smoothing if smoothing is None else checks.positive("smoothing", smoothing)
    # A bar would make stored outputs depend on the clock.
    shown = progress and not notebook_runs_unattended()
    with tqdm(desc="Fitting", unit=" steps", delay=PATIENCE, disable=not shown) as bar:
        yield Settings(sought, penalty, smoothing, bar)


def seek_inflow(
    model: Model | None,
    record: Record,
    data: Observations,
    probes: Trips | None,
    initial: str | None,
    draws: int | None,
    settings: Settings,
) -> tuple[Estimate, list[str]]:
    if draws is not None:
        _check_draws(draws, record.t.size - 1)
    if initial is not None:
        checks.one_of("initial", initial, ("model", "estimate"))
    if model is None:
        with_distances = not data.counted or data.speed is not None
        _check_without_model(probes, initial, with_distances)
    else:
        # A calibration on durations tells better when trips end, but speeds need real distances.
        if data.counted and data.speed is None:
            model = model._for_counts_alone()
        with_distances = model.units.distance != MEAN_TRIP
    if probes is not None:
        probes = as_known(_read_probes(probes, record, with_distances=with_distances), data)
    return fit_inflow(model, data, probes, initial, settings, record.clock, draws)


def _align(name: str, series: Any, record: Record) -> Any:
    """Put a dated series, such as speeds, on the record's times or intervals."""
    t, clock = record.t, record.clock
    if not is_dated(series):
        return series
    series, step = series.sort_index(), np.diff(t).min()
    if not isinstance(clock.origin, datetime) and len(series) in (t.size, t.size - 1):
        return series  # t has no dates for the stamps to match
    values = checks.vector(name, series.to_numpy(float, na_value=np.nan), gaps=True)
    if coincide(stamps := clock.times(name, series.index), t, step):
        return values
    cell = t.searchsorted(stamps + MISMATCH * step, "right")
    seen = ~np.isnan(values)
    totals = np.bincount(cell[seen], values[seen], t.size + 1)[1:-1]
    number = np.bincount(cell[seen], minlength=t.size + 1)[1:-1]
    if not number.any():
        raise ValueError(f"{name} has no value during the exits. Give it for the same dates.")
    return np.divide(totals, number, where=number > 0, out=np.full(totals.size, np.nan))


def _read_probes(given: Trips, record: Record, *, with_distances: bool) -> Trips:
    """Return the probes that moved, or have yet to end, on the record's clock."""
    own, wanted = given.units.distance, record.clock.units.distance
    if not with_distances or given.distance is None or own == MEAN_TRIP != wanted:
        given = replace(given, distance=None)
    probes = given._on(record.clock, "probes")
    rows = (probes.duration > 0) & (probes.weight > 0)
    if probes.distance is not None:
        rows &= (probes.distance > 0) | ~probes.finished
    if not probes.finished[rows].any():
        raise ValueError("probes has no trip that moved and ended. Give complete trips.")
    scale = probes.mean_duration / given.mean_duration
    if record.clock.numbered and not np.isclose(scale, 1):
        stretch = np.ptp(record.t) / max(np.ptp(given.start), given.mean_duration)
        if abs(np.log(stretch)) < abs(np.log(stretch / scale)):
            raise ValueError(
                f"t seems to be in {given.units.time!r}, as probes is. Give it in the model's "
                f"{probes.units.time!r}, or give dates."
            )
    return probes._rows(rows)


def _check_draws(draws: Any, cells: int) -> None:
    if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < 1:
        raise ValueError(f"draws is {draws!r}. Give a whole number, such as 200, or leave it out.")
    remedy = "Ask for fewer draws, or split the record."
    checks.within_limit("values (draws times cells)", int(draws) * cells, MAX_DRAWN, remedy)


def _check_without_model(probes: Trips | None, initial: str | None, needs_distances: bool) -> None:
    if initial == "model":
        raise ValueError(
            "initial='model' takes the trips under way at the start from the model, but model is "
            "None. Give a Model, or leave initial out to have them estimated."
        )
    if probes is None:
        raise ValueError(
            "model is None, and nothing says how long trips take. Give a Model, as from "
            "calibrate(), or a sample of complete trips as probes=."
        )
    if needs_distances and probes.distance is None:
        raise ValueError(
            "probes has no distances, so without a model neither speed nor exit_density has a "
            "unit. Give probes with distances, or exit_counts alone."
        )
