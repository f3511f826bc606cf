"""How time and memory grow with the horizon, for a city with two rush hours a day."""

from functools import partial
from timeit import timeit

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.visuals import table

from .measure import peak_bytes, save, timed

DAY = 86_400.0
STEP = 60.0
# Metres and seconds. Each law has a mean near 5 km.
DISTANCES = {
    "bounded": stats.beta(1, 4, scale=25_000),
    "exponential": stats.expon(scale=5_000),
    "heavy tail": stats.lognorm(1, scale=3_000),
}


def demand(t: np.ndarray) -> np.ndarray:
    hour = t % DAY / 3600
    return 5 + 15 * np.exp(-((hour - 8) ** 2) / 2) + 12 * np.exp(-((hour - 17) ** 2) / 4)


def city(distances: object) -> bt.Model:
    return bt.Model(250_000, bt.greenshields(14, 0.14), distances)


def jobs(distances: object, horizon: float, step: float) -> dict[str, partial]:
    model = city(distances)
    work = {"simulate": partial(bt.simulate, model, demand, horizon, step, tolerance=np.inf)}
    run = work["simulate"]()
    assert run.gridlock_time is None
    if model.distances.pdf(0) > 0:
        work["collocation"] = partial(
            bt.recover_inflow, model, run.t, exit_density=run.exit_density, method="collocation"
        )
    return work


def sample() -> dict[str, float]:
    """Return what the two timed calls compute, up to the end of the morning's rush hour."""
    run, found = (work() for work in jobs(DISTANCES["bounded"], DAY / 2, STEP).values())
    errors = found.values - np.diff(run.started) / STEP
    return {"most active trips": run.active.max(), "largest error": abs(errors).max()}


def main() -> None:
    rows = []
    for name, distances in DISTANCES.items():
        one, ten = jobs(distances, DAY, STEP), jobs(distances, 10 * DAY, STEP)
        for call in one:
            # Ten separate days against ten in one run: equally long, so equally disturbed.
            pairs = [
                (timeit(one[call], number=10) / 10, timeit(ten[call], number=1)) for _ in range(5)
            ]
            seconds = np.min(pairs, axis=0)
            rows.append(
                {
                    "call": call,
                    "distances": name,
                    "one day (s)": seconds[0],
                    "time ratio": seconds[1] / seconds[0],
                    "memory ratio": peak_bytes(ten[call]) / peak_bytes(one[call]),
                }
            )
    week = {call: timed(work)[0] for call, work in jobs(DISTANCES["bounded"], 7 * DAY, 10).items()}
    save("growth", {"ten days against one": rows, "a week at 10 s": week, "sample": sample()})
    print(table(rows), f"Seconds for a week at 10 s: {week}", sep="\n")


if __name__ == "__main__":
    main()
