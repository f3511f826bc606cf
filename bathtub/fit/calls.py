"""The fit's side of the three ``recover_`` calls: check what only the fit takes, and run it.

Each call returns its answer with a list of doubts, which the entry point turns into warnings.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from tqdm import tqdm

from .. import checks
from ..demand.inflow import Inflow
from ..inverse.given import Record
from ..model import Model
from ..results import Estimate
from ..shell import notebook_runs_unattended
from ..trips import Trips
from ..units import MEAN_TRIP
from .distances import fit_demand, fit_distances_alone
from .engine import PENALTIES, Settings
from .evidence.speeds import check_unit
from .given import align, read_probes
from .inflow import fit_inflow
from .observations import Observations, read_observations

# A recovery is not trusted past this multiple of the busiest traffic in the calibration.
FAR_BUSIER = 2.0
MAX_DRAWN = 20_000_000
# Seconds before a fit shows its progress.
PATIENCE = 10.0


def observations(record: Record, exit_density: Any, noise_std: Any, speed: Any) -> Observations:
    noise_std, speed = align("noise_std", noise_std, record), align("speed", speed, record)
    return read_observations(record.t, exit_density, record.exit_counts, noise_std, speed)


@contextmanager
def settings(
    sought: str, penalty: str, smoothing: float | None, progress: bool
) -> Iterator[Settings]:
    checks.one_of("penalty", penalty, PENALTIES)
    smoothing = _optional("smoothing", smoothing)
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
    _check_draws(draws, record.t.size - 1)
    seek_initial = _seeks_initial_trips(model, initial)
    if model is None:
        _check_without_model(data, probes)
        with_distances = not data.counted or data.speed is not None
    else:
        _check_speed(data, model, known_start=not seek_initial)
        # A calibration on durations tells better when trips end, but speeds need real distances.
        if data.counted and data.speed is None:
            model = model._for_counts_alone()
        with_distances = model.units.distance != MEAN_TRIP
    if probes is not None:
        probes = read_probes(probes, record, with_distances=with_distances)
    estimate, doubts = fit_inflow(model, data, probes, seek_initial, settings, record.clock, draws)
    return estimate, doubts + _beyond_calibration(model, estimate)


def seek_distances(
    model: Model,
    data: Observations,
    inflow: Inflow,
    step: float | str | None,
    longest: float | None,
    settings: Settings,
) -> tuple[Estimate, list[str]]:
    step, longest = _optional("step", step), _optional("longest", longest)
    _check_speed(data, model)
    return fit_distances_alone(model, data, inflow, step, longest, settings)


def seek_demand(
    model: Model, data: Observations, step: float | None, longest: float | None, settings: Settings
) -> tuple[Estimate, Estimate, list[str]]:
    step, longest = _optional("step", step), _optional("longest", longest)
    if data.speed is None:
        raise ValueError(
            "speed is missing, and exits alone cannot tell the inflow from the distances. Give the "
            "observed speed, or one of the two and use recover_inflow or recover_distances."
        )
    _check_speed(data, model)
    return fit_demand(model, data, step, longest, settings)


def _optional(name: str, value: float | str | None) -> float | None:
    return None if value is None else checks.positive(name, value)


def _seeks_initial_trips(model: Model | None, initial: str | None) -> bool:
    if initial is None:
        return model is None
    checks.one_of("initial", initial, ("model", "estimate"))
    if initial == "model" and model is None:
        raise ValueError(
            "initial='model' takes the trips under way at the start from the model, but model is "
            "None. Give a Model, or leave initial out to have them estimated."
        )
    return initial == "estimate"


def _check_draws(draws: Any, cells: int) -> None:
    if draws is None:
        return
    if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < 1:
        raise ValueError(f"draws is {draws!r}. Give a whole number, such as 200, or leave it out.")
    remedy = "Ask for fewer draws, or split the record."
    checks.within_limit("values (draws times cells)", int(draws) * cells, MAX_DRAWN, remedy)


def _check_without_model(data: Observations, probes: Trips | None) -> None:
    if probes is None:
        raise ValueError(
            "model is None, and nothing says how long trips take. Give a Model, as from "
            "calibrate(), or a sample of complete trips as probes=."
        )
    needs_distances = not data.counted or data.speed is not None
    if needs_distances and probes.distance is None:
        raise ValueError(
            "probes has no distances, so without a model neither speed nor exit_density has a "
            "unit. Give probes with distances, or exit_counts alone."
        )


def _check_speed(data: Observations, model: Model, *, known_start: bool = True) -> None:
    if data.speed is not None:
        check_unit(data.speed, model, known_start=known_start)


def _beyond_calibration(model: Model | None, estimate: Estimate) -> list[str]:
    """Doubt a recovery whose traffic is far heavier than any that the speed law was fitted to."""
    if model is None or estimate.active is None:
        return []
    found, seen = estimate.active.max(), model._busiest_load()
    if seen == 0 or found <= FAR_BUSIER * seen:
        return []
    return [
        f"The fit has up to {found:,.0f} active trips, but the speed law was calibrated on at most "
        f"{seen:,.0f}. Calibrate on a busier day, and check that the counts and the calibration's "
        "trips cover the same traffic."
    ]
