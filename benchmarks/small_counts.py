"""Recover days with two peaks and very few trips, simulated one by one."""

from itertools import product

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.visuals import table

from .measure import save
from .scoring import fit

# Seconds and metres. A mean trip takes 400 s, and there is no congestion to speak of.
HOUR, DAY = 3600, 86_400
TOWN = bt.Model(100_000, bt.greenshields(8, 0.15), stats.gamma(4, scale=800))
# Exits in an interval at the peak, and the lengths of an interval.
PEAKS, STEPS = (2, 5), (300, 600, 900)
# The fit was designed on other seeds.
SEEDS = range(500, 550)


def shape(t):
    """A quiet night, a morning peak of height 1, and a broader evening peak."""
    hour = t / HOUR
    return 0.1 + 0.9 * np.exp(-((hour - 8) ** 2) / 2) + 0.7 * np.exp(-((hour - 17.5) ** 2) / 4.5)


def day(peak, step, seed):
    """Return the edges, the counts of exits, and the demand in each interval."""
    random, fine = np.random.default_rng(seed), np.linspace(0, DAY, DAY // 10 + 1)
    started = np.append(0, np.cumsum(shape(fine[1:] - 5) * 10 * peak / step))
    start = np.interp(random.random(random.poisson(started[-1])), started / started[-1], fine)
    trips = bt.simulate_trips(TOWN, start, TOWN.distances.rvs(start.size, random))
    edges = np.arange(0.0, DAY + 1, step)
    return edges, trips.exit_counts(edges), np.diff(np.interp(edges, fine, started)) / step


def score(peak, step, seed):
    edges, counts, demand = day(peak, step, seed)
    found, said = fit(TOWN, edges, counts)
    return {
        "error": np.sqrt(np.mean((found.values - demand) ** 2)) / demand.max(),
        "covered": np.mean((found.lower <= demand) & (demand <= found.upper)),
        "total": found.cumulative[-1] / counts.sum(),
        "warned": bool(said),
    }


def summary(peak, step, seeds):
    runs = [score(peak, step, seed) for seed in seeds]
    means = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
    worst = max(run["error"] for run in runs)
    return {"peak": peak, "step": step, "runs": len(runs)} | means | {"worst error": worst}


def sample():
    """Score the first day."""
    return score(PEAKS[0], STEPS[0], SEEDS[0])


def main():
    rows = [summary(peak, step, SEEDS) for peak, step in product(PEAKS, STEPS)]
    save("small_counts", {"rows": rows, "sample": sample()})
    print(table(rows))


if __name__ == "__main__":
    main()
