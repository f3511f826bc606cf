"""Changes of a morning's demand, each made in two ways: to UXsim's platoons, and to an inflow.

The changes and their seeds were fixed before any of them was simulated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

import bathtub as bt

from .street_grid import CACHE, DEMAND_SECONDS, demand_of, journeys, simulate_city

# The length of the inflow's cells, and the standard deviation of a moved start, in seconds.
STEP, SPREAD = 120, 600
TENTH = 0.1
# A changed morning has the seed of its own run, plus this.
LATER_SEED = 1000

Demand = list[tuple[float, int, int]]


@dataclass(frozen=True)
class Change:
    of_platoons: Callable[[Demand, np.random.Generator], Demand]
    of_inflow: Callable[[Any], Any]


def _a_tenth(demand: Demand, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(len(demand), round(TENTH * len(demand)), replace=False)


def _fewer(demand: Demand, rng: np.random.Generator) -> Demand:
    gone = set(_a_tenth(demand, rng))
    return [platoon for n, platoon in enumerate(demand) if n not in gone]


def _more(demand: Demand, rng: np.random.Generator) -> Demand:
    return demand + journeys(rng, [demand[n][0] for n in _a_tenth(demand, rng)])


def _spread(demand: Demand, rng: np.random.Generator) -> Demand:
    """Move each start at random, and reflect it at the ends of the morning."""
    moved = abs(rng.normal([time for time, _, _ in demand], SPREAD))
    moved = DEMAND_SECONDS - abs(DEMAND_SECONDS - moved)
    return [(time, *platoon[1:]) for time, platoon in zip(moved, demand, strict=True)]


CHANGES = {
    # Only the simulator's own random choices differ, which shows how far a morning is chance.
    "none": Change(lambda demand, rng: demand, lambda f: f),
    "a tenth fewer": Change(_fewer, lambda f: (1 - TENTH) * f),
    "a tenth more": Change(_more, lambda f: (1 + TENTH) * f),
    "peak spread": Change(_spread, lambda f: gaussian_filter1d(f, SPREAD / STEP, mode="reflect")),
}


def changed_morning(peak: str, seed: int, change: str) -> bt.Trips:
    """Return UXsim's trips under a changed demand. They are simulated once, and kept."""
    path = CACHE / f"{peak}_{seed}_{change.replace(' ', '_')}.npy"
    if not path.exists():
        rng = np.random.default_rng(LATER_SEED + seed)
        demand = sorted(CHANGES[change].of_platoons(demand_of(peak, seed), rng))
        CACHE.mkdir(exist_ok=True)
        np.save(path, simulate_city(demand, LATER_SEED + seed))
    return bt.Trips(*np.load(path).T, horizon=DEMAND_SECONDS)
