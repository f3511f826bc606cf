"""Simulated rush hours in kilometres and hours, with traffic from a solver of their own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

import bathtub as bt

LANES, HOURS, STEPS = 200.0, 4.0, 1920
JAM = 120.0
# Each family gives distances with about this mean, and a shape between 0 and 1.
FAMILIES = {
    "exponential": lambda mean, shape: stats.expon(scale=mean),
    "falling": lambda mean, shape: stats.beta(1, 2 + 3 * shape, scale=mean * (3 + 3 * shape)),
    "bell": lambda mean, shape: stats.truncnorm(
        -1 / (0.3 + 0.4 * shape), np.inf, mean, mean * (0.3 + 0.4 * shape)
    ),
    "uniform": lambda mean, shape: stats.uniform(0, 2 * mean),
    "gamma": lambda mean, shape: stats.gamma(2 + 3 * shape, scale=mean / (2 + 3 * shape)),
    "lognormal": lambda mean, shape: stats.lognorm(0.4 + 0.4 * shape, scale=0.85 * mean),
}
# The second hump is a part of town, or a tenth of the trips that come from far outside it.
TWO_HUMPS = {
    "two humps": lambda mean, shape: two_humps(0.5 * mean, 1.75 * mean, 0.3 + 0.2 * shape, 0.15),
    "commuters": lambda mean, shape: two_humps(0.45 * mean, (5 + 2 * shape) * mean, 0.1, 0.1),
}
ALL_FAMILIES = FAMILIES | TWO_HUMPS
TIMES = np.linspace(0, HOURS, STEPS + 1)


def two_humps(near, far, share, spread):
    """Return gamma distances of the mean ``near``, with a ``share`` of normal ones at ``far``."""
    edges = np.linspace(0, 2 * far, 4001)
    below = (1 - share) * stats.gamma.cdf(edges, 4, scale=near / 4)
    below += share * stats.norm.cdf(edges, far, spread * far)
    return stats.rv_histogram((np.diff(below), edges), density=False)()


@dataclass(frozen=True)
class RushHour:
    """An inflow that rises from ``base`` to ``peak``, and falls back."""

    base: float
    peak: float
    centre: float
    width: float

    def __call__(self, t):
        return self.base + (self.peak - self.base) * np.exp(
            -(((t - self.centre) / self.width) ** 2)
        )


@dataclass(frozen=True)
class City:
    model: bt.Model
    inflow: RushHour
    started: np.ndarray
    exit_density: np.ndarray
    active: np.ndarray
    seed: int

    def observe(self, every, noise):
        """Sample the exit density, and add normal noise whose size is this share of its peak."""
        draws = np.random.default_rng([self.seed, every]).normal(size=TIMES[::every].size)
        return TIMES[::every], self.exit_density[::every] + noise * self.exit_density.max() * draws

    def count(self, every, trips):
        """Shrink the city to about so many trips. Return its model, inflow and Poisson counts."""
        share, rush = trips / self.started[-1], self.inflow
        means = share * np.diff((self.started - self.active)[::every])
        return (
            replace(self.model, lane_length=share * LANES),
            replace(rush, base=share * rush.base, peak=share * rush.peak),
            np.random.default_rng([self.seed, every, trips]).poisson(means),
        )

    def errors(self, estimate):
        """Return the true error in each cell, as a share of the true peak."""
        edges = estimate.edges
        if estimate.quantity == "inflow":
            truth = np.diff(np.interp(edges, TIMES, self.started)) / np.diff(edges)
        else:
            truth = np.diff(self.model.distances.cdf(edges)) / np.diff(edges)
        return abs(estimate.values - truth) / truth.max()


def city(family, seed):
    """Draw a city whose rush hour peaks at 50% to 95% of its capacity."""
    random = np.random.default_rng([list(ALL_FAMILIES).index(family), seed])
    distances = ALL_FAMILIES[family](random.uniform(3, 7), random.random())
    free = random.uniform(30, 50)
    laws = bt.greenshields(free, JAM), lambda density: free * np.exp(-3 * density / JAM)
    model, densities = bt.Model(LANES, laws[random.integers(2)], distances), np.arange(JAM)
    capacity = LANES * max(densities * model.speed(densities)) / distances.mean()
    peak = random.uniform(0.5, 0.95) * capacity
    inflow = RushHour(
        random.uniform(0.15, 0.4) * peak, peak, random.uniform(1.2, 2), random.uniform(0.3, 0.6)
    )
    return City(model, inflow, *traffic(model, inflow), seed)


def traffic(model, inflow):
    """Return the trips started, the exit density and the active trips, by Adams-Bashforth."""
    h, law = TIMES[1], model.distances
    starts = h * inflow(TIMES[1:] - h / 2)
    odometer, exits, active = np.zeros((3, TIMES.size))
    speed = earlier = model.speed(0.0)
    for n in range(1, TIMES.size):
        odometer[n] = odometer[n - 1] + h * (3 * speed - earlier) / 2
        ended = law.cdf(odometer[n] - odometer[: n + 1])
        active[n] = starts[:n] @ (1 - (ended[:-1] + ended[1:]) / 2)
        exits[n] = starts[:n] @ (-np.diff(ended) / np.diff(odometer[: n + 1]))
        earlier, speed = speed, model.speed(active[n] / LANES)
    return np.append(0, starts.cumsum()), exits, active
