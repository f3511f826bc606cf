"""The inflow and the distances together, from counts and speeds with 1% of noise."""

import warnings

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.visuals import table

from .distance_band import where_the_trips_are
from .measure import save
from .scoring import Day
from .street_grid import TEST_RUNS, table_of

SEEDS, NOISE = range(10), 0.01
# Kilometres and hours. Each law has a mean of 3 km.
LAWS = {
    "exponential": stats.expon(scale=3),
    "gamma": stats.gamma(3),
    "lognormal": stats.lognorm(0.6, scale=3 * np.exp(-0.18)),
}
# The data come from steps a tenth as long as the intervals of two minutes.
HORIZON, INTERVAL, FINER = 4, 1 / 30, 10


def rush_hour(t):
    return 1000 + 4200 * np.exp(-(((t - 1.5) / 0.5) ** 2))


def mean_of(distances):
    return np.trapezoid(1 - distances.cumulative, distances.edges)


def from_the_model(name, law, seeds=SEEDS):
    run = bt.simulate(
        bt.Model(20, bt.greenshields(30, 120), law), rush_hour, HORIZON, INTERVAL / FINER
    )
    t, truth = run.t[::FINER], np.diff(run.started[::FINER]) / INTERVAL
    draws = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        exact = np.diff(run.finished[::FINER]), run.speed[::FINER]
        counts, speed = (x * random.normal(1, NOISE, x.size) for x in exact)
        blind = bt.Model(20, bt.greenshields(30, 120))
        inflow, phi = bt.recover_demand(blind, t, exit_counts=counts, speed=speed, progress=False)
        draws.append(
            {
                "inflow": np.sqrt(np.mean((inflow.values - truth) ** 2)) / truth.max(),
                "mean": abs(mean_of(phi) / law.mean() - 1),
                "distribution": abs(phi.cumulative - law.cdf(phi.edges)).max(),
                "inflow covered": np.mean((inflow.lower <= truth) & (truth <= inflow.upper)),
                "density covered": where_the_trips_are(phi, law)["covered"],
            }
        )
    return summary(name, draws) | {"slowdown": 1 - run.speed.min() / run.speed.max()}


def on_the_grid():
    """Use the law of one run on the first seven test runs, with speeds from their trips."""
    known, draws = bt.read_trips(table_of("usual", 0)), []
    for peak, seed in TEST_RUNS[:7]:
        day = Day(peak, bt.read_trips(table_of(peak, seed)), known, 120)
        trips, edges = day.trips, day.edges
        # A table has no speed at an instant. The nearest is the mean over the trips under way.
        under_way = (trips.start <= edges[:, None]) & (edges[:, None] < trips.end)
        number = under_way.sum(axis=1)
        speed = under_way @ (trips.distance / trips.duration) / np.where(number > 0, number, np.nan)
        with warnings.catch_warnings(record=True, action="always") as caught:
            inflow, phi = bt.recover_demand(
                day.model(), edges, exit_counts=day.counts, speed=speed, progress=False
            )
        comparison = bt.compare_starts(inflow, trips)
        # Routes are whole streets of 500 m, so the distribution is compared between its jumps.
        between = np.arange(250, trips.distance.max(), 500)
        found = np.interp(between, phi.edges, phi.cumulative)
        draws.append(
            {
                "inflow": comparison.errors["bathtub"] / trips.start_counts(edges).max(),
                "mean": abs(mean_of(phi) / trips.distance.mean() - 1),
                "distribution": abs(found - stats.ecdf(trips.distance).cdf.evaluate(between)).max(),
                "over smoothed shift": comparison.errors["bathtub"]
                / comparison.errors["smoothed shift"],
                "warned": len(caught) > 0,
            }
        )
    return summary("street grid", draws) | {"warnings": sum(draw["warned"] for draw in draws)}


def summary(name, draws):
    columns = {key: np.array([draw[key] for draw in draws], float) for key in draws[0]}
    return {
        "distances": name,
        "runs": len(draws),
        "median": {key: np.median(values) for key, values in columns.items()},
        "worst": {
            key: values.min() if "covered" in key else values.max()
            for key, values in columns.items()
        },
    }


def sample():
    """Score the first draw of the noise on one law."""
    return from_the_model("gamma", LAWS["gamma"], SEEDS[:1])["median"]


def main():
    rows = [from_the_model(name, law) for name, law in LAWS.items()] + [on_the_grid()]
    save("demand", {"rows": rows, "sample": sample()})
    for kind in ("median", "worst"):
        print(kind, table([{"distances": row["distances"]} | row[kind] for row in rows]), sep="\n")


if __name__ == "__main__":
    main()
