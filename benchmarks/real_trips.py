"""Recover the starts of real taxi trips from their exits, against the shift.

    python -m benchmarks.real_trips FOLDER

The folder holds the three files named below, which are not part of this project: two days of the
City of Chicago's taxi trips, and the New York yellow taxi trips under way in the first hour of
10 January 2015. Only aggregate figures are saved.
"""

import argparse
import warnings
from pathlib import Path

import bathtub as bt

from .measure import save

TUESDAY, FRIDAY = "chicago_taxi_2022-03-01.parquet", "chicago_taxi_2022-04-01.parquet"
NEW_YORK = "nyc_yellow_2015-01-10.csv.gz"
CALIBRATIONS = {"default": {}, "effective": {"effective": True, "time_of_day": 3}}


def recover(case, known, unknown, step):
    """Yield one row for each way of calibrating on ``known`` and recovering ``unknown``."""
    edges = unknown.edges(step)
    for name, options in CALIBRATIONS.items():
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            model = bt.calibrate(known, **options).starting_with(unknown)
            estimate = bt.recover_inflow(model, edges, exit_counts=unknown.exit_counts(edges))
        yield {
            "case": case,
            "calibration": name,
            "step": step,
            "trips": len(unknown),
            "mean duration": unknown.mean_duration,
            "mean starts": unknown.start_counts(edges).mean(),
            "explained": model.fit.explained,
            "scatter": model.fit.scatter,
            "warnings": [str(doubt.message).split(":")[0] for doubt in doubts],
            **bt.compare_starts(estimate, unknown).errors,
        }


def main(folder):
    tuesday, friday = (bt.read_trips(folder / name) for name in (TUESDAY, FRIDAY))
    hour = bt.read_trips(folder / NEW_YORK, window=("2015-01-10 00:00", "2015-01-10 01:00"))
    rows = [
        *recover("Chicago, Friday from Tuesday", tuesday, friday, 900),
        *recover("Chicago, Tuesday from Friday", friday, tuesday, 900),
        *recover("New York, one hour from itself", hour, hour, 120),
    ]
    for row in rows:
        print(row)
    save("real_trips", {"runs": rows})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    if folder is None:
        print("real_trips is skipped: it needs the folder of the taxi files as its argument.")
    elif absent := [name for name in (TUESDAY, FRIDAY, NEW_YORK) if not (folder / name).exists()]:
        parser.error(f"{folder} lacks {', '.join(absent)}")
    else:
        main(folder)
