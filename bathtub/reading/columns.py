"""Find the columns in a header, and the units that their names state."""

import re
from collections.abc import Collection

from ..units import SECONDS
from .layouts import COUNT_NAMES, KNOWN, METRES, PLAIN, TRIP_NAMES
from .table import Choice, Named, NoSuchTable, quote

ABSENT = ""  # in place of a column's name: do not look for one
MOST_LISTED = 40
SHORTEST_JOINED_UNIT = 3  # "durationmin" states a unit, but "lengths" does not


def key(name: object) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", str(name)).casefold()


def words(name: str) -> list[str]:
    """Split a header such as ``tripDistance (km)`` into words, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def stated_unit(name: str, units: Collection[str]) -> str | None:
    """Return the unit that a header such as ``distance_km`` or ``Duration (min)`` ends with."""
    if len(key(name)) <= 1:  # a column called just d or s is a name, not a unit
        return None
    last = words(name)[-1]
    if last in units:
        return last
    joined = [
        u for u in units if last.endswith(u) and (len(u) >= SHORTEST_JOINED_UNIT or u == "km")
    ]
    return max(joined, key=len, default=None)


def named_columns(**columns: object) -> Named:
    """Return the columns that the user gave, by role. ``False`` says that there is none."""
    named: Named = {}
    for role, column in columns.items():
        if column is False:
            named[role] = ABSENT
        elif hasattr(column, "__index__") and column is not True:
            named[role] = column.__index__()
        elif column is not None:
            named[role] = str(column)
    return named


def trip_columns(header: list[str], named: Named) -> Choice:
    """Find a start, an end or a duration, and whatever else the header offers."""
    keys = [key(name) for name in header]
    layout = next((k for k in KNOWN if all(key(c) in keys for c in k.columns.values())), PLAIN)
    if layout is PLAIN:
        found = _by_pattern(keys, TRIP_NAMES)
    else:
        offered = layout.optional | layout.columns
        found = {role: _places(keys, key(name)) for role, name in offered.items()}
    found = _with_named(found, header, named)

    # A column that only checks another is not worth a question.
    if len(found.get("duration", [])) > 1 and found.get("end") and "duration" not in named:
        del found["duration"]
    if len(found.get("end", [])) > 1 and "duration" in named and "end" not in named:
        del found["end"]
    _require(found, header, ["start"], ["end", "duration"])
    return Choice(_one_each(found, header), layout)


def count_columns(header: list[str], named: Named) -> Choice:
    """Find a time and a count."""
    found = _with_named(_by_pattern([key(name) for name in header], COUNT_NAMES), header, named)
    if found.get("end") == found.get("time") or len(found.get("end", [])) > 1:
        found.pop("end", None)
    _require(found, header, ["time"], ["count"])
    return Choice(_one_each(found, header), PLAIN)


def _places(keys: list[str], pattern: str) -> list[int]:
    return [place for place, name in enumerate(keys) if re.fullmatch(pattern, name)]


def _by_pattern(keys: list[str], names: dict[str, list[str]]) -> dict[str, list[int]]:
    found = {}
    for role, patterns in names.items():
        units = "|".join(METRES if role == "distance" else [*SECONDS, "hhmm", "hhmmss", "mmss"])
        suffix = f"((in)?({units}))?" if role in ("start", "end", "duration", "distance") else ""
        matches = (_places(keys, f"(trip)?({pattern}){suffix}") for pattern in patterns)
        found[role] = next(filter(None, matches), [])
    return found


def _with_named(
    found: dict[str, list[int]], header: list[str], named: Named
) -> dict[str, list[int]]:
    """Put the user's columns in place of those found. A number is a label, or else a position."""
    chosen: dict[str, list[int]] = {}
    for role, name in named.items():
        exact = [place for place, other in enumerate(header) if other == str(name)]
        if name == ABSENT:
            chosen[role] = []
            continue
        if isinstance(name, int):
            chosen[role] = exact or ([name] if 0 <= name < len(header) else [])
        else:
            chosen[role] = exact or _places([key(other) for other in header], key(name))
        if not chosen[role]:
            argument = role.split()[0]
            raise NoSuchTable(f"{argument}={name!r} is not a column. Choose from {listed(header)}.")
    taken = {place for places in chosen.values() for place in places}
    free = {role: [p for p in places if p not in taken] for role, places in found.items()}
    return free | chosen


def _require(found: dict[str, list[int]], header: list[str], *needs: list[str]) -> None:
    for roles in needs:
        if not any(found.get(role) for role in roles):
            remedy = " or ".join(f"{role}=" for role in roles)
            raise NoSuchTable(f"Found no {roles[0]} column. Pass {remedy} one of {listed(header)}.")


def _one_each(found: dict[str, list[int]], header: list[str]) -> dict[str, int]:
    for role, places in found.items():
        # Stamps that have their own dates need no date column. The others ask for one later.
        if len(places) > 1 and role not in ("date", "end_date", "year", "month"):
            raise NoSuchTable(
                f"The columns {listed([header[place] for place in places])} could each be the "
                f"{role}. Pass {role.split()[0]}= one of them, or rename the others."
            )
    return {role: places[0] for role, places in found.items() if len(places) == 1}


def listed(names: list[str]) -> str:
    """Join some names for a message."""
    return ", ".join(map(quote, names[:MOST_LISTED]))
