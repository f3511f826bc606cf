"""Recover the starts of recorded traffic from its exits, against simpler guesses.

    python -m benchmarks.real_traffic FOLDER

The folder holds the files named below, which are not part of this project. The chapter "Real
traffic" gives their sources. Only scores, and one day's counts per interval, are saved.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import bathtub as bt

from .measure import run_on_folder, save
from .scoring import Day, recover, score_set

SAN_PABLO = ("san_pablo_dam_1997-11-18.csv.gz", "san_pablo_dam_1997-11-20.csv.gz")
BOLOGNA = ("bologna_simulated_1.csv.gz", "bologna_simulated_2.csv.gz")
HOUSTON = "houston_iah_taxi_out_2011.csv.gz"
CHICAGO = ("chicago_taxi_2022-03-01.parquet", "chicago_taxi_2022-04-01.parquet")
NEW_YORK = "nyc_yellow_2015-01-10.csv.gz"
FILES = (*SAN_PABLO, *BOLOGNA, HOUSTON, *CHICAGO, NEW_YORK)

# Fixed before they were scored. The fit was designed on the 3rd of each month and 8 October, and
# on probes drawn with the seeds 0 to 4.
HOUSTON_DAYS = [datetime(2011, month, day, 4) for month in range(1, 13) for day in (12, 26)]
PROBE_SEEDS = range(100, 105)
BOLOGNA_HORIZON = 6280  # three mean trips past the last exit


def each_from_the_other(names, pair, step):
    return [Day(names[n], pair[n], pair[1 - n], step) for n in (0, 1)]


def san_pablo(folder):
    roads = [bt.read_trips(folder / name, time_unit="s") for name in SAN_PABLO]
    roads = [trips.between(trips.start.min() // 120 * 120, trips.horizon) for trips in roads]
    return each_from_the_other(("18 November 1997", "20 November 1997"), roads, 120)


def read_days(folder):
    cities = [bt.read_trips(folder / name, time_unit="s") for name in BOLOGNA]
    cities = [replace(trips, horizon=BOLOGNA_HORIZON) for trips in cities]
    year = bt.read_trips(folder / HOUSTON)
    taxis = [bt.read_trips(folder / name) for name in CHICAGO]
    hour = bt.read_trips(folder / NEW_YORK, window=("2015-01-10 00:00", "2015-01-10 01:00"))
    tuesday, friday = each_from_the_other(("1 March 2022", "1 April 2022"), taxis, 900)
    return {
        "San Pablo": san_pablo(folder),
        "Bologna": each_from_the_other(("seed 1", "seed 2"), cities, 120),
        "Houston": [
            Day(
                f"{day:%Y-%m-%d}",
                year.between(day, day + timedelta(hours=22)),
                year.between(day - timedelta(days=7), day),
                300,
            )
            for day in HOUSTON_DAYS
        ],
        "Chicago, Tuesday": [tuesday],
        "Chicago, Friday": [friday],
        "New York": [Day("10 January 2015", hour, hour, 120)],
    }


def series_of(day, share=0.05):
    """Return what the chapter draws of one day: counts per interval, and the recoveries."""
    series = {
        "edges": day.edges.tolist(),
        "origin": day.trips.origin,
        "starts": day.trips.start_counts(day.edges).tolist(),
        "exits": day.counts.tolist(),
        "active": day.trips.active(day.edges).tolist(),
    }
    probes = day.trips.sample(share, PROBE_SEEDS[0])
    for name, model, data in (
        ("exits alone", day.model(), {}),
        ("probes", None, {"probes": probes}),
    ):
        estimate = recover(day, model, **data)[0].estimate
        parts = [
            f"{what}{part}" for what in ("starts", "active") for part in ("", "_lower", "_upper")
        ]
        series[name] = {part: getattr(estimate, part).tolist() for part in parts}
    return series


def main(folder):
    days = read_days(folder)
    probes = {
        "San Pablo": (0.05, PROBE_SEEDS),
        "Bologna": (0.05, PROBE_SEEDS),
        "Houston": (0.2, PROBE_SEEDS[:1]),
    }
    sets = {}
    for name in days:
        print(name)
        sets[name] = score_set(days[name], *probes.get(name, ()))
    houston = [
        {key: run[key] for key in ("peak", "queue", "any warning")}
        for run in sets["Houston"]["runs"]["exits alone"]
    ]
    for scores in sets.values():
        del scores["runs"]
    one_day = series_of(days["San Pablo"][0])
    save("real_traffic", {"sets": sets, "Houston's days": houston, "one day": one_day})


if __name__ == "__main__":
    run_on_folder(main, FILES)
