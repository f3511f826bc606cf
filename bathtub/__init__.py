"""The generalized bathtub model of network trip flows."""

import importlib
from typing import TYPE_CHECKING

from .forward import simulate
from .forward.trip_by_trip import simulate_trips
from .inverse import recover_demand, recover_distances, recover_inflow
from .model import Model, greenshields, load_model, trapezoidal
from .results import Estimate, Run
from .trips import Trips

__version__ = "0.4.0"

__all__ = [
    "Estimate",
    "Model",
    "Run",
    "Trips",
    "calibrate",
    "compare_starts",
    "greenshields",
    "load_model",
    "read_counts",
    "read_trips",
    "recover_demand",
    "recover_distances",
    "recover_inflow",
    "simulate",
    "simulate_trips",
    "trapezoidal",
]

# The optional parts load when they are first used, as in Scientific Python's SPEC 1.
_OPTIONAL = ("field", "fit", "reading")
_PART_OF = {
    "calibrate": "field",
    "compare_starts": "field",
    "read_counts": "reading",
    "read_trips": "reading",
}

if TYPE_CHECKING:
    from . import field, fit, reading  # noqa: F401
    from .field import calibrate, compare_starts
    from .reading import read_counts, read_trips
else:

    def __getattr__(name: str) -> object:
        if name in _OPTIONAL:
            return importlib.import_module(f".{name}", __name__)
        if name in _PART_OF:
            return getattr(__getattr__(_PART_OF[name]), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_OPTIONAL, *_PART_OF})
