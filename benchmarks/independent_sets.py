"""A street network, a link with signals, and charging sessions.

    python -m benchmarks.independent_sets FOLDER

The folder holds the files named below, which are not part of this project. The chapter "Real
traffic" gives their sources. Only scores, and Athens's counts per interval, are saved.

``independent_test.json`` is what this benchmark gave with the fit of commit 253c5c9, which was
designed without these sets. Nothing rewrites it.
"""

from itertools import permutations

from .hard_cases import DAY, HOUR, runs_in
from .measure import run_on_folder, save
from .real_traffic import series_of
from .scoring import Day, fit, score_set

ATHENS, LANGFANG = "athens_pneuma_2018-10-24.csv.gz", "langfang_plates.csv.gz"
CHARGERS = "california_chargers_2019.csv.gz"

# Both ends of the drone's record cut trips short. Seconds.
ATHENS_WINDOW, ATHENS_STEPS = (60, 760), (10, 30, 60)
SHOWN_STEP, SHOWN_SHARE = 30, 0.2
LANGFANG_WINDOW, LANGFANG_STEP = (27_900, 32_100), 30
WEEK, WEEKS, WEEKS_KNOWN = 7 * DAY, (8, 18, 30, 40), 4
PROBE_SEEDS = range(2100, 2120)


def athens(folder, step):
    """There is one record, so it is calibrated on itself."""
    (trips,) = runs_in(folder / ATHENS).values()
    trips = trips.between(*ATHENS_WINDOW)
    return Day("24 October 2018", trips, trips, step)


def langfang(folder):
    """Calibrate each morning on each of the other two."""
    runs = {name: run.between(*LANGFANG_WINDOW) for name, run in runs_in(folder / LANGFANG).items()}
    return [Day(day, runs[day], runs[known], LANGFANG_STEP) for day, known in permutations(runs, 2)]


def chargers(folder):
    (year,) = runs_in(folder / CHARGERS).values()

    def weeks(first, last):
        return year.between(first * WEEK, last * WEEK)

    return [Day(f"week {n}", weeks(n, n + 1), weeks(n - WEEKS_KNOWN, n), HOUR) for n in WEEKS]


def peaks(day):
    """Return the most trips under way, as recorded and as found from the exits alone."""
    found, said = fit(day.model(), day.edges, day.counts)
    recorded = day.trips.active(day.edges).max()
    return {
        "day": day.name,
        "recorded": recorded,
        "found": found.active.max(),
        "warned": bool(said),
    }


def main(folder):
    cases = {
        f"Athens, {step} s, {share:.0%}": ([athens(folder, step)], share, PROBE_SEEDS)
        for step in ATHENS_STEPS
        for share in (0.05, 0.2)
    }
    cases["Langfang"] = langfang(folder), 0.05, PROBE_SEEDS[:5]
    cases["Chargers"] = chargers(folder), 0.2, PROBE_SEEDS[:5]
    sets = {}
    for name, case in cases.items():
        print(name)
        sets[name] = score_set(*case, with_r=False)
        del sets[name]["runs"]
    day = athens(folder, SHOWN_STEP)
    shown = series_of(day, SHOWN_SHARE) | {"explained": day.model().fit.explained}
    jams = [peaks(day) for day in langfang(folder)]
    save("independent_sets", {"sets": sets, "Athens": shown, "Langfang's peaks": jams})


if __name__ == "__main__":
    run_on_folder(main, (ATHENS, LANGFANG, CHARGERS))
