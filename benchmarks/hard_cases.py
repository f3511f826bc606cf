"""Recorded traffic that strains the model: a pulse, long queues, a long tail, and cut records.

    python -m benchmarks.hard_cases FOLDER

The folder holds the files named below and in real_traffic.py, which are not part of this project.
The chapter "Real traffic" gives their sources. Only scores, and the race's counts, are saved.
"""

from dataclasses import replace

import pandas as pd

import bathtub as bt

from . import real_traffic
from .cut_records import score_cuts
from .measure import run_on_folder, save
from .scoring import Day, recover, score_set

RACE, PAIRS = "cherry_blossom_2005.csv.gz", "san_pablo_pairs.csv.gz"
HERMES, BIKES = "hermes.csv.gz", "bay_bikes_2014-02.csv.gz"

# All of these records were in view while the fit was designed. These draws of the probes were not,
# and were fixed before they were scored.
PROBE_SEEDS, FIRST_CUT_SEED = range(1100, 1105), 3000
STOPS = {"San Pablo": range(1560, 6500, 480), "Bologna": range(1320, 4000, 240)}
BIKE_DAYS, RACE_HORIZON = range(37, 47), 18_000
# Smaller runs and rainy days would give too few probes.
FEWEST_WALKERS, FEWEST_RIDES = 100, 250
HOUR, DAY = 3600, 86_400


def runs_in(path):
    """Return the trips of each experiment in a file."""
    return {
        name: bt.Trips(rows.start, rows.end, rows.get("distance"))
        for name, rows in pd.read_csv(path, dtype={"run": str}).groupby("run")
    }


def stretches_of_road(folder):
    runs = {
        name: trips.between(trips.start.min() // 120 * 120, trips.horizon)
        for name, trips in runs_in(folder / PAIRS).items()
    }
    days = []
    for stretch in ("2-8", "1-4", "4-8", "1-2"):
        names = f"{stretch}_day1", f"{stretch}_day2"
        days += real_traffic.each_from_the_other(names, [runs[name] for name in names], 120)
    return days


def corridors(folder):
    """Calibrate each run on the one in the same corridor that is nearest to it in size."""
    runs = runs_in(folder / HERMES)
    runs = {name: run for name, run in runs.items() if len(run) >= FEWEST_WALKERS}

    def corridor(name):
        kind, *widths = name.split("-")
        return kind, widths[kind == "uo"]

    days = []
    for name, trips in runs.items():
        alike = [runs[n] for n in runs if n != name and corridor(n) == corridor(name)]
        known = min(alike, key=lambda run: abs(len(run) - len(trips)))
        days.append(Day(name, replace(trips, horizon=trips.end.max()), known, 2))
    return days


def bike_days(folder):
    """Return days from 04:00 to 02:00, each calibrated on the week before."""
    rows = pd.read_csv(folder / BIKES)
    rides = bt.Trips(rows.start, rows.end)
    mornings = {day: day * DAY + 4 * HOUR for day in BIKE_DAYS}
    days = [
        Day(f"day {day}", rides.between(at, at + 22 * HOUR), rides.between(at - 7 * DAY, at), 300)
        for day, at in mornings.items()
    ]
    return [day for day in days if len(day.trips) >= FEWEST_RIDES]


def road_race(folder):
    runners = replace(bt.read_trips(folder / RACE, time_unit="s"), horizon=RACE_HORIZON)
    return Day("2005", runners, runners, 120)


def main(folder):
    race = road_race(folder)
    sets = {}
    for name, days, share, seeds in (
        ("Road race", [race], 0.05, PROBE_SEEDS),
        ("San Pablo, stretches", stretches_of_road(folder), 0.05, PROBE_SEEDS[:2]),
        ("Corridors", corridors(folder), 0.2, PROBE_SEEDS[:1]),
        ("Bikes", bike_days(folder), 0.05, PROBE_SEEDS[:2]),
    ):
        print(name)
        sets[name] = score_set(days, share, seeds, with_r=False)
        del sets[name]["runs"]
    known = real_traffic.read_days(folder)
    cuts = {name: score_cuts(known[name], STOPS[name], FIRST_CUT_SEED) for name in STOPS}
    by_minute = [
        recover(replace(race, step=60), None, probes=race.trips.sample(0.05, seed))[1]
        for seed in PROBE_SEEDS
    ]
    finer = {key: max(run[key] for run in by_minute) for key in ("seconds", "failed")}
    series = real_traffic.series_of(race)
    save("hard_cases", {"sets": sets, "cuts": cuts, "race": series, "race by the minute": finer})


if __name__ == "__main__":
    run_on_folder(main, (RACE, PAIRS, HERMES, BIKES, *real_traffic.FILES))
