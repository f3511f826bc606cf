"""Read a column of durations, whose unit may be open until the stamps are seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import Array
from ..units import SECONDS
from . import notations, values
from .columns import key, stated_unit
from .nights import HOUR
from .notations import ASSUMED, Notation
from .options import TripOptions
from .stamps import Rows
from .table import Table
from .values import DATES, NUMBERS, Times

SHORT_CLOCKS = {"hhmm": "h", "mmss": "min"}  # how a header ends, and the unit of the 12 in 12:30


@dataclass(frozen=True)
class Durations:
    """The values, and the ``units`` that they may be in, the likeliest first.

    ``short`` marks the clock times such as 12:30, which need a unit as bare numbers do.
    """

    times: Times
    units: list[Notation]
    short: NDArray[np.bool_] | None = None

    def seconds(self, unit: str, rows: Rows = slice(None)) -> Array:
        read = self.times.values[rows]
        if self.times.kind == NUMBERS:
            return notations.in_seconds(read, unit)
        if self.short is None:
            return read
        return np.where(self.short[rows], read * SECONDS[unit] / HOUR, read)

    def describe(self, name: str, unit: Notation) -> str:
        """Say how the column was read."""
        if self.times.kind == NUMBERS:
            return f"{name!r}, in {unit.name} ({unit.reason})"
        if self.short is None:
            return repr(name)
        return f"{name!r}, as {'h:mm' if SECONDS[unit.name] == HOUR else 'm:ss'} ({unit.reason})"


def read_durations(
    table: Table, decimal: str, options: TripOptions, needed: bool
) -> Durations | None:
    """Read the durations as they are written. Unless ``needed``, they may be unreadable."""
    column = table.columns["duration"]
    times = values.times(column, decimal, None)
    if times.kind == DATES:
        times = Times(np.full(len(column), np.nan), NUMBERS)
    if not needed and np.isnan(times.values).all():
        return None
    values.require("duration", column, times.values)

    if times.kind == NUMBERS:
        return Durations(times, _units_of_numbers(table, options))
    if values.is_text(column) and (short := values.matches(column, r"\d+:\d\d")).any():
        return Durations(times, _units_of_short_clocks(column, options), short)
    return Durations(times, [Notation("s", "")])


def _units_of_numbers(table: Table, options: TripOptions) -> list[Notation]:
    guesses = [Notation(unit, ASSUMED) for unit in notations.UNITS]
    if options.duration_unit:
        return [Notation(options.duration_unit, "as given")]
    if header := stated_unit(table.name("duration"), SECONDS):
        return [Notation(header, "from the header")]
    if options.time_unit in SECONDS:  # which may have been meant for the stamps alone
        return [Notation(options.time_unit, "as given"), *guesses]
    if table.layout.time_unit:
        return [Notation(table.layout.time_unit, "from the layout")]
    return guesses


def _units_of_short_clocks(column: pd.Series, options: TripOptions) -> list[Notation]:
    if options.duration_unit:
        return [Notation(options.duration_unit, "as given")]
    for ending, unit in SHORT_CLOCKS.items():
        if key(column.name).endswith(ending):
            return [Notation(unit, "from the header")]
    return [Notation(unit, ASSUMED) for unit in SHORT_CLOCKS.values()]
