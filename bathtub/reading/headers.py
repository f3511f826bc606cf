"""Find the columns in a header, and the units that their names state."""

import re
from collections.abc import Collection

from ..units import SECONDS
from .files.table import Layout, NoSuchTable, listed
from .request import ABSENT

METRES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
}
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
    joined = [
        u for u in units if last.endswith(u) and (len(u) >= SHORTEST_JOINED_UNIT or u == "km")
    ]
    return max(joined, key=len, default=None)


def candidates(
    header: list[str],
    named: dict[str, str | int],
    patterns: dict[str, list[str]],
    layouts: list[Layout],
) -> tuple[Found, Layout]:
    """Find the columns that the user named, and the others by a known layout or by pattern."""
    keys = [key(name) for name in header]
    layout = next((k for k in layouts if all(key(c) in keys for c in k.columns.values())), Layout())
    if layout.name:
        offered = layout.columns | layout.optional
        found = {role: _places(keys, key(name)) for role, name in offered.items()}
    else:
        found = _by_pattern(keys, patterns)
    return _with_named(found, header, named), layout


def choose(found: Found, header: list[str], *needs: list[str]) -> dict[str, int]:
    """Return one column for each role. Of each list of ``needs``, one role must have a column."""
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


def _by_pattern(keys: list[str], names: dict[str, list[str]]) -> Found:
    found = {}
    for role, patterns in names.items():
        units = "|".join(METRES if role == "distance" else [*SECONDS, "hhmm", "hhmmss", "mmss"])
        suffix = f"((in)?({units}))?" if role in ("start", "end", "duration", "distance") else ""
        matches = (_places(keys, f"(trip)?({pattern}){suffix}") for pattern in patterns)
        found[role] = next(filter(None, matches), [])
    return found


def _with_named(found: Found, header: list[str], named: dict[str, str | int]) -> Found:
    """Put the user's columns in place of those found. A number is a label, or else a position."""
    chosen: Found = {}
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
