"""Read a column of durations, whose unit may be open until the stamps are seen."""

import numpy as np

from ...units import SECONDS
from .. import cells
from ..files.table import Table
from ..headers import key, stated_unit
from ..request import ASSUMED, GIVEN, Request
from ..times import HOUR, notations, text
from ..times.notations import Notation
from ..times.stamps import Times

SHORT_CLOCKS = {"hhmm": "h", "mmss": "min"}  # how a header ends, and the unit of the 12 in 12:30


def read_durations(table: Table, request: Request) -> list[Times]:
    """List the ways to read the durations, the likeliest first. There may be none."""
    if "duration" not in table.columns:
        return []
    column, name = table.columns["duration"], table.name("duration")
    kind = text.kind_of(column, table.decimal)
    if kind == text.DATES:
        return []
    if kind == text.NUMBERS:
        numbers = Times(name, cells.numbers(column, table.decimal), kind)
        readable = not np.isnan(numbers.values).all()
        return [numbers.read_as(unit) for unit in _units(table, request)] if readable else []

    seconds = text.clock_times(column)
    if not (cells.is_text(column) and (short := cells.matches(column, r"\d+:\d\d")).any()):
        return [Times(name, seconds, "h:mm:ss")]
    header = next((unit for end, unit in SHORT_CLOCKS.items() if key(name).endswith(end)), None)
    stated, reason = request.settle("duration_unit", header=header)
    return [
        Times(
            name,
            np.where(short, seconds * SECONDS[unit] / HOUR, seconds),
            kind="h:mm" if SECONDS[unit] == HOUR else "m:ss",
            notation=Notation(unit, reason),
        )
        for unit in ([stated] if stated else SHORT_CLOCKS.values())
    ]


def _units(table: Table, request: Request) -> list[Notation]:
    stated, reason = request.settle(
        "duration_unit", header=stated_unit(table.name("duration"), SECONDS)
    )
    guesses = [Notation(unit, ASSUMED) for unit in notations.UNITS]
    if stated:
        return [Notation(stated, reason)]
    if (given := request.stated.get("time_unit")) in SECONDS:  # it may be for the stamps alone
        return [Notation(given, GIVEN), *guesses]
    return (
        [Notation(table.layout.time_unit, "from the layout")] if table.layout.time_unit else guesses
    )
