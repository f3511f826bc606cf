"""A problem for the fit: the data, what is known, and what is sought."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..checks import Array
from ..demand.cohorts import Cohorts
from ..forward.initial import InitialTrips
from ..model import Model
from .evidence.probe_paces import ProbeGroups
from .fleet import Fleet
from .grid import interpolation, overlaps
from .log_speed import Speed
from .observations import Observations
from .solver.linear import Linear
from .traffic import Histogram
from .unknowns import Unknown


@dataclass(frozen=True)
class Problem:
    """Everything that stays the same during a search.

    Attributes
    ----------
    model
        Gives the speed law and the initial trips. Without it, the speed is any smooth function.
    grid
        The edges of the cells in time. It begins before the data if the initial trips are sought.
    duration, reach
        The mean duration of a trip at the free speed, and the longest distance that is followed.
    starts, inflow
        The trips that start in each cell if they are known, or else the unknown inflow.
    cohorts, distances
        The distribution of distances if it is known, or else its unknown density.
    paces, fleet
        What the probes say of the speed, and of the starts.
    growth
        How fast the counts' variance grows beyond Poisson's, per unit of their mean.
    distortion
        How the observed speeds differ from the network's, if that is sought.
    """

    data: Observations
    model: Model | None
    grid: Array
    speed: Speed
    duration: float
    reach: float
    starts: Array | None = None
    inflow: Unknown | None = None
    cohorts: Cohorts | None = None
    distances: Unknown | None = None
    paces: ProbeGroups | None = None
    fleet: Fleet | None = None
    growth: float = 0.0
    distortion: Unknown | None = None

    @property
    def unknowns(self) -> list[Unknown]:
        sought = (self.inflow, self.speed.unknown, self.distances, self.distortion)
        return [unknown for unknown in sought if unknown is not None]

    @property
    def times(self) -> Array:
        """The time of each coefficient. Sorted by it, the least-squares matrix is banded."""
        return np.concatenate([unknown.times for unknown in self.unknowns])

    def survival(self, functions: dict[str, Linear]) -> Cohorts | Histogram:
        """Return the distribution of distances: the known one, or that among the ``functions``."""
        if self.distances is not None:
            return Histogram(self.distances.edges, functions["distances"].values)
        assert self.cohorts is not None
        return self.cohorts

    @cached_property
    def initial(self) -> InitialTrips | None:
        if self.model is None or self.model.initial_trips == 0:
            return None
        return InitialTrips(self.model)

    @cached_property
    def to_times(self) -> sparse.csr_array:
        """The matrix that interpolates from the nodes of the grid to the times of the data."""
        return interpolation(self.grid, self.data.t)

    @cached_property
    def to_intervals(self) -> sparse.csr_array:
        """The matrix that turns rates on the grid's cells into totals over the data's intervals."""
        return overlaps(self.grid, self.data.t[:-1], self.data.t[1:])
