"""Does each rule of the fit earn its place? Switch it off, and print how much worse an answer is.

A rule should earn at least 2%. Each case was chosen to show its rule at work, so these are no
measure of a typical gain. Nothing is saved.
"""

import warnings
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
from scipy import integrate, stats

import bathtub as bt
from bathtub.fit import unknowns
from bathtub.fit.opening import Opening
from bathtub.paper.examples import add_noise
from bathtub.visuals import table

from . import cities, small_counts
from .demand import rush_hour
from .distance_band import from_counts, where_the_trips_are
from .forward_speed import ERLANG, erlang_ode
from .random_days import CITY, random_day
from .simulated_city import days_of
from .street_grid import TEST_RUNS

ODE_TOLERANCE = 1e-12


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def hump(t):
    return 0.3 + np.exp(-(((t - 12) / 4) ** 2))


def from_an_ode(inflow, noise, draws):
    """Return the error of the inflow that is recovered from an ODE solver's exit densities."""
    t = np.linspace(0, 24, 121)
    k = erlang_ode(inflow, t, ODE_TOLERANCE)[1]
    truth = [integrate.quad(inflow, a, a + t[1])[0] / t[1] for a in t[:-1]]
    fits = [bt.recover_inflow(ERLANG, t, add_noise(k, noise, seed)) for seed in range(draws)]
    return rms([(fit.values - truth)[:-10] for fit in fits])


def steady_inflow():
    return from_an_ode(lambda t: 0.5 + 0 * t, 1e-2, draws=2)


def noisy_hump():
    return from_an_ode(hump, 3e-2, draws=4)


def precise_hump():
    return from_an_ode(hump, 3e-4, draws=1)


def demand_that_stops():
    errors = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        start = random.uniform(0, 4000, 6000)
        trips = bt.simulate_trips(CITY, start, CITY.distances.rvs(start.size, random))
        edges = np.arange(0, 8000, 120.0)
        estimate = bt.recover_inflow(CITY, edges, exit_counts=trips.exit_counts(edges))
        errors.append(estimate.values - np.diff(1.5 * np.minimum(edges, 4000)) / 120)
    return rms(errors)


def misses_at_the_peak():
    """Return the error over the band's half-width by day, for counts far noisier than Poisson's."""
    t = np.linspace(0, 240, 481)

    def inflow(t):
        return 0.05 + np.maximum(np.sin(2 * np.pi * t / 80), 0) ** 4

    started = 2000 * integrate.cumulative_simpson(inflow(t), x=t, initial=0)
    means = np.diff(started - 2000 * erlang_ode(inflow, t, ODE_TOLERANCE)[0])
    random, truth = np.random.default_rng(0), np.diff(started) / t[1]
    counts = random.poisson(means * random.gamma(30, 1 / 30, means.size))
    found = bt.recover_inflow(replace(ERLANG, lane_length=20_000), t, exit_counts=counts)
    return rms(((found.values - truth) / (found.upper - found.values))[truth > truth.max() / 2])


def density_outside_its_band():
    law, t = stats.expon(scale=3), np.linspace(0, 4, 121)
    blind = bt.Model(20, bt.greenshields(30, 120))
    run = bt.simulate(replace(blind, distances=law), rush_hour, t[-1], t[1] / 10)
    random, exact = np.random.default_rng(6), (np.diff(run.finished[::10]), run.speed[::10])
    counts, speed = (x * random.normal(1, 0.01, x.size) for x in exact)
    found = bt.recover_demand(blind, t, exit_counts=counts, speed=speed)[1]
    truth = np.diff(law.cdf(found.edges)) / np.diff(found.edges)
    return rms(truth - truth.clip(found.lower, found.upper))


def two_humps_outside_the_band():
    cases = [cities.city("two humps", seed) for seed in range(500, 503)]
    scores = [where_the_trips_are(from_counts(c, 4_500), c.model.distances) for c in cases]
    return 1 - np.mean([score["covered"] for score in scores])


@cache
def on_the_grid():
    return days_of(TEST_RUNS[:7])


def error_of_starts(day, model, **data):
    estimate = bt.recover_inflow(model, day.edges, exit_counts=day.counts, **data)
    return rms((estimate.starts - day.trips.start_counts(day.edges))[:-10])


def grid_from_exits():
    return rms([error_of_starts(day, day.model()) for day in on_the_grid()])


def grid_with_speeds():
    days = on_the_grid()
    return rms([error_of_starts(d, d.model(), speed=d.whole_trip_speeds()) for d in days])


def first_load_of_an_empty_network():
    day = random_day("city", "gap", 0)
    estimate = bt.recover_inflow(CITY, day.edges, exit_counts=day.counts)
    return rms((estimate.active - day.trips.active(day.edges))[:3])


def load_beyond_the_band():
    day = random_day("road", "two peaks", 0)
    estimate = bt.recover_inflow(day.model(), day.edges, exit_counts=day.counts)
    return rms(np.maximum(day.trips.active(day.edges) - estimate.active_upper, 0))


def sparse_days():
    return rms([small_counts.score(1, 300, seed)["error"] for seed in range(4)])


def total_of_sparse_days():
    return rms([small_counts.score(2, 300, seed)["total"] - 1 for seed in range(2)])


def no_proportion(*arguments):
    return replace(unknowns.unknown_inflow(*arguments), proportional=False)


# For each rule: what to replace, the value that switches it off, and the error that shows it.
RULES = {
    "order 1": ("fit.unknowns.ORDERS", (4, 6), steady_inflow),
    "order 0": ("fit.distances.ORDERS", (2, 4), two_humps_outside_the_band),
    "order 2": ("fit.distances.ORDERS", (0, 4), density_outside_its_band),
    "order 4": ("fit.unknowns.ORDERS", (1, 6), noisy_hump),
    "order 6": ("fit.unknowns.ORDERS", (1, 4), precise_hump),
    "local smoothing": ("fit.solver.scales.LOCAL_PRESUMED", 1e9, demand_that_stops),
    "proportional smoothing": (
        "fit.inflow.unknown_inflow",
        no_proportion,
        grid_from_exits,
    ),
    "growth of the variance": ("fit.engine.GROWTHS", (0.0,), misses_at_the_peak),
    "pooled first guess": ("fit.engine.POOLED", 1e-3, sparse_days),
    "lost trips": ("fit.inflow.MOST_LOST", 0.0, total_of_sparse_days),
    "strides": ("fit.solver.scales.LONGEST_STRIDE", 1, noisy_hump),
    "distortion": ("fit.inflow.distortion", lambda: None, grid_with_speeds),
    "opening": (
        "fit.inflow.read_opening",
        lambda *_: Opening(empty=False),
        first_load_of_an_empty_network,
    ),
    "allowance for a queue": (
        "fit.inflow.allow_for_queue",
        lambda found, *_: (found, []),
        load_beyond_the_band,
    ),
    "second law": ("field.calibration.CalibratedModel._for_counts_alone", replace, grid_from_exits),
}


def loss(rule):
    name, switched_off, error = RULES[rule]
    with_rule = error()
    with mock.patch(f"bathtub.{name}", switched_off):
        without = error()
    return {
        "rule": rule,
        "case": error.__name__.replace("_", " "),
        "error": with_rule,
        "without it": without,
        "share saved": 1 - with_rule / without,
    }


def main():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        print(table([loss(rule) for rule in RULES]))


if __name__ == "__main__":
    main()
