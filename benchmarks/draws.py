"""Does the band that 200 draws give for an hour's total hold the truth, and what do they cost?"""

from functools import partial

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.visuals import table

from . import growth
from .measure import save, timed
from .scoring import fit
from .street_grid import TEST_RUNS, table_of

DRAWS, BAND = 200, (0.025, 0.975)
SEEDS, PROBE_SEED, PROBES = range(100), 100, 0.05
# Seconds. The traffic slows by a third in the peak.
HOUR, STEP = 3600, 120
# This share of the demand starts about sixty trips in the peak hour.
SPARSE = 0.015
CITY = bt.Model(20_000, bt.greenshields(30 / 3.6, 0.12), stats.gamma(3, scale=1000))


def demand(t):
    return 4400 / HOUR * (0.2 + np.exp(-4 * (t / HOUR - 1.5) ** 2))


def score(estimate, starts):
    """Score the busiest hour of the true ``starts``, and the last hour."""
    cells, totals = HOUR // STEP, estimate.draws * STEP
    # The control has the same band in each cell, but its cells do not move together.
    apart = np.random.default_rng(0).permuted(totals, axis=0)
    busiest = np.convolve(starts, np.ones(cells), "valid").argmax()

    def band(draws, first):
        low, high = np.quantile(draws[:, first : first + cells].sum(axis=1), BAND)
        truth = starts[first : first + cells].sum()
        return low <= truth <= high, (high - low) / 2 / truth

    covered, width = band(totals, busiest)
    hour = slice(busiest, busiest + cells)
    return {
        "peak hour": covered,
        "half-width": width,
        "bias": STEP * estimate.values[hour].sum() / starts[hour].sum() - 1,
        "last hour": band(totals, starts.size - cells)[0],
        "independent cells": band(apart, busiest)[0],
    }


def on_the_model():
    """Yield the name and the scores of each run. The truth is the demand behind the counts."""
    run = bt.simulate(CITY, demand, 4 * HOUR, STEP / 10)
    edges, starts = run.t[::10], np.diff(run.started[::10])
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        start = np.interp(rng.random(rng.poisson(starts.sum())), run.started / starts.sum(), run.t)
        trips = bt.simulate_trips(CITY, start, CITY.distances.rvs(start.size, rng))
        counts = {
            "model, Poisson counts": rng.poisson(np.diff(run.finished[::10])),
            "model, trip by trip": trips.exit_counts(edges),
        }
        for name, exits in counts.items():
            yield name, score(fit(CITY, edges, exits, draws=DRAWS)[0], starts)


def on_sparse_counts():
    """Yield the same for a demand so low that most intervals have no exit, or one."""
    run = bt.simulate(CITY, lambda t: SPARSE * demand(t), 4 * HOUR, STEP / 10)
    for seed in SEEDS:
        exits = np.random.default_rng(seed).poisson(np.diff(run.finished[::10]))
        estimate, _ = fit(CITY, run.t[::10], exits, draws=DRAWS)
        yield "model, sparse counts", score(estimate, np.diff(run.started[::10]))


def on_the_grid():
    """Yield the name and the scores of each run. The truth is the recorded starts."""
    model = bt.calibrate(bt.read_trips(table_of("usual", 0)))
    for run in TEST_RUNS:
        trips = bt.read_trips(table_of(*run))
        edges, probes = trips.edges(STEP), trips.sample(PROBES, PROBE_SEED)
        for name, fleet in {"grid, exits alone": None, "grid, with probes": probes}.items():
            estimate, _ = fit(model, edges, trips.exit_counts(edges), probes=fleet, draws=DRAWS)
            yield name, score(estimate, trips.start_counts(edges))


def cost(hours):
    """Return the time of a fit with the draws, over that of one without."""
    model = growth.city(growth.DISTANCES["bounded"])
    run = bt.simulate(model, growth.demand, hours * HOUR, growth.STEP)
    counts = np.random.default_rng(0).poisson(np.diff(run.finished))
    plain, drawn = (
        timed(partial(fit, model, run.t, counts, draws=draws), 5)[0] for draws in (None, DRAWS)
    )
    return {"cells": counts.size, "ratio": drawn / plain}


def sample():
    """Score the first run on the model."""
    _, scores = next(on_the_model())
    return scores


def main():
    runs = {}
    for name, scores in (*on_the_model(), *on_sparse_counts(), *on_the_grid()):
        runs.setdefault(name, []).append(scores)
    rows = [
        {"data": name, "runs": len(scores)}
        | {key: np.mean([each[key] for each in scores]) for key in scores[0]}
        for name, scores in runs.items()
    ]
    costs = [cost(hours) for hours in (2, 24, 24 * 7, 24 * 60)]
    save("draws", {"rows": rows, "costs": costs, "sample": sample()})
    print(table(rows), table(costs), sep="\n")


if __name__ == "__main__":
    main()
