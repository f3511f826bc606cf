"""Do the direct methods know their own error? Score the estimate on simulated cities."""

import warnings
from functools import partial
from itertools import product
from multiprocessing import Pool
from unittest import mock

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.inverse import own_error
from bathtub.inverse.explicit_delay import solve_delay_equation
from bathtub.visuals import table

from .cities import FAMILIES, TIMES, city
from .measure import save, time_ratio

# The estimate was designed on other cities.
SEEDS = range(200, 212)
NOISES = (0, 1e-3, 1e-2)
# A sample every 30 s. The steps in time run from there to 16 minutes, and those in distance from
# 100 m to 3.2 km.
EVERY = 4
DOUBLINGS = 2 ** np.arange(6)
TIME_STEPS, CELLS = TIMES[EVERY] * DOUBLINGS, 0.1 * DOUBLINGS
BAD, GOOD, SLIGHT = 0.3, 0.05, 0.001
LONG_TRIP = 0.99  # a quantile


def methods(case, t, k):
    """Return each method that can take this city, as a function of the step, with its steps."""
    model = case.model
    distances = partial(bt.recover_distances, model, t, k, inflow=case.inflow, method="explicit")
    found = {}
    if model.distances.pdf(0) > 0:
        for method in ("explicit", "collocation"):
            found[method] = partial(bt.recover_inflow, model, t, k, method=method), TIME_STEPS
    if model.distances.dist.name == "uniform":
        found["delay equation"] = partial(solve_delay_equation, model, t, k), TIME_STEPS
    found["distances"] = distances, CELLS
    found["distances, longest"] = partial(distances, longest=model.distances.ppf(LONG_TRIP)), CELLS
    return found


def attempt(case, solve, step):
    """Return the true and the estimated error, whether it warned and its cells, or None."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            estimate = solve(step=step)
        except ValueError:
            return None
    return case.errors(estimate).max(), estimate.error, bool(said), estimate.values.size


def score_city(family, seed):
    """Return, for each noise and method, the runs at fixed steps and the run at the chosen one."""
    case, scores = city(family, seed), []
    for noise in NOISES:
        for name, (solve, steps) in methods(case, *case.observe(EVERY, noise)).items():
            runs = [run for step in steps if (run := attempt(case, solve, step))]
            if runs:
                scores.append((name, runs, attempt(case, solve, "auto")))
    return scores


def summary(name, scores):
    error, estimate, warned, _ = np.array([run for _, runs, _ in scores for run in runs]).T
    judged = (error > SLIGHT) & (error < BAD)
    # A coarser answer has a smaller error in its means, until it has one cell and says nothing.
    fair = [[run[0] for run in runs if run[3] >= own_error.FEWEST_CELLS] for _, runs, _ in scores]
    best = np.array([min(errors) for errors in fair])
    loss = np.array([chosen[0] for *_, chosen in scores]) / best
    return {
        "method": name,
        "bad": int(np.sum(error > BAD)),
        "bad and silent": int(np.sum((error > BAD) & (warned == 0))),
        "good": int(np.sum(error < GOOD)),
        "good and warned": int(np.sum((error < GOOD) & (warned == 1))),
        "judged": int(judged.sum()),
        "within a factor of 2": np.mean(abs(np.log2(estimate[judged] / error[judged])) < 1),
        "choices": loss.size,
        "median loss": np.median(loss),
        "losses over 2.5": int(np.sum(loss > 2.5)),
        "worst loss": loss.max(),
        "worst loss if a step works": loss[best < BAD].max(),
    }


def costs():
    """Return each method's time over its time without the second solution."""

    def alone(work):
        with mock.patch.object(own_error, "STENCIL", np.inf):
            work()

    ratios = {}
    for family in ("uniform", "falling"):  # the first serves for the delay equation only
        case = city(family, SEEDS[0])
        for name, (solve, steps) in methods(case, *case.observe(EVERY, 0)).items():
            work = partial(solve, step=steps[0])
            ratios[name] = time_ratio(work, partial(alone, work))
    return ratios


def growth(step=10 / 3600, samples=5_000):
    """Return the explicit scheme's time on ten times the samples, over its time on these."""
    model = bt.Model(200, bt.greenshields(40, 120), stats.expon(scale=5))
    t = step * np.arange(10 * samples)
    # Slow waves of light traffic, in which the scheme's drift does not reach a standstill.
    k = 30 * np.sin(np.pi * t / 12) ** 2
    long, short = (
        partial(bt.recover_inflow, model, t[:size], k[:size], method="explicit")
        for size in (t.size, samples)
    )
    return time_ratio(long, short)


def sample():
    """Score each method on one city that all of them can take, at the step that it chooses."""
    case = city("uniform", SEEDS[0])
    return {
        name: attempt(case, solve, "auto")
        for name, (solve, _) in methods(case, *case.observe(EVERY, NOISES[1])).items()
    }


def main():
    with Pool() as pool:
        scores = sum(pool.starmap(score_city, product(FAMILIES, SEEDS), chunksize=1), [])
    names = dict.fromkeys(name for name, *_ in sorted(scores, key=lambda s: "distances" in s[0]))
    rows = [summary(name, [score for score in scores if score[0] == name]) for name in names]
    rows.append(summary("all", scores))
    with warnings.catch_warnings(action="ignore"):
        timings = {"cost": costs(), "ten times the record": growth()}
    results = {"cities": len(FAMILIES) * len(SEEDS), "rows": rows, "sample": sample()}
    save("own_error", results | timings)
    print(table(rows), timings, sep="\n")


if __name__ == "__main__":
    main()
