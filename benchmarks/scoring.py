"""Score recoveries against recorded trips, with default settings."""

import time
import warnings
from dataclasses import dataclass

import numpy as np

import bathtub as bt
from bathtub.visuals import table

from . import back_projection, probe_rivals

RIVALS = ("shift", "smoothed shift", "fixed delay")
WARNINGS = {"queue": "hide a queue", "unexplained": "does not explain", "failed": "not converge"}
# A run whose band holds less than this share of the active trips should warn.
ENOUGH = 0.8


@dataclass(frozen=True)
class Day:
    """The trips to recover, those to calibrate on, and the width of the counting intervals."""

    name: str
    trips: bt.Trips
    known: bt.Trips
    step: float

    @property
    def edges(self):
        return self.trips.edges(self.step)

    @property
    def counts(self):
        return self.trips.exit_counts(self.edges)

    def model(self):
        with warnings.catch_warnings(action="ignore"):
            return bt.calibrate(self.known).starting_with(self.trips)

    def whole_trip_speeds(self):
        """Return the distance over the travel time of the trips that end in each interval."""
        trips = self.trips
        distance, duration = (
            np.histogram(trips.end, self.edges, weights=trips.weight * values)[0]
            for values in (trips.distance, trips.duration)
        )
        return distance / np.where(duration > 0, duration, np.nan)


def fit(model, edges, counts, **data):
    """Return the estimate, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimate = bt.recover_inflow(model, edges, exit_counts=counts, progress=False, **data)
    return estimate, " ".join(str(warning.message) for warning in caught)


def recover(day, model, **data):
    """Return the comparison with the day's starts, and a row of scores."""
    begun = time.process_time()
    estimate, said = fit(model, day.edges, day.counts, **data)
    seconds = time.process_time() - begun
    comparison = bt.compare_starts(estimate, day.trips)
    scored, active = comparison.scored, day.trips.active(day.edges)
    inside = (estimate.active_lower <= active) & (active <= estimate.active_upper)
    return comparison, {
        "day": day.name,
        "intervals": int(scored.sum()),
        **comparison.errors,
        "noise floor": comparison.noise_floor,
        "coverage": comparison.coverage,
        "half-width": np.mean((estimate.starts_upper - estimate.starts_lower)[scored]) / 2,
        "active coverage": inside[:-1][scored].mean(),
        "peak": estimate.active[:-1][scored].max() / active[:-1][scored].max(),
        "total": estimate.starts.sum() / day.trips.start_counts(day.edges).sum(),
        "seconds": seconds,
        "any warning": bool(said),
        **{name: words in said for name, words in WARNINGS.items()},
    }


def pool(rows):
    """Pool the errors as root mean squares, and the rest as means, ranges and counts."""

    def column(name):
        return np.array([row[name] for row in rows])

    def rms(name):
        return float(np.sqrt(np.mean(column(name) ** 2)))

    shares = column("bathtub") / column("smoothed shift")
    return {
        "runs": len(rows),
        "intervals": int(column("intervals").sum()),
        **{name: rms(name) for name in ("bathtub", *RIVALS, "noise floor")},
        "best run": shares.min(),
        "worst run": shares.max(),
        "coverage": np.average(column("coverage"), weights=column("intervals")),
        "half-width / error": column("half-width").mean() / rms("bathtub"),
        "active coverage": column("active coverage").mean(),
        "lowest active coverage": column("active coverage").min(),
        "silent misses": int(np.sum((column("active coverage") < ENOUGH) & ~column("any warning"))),
        "peak": [column("peak").min(), column("peak").mean(), column("peak").max()],
        "total": [column("total").min(), column("total").max()],
        "seconds": column("seconds").mean(),
        **{name: int(column(name).sum()) for name in ("any warning", *WARNINGS)},
    }


def score_set(days, share=None, seeds=(100,), *, with_r=True):
    """Score every way of recovering these days. ``share`` is that of the probes, if any."""
    alone = [recover(day, day.model()) for day in days]
    runs = {"exits alone": [row for _, row in alone]}
    same_probes = None
    if share is not None:
        # Probes need no calibration, so a day that comes with two is recovered once.
        distinct = {
            day.name: (day, each.scored) for day, (each, _) in zip(days, alone, strict=True)
        }
        fleets = [
            (day, day.trips.sample(share, seed), scored)
            for day, scored in distinct.values()
            for seed in seeds
        ]
        runs["probes"] = [recover(day, None, probes=probes)[1] for day, probes, _ in fleets]
        same_probes = probe_rivals.errors(fleets)
    if share is not None and days[0].trips.distance is not None:
        runs["speeds"] = [recover(d, d.model(), speed=d.whole_trip_speeds())[1] for d in days]
    pooled = {data: pool(rows) for data, rows in runs.items()}
    shown = ("bathtub", *RIVALS, "coverage", "half-width / error", "active coverage")
    print(
        table([{"data": data} | {key: row[key] for key in shown} for data, row in pooled.items()])
    )
    scored = [comparison.scored for comparison, _ in alone]
    rival = _back_projection(days, scored) if with_r else None
    return {"pooled": pooled, "backprojNP": rival, "same probes": same_probes, "runs": runs}


def _back_projection(days, scored):
    """Score it with each day's true delays, at the one smoothing that is best for these days."""
    if not back_projection.available():
        print("backprojNP is skipped: it needs R and its package surveillance.")
        return None
    # It takes the network to be empty at first, so it is spared the exits of the initial trips.
    problems = []
    for day in days:
        new = day.trips.start >= 0
        trips = bt.Trips(day.trips.start[new], day.trips.end[new], weight=day.trips.weight[new])
        problems.append((trips.exit_counts(day.edges), back_projection.delays_of(trips, day.step)))
    # Its smoother must fit inside the record.
    smoothings = [
        k for k in back_projection.SMOOTHINGS if k < min(len(d.counts) for d in days) / 1.5
    ]
    answers = back_projection.back_project(problems, smoothings)
    squares = [
        [np.mean((starts - day.trips.start_counts(day.edges))[cells] ** 2) for _, starts in tried]
        for day, cells, tried in zip(days, scored, answers, strict=True)
    ]
    errors = np.nan_to_num(np.sqrt(np.mean(squares, axis=0)), nan=np.inf)
    best = errors.argmin()
    return {
        "error": errors[best],
        "smoothing": smoothings[best],
        "seconds": np.mean([tried[best][0] for tried in answers]),
    }
