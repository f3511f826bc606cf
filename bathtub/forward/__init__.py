"""The forward problem: from the inflow to the traffic."""

from .fixed_point import fixed_point_map
from .simulation import simulate

__all__ = ["fixed_point_map", "simulate"]
