"""The regularized inflow: one fit, or for a long record a fit to each of overlapping windows."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..forward.characteristics import Characteristics
from ..model import Model
from ..results import Estimate
from .describe import MOST_SAMPLES, describe, join
from .gauss_newton import Settings, best_fit
from .observations import Observations
from .sensitivity import Traffic, solver_step, solver_times

# A window's solver steps, and what is discarded at each of its ends, in free-flow mean trips.
WINDOW, MARGIN = 1600, 10


class UnknownInflow:
    """The inflow on the solver's cells."""

    most = math.inf

    def __init__(self, model: Model, data: Observations, duration: float, typical: float) -> None:
        self.data, self.length, self.typical = data, duration, typical
        self.grid, self.edges = data.t, solver_times(data.t, duration)
        self.solver = Characteristics(model, self.edges)

    def traffic(self, values: Array) -> Traffic:
        return Traffic(self.solver, values * np.diff(self.edges), self.data)

    def changes(self, traffic: Traffic, basis: Array) -> tuple[Array, Array, Array]:
        starts = basis * np.diff(self.edges)[:, None]
        active, exit_density = traffic.weights @ starts
        return np.pad(starts.cumsum(axis=0), ((1, 0), (0, 0))), active, exit_density


class Remaining:
    """The distribution of what the trips under way at the solver's time ``n`` have left to go."""

    def __init__(self, traffic: Traffic, n: int) -> None:
        cohorts, initial, xi = traffic.solver.cohorts, traffic.solver.initial, traffic.odometer
        self.reach = max(cohorts.reach, initial.reach)
        x = cohorts.mean * np.expm1(np.linspace(0, math.log1p(self.reach / cohorts.mean), 1000))
        shares = cohorts.still_active(x[:, None] + xi[n] - xi[: n + 1], np.diff(xi)[:n], slice(n))
        beyond = np.maximum(shares @ traffic.starts[:n] + initial.active(xi[n] + x), 0)
        self.count = float(beyond[0])
        self.survival = PchipInterpolator(x, np.minimum.accumulate(beyond) / (self.count or 1))

    def support(self) -> tuple[float, float]:
        return 0.0, self.reach

    def sf(self, x: Array) -> Array:
        return np.maximum(self.survival(np.clip(x, 0, self.reach)), 0)

    def pdf(self, x: Array) -> Array:
        return -self.survival(np.clip(x, 0, self.reach), 1)


def windows(t: Array, duration: float) -> Iterator[tuple[int, int, int, int]]:
    """Yield the indices in ``t`` of each window's start, its kept part's two ends, and its end."""
    steps = np.append(0, np.ceil(np.diff(t) / solver_step(t, duration) - 1e-6).cumsum())
    margin = max(MARGIN * duration, 5 * float(np.median(np.diff(t))))
    first = kept = 0
    while kept < t.size - 1:
        last = max(steps.searchsorted(steps[first] + WINDOW), t.searchsorted(t[kept] + 3 * margin))
        last = int(min(max(last, kept + 2), t.size - 1))
        until = last if last == t.size - 1 else max(int(t.searchsorted(t[last] - margin)), kept + 1)
        yield first, kept, until, last
        first, kept = max(int(t.searchsorted(t[until] - margin, "right")) - 1, first), until


def regularized_inflow(model: Model, data: Observations, settings: Settings) -> Estimate:
    """Fit each window, starting it from the trips that the window before leaves under way."""
    t, free_speed = data.t, model.speed_at(0.0)
    some_times = t[np.linspace(0, t.size - 1, 25).astype(int)]
    duration = Cohorts(model.distances, np.unique(some_times)).mean / free_speed
    plan = list(windows(t, duration))
    checks.within_limit(
        f"samples of t within {4 * MARGIN} mean trips",
        max(last - first for first, _, _, last in plan),
        MOST_SAMPLES,
        "Average the samples, or add up the counts, over longer intervals.",
    )
    outflow = data.exits / np.diff(t) if data.counted else data.exits * free_speed
    typical = float(np.nanmax(abs(outflow))) or 1 / duration
    parts, first = [], 0
    settings.progress.total = len(plan)
    for number, (_, kept, until, last) in enumerate(plan):
        unknown = UnknownInflow(model, data.between(first, last), duration, typical)
        fit = best_fit(unknown, np.zeros(unknown.edges.size - 1), settings)
        parts.append(describe(fit, t[kept : until + 1], slice(kept - first, until - first)))
        if number + 1 < len(plan):
            # The next window must start at one of this solver's times.
            first += int(
                np.isin(t[first : plan[number + 1][0] + 1], unknown.edges).nonzero()[0][-1]
            )
            left = Remaining(fit.traffic, int(unknown.edges.searchsorted(t[first])))
            model = replace(model, initial_trips=left.count, initial_distances=left)
        settings.progress.update()
    return join(parts, t, "inflow", data)
