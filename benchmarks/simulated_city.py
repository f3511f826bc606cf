"""Calibrate on one run of the street grid, and recover the starts of the 21 test runs.

The first time, simulating the runs that the package does not hold takes a few minutes.
"""

import bathtub as bt

from .measure import save
from .scoring import Day, score_set
from .street_grid import TEST_RUNS, table_of

STEP, PROBES = 120, 0.05


def main():
    known = bt.read_trips(table_of("usual", 0))
    days = [
        Day(f"{peak}_{seed}", bt.read_trips(table_of(peak, seed)), known, STEP)
        for peak, seed in TEST_RUNS
    ]
    save("simulated_city", score_set(days, PROBES))


if __name__ == "__main__":
    main()
