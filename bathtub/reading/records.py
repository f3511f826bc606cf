"""Turn a table's columns into seconds and metres."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import checks
from ..checks import Array
from . import values
from .layouts import METRES, SECONDS, Table, key, stated_unit


def parse(
    table: Table,
    distance_unit: str | None,
    time_unit: str | None,
    day_first: bool | None,
    decimal: str | None,
) -> tuple[dict[str, Array], bool, tzinfo | None]:
    """Return fresh arrays by role, whether the times are dates, and their time zone."""
    if decimal is not None:
        checks.one_of("decimal", decimal, (".", ","))
    if day_first not in (None, True, False):
        raise ValueError(f"day_first is {day_first!r}. Give True or False.")
    checks.one_of("time_unit", time_unit or "s", SECONDS)
    if table.columns["start"].empty:
        cause = "has more fields in every row than in" if table.malformed else "has no trips under"
        raise ValueError(f"source {cause} its header. Give one trip a row, one value a column.")
    columns = {role: values.tidy(c) for role, c in table.columns.items() if "mode" not in role}
    metres = _metres(table, distance_unit)
    decimal = decimal or values.decimal_mark(columns.values(), table.delimiter)
    if day_first is None:
        day_first = values.day_order(columns.values(), table.layout.day_first)

    read = {}
    for role, column in columns.items():
        if role in ("distance", "weight"):
            scale = metres if role == "distance" else 1
            read[role] = values.Times(scale * values.numbers(column, decimal))
        else:
            unit = SECONDS[stated_unit(str(column.name), SECONDS) or time_unit or "s"]
            read[role] = values.times(column, unit, decimal, day_first, role == "duration")
        if np.isnan(read[role].seconds).all() or (role == "duration" and read[role].dated):
            raise ValueError(
                f"No {role} can be read in column {column.name!r}, which begins with "
                f"{str(column.iloc[0])[:40]!r}. Pass {role}= another column, or convert this one."
            )
    start, end = read["start"], read.get("end", read["start"])
    if start.dated != end.dated or bool(start.zone) != bool(end.zone):
        raise ValueError(
            "start and end are written differently: only one has a date, or a time zone. "
            "Write them the same way."
        )
    if not start.dated and time_unit is None and _like_day_numbers(start.seconds, table):
        raise ValueError(
            f"Column {columns['start'].name!r} seems to hold a spreadsheet's day numbers. Format "
            "them as dates, or pass time_unit='d'. If they are seconds, pass time_unit='s'."
        )
    return {role: column.seconds for role, column in read.items()}, start.dated, start.zone


def _like_day_numbers(start: Array, table: Table) -> bool:
    """Tell whether the starts, counted in days from 1900, would lie between 1980 and 2070."""
    low, high = np.nanmin(start), np.nanmax(start)
    crowded = high - low < 400 and (start % 1 > 0).any()
    return bool(low > 29_000 and high < 62_000 and (crowded or table.layout.timezone))


def _metres(table: Table, unit: str | None) -> float:
    name, layout = str(table.columns["distance"].name), table.layout
    if unit is None and key(name) == key(layout.columns.get("distance")):
        unit = layout.distance_unit
    unit = unit or stated_unit(name, METRES)
    if unit is None:
        raise ValueError(
            f"The unit of column {name!r} is unknown. Pass distance_unit='m', 'km', 'mi' or 'ft'."
        )
    checks.one_of("distance_unit", str(unit).lower(), METRES)
    return METRES[unit.lower()]


def other_mode(table: Table, mode: str | None) -> NDArray[np.bool_]:
    """Mark the rows that travel by another mode than the one asked for."""
    names = [table.columns[role] for role in ("mode", "longest_mode") if role in table.columns]
    wanted = str(mode or table.layout.mode).lower()
    if wanted == "all" or (mode is None and not names):
        return np.zeros(len(table.columns["start"]), bool)
    if not names:
        raise ValueError(f"mode={mode!r} needs a column named 'mode'. Add one, or leave mode out.")
    main, spare = (values.tidy(c.astype("string")).str.lower() for c in (names[0], names[-1]))
    modes: pd.Series = main.where(~main.isin(["", "null", "na", "n/a", "nan"]), spare)
    if not (modes == wanted).any():
        found = sorted(set(modes.iloc[:10_000]))[:10]
        raise ValueError(f"No trip has mode={wanted!r}. Pass mode='all', or one of {found}.")
    return (modes != wanted).to_numpy(bool)
