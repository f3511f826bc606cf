"""Simulate a rush hour on a street grid with UXsim, from the ``city`` extra.

UXsim moves platoons of five vehicles along links, with signals, queues and rerouting. It knows
nothing of the bathtub model. Each row of a table is one platoon.
"""

import gzip
from collections import Counter
from itertools import permutations, product
from pathlib import Path

import numpy as np

from bathtub.data import STREET_GRID

SIDE, LINK_METRES, FREE_SPEED, GREEN_SECONDS = 8, 500, 50 / 3.6, 30
PLATOON, DEMAND_SECONDS = 5, 7200

BACKGROUND = 14_000  # vehicles spread evenly over the two hours

# For each peak: its vehicles, its minute, and its standard deviation in minutes.
PEAKS = {
    "usual": [(16_000, 50, 14)],
    "early": [(16_000, 35, 14)],
    "late": [(16_000, 65, 14)],
    "sharp": [(10_000, 50, 8)],
    "mild": [(11_000, 50, 14)],
    "heavy": [(18_000, 50, 14)],
    "double": [(9_000, 35, 8), (9_000, 75, 8)],
}
# Seed 0 is for calibration, and seeds 1 to 37 were in view while the fit was designed. These
# runs, and their number, were fixed before any of them was simulated. The first seven have since
# shaped the use of probes and the bands.
TEST_RUNS = [(name, first + n) for first in (101, 111, 121) for n, name in enumerate(PEAKS)]
CACHE = Path(__file__).with_name("cache")


def departures(rng, peaks):
    """Draw a departure time for each platoon: an even background and Gaussian peaks."""
    times = [rng.uniform(0, DEMAND_SECONDS, BACKGROUND // PLATOON)]
    times += [60 * rng.normal(minute, width, size // PLATOON) for size, minute, width in peaks]
    times = np.sort(np.concatenate(times))
    return times[(times >= 0) & (times < DEMAND_SECONDS)]


def journeys(rng, times):
    """Give each departure time two different junctions, to start and to end at."""
    return [(time, *rng.choice(SIDE**2, 2, replace=False)) for time in times]


def demand_of(peak, seed):
    """Return (time, origin, destination) for each platoon of a run."""
    rng = np.random.default_rng(seed)
    return journeys(rng, departures(rng, PEAKS[peak]))


def simulate_city(demand, seed):
    """Return (start, end, distance, weight) for each platoon, in seconds and metres.

    A platoon that is caught in a lock-up ends at infinity.
    """
    from uxsim import World

    world = World(
        deltan=PLATOON,
        tmax=DEMAND_SECONDS + 1800,
        random_seed=seed,
        duo_update_time=120,
        print_mode=0,
        save_mode=0,
        vehicle_logging_timestep_interval=-1,
    )
    corners = list(product(range(SIDE), repeat=2))
    for corner in corners:
        world.addNode(str(corner), *corner, signal=[GREEN_SECONDS] * 2)
    for a, b in permutations(corners, 2):
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1:
            phase = [int(a[0] == b[0])]
            world.addLink(f"{a}-{b}", str(a), str(b), LINK_METRES, FREE_SPEED, signal_group=phase)

    for time, origin, destination in demand:
        world.addVehicle(str(corners[origin]), str(corners[destination]), time)
    world.exec_simulation()

    # Count links: the simulator's own odometer loses a few metres at each junction.
    links = Counter(p for link in world.LINKS for p in link.vehicles_enter_log.values())
    tick = world.DELTAT
    return [
        (
            p.departure_time * tick,
            p.arrival_time * tick if p.state == "end" else np.inf,
            links[p] * LINK_METRES,
            PLATOON,
        )
        for p in world.VEHICLES.values()
    ]


def table_of(peak, seed):
    """Return the path of a run's table. One that the package lacks is simulated once, and kept."""
    name = f"simulated_{peak}_{seed}.csv.gz"
    path = STREET_GRID / name if (STREET_GRID / name).exists() else CACHE / name
    if not path.exists():
        platoons = simulate_city(demand_of(peak, seed), seed)
        if np.isinf(platoons).any():
            raise RuntimeError("The city locked up before every trip ended: lower the demand.")
        lines = [("start_s", "end_s", "distance_m", "weight"), *platoons]
        text = "".join(",".join(map(str, line)) + "\n" for line in lines)
        CACHE.mkdir(exist_ok=True)
        path.write_bytes(gzip.compress(text.encode(), mtime=0))
    return path
