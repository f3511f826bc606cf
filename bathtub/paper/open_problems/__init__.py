"""The numerics of the book's own results on two questions that the paper leaves open."""

from .echoes import Echoes
from .jumps import inflow_difference, recover_on_odometer

__all__ = ["Echoes", "inflow_difference", "recover_on_odometer"]
