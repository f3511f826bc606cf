"""Give a model from another day the true starts. How far off is its peak, and does it warn?

    python -m benchmarks.runaway FOLDER

The folder is that of ``benchmarks.real_traffic``. Only scores are saved.
"""

import warnings

import bathtub as bt
from bathtub.visuals import table

from .measure import run_on_folder, save
from .real_traffic import FILES, read_days
from .simulated_city import days_of
from .street_grid import TEST_RUNS

STEPS_PER_INTERVAL = 4


def predict(day):
    """Return the predicted peak of active trips over the true one, and whether it warned."""
    model, edges = day.model(), day.edges
    rates = day.trips.start_counts(edges) / day.step
    starts = bt.Estimate(edges, rates, "inflow", "recorded", units=model.units)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = bt.simulate(
            model.by_durations or model, starts, edges[-1], day.step / STEPS_PER_INTERVAL
        )
    return {"peak": run.active.max() / day.trips.active(run.t).max(), "warned": bool(caught)}


def main(folder):
    days = read_days(folder)
    sets = {
        "Street grid": days_of(TEST_RUNS),
        **{name: days[name] for name in ("San Pablo", "Bologna", "Houston")},
        "Chicago": days["Chicago, Tuesday"] + days["Chicago, Friday"],
    }
    results = {name: [predict(day) for day in group] for name, group in sets.items()}
    save("runaway", {"sets": results})
    print(table([{"set": name} | run for name, runs in results.items() for run in runs]))


if __name__ == "__main__":
    run_on_folder(main, FILES)
