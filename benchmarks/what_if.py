"""Predict the time spent on the street grid under a changed demand, and ask UXsim the same.

Each morning is recovered from its exits and 5% probes, with a model from another morning. The
first time, simulating the changed mornings takes about twenty minutes.
"""

import warnings
from dataclasses import replace

import numpy as np

import bathtub as bt
from bathtub.visuals import table

from .draws import BAND, DRAWS, PROBE_SEED, PROBES
from .measure import save
from .scenarios import CHANGES, STEP, changed_morning
from .scoring import fit
from .street_grid import DEMAND_SECONDS, TEST_RUNS, table_of

# The law was chosen on so many mornings, before the others were scored.
SEEN = 7
HOUR = 3600


def recorded_hours(trips):
    """Return the time that the trips spent in the network during the morning."""
    return trips.weight @ (np.minimum(trips.end, DEMAND_SECONDS) - trips.start) / HOUR


def predicted_hours(model, estimate, inflow):
    """Return the same for an inflow, and whether the prediction warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        changed = replace(estimate, values=inflow)
        run = bt.simulate(model, changed, DEMAND_SECONDS, STEP / 2, tolerance=np.inf)
    return np.trapezoid(run.active, run.t) / HOUR, bool(caught)


def recovered(model, trips):
    edges, probes = np.arange(0, DEMAND_SECONDS + 1, STEP), trips.sample(PROBES, PROBE_SEED)
    return fit(model, edges, trips.exit_counts(edges), probes=probes, draws=DRAWS)[0]


def predictions(model, estimate, change):
    """Return the part of a row that needs no run of UXsim."""
    inflow = change.of_inflow(estimate.values)
    hours, warned = predicted_hours(model.by_durations, estimate, inflow)
    drawn = [
        predicted_hours(model.by_durations, estimate, change.of_inflow(draw))[0]
        for draw in estimate.draws
    ]
    return {
        "distances": predicted_hours(model, estimate, inflow)[0],
        "durations": hours,
        "band": np.quantile(drawn, BAND).tolist(),
        "warned": warned,
    }


def morning(model, peak, seed):
    """Yield a row for each change."""
    trips = bt.read_trips(table_of(peak, seed))
    estimate = recovered(model, trips)
    for name, change in CHANGES.items():
        changed = changed_morning(peak, seed, name)
        yield {
            "morning": f"{peak}_{seed}",
            "change": name,
            "recorded": recorded_hours(trips),
            "UXsim": recorded_hours(changed),
            "locked up": not changed.finished.all(),
            # Without congestion each trip lasts as long as before. This guess knows how long.
            "no congestion": recorded_hours(trips) * changed.weight.sum() / trips.weight.sum(),
        } | predictions(model, estimate, change)


def main():
    model = bt.calibrate(bt.read_trips(table_of("usual", 0)))
    seen, fresh = (
        [row for run in runs for row in morning(model, *run)]
        for runs in (TEST_RUNS[:SEEN], TEST_RUNS[SEEN:])
    )
    save("what_if", {"seen": seen, "fresh": fresh})
    print(table([{key: row[key] for key in row if key != "band"} for row in seen + fresh]))


if __name__ == "__main__":
    main()
