"""The units of a table, a model or a result."""

from typing import Any, NamedTuple


class Units(NamedTuple):
    """The names of the units of time and distance. ``None`` means that one is not known."""

    time: str | None = None
    distance: str | None = None


UNKNOWN = Units()
#: The unit of distance of a model that was calibrated on starts and ends alone.
MEAN_TRIP = "mean trip"

# The seconds in each unit of time that can be put on a clock.
SECONDS = {
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86_400.0),
}


def as_units(pair: Any) -> Units:
    """Return a plain pair of names as ``Units``."""
    if pair is None:
        return UNKNOWN
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2
    if not is_pair or not all(name is None or isinstance(name, str) for name in pair):
        raise ValueError(
            f"units is {pair!r}. Name the units of time and distance, such as ('h', 'km')."
        )
    return Units(*pair)


def seconds_in(units: Units) -> float:
    """Return the seconds in the unit of time of a dated result, which is a second if unnamed."""
    if units.time is None:
        return 1.0
    if units.time not in SECONDS:
        raise ValueError(
            f"The unit of time {units.time!r} cannot be put on a clock. "
            "Use 's', 'min', 'h' or 'd', or set origin=None."
        )
    return SECONDS[units.time]
