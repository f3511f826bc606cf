"""Time and memory of the regularized inflow, for Poisson counts of exits by the minute."""

from functools import partial

import numpy as np

import bathtub as bt
from bathtub.visuals import table

from .growth import DAY, DISTANCES, STEP, demand
from .measure import peak_bytes, save, timed


def cost(name: str, days: int) -> dict[str, float]:
    model = bt.Model(250_000, bt.greenshields(14, 0.14), DISTANCES[name])
    run = bt.simulate(model, demand, days * DAY, STEP / 3)
    t, truth = run.t[::3], np.diff(run.started[::3]) / STEP
    counts = np.random.default_rng(0).poisson(np.diff(run.finished[::3]))
    work = partial(bt.recover_inflow, model, t, exit_counts=counts, progress=False)
    seconds, estimate = timed(work)
    assert estimate.converged and estimate.explained
    return {
        "cells": truth.size,
        "seconds": seconds,
        "megabytes": peak_bytes(work) / 1e6,
        "error / mean inflow": np.sqrt(np.mean((estimate.values - truth) ** 2)) / truth.mean(),
        "coverage": np.mean((estimate.lower <= truth) & (truth <= estimate.upper)),
    }


def main() -> None:
    rows = [
        {"distances": name, "days": days} | cost(name, days)
        for name in ("bounded", "heavy tail")
        for days in (1, 10)
    ]
    save("regularized_cost", {"rows": rows})
    print(table(rows))


if __name__ == "__main__":
    main()
