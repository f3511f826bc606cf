"""What publishers call their columns, and what their documentation says about them.

To teach the reader a layout, add an entry to ``KNOWN``.
"""

from dataclasses import replace
from functools import partial

from ..files.table import Layout
from ..headers import DATE_NAMES, STAMP, STARTS, candidates, choose
from ..request import Request

FINISHED, UNFINISHED, NEVER_STARTED, REMOVED = "finished", "unfinished", "never started", "removed"

_simulator = partial(Layout, distance_unit="m", time_unit="s", simulated=True)


def _new_york(fleet: str, prefix: str, distance: str) -> Layout:
    return Layout(
        f"New York {fleet}",
        dict(start=f"{prefix}pickup_datetime", end=f"{prefix}dropoff_datetime", distance=distance),
        distance_unit="mi",
        timezone="America/New_York",
        day_first=False,
    )


def _sumo(name: str, prefix: str) -> Layout:
    return _simulator(
        name,
        dict(start=f"{prefix}depart", end=f"{prefix}arrival", distance=f"{prefix}routeLength"),
        dict(duration=f"{prefix}duration", state=f"{prefix}vaporized"),
        states={"": FINISHED, "end": UNFINISHED},
    )


KNOWN = [
    _new_york("yellow taxis", "tpep_", "trip_distance"),
    _new_york("green taxis", "lpep_", "trip_distance"),
    _new_york("high-volume for-hire", "", "trip_miles"),
    _new_york("taxis, 2010 to 2014", "", "trip_distance"),
    _new_york("taxis, 2009", "trip_", "trip_distance"),
    Layout(
        "Chicago taxis",
        dict(start="trip_start_timestamp", duration="trip_seconds", distance="trip_miles"),
        dict(end="trip_end_timestamp"),
        distance_unit="mi",
        timezone="America/Chicago",
        day_first=False,
        rounding=900,
    ),
    _sumo("SUMO tripinfo", ""),
    _sumo("SUMO tripinfo, as a table", "tripinfo_"),
    _simulator(
        "MATSim trips",
        dict(start="dep_time", duration="trav_time", distance="traveled_distance"),
        dict(mode="main_mode", longest_mode="longest_distance_mode"),
        mode="car",
    ),
    _simulator(
        "MATSim legs",
        dict(start="dep_time", duration="trav_time", distance="distance", mode="mode"),
        mode="car",
    ),
    _simulator(
        "UXsim trips",
        dict(
            start="departure_time",
            duration="travel_time",
            distance="distance_traveled",
            state="final_state",
        ),
        states={"end": FINISHED, "run": UNFINISHED, "wait": UNFINISHED, "home": NEVER_STARTED},
    ),
    _simulator(
        "Vissim travel times",
        dict(end="Time", duration="Trav"),
        dict(distance="Dist", vehicle="Veh"),
    ),
]

ENDS = "(end|stop|finish|arr|arrive|arrival|([tl]pep)?dropoff)"
NAMES = {
    "start": [
        "start|starttime|startedat|departure|departuretime",
        f"{STARTS}{STAMP}|depart|begin",
        f"{STARTS}date",
    ],
    "end": ["end|endtime|endedat|arrival|arrivaltime", f"{ENDS}{STAMP}", f"{ENDS}date"],
    "duration": ["duration|traveltime", "travtime|elapsedtime|(trip|ride)time(in)?(sec|min).*"],
    "distance": ["distance|length", "dist|traveldistance|distancetravell?ed|(trip)?(miles|km)"],
    "weight": ["weight"],
    "mode": ["mode"],
    "end_date": [f"{ENDS}date"],
    **DATE_NAMES,
}


def find_columns(request: Request, header: list[str]) -> tuple[dict[str, int], Layout]:
    """Find two of a start, an end and a duration, and whatever else the header offers."""
    named = request.named
    found, layout = candidates(header, request, NAMES, KNOWN)
    # A column that only checks another is not worth a question.
    if len(found.get("duration", [])) > 1 and found.get("end") and "duration" not in named:
        del found["duration"]
    if len(found.get("end", [])) > 1 and "duration" in named and "end" not in named:
        del found["end"]
    if not found.get("start") and len(found.get("end", [])) == 1 and found.get("duration"):
        found["start"], layout = found.pop("end"), replace(layout, backwards=True)
    return choose(found, header, ["start"], ["end", "duration"]), layout
