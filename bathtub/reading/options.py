"""The arguments of the readers, once they are checked."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..units import SECONDS
from .notations import CLOCK_DIGITS
from .table import Named

MAIN_UNITS = ("ms", "s", "min", "h", "d")


@dataclass(frozen=True)
class Options:
    """How to read any table's times and numbers. ``None`` leaves it to the evidence."""

    named: Named
    time_unit: str | None
    day_first: bool | None
    decimal: str | None
    timezone: str | None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal", self.decimal, (".", ","))
        if self.day_first not in (None, True, False):
            raise ValueError(f"day_first is {self.day_first!r}. Give True or False.")
        if self.time_unit not in (None, *SECONDS):
            checks.one_of("time_unit", str(self.time_unit), [*MAIN_UNITS, *CLOCK_DIGITS])


@dataclass(frozen=True)
class TripOptions(Options):
    """The further arguments of ``read_trips``."""

    distance_unit: str | None
    duration_unit: str | None
    rounding: float | None
    mode: str | None
    min_distance: float
    max_speed: float
    max_duration: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.duration_unit not in (None, *SECONDS):
            checks.one_of("duration_unit", str(self.duration_unit), MAIN_UNITS)
        for name, limit in (("max_speed", self.max_speed), ("max_duration", self.max_duration)):
            if limit != np.inf:
                checks.positive(name, limit)
        checks.positive("min_distance", self.min_distance, or_zero=True)
        if self.rounding is not None:
            checks.positive("rounding", self.rounding, or_zero=True)


@dataclass(frozen=True)
class CountOptions(Options):
    """The further arguments of ``read_counts``. ``where`` holds the wanted values by role."""

    stamps: str | None
    interval: float | None
    where: dict[str, object]
