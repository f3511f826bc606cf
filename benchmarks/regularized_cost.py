"""Time and memory of the regularized inflow, for Poisson counts of exits by the minute."""

import multiprocessing
from functools import partial

import numpy as np

import bathtub as bt
from bathtub.paper.examples import EXAMPLES, add_noise
from bathtub.visuals import table

from . import back_projection
from .growth import DAY, DISTANCES, STEP, city, demand
from .measure import save, time_ratio, timed
from .regularized_accuracy import SAMPLES, sampled

CASES = [
    ("bounded", 1),
    ("bounded", 7),
    ("bounded", 70),
    ("bounded", 365),
    ("heavy tail", 1),
    ("heavy tail", 7),
]
# The rival's time grows much faster than the record, so it gets only the single days.
RIVAL_DAYS, RIVAL_SMOOTHINGS = 1, (8, 32, 128)
# The rival is given the delays at the mean speed, up to this share of the trips.
RIVAL_DELAYS = 0.999
# So many forward runs last about as long as a fit of the distances. A single one could fall in a
# fast moment of the machine, which the fit cannot.
IN_A_ROW = 20


class Record:
    """So many days of counts in a city, with the true inflow and the mean speed."""

    def __init__(self, name: str, days: int) -> None:
        self.model = city(DISTANCES[name])
        run = bt.simulate(self.model, demand, days * DAY, STEP / 3)
        self.t, self.truth = run.t[::3], np.diff(run.started[::3]) / STEP
        self.counts = np.random.default_rng(0).poisson(np.diff(run.finished[::3]))
        self.speed = np.average(run.speed, weights=run.active)

    def fit(self) -> bt.Estimate:
        return bt.recover_inflow(self.model, self.t, exit_counts=self.counts, progress=False)

    def error(self, inflow: np.ndarray) -> float:
        return np.sqrt(np.mean((inflow - self.truth) ** 2)) / self.truth.mean()

    def scores(self, estimate: bt.Estimate) -> dict[str, float]:
        covered = (estimate.lower <= self.truth) & (self.truth <= estimate.upper)
        return {"error": self.error(estimate.values), "coverage": covered.mean()}


def cost(name: str, days: int) -> dict[str, float]:
    import resource  # not on Windows

    record = Record(name, days)
    model, speed = record.model, record.speed
    forward = timed(partial(bt.simulate, model, demand, days * DAY, STEP, tolerance=np.inf), 2)[0]
    seconds, estimate = timed(record.fit, 5)
    assert estimate.converged and estimate.explained
    row = {
        "seconds": seconds,
        "forward runs": seconds / forward,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    } | record.scores(estimate)
    if days <= RIVAL_DAYS and back_projection.available():
        law = model.distances
        lags = np.arange(-0.5, law.ppf(RIVAL_DELAYS) / (speed * STEP) + 1)
        delays = np.diff(law.cdf(lags * speed * STEP))
        problem = record.counts, delays / delays.sum()
        (tried,) = back_projection.back_project([problem], RIVAL_SMOOTHINGS)
        best, rival_seconds = min((record.error(starts / STEP), took) for took, starts in tried)
        row |= {"backprojNP error": best, "backprojNP seconds": rival_seconds}
    return row


def example_4b() -> dict[str, float]:
    """Time the slowest of the paper's examples, whose trips last a third of the record."""
    example = EXAMPLES["4b"]
    t, exact = sampled(example)
    noisy, known = add_noise(exact, example.noise, 0), {"inflow": example.inflow, "step": 0.1}
    fit = partial(bt.recover_distances, example.model, t, noisy, **known)

    def forward() -> None:
        for _ in range(IN_A_ROW):
            bt.simulate(example.model, example.inflow, t[-1], SAMPLES, tolerance=np.inf)

    return {"forward runs": IN_A_ROW * time_ratio(fit, forward)}


def main() -> None:
    # A process for each case, so that the memory is the most that the whole process held.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        costs = pool.starmap(cost, CASES, chunksize=1)
    rows = [
        {"distances": name, "days": days} | row
        for (name, days), row in zip(CASES, costs, strict=True)
    ]
    results = {"rows": rows, "4b": example_4b()}
    save("regularized_cost", results)
    print(table(rows), results["4b"], sep="\n")


if __name__ == "__main__":
    main()
