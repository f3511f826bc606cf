"""Time ``read_trips`` against pandas, as the file grows, and on a file past the size limit.

The records are synthetic, in the layout of New York's yellow taxis. The month has a clock change.
"""

import gzip
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bathtub as bt

from .measure import save, timed

COLUMNS = ["tpep_pickup_datetime", "tpep_dropoff_datetime", "trip_distance"]


def month(rows):
    rng, second = np.random.default_rng(0), np.timedelta64(1, "s")
    offset = np.sort(rng.integers(0, 30 * 86400, rows)) + rng.integers(0, 3600, rows)
    start = np.datetime64("2025-11-01", "us") + offset * second
    start[:: rows // 10] = np.datetime64("2009-01-01T00:03")  # real months have such strays
    miles = rng.lognormal(0.6, 0.8, rows).round(2) * (rng.random(rows) > 0.02)
    end = start + (60 + miles * rng.uniform(150, 450, rows)).astype(int) * second
    table = pd.DataFrame(dict(zip(COLUMNS, (start, end, miles), strict=True)))
    return table.assign(fare_amount=3 + 3.5 * miles, PULocationID=rng.integers(1, 265, rows))


def compare(path, rows):
    if path.suffix == ".parquet":
        month(rows).to_parquet(path)
        baseline = partial(pd.read_parquet, path, columns=COLUMNS)
    else:
        month(rows).to_csv(path, index=False)
        baseline = partial(pd.read_csv, path, usecols=COLUMNS, parse_dates=COLUMNS[:2])
    theirs, ours = timed(baseline, 2)[0], timed(partial(bt.read_trips, path), 2)[0]
    return {
        "format": path.suffix[1:],
        "rows": rows,
        "pandas": theirs,
        "read_trips": ours,
        "ratio": ours / theirs,
    }


def refusal(path):
    """Return the time taken to refuse a gzip file that expands to 20 GB."""
    block = gzip.compress(b"0,60,500\n" * 1_111_112)
    path.write_bytes(gzip.compress(b"start,end,distance_m\n") + block * 2000)

    def refused():
        with suppress(ValueError):
            bt.read_trips(path)
            raise AssertionError("The file was read.")

    return timed(refused)[0]


def sample():
    """Return what the reader makes of a small month, which no timing enters."""
    trips = bt.read_trips(month(10_000))
    return {"rows": len(trips), "mean duration": trips.mean_duration, "dropped": trips.dropped}


def main():
    sizes = {"parquet": (300_000, 3_000_000, 12_000_000), "csv": (100_000, 1_000_000)}
    with tempfile.TemporaryDirectory() as folder:
        runs = [compare(Path(folder, f"trips.{kind}"), n) for kind in sizes for n in sizes[kind]]
        results = {"runs": runs, "seconds to refuse 20 GB": refusal(Path(folder, "large.csv.gz"))}
    print(pd.DataFrame(runs), results["seconds to refuse 20 GB"], sep="\n")
    save("reading", results | {"sample": sample()})


if __name__ == "__main__":
    main()
