"""The inverse problems: from the trips that end to the inflow, or to the trip distances."""

from .recovery import recover_demand, recover_distances, recover_inflow
from .successive import solve_volterra, successive_approximations

__all__ = [
    "recover_demand",
    "recover_distances",
    "recover_inflow",
    "solve_volterra",
    "successive_approximations",
]
