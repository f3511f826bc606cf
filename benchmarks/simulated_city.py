"""Calibrate on one run of the simulated city, and recover the starts of every other run."""

from pathlib import Path

import bathtub as bt

from .measure import save

DATA = Path(__file__).parents[1] / "bathtub" / "data" / "street_grid"
STEP = 120


def error(model, trips):
    edges = trips.edges(STEP)
    estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges))
    return bt.compare_starts(estimate, trips).errors


def main():
    runs = {}
    for path in DATA.glob("simulated_*.csv.gz"):
        _, peak, seed = path.name.removesuffix(".csv.gz").split("_")
        runs[int(seed)] = peak, bt.read_trips(path)
    _, known = runs.pop(0)
    model, effective = bt.calibrate(known), bt.calibrate(known, effective=True)
    rows = []
    for seed, (peak, trips) in sorted(runs.items()):
        lengths = model.distances.rvs(len(trips), random_state=seed)
        ideal = error(model, bt.simulate_trips(model, trips.start, lengths, trips.weight))
        rows.append(
            {
                "peak": peak,
                "seed": seed,
                **error(model, trips),
                "effective": error(effective, trips)["bathtub"],
                "ideal bathtub": ideal["bathtub"],
                "ideal shift": ideal["shift"],
            }
        )
        print(rows[-1])
    save("simulated_city", {"runs": rows})


if __name__ == "__main__":
    main()
