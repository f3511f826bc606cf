"""Does the band of the distances hold the truth? Score it where the trips are."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import cycle
from multiprocessing import Pool

import numpy as np
import pandas as pd

import bathtub as bt
from bathtub.visuals import table

from .cities import ALL_FAMILIES, LANES, TIMES, city
from .measure import save

# The families take turns, so that no two share their noise. Seeds below 100 are for tuning.
SEEDS = range(300, 380)
# A sample every minute, or a count every two.
SAMPLED, COUNTED = 8, 16
SPEED_NOISE = 0.01
MOST_TRIPS = 0.95
# The true trips are followed this many times as far as an estimate reaches.
FARTHER = 16


def from_densities(case, noise):
    blind = replace(case.model, distances=None)
    t, k = case.observe(SAMPLED, noise)
    return bt.recover_distances(blind, t, k, inflow=case.inflow, progress=False)


def from_counts(case, trips):
    model, inflow, counts = case.count(COUNTED, trips)
    blind, t = replace(model, distances=None), TIMES[::COUNTED]
    return bt.recover_distances(blind, t, exit_counts=counts, inflow=inflow, progress=False)


def without_the_inflow(case, trips):
    model, _, counts = case.count(COUNTED, trips)
    blind, t = replace(model, distances=None), TIMES[::COUNTED]
    speed = model.speed(case.active[::COUNTED] / LANES)
    speed *= np.random.default_rng(case.seed).normal(1, SPEED_NOISE, t.size)
    return bt.recover_demand(blind, t, exit_counts=counts, speed=speed, progress=False)[1]


KNOWN_INFLOW = {
    "exit density, 1% noise": partial(from_densities, noise=1e-2),
    "exit density, 0.1% noise": partial(from_densities, noise=1e-3),
    "counts of 4,500 trips": partial(from_counts, trips=4_500),
    "counts of 100,000 trips": partial(from_counts, trips=100_000),
}
UNKNOWN_INFLOW = {
    "counts of 100,000 trips, and speeds": partial(without_the_inflow, trips=100_000),
    "counts of 2,000,000 trips, and speeds": partial(without_the_inflow, trips=2_000_000),
}


def where_the_trips_are(estimate, law, farthest=np.inf):
    """Score the fewest bins that hold 95% of the trips up to ``farthest``, over the true peak.

    An empty tail is easy to cover, and would flatter the band. A bin that the estimate does not
    reach counts as a 0 with no band.
    """
    width, size = estimate.edges[1], estimate.values.size
    shares = np.diff(law.cdf(np.minimum(width * np.arange(FARTHER * size + 1), farthest)))
    truth, fullest = shares / width, np.argsort(-shares, kind="stable")
    kept = fullest[: np.searchsorted(shares[fullest].cumsum(), MOST_TRIPS * shares.sum()) + 1]
    values, lower, upper = (
        np.pad(series, (0, truth.size - size))[kept]
        for series in (estimate.values, estimate.lower, estimate.upper)
    )
    return {
        "covered": np.mean((lower <= truth[kept]) & (truth[kept] <= upper)),
        "error": np.sqrt(np.mean((values - truth[kept]) ** 2)) / truth.max(),
        "half-width": np.mean(upper - lower) / 2 / truth.max(),
    }


def score_city(family, seed, ways=KNOWN_INFLOW | UNKNOWN_INFLOW):
    case, runs = city(family, seed), []
    law = case.model.distances
    for data, recover in ways.items():
        with warnings.catch_warnings(record=True, action="always") as said:
            estimate = recover(case)
        shortest = law.cdf(estimate.edges[1]) / estimate.edges[1]
        runs.append(
            {"family": family, "data": data, "warned": bool(said)}
            | where_the_trips_are(estimate, law)
            | {"first bin covered": estimate.lower[0] <= shortest <= estimate.upper[0]}
        )
    return runs


def summary(name, runs):
    """Average the scores over the runs."""
    means = runs.drop(columns=["family", "data", "warned"]).mean()
    return {
        "name": name,
        "runs": len(runs),
        **means,
        "half-width / error": means["half-width"] / means["error"],
        "lowest covered": runs["covered"].min(),
        "warned": int(runs["warned"].sum()),
    }


def tables(runs):
    by = {key: [summary(*g) for g in runs.groupby(key, sort=False)] for key in ("data", "family")}
    return by | {"all": [summary("all", runs)]}


def sample():
    """Score the first city on one kind of data."""
    data = "counts of 100,000 trips"
    return score_city("exponential", SEEDS[0], {data: KNOWN_INFLOW[data]})[0]


def main():
    with Pool() as pool:
        scores = pool.starmap(score_city, zip(cycle(ALL_FAMILIES), SEEDS), chunksize=1)
    runs = pd.DataFrame(sum(scores, []))
    known = runs["data"].isin(KNOWN_INFLOW)
    results = {"recover_distances": tables(runs[known]), "recover_demand": tables(runs[~known])}
    save("distance_band", results | {"sample": sample()})
    for call, parts in results.items():
        print(call, table(sum(parts.values(), [])), sep="\n")


if __name__ == "__main__":
    main()
