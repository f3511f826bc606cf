"""Calibrate on one run of the street grid, and recover the starts of the 21 test runs.

The first time, simulating the runs that the package does not hold takes a few minutes.
"""

import bathtub as bt

from .cut_records import PROBES, score_cuts
from .measure import save
from .scoring import Day, score_set
from .street_grid import TEST_RUNS, table_of

STEP = 120
# The records are cut at these times, but for the first runs, whose cuts shaped the design.
STOPS, SEEN, FIRST_CUT_SEED = (2400, 3120, 3840, 4560), 7, 3000


def days_of(runs):
    """Return these runs of the grid, each with the one run to calibrate on."""
    known = bt.read_trips(table_of("usual", 0))
    return [
        Day(f"{peak}_{seed}", bt.read_trips(table_of(peak, seed)), known, STEP)
        for peak, seed in runs
    ]


def main():
    days = days_of(TEST_RUNS)
    cuts = score_cuts(days[SEEN:], STOPS, FIRST_CUT_SEED)
    save("simulated_city", score_set(days, PROBES) | {"cuts": cuts})


if __name__ == "__main__":
    main()
