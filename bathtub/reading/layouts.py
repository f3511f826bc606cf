"""What publishers call their columns, and what their documentation says about them.

To teach the reader a layout, add an entry to ``KNOWN``.
"""

from dataclasses import dataclass, field

METRES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
}
FINISHED, UNFINISHED, NEVER_STARTED, REMOVED = "finished", "unfinished", "never started", "removed"


@dataclass(frozen=True)
class Layout:
    """A publisher's table.

    Attributes
    ----------
    columns : dict
        Header names by role. A header that has them all belongs to this layout.
    optional : dict
        Further columns, which are used if they are there.
    distance_unit, time_unit, timezone, day_first, rounding, mode
        The defaults for these arguments of ``read_trips``.
    states : dict
        For a simulator: what each value of the ``state`` column says of the trip. Any other value
        marks a vehicle that was removed. A negative time marks an event that never came.
    """

    name: str
    columns: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)
    distance_unit: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    rounding: float | None = None
    mode: str = "all"
    states: dict[str, str] = field(default_factory=dict)


def _new_york(fleet: str, prefix: str, distance: str) -> Layout:
    return Layout(
        f"New York {fleet}",
        dict(start=f"{prefix}pickup_datetime", end=f"{prefix}dropoff_datetime", distance=distance),
        distance_unit="mi",
        timezone="America/New_York",
        day_first=False,
    )


def _sumo(name: str, prefix: str) -> Layout:
    return Layout(
        name,
        dict(start=f"{prefix}depart", end=f"{prefix}arrival", distance=f"{prefix}routeLength"),
        dict(duration=f"{prefix}duration", state=f"{prefix}vaporized"),
        distance_unit="m",
        time_unit="s",
        states={"": FINISHED, "end": UNFINISHED},
    )


PLAIN = Layout("plain", {})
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
    Layout(
        "MATSim trips",
        dict(start="dep_time", duration="trav_time", distance="traveled_distance"),
        dict(mode="main_mode", longest_mode="longest_distance_mode"),
        distance_unit="m",
        time_unit="s",
        mode="car",
    ),
    Layout(
        "MATSim legs",
        dict(start="dep_time", duration="trav_time", distance="distance", mode="mode"),
        distance_unit="m",
        time_unit="s",
        mode="car",
    ),
    Layout(
        "UXsim trips",
        dict(
            start="departure_time",
            duration="travel_time",
            distance="distance_traveled",
            state="final_state",
        ),
        distance_unit="m",
        time_unit="s",
        states={"end": FINISHED, "run": UNFINISHED, "wait": UNFINISHED, "home": NEVER_STARTED},
    ),
]

# Patterns for the headers of any other table, without case or punctuation, and with or without a
# unit at the end. For each role, the first pattern that matches a column is taken.
_STARTS = "(start|begin|dep|depart|departure|([tl]pep)?pickup)"
_ENDS = "(end|stop|finish|arr|arrive|arrival|([tl]pep)?dropoff)"
_STAMP = "(time|datetime|timestamp)"
_DATES = {
    "date": [f"{_STARTS}date", "(travel|service|report|count|local)?date", "day"],
    "year": ["year"],
    "month": ["month"],
}
TRIP_NAMES = {
    "start": [
        "start|starttime|startedat|departure|departuretime",
        f"{_STARTS}{_STAMP}|depart|begin",
        f"{_STARTS}date",
    ],
    "end": ["end|endtime|endedat|arrival|arrivaltime", f"{_ENDS}{_STAMP}", f"{_ENDS}date"],
    "duration": ["duration|traveltime", "travtime|elapsedtime|(trip|ride)time(in)?(sec|min).*"],
    "distance": ["distance|length", "dist|traveldistance|distancetravell?ed|(trip)?(miles|km)"],
    "weight": ["weight"],
    "mode": ["mode"],
    "end_date": [f"{_ENDS}date"],
    **_DATES,
}
_INTERVAL = "(interval|period|timeperiod|time|hour)?"
_INTERVAL_END = f"{_INTERVAL}(end|ending|to){_STAMP}?"
PER_HOUR = "vph|vehh|vehhr|perhour"
COUNT_NAMES = {
    "time": [
        f"{_INTERVAL}(start|begin|beginning|from){_STAMP}?",
        f"(local)?{_STAMP}|dateandtime|timeofday",
        _INTERVAL_END,
        "hour|interval|period",
        _DATES["date"][1],
        "index|unnamed0|",  # as pandas names an index without a name
    ],
    "end": [_INTERVAL_END],
    "count": [
        "counts?|exits|exitcounts?",
        f"(total|vehicle|traffic)?(counts?|volume|vol|flow|vehicles|trips)(veh)?({PER_HOUR})?",
        "total",
    ],
    **_DATES,
}
