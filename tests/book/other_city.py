"""Files of a reader's own, for the chapter "Your own data" and its first script."""

import re
from datetime import datetime

import pandas as pd

import bathtub as bt
from bathtub.data import street_grid

# The other city has trips twice as long, which take half as long again.
LONGER, SLOWER, MILE = 2, 1.5, 1609.344


def afternoon(name, day):
    trips = bt.read_trips(street_grid(name))
    origin = datetime(2019, 6, day, 15)
    table = {
        "pickup_time": origin + pd.to_timedelta(SLOWER * trips.start, "s"),
        "duration_min": SLOWER * trips.duration / 60,
        "distance_mi": LONGER * trips.distance / MILE,
        "weight": trips.weight,
    }
    return pd.DataFrame(table)


def write_files(folder):
    """Write another city's files, with other dates, intervals, headers and units."""
    other, same = afternoon("late_103", 3), afternoon("mild_105", 4)
    trips = bt.read_trips(same)
    edges = trips.edges("3min")
    stamps = trips.origin + pd.to_timedelta(edges[:-1], "s")
    counter = pd.DataFrame({"timestamp": stamps, "count": trips.exit_counts(edges)})
    tables = {"counter": counter, "probes": same[::10], "other_day": other, "same_day": same}
    for name, table in tables.items():
        table.to_csv(folder / f"my_{name}.csv", index=False)
    return trips


def with_own_paths(code):
    return re.sub(r'"(\w+\.csv)"', r'"my_\1"', code)
