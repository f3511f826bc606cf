"""Find the columns in a header, and the units that their names state."""

import re
from collections.abc import Collection

from ..units import METRES, SECONDS
from .files.table import Layout, NoSuchTable, listed
from .request import ABSENT, Request

SHORTEST_JOINED_UNIT = 3  # "durationmin" states a unit, but "lengths" does not

# Patterns for headers without case or punctuation. A role takes the first that matches a column.
STARTS = "(start|begin|dep|depart|departure|([tl]pep)?pickup)"
STAMP = "(time|datetime|timestamp)"
DATE = "(travel|service|report|count|local)?date"
DATE_NAMES = {"date": [f"{STARTS}date", DATE, "day"], "year": ["year"], "month": ["month"]}

Found = dict[str, list[int]]  # the positions of the columns that each role may have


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
    joinable = (unit for unit in units if len(unit) >= SHORTEST_JOINED_UNIT or unit == "km")
    return max(filter(last.endswith, joinable), key=len, default=None)


def candidates(
    header: list[str], request: Request, names: dict[str, list[str]], layouts: list[Layout]
) -> tuple[Found, Layout]:
    """Find the columns that the user named, and the others by a known layout or by their names."""
    keys = [key(name) for name in header]
    layout = next((k for k in layouts if all(key(c) in keys for c in k.columns.values())), Layout())
    if layout.name:
        offered = layout.columns | layout.optional
        found = {role: _places(keys, key(name)) for role, name in offered.items()}
    else:
        found = {role: _by_pattern(keys, role, patterns) for role, patterns in names.items()}
    chosen = {role: _named(header, role, name) for role, name in request.named.items()}
    taken = {place for places in chosen.values() for place in places}
    return {role: [p for p in found[role] if p not in taken] for role in found} | chosen, layout


def choose(found: Found, header: list[str], *needs: list[str]) -> dict[str, int]:
    """Return one column for each role. Each list in ``needs`` must have a role that was found."""
    for roles in needs:
        if not any(found.get(role) for role in roles):
            remedy = " or ".join(f"{role}=" for role in roles)
            raise NoSuchTable(f"Found no {roles[0]} column. Pass {remedy} one of {listed(header)}.")
    for role, places in found.items():
        # Stamps that have their own dates need no date column. The others ask for one later.
        if len(places) > 1 and role not in (*DATE_NAMES, "end_date"):
            raise NoSuchTable(
                f"The columns {listed(header[place] for place in places)} could each be the "
                f"{role}. Pass {role.split()[0]}= one of them, or rename the others."
            )
    return {role: places[0] for role, places in found.items() if len(places) == 1}


def _places(keys: list[str], pattern: str) -> list[int]:
    return [place for place, name in enumerate(keys) if re.fullmatch(pattern, name)]


def _by_pattern(keys: list[str], role: str, patterns: list[str]) -> list[int]:
    units = "|".join(METRES if role == "distance" else [*SECONDS, "hhmm", "hhmmss", "mmss"])
    suffix = f"((in)?({units}))?" if role in ("start", "end", "duration", "distance") else ""
    matches = (_places(keys, f"(trip)?({pattern}){suffix}") for pattern in patterns)
    return next(filter(None, matches), [])


def _named(header: list[str], role: str, name: str | int) -> list[int]:
    """Find a column that the user named. A number is tried as a name, and then as a position."""
    if name == ABSENT:
        return []
    if exact := [place for place, other in enumerate(header) if other == str(name)]:
        return exact
    if isinstance(name, int) and 0 <= name < len(header):
        return [name]
    if isinstance(name, str) and (alike := _places([key(other) for other in header], key(name))):
        return alike
    raise NoSuchTable(f"{role.split()[0]}={name!r} is not a column. Choose from {listed(header)}.")
