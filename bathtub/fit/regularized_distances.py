"""The regularized distance density, given the inflow."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, trips_started
from ..forward.characteristics import Characteristics
from ..model import Model
from ..results import Estimate
from .describe import MOST_SAMPLES, describe, join
from .gauss_newton import Settings, best_fit
from .observations import Observations
from .sensitivity import MOST_STEPS, Traffic, solver_times, subdivide

FEWEST_BINS, MOST_CELLS = 300, 1600
# How far the density is sought, in mean distances.
REACH = 10


class UnknownDistances:
    """A histogram of distances. What its mass lacks of 1 is trips too long to be seen ending."""

    most = 1.0

    def __init__(
        self, model: Model, data: Observations, inflow: Inflow, edges: Array, mean: float
    ) -> None:
        self.model, self.data, self.edges, self.grid = model, data, edges, edges
        self.length, self.typical = mean, 1 / mean
        self.times = solver_times(data.t, mean / model.speed_at(0.0))
        self.starts = trips_started(inflow, self.times)
        fastest = model.speed_at(0.0) * (data.t[-1] - data.t[0])
        self.beyond = 2 * max(fastest, edges[-1]) * np.array([1, 2])

    def traffic(self, values: Array) -> Traffic:
        mass = values * np.diff(self.edges)
        bins = np.append(mass, [0, max(1 - mass.sum(), 0)]), np.append(self.edges, self.beyond)
        model = replace(self.model, distances=stats.rv_histogram(bins, density=False))
        return Traffic(Characteristics(model, self.times), self.starts, self.data)

    def changes(self, traffic: Traffic, basis: Array) -> tuple[Array, Array, Array]:
        xi, started = traffic.odometer, np.append(0, self.starts.cumsum())
        # The trips that have covered each edge's distance, had they not ended before.
        covered = np.interp(xi[:, None] - self.edges, xi, started, left=0)
        covered[:, 0] = started
        ended = (covered[:, :-1] + covered[:, 1:]) * (np.diff(self.edges) / 2) @ basis
        return np.zeros_like(ended), -ended, -np.diff(covered) @ basis


def rough_fit(model: Model, data: Observations, inflow: Inflow) -> float:
    """Return the mean of the exponential distances that fit best."""
    times = np.linspace(data.t[0], data.t[-1], 301)
    starts = trips_started(inflow, times)
    if not starts.any():
        raise ValueError("inflow is 0 throughout t, so no trip shows its distance. Check inflow.")
    tried = []
    for mean in model.speed_at(0.0) * (times[-1] - times[0]) * 0.6 ** np.arange(-2, 15):
        solver = Characteristics(replace(model, distances=stats.expon(scale=mean)), times)
        traffic = Traffic(solver, starts, data)
        misfit = np.nansum((data.exits - traffic.fitted[: data.exits.size]) ** 2)
        tried.append((misfit, mean))
    return min(tried)[1]


def regularized_distances(
    model: Model,
    data: Observations,
    inflow: Inflow,
    step: float | None,
    longest: float | None,
    settings: Settings,
) -> Estimate:
    """Fit a histogram on bins finer than ``step``, and average it over the cells."""
    t, free_speed = data.t, model.speed_at(0.0)
    checks.within_limit("samples in t", t.size, MOST_SAMPLES, "Use a part of the record.")
    mean = rough_fit(model, data, inflow)
    durations = (t[-1] - t[0]) * free_speed / mean
    # With fewer samples than that, the data would gain nothing from a finer solver.
    remedy = "Use a part of the record, such as one day."
    checks.within_limit("mean trip durations in t", min(durations, t.size), MOST_STEPS // 3, remedy)
    reach = min(longest or REACH * mean, free_speed * (t[-1] - t[0]))
    step = step or reach / 100
    checks.within_limit("cells in x", reach / step, MOST_CELLS, "Use a larger step.")
    cells = step * np.arange(math.ceil(reach / step * (1 - 1e-9)) + 1)
    unknown = UnknownDistances(model, data, inflow, subdivide(cells, cells[-1] / FEWEST_BINS), mean)
    fit = best_fit(unknown, np.exp(-unknown.edges[1:] / mean) / mean, settings)
    travelled = fit.traffic.odometer[-1]
    checks.step_covered(step, travelled)
    cells = cells[cells <= travelled]
    part = describe(fit, cells, slice(0, t.size - 1))
    part.values /= max(part.values.sum() * step * (1 + 1e-12), 1)  # rounding may pass the bound
    return join([part], cells, "distances", data)
