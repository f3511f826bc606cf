"""The generalized bathtub model of network trip flows."""

from .forward import simulate
from .inverse import recover_distances, recover_inflow
from .model import Model, greenshields, trapezoidal
from .results import Estimate, Run

__all__ = [
    "Estimate",
    "Model",
    "Run",
    "greenshields",
    "recover_distances",
    "recover_inflow",
    "simulate",
    "trapezoidal",
]
