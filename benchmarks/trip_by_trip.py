"""Time ``simulate_trips`` and ``calibrate`` on a rush hour of up to a million trips."""

from functools import partial

import numpy as np

import bathtub as bt

from .measure import save, timed

SIZES = (10_000, 100_000, 1_000_000)


def rush_hour(size):
    """Return the model, and the trips' starts, distances and unequal weights."""
    rng = np.random.default_rng(0)
    model = bt.Model(lane_length=size / 3, speed=bt.greenshields(10, 1))
    start, distance = rng.normal(7200, 1800, size), rng.gamma(3, 1500, size)
    return model, start, distance, rng.uniform(0.5, 1.5, size)


def measure(size):
    model, start, distance, weights = rush_hour(size)
    seconds, trips = timed(partial(bt.simulate_trips, model, start, distance))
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


def sample():
    """Return what the two timed calls compute on the smallest rush hour."""
    model, start, distance, _ = rush_hour(SIZES[0])
    trips = bt.simulate_trips(model, start, distance)
    return {"mean duration": trips.duration.mean(), "slowdown": bt.calibrate(trips).fit.slowdown}


if __name__ == "__main__":
    runs = [measure(size) for size in SIZES]
    print(*runs, sep="\n")
    save("trip_by_trip", {"runs": runs, "sample": sample()})
