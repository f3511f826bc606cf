"""Time ``simulate_trips`` and ``calibrate`` on a rush hour of up to a million trips."""

from functools import partial

import numpy as np

import bathtub as bt

from .measure import save, timed


def measure(size):
    rng = np.random.default_rng(0)
    model = bt.Model(lane_length=size / 3, speed=bt.greenshields(10, 1))
    start, distance = rng.normal(7200, 1800, size), rng.gamma(3, 1500, size)
    seconds, trips = timed(partial(bt.simulate_trips, model, start, distance))
    weights = rng.uniform(0.5, 1.5, size)
    weighted, _ = timed(partial(bt.simulate_trips, model, start, distance, weights))
    gate = trips.active(start).max() / 2
    gated, _ = timed(partial(bt.simulate_trips, model, start, distance, max_active=gate))
    return {
        "trips": size,
        "simulate_trips": seconds,
        "with unequal weights": weighted,
        "with a gate": gated,
        "calibrate": timed(partial(bt.calibrate, trips))[0],
    }


if __name__ == "__main__":
    runs = [measure(size) for size in (10_000, 100_000, 1_000_000)]
    print(*runs, sep="\n")
    save("trip_by_trip", {"runs": runs})
