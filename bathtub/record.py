"""The model and the times that every recovery is given, checked and put on one clock."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .clock import Clock, first_date, is_dated
from .model import Model, require_model
from .results import Estimate
from .trips import Trips
from .units import IN_SECONDS, SECONDS, UNKNOWN, Units

# A stamp may miss its time in t by this share of a step.
MISMATCH = 0.05
# Steps that are even in t may differ by this share in the calendar, as months do.
UNEVEN = 0.15
# The exit density does not start from zero if its first two values pass this share of the peak,
# and this many times the noise. The noise can be judged from so many samples.
NOT_ZERO, BEYOND_NOISE, FEWEST_SAMPLES = 0.02, 5.0, 7


@dataclass(frozen=True)
class Record:
    """The times of the data, the exits and the name of their argument, and their clock."""

    t: Array
    name: str
    exits: ArrayLike
    clock: Clock

    def label(self, estimate: Estimate) -> Estimate:
        """Give an estimate this record's clock."""
        origin: dict[str, Any] = {
            "_unshown_origin" if self.clock.numbered else "origin": self.clock.origin
        }
        return replace(estimate, units=self.clock.units, **origin)


def read_record(
    model: Model | None, t: Any, exit_density: Any, exit_counts: Any, probes: Trips | None = None
) -> Record:
    """Check the model and the times. Their clock has the model's units, or else the probes'."""
    if model is not None:
        require_no_kernel(model)
    if (exit_density is None) == (exit_counts is None):
        cause = "missing" if exit_density is None else "given"
        raise ValueError(f"exit_density and exit_counts are both {cause}. Give one of them.")
    source = model or probes
    units = source.units if source else UNKNOWN
    name = "exit_density" if exit_counts is None else "exit_counts"
    exits = exit_density if exit_counts is None else exit_counts
    if is_dated(exits) and t is not None:
        exits = exits.sort_index()
    if t is not None and first_date(t) is None:
        t, clock = _numbered(checks.times("t", t), name, exits, units, probes)
        return Record(t, name, exits, clock)
    if t is None and not is_dated(exit_counts):
        raise ValueError(
            "t is missing. Give the times of the data, or give exit_counts as a pandas Series "
            "with a DatetimeIndex, as read_counts() returns."
        )
    clock = Clock(first_date(exit_counts.index if t is None else t))
    # Without a model or probes, nothing has a unit yet, and the call is about to be refused.
    clock = clock.for_model(units) if model else clock.counted_in(units if source else IN_SECONDS)
    if t is None:
        from .reading import counts_on_grid

        edges, counts, origin = counts_on_grid(exit_counts)
        return Record(edges / clock.seconds, name, counts, replace(clock, origin=origin))
    t = checks.times("t", clock.times("t", t))
    if is_dated(exits):
        times = t if exit_counts is None else t[:-1]
        if not coincide(clock.times(name, exits.index), times, np.diff(t).min()):
            raise _other_dates(name)
    return Record(t, name, exits, clock)


def require_no_kernel(model: Model) -> None:
    if require_model(model).kernel is not None:
        raise ValueError(
            "model has a kernel, but recovery needs the speed to depend on the number of active "
            "trips alone. Give a Model with kernel=None."
        )


def check_start(model: Model, k: Array) -> None:
    """Refuse exits that do not start from zero, if the model's network is empty at first."""
    seen = k[~np.isnan(k)]
    if model.initial_trips or seen.size < FEWEST_SAMPLES:
        return
    noise = abs(np.diff(seen, 2)).mean() / 2  # for white noise, about its standard deviation
    if k[:2].min() > max(NOT_ZERO * seen.max(), BEYOND_NOISE * noise):
        raise ValueError(
            "The record begins in mid-traffic, for trips end from its first moment, but model has "
            "no initial trips. Give it initial_trips and initial_distances, or begin the record "
            "when the network is empty. Only recover_inflow with method='regularized' can estimate "
            "them."
        )


def coincide(stamps: Array, times: Array, step: float) -> bool:
    """Tell whether some stamps are these times, but for a logger's delays."""
    return stamps.size == times.size and bool(abs(stamps - times).max() <= MISMATCH * step)


def _other_dates(name: str) -> ValueError:
    remedy = "Leave t out" if name == "exit_counts" else "Give its sorted index as t"
    return ValueError(
        f"The dates in the index of {name} do not match t. {remedy} to go by those dates, or pass "
        f"{name}.to_numpy() to go by t."
    )


def _numbered(
    t: Array, name: str, exits: Any, units: Units, probes: Trips | None
) -> tuple[Array, Clock]:
    """Keep the user's numbers, and learn what they mean from the exits' dates or the probes."""
    if stamped := _by_stamps(t, name, exits, units):
        clock = stamped.counted_in(units.or_else(stamped.units))
        t = clock.convert("t", stamped)(t)
        begin = clock.convert("probes", probes._clock)(0) if probes else np.nan
        if name == "exit_counts" and np.isclose(begin, t[0] - t[1]):
            raise ValueError(
                "The stamps of exit_counts put t one interval off the probes' clock. Leave t out "
                "if they begin their intervals, or pass exit_counts.to_numpy() if they end them."
            )
        return t, clock
    # An origin of 0 is only the default, and tells nothing.
    known = probes._clock if probes and probes.origin else Clock()
    return t, replace(known.counted_in(units), numbered=True)


def _by_stamps(t: Array, name: str, exits: Any, units: Units) -> Clock | None:
    """Return the clock on which dated exits lie at the times ``t``, if any unit fits."""
    t = t[:-1] if name == "exit_counts" else t
    if not is_dated(exits) or not 1 < len(exits) == t.size:
        return None
    first = Clock(first_date(exits.index), IN_SECONDS)
    stamps = first.times(name, exits.index)
    ratios = np.diff(stamps) / np.diff(t)
    seconds = np.median(ratios)
    if (abs(ratios - seconds) >= UNEVEN * seconds).any():
        raise _other_dates(name)
    for unit in ("ms", "s", "min", "h", "d"):
        if abs(seconds / SECONDS[unit] - 1) < MISMATCH:
            zero = float(np.median(stamps - t * SECONDS[unit]))
            return Clock(first.at(zero), Units(unit), numbered=True)
    if units.time in SECONDS:
        raise _other_dates(name)
    return None
