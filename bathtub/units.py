"""The units of a table, a model or a result."""

from typing import NamedTuple


class Units(NamedTuple):
    """The names of the units of time and distance. ``None`` means that one is not known."""

    time: str | None = None
    distance: str | None = None


UNKNOWN = Units()
