"""Which columns of a table hold the trips, and in which units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
METRES |= dict.fromkeys(["metre", "metres", "meter", "meters"], 1.0)
METRES |= dict.fromkeys(["kilometre", "kilometres", "kilometer", "kilometers"], 1000.0)
METRES |= {"mile": METRES["mi"], "miles": METRES["mi"], "feet": METRES["ft"]}
SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
SECONDS |= {"sec": 1.0, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}


@dataclass(frozen=True)
class Layout:
    """Header names by role, and what the publisher's documentation says about them."""

    columns: dict[str, str]
    distance_unit: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    rounding: float | None = None
    mode: str = "all"
    optional: dict[str, str] = field(default_factory=dict)


class Table(NamedTuple):
    """Columns by role, each under its name in the file."""

    columns: dict[str, pd.Series]
    layout: Layout
    delimiter: str = ""
    malformed: int = 0


def _new_york(start: str, end: str, distance: str) -> Layout:
    return Layout(dict(start=start, end=end, distance=distance), "mi", "America/New_York", False)


KNOWN = [
    _new_york("tpep_pickup_datetime", "tpep_dropoff_datetime", "trip_distance"),  # yellow
    _new_york("lpep_pickup_datetime", "lpep_dropoff_datetime", "trip_distance"),  # green
    _new_york("pickup_datetime", "dropoff_datetime", "trip_miles"),  # high-volume for-hire
    Layout(  # Chicago
        dict(start="trip_start_timestamp", duration="trip_seconds", distance="trip_miles"),
        distance_unit="mi",
        timezone="America/Chicago",
        day_first=False,
        rounding=900,
        optional=dict(end="trip_end_timestamp"),
    ),
    Layout(dict(start="depart", end="arrival", distance="routeLength"), "m"),  # SUMO
    Layout(  # MATSim
        dict(start="dep_time", duration="trav_time", distance="traveled_distance"),
        distance_unit="m",
        mode="car",
        optional=dict(mode="main_mode", longest_mode="longest_distance_mode"),
    ),
]
PLAIN = {
    "start": "start|starttime|startedat|departure|departuretime",
    "end": "end|endtime|endedat|arrival|arrivaltime",
    "duration": "duration|traveltime",
    "distance": "distance|length",
    "weight": "weight",
    "mode": "mode",
}


def key(name: object) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", str(name)).casefold()


def stated_unit(name: str, units: dict[str, float]) -> str | None:
    """Return the unit that a header such as ``distance_km`` or ``Duration (min)`` ends with."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    # A column called just d or s is a name, not a unit.
    return words[-1] if len(key(name)) > 1 and words[-1] in units else None


def find_columns(header: Iterable[object], named: dict[str, str]) -> tuple[dict[str, int], Layout]:
    """Return the position of each role's column, and the layout that the header belongs to."""
    names = [str(name) for name in header]
    keys = [key(name) for name in names]
    layout = next((k for k in KNOWN if all(key(c) in keys for c in k.columns.values())), Layout({}))
    wanted = {role: c for role, c in layout.optional.items() if key(c) in keys} | layout.columns
    if "end" in named:
        wanted.pop("duration", None)
    wanted |= named

    found = {}
    for role, pattern in PLAIN.items() if not layout.columns else ():
        units = "|".join(METRES if role == "distance" else SECONDS)
        found[role] = [
            i for i, k in enumerate(keys) if re.fullmatch(f"(trip)?({pattern})({units})?", k)
        ]
    for role, name in wanted.items():
        exact = [i for i, other in enumerate(names) if other == name]
        found[role] = exact or [i for i, k in enumerate(keys) if k == key(name)]
        if not found[role]:
            raise ValueError(f"{role}={name!r} is not a column. Choose from {_listed(names)}.")
    if not layout.columns and found["end"] and "duration" not in named:
        del found["duration"]
    elif not layout.columns and "duration" in named and "end" not in named:
        del found["end"]

    for roles in (["start"], ["end", "duration"], ["distance"]):
        if not any(found.get(role) for role in roles):
            remedy = " or ".join(f"{role}=" for role in roles)
            raise ValueError(f"Found no {roles[0]} column. Pass {remedy} one of {_listed(names)}.")
    for role, places in found.items():
        if len(places) > 1:
            raise ValueError(
                f"The columns {[names[i] for i in places]} could each be the {role}. "
                f"Pass {role}= one of them, or rename the others."
            )
    return {role: places[0] for role, places in found.items() if places}, layout


def _listed(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:40])
