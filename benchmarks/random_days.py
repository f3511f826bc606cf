"""Simulated trips under random demands, from two simulators that share nothing with the fit."""

from dataclasses import replace

import numpy as np
from scipy import stats

import bathtub as bt

from .scoring import Day

# In seconds: the demand, a counting interval, and how long the record outlasts the traffic.
SPAN, STEP, CLOSING = 9000, 120, 600
# Its traffic slows to a third of the free speed, and never locks.
CITY = bt.Model(4000, lambda load: np.maximum(12 * (1 - load), 4), stats.gamma(3, scale=1000))
# The road: seconds to drive it, and between the cars that its end lets out.
FREE_TIME, HEADWAY = 280, 2.5
# Each of two peaks lies between these times.
PEAKS = ((2000, 3500), (5500, 7000))


def pulse(random):
    """A tenth of the trips all day, and the rest within ten to thirty minutes."""
    first, length = random.uniform(0, 4000), random.uniform(600, 1800)
    return np.append(random.uniform(0, SPAN, 300), random.uniform(first, first + length, 2700))


def gap(random):
    """A steady demand that stops for twenty to fifty minutes."""
    start, first = random.uniform(0, SPAN, 3000), random.uniform(1500, 4500)
    return start[(start < first) | (start > first + random.uniform(1200, 3000))]


def two_peaks(random):
    peaks = [random.normal(random.uniform(*at), random.uniform(300, 700), 600) for at in PEAKS]
    return np.concatenate([random.uniform(0, SPAN, 1600), *peaks]).clip(0, SPAN)


def mild(random):
    """A gentle swell that stays far below capacity."""
    swell = random.normal(random.uniform(3000, 6000), 1500, 400)
    return np.append(random.uniform(0, SPAN, 1200), swell).clip(0, SPAN)


def city(start, random):
    """Move three trips for each start on one odometer, each at its driver's own pace."""
    start = np.repeat(start, 3) + random.uniform(0, STEP, 3 * start.size)
    distance = CITY.distances.rvs(start.size, random)
    trips = bt.simulate_trips(CITY, start, distance * random.lognormal(0, 0.15, start.size))
    return bt.Trips(trips.start, trips.end, distance)


def road(start, random):
    """Let the cars out in order through a bottleneck, which is no bathtub."""
    start = np.sort(start)
    slots = np.cumsum(random.gamma(4, HEADWAY / 4, start.size))
    return bt.Trips(start, np.maximum.accumulate(start + FREE_TIME - slots) + slots, 5600)


DEMANDS = {"pulse": pulse, "gap": gap, "two peaks": two_peaks, "mild": mild}
NETWORKS = {"city": city, "road": road}


def random_day(network, demand, seed):
    """Return a day, with one of two peaks on the same network to calibrate on."""
    random = np.random.default_rng(seed)
    trips, known = (NETWORKS[network](f(random), random) for f in (DEMANDS[demand], two_peaks))
    horizon = max(trips.end.max(), SPAN) + CLOSING
    return Day(f"{network}, {demand}, {seed}", replace(trips, horizon=horizon), known, STEP)


def stadium(seed):
    """Return a day on which 9,000 cars leave within a quarter of an hour, and no others drive."""
    random = np.random.default_rng(seed)
    start = 600 + 900 * random.beta(2, 3, 9000)
    trips = bt.simulate_trips(CITY, start, CITY.distances.rvs(start.size, random))
    trips = replace(trips, distance=None, horizon=SPAN)
    return Day(f"stadium {seed}", trips, trips, STEP)
