"""The benchmarks' stored results, which chapters print, are those of the package as it stands."""

from functools import partial

import numpy as np
import pytest

import bathtub as bt
from bathtub.data import BENCHMARKS, benchmark
from bathtub.paper import EXAMPLES
from benchmarks import (
    demand,
    distance_band,
    draws,
    first_kind,
    forward_speed,
    growth,
    hard_cases,
    independent_sets,
    own_error,
    random_demands,
    reading,
    real_traffic,
    regularized_accuracy,
    regularized_cost,
    runaway,
    scoring,
    simulated_city,
    small_counts,
    trip_by_trip,
    what_if,
)
from tests import SHARED

# The files hold four significant digits, so rounding alone moves a figure by up to 5e-4 of itself.
# Other versions of NumPy and SciPy, from the lowest allowed on, add nothing that shows.
TOLERANCE = 1e-3
FOLDER = SHARED / "trips"
EXEMPT = {
    "independent_test": "It is the frozen record of an earlier fit, which had not seen its sets.",
}

# Each of the next functions takes a stored file, and returns a recomputed row and the stored one.


def sample_of(module, stored):
    return module.sample(), stored["sample"]


def explicit_distances(stored):
    (row,) = (row for row in stored["rows"] if (row["method"], row["step"]) == ("explicit", 0.2))
    return first_kind.errors("explicit", 0.2), row


def coarse_runs_of_both_solvers(stored):
    points = {method: runs[1] for method, runs in stored["curves"]["Example 2(b)"].items()}
    example = EXAMPLES["2b"]
    steps = forward_speed.UPWIND_MESHES[1], example.horizon / forward_speed.STEPS[1]
    found = {
        method: forward_speed.example_errors("2b", example.simulate(step, method))
        for method, step in zip(points, steps, strict=True)
    }
    return found, points


def one_day_of_counts(stored):
    record = regularized_cost.Record(*regularized_cost.CASES[0])
    return record.scores(record.fit()), stored["rows"][0]


def first_day_on_the_grid():
    return simulated_city.days_of(simulated_city.TEST_RUNS[:1])[0]


def recoveries_on_the_grid(stored):
    scores = scoring.score_set([first_day_on_the_grid()], simulated_city.PROBES, with_r=False)
    return scores["runs"], {data: rows[:1] for data, rows in stored["runs"].items()}


def peak_on_the_grid(stored):
    return runaway.predict(first_day_on_the_grid()), stored["sets"]["Street grid"][0]


def unchanged_morning(stored):
    day = first_day_on_the_grid()
    model = bt.calibrate(day.known)
    estimate = what_if.recovered(model, day.trips)
    return what_if.predictions(model, estimate, what_if.CHANGES["none"]), stored["seen"][0]


def from_exits_alone(read, name, stored):
    if not FOLDER.exists():
        pytest.skip("The records are not part of the project.")
    days = np.atleast_1d(read(FOLDER))
    scores = scoring.score_set(days, with_r=False)
    return scores["pooled"], stored["sets"][name]["pooled"]


ROWS = {
    "demand": partial(sample_of, demand),
    "distance_band": partial(sample_of, distance_band),
    "draws": partial(sample_of, draws),
    "first_kind": explicit_distances,
    "forward_speed": coarse_runs_of_both_solvers,
    "growth": partial(sample_of, growth),
    "hard_cases": partial(from_exits_alone, hard_cases.road_race, "Road race"),
    "independent_sets": partial(
        from_exits_alone, partial(independent_sets.athens, step=60), "Athens, 60 s, 5%"
    ),
    "own_error": partial(sample_of, own_error),
    "random_demands": partial(sample_of, random_demands),
    "reading": partial(sample_of, reading),
    "real_traffic": partial(from_exits_alone, real_traffic.san_pablo, "San Pablo"),
    "regularized_accuracy": partial(sample_of, regularized_accuracy),
    "regularized_cost": one_day_of_counts,
    "runaway": peak_on_the_grid,
    "simulated_city": recoveries_on_the_grid,
    "small_counts": partial(sample_of, small_counts),
    "trip_by_trip": partial(sample_of, trip_by_trip),
    "what_if": unchanged_morning,
}


def figures(found, stored, place=""):
    """Yield the place of each recomputed figure that is no timing, with both of its values."""
    if isinstance(found, dict):
        for key in found.keys() - {"seconds"}:
            yield from figures(found[key], stored[key], f"{place}/{key}")
    elif isinstance(found, list | tuple):
        for n, pair in enumerate(zip(found, stored, strict=True)):
            yield from figures(*pair, f"{place}/{n}")
    else:
        yield place, found, stored


def agree(found, stored):
    if isinstance(stored, float):
        return found == pytest.approx(stored, rel=TOLERANCE, abs=0)
    return found == stored


def changes(name):
    """Describe each recomputed figure of a benchmark that is not the stored one."""
    compared = list(figures(*ROWS[name](benchmark(name))))
    assert any(isinstance(found, float) for _, found, _ in compared)
    return sorted(
        f"{place} is {found}, and was {stored}"
        for place, found, stored in compared
        if not agree(found, stored)
    )


def test_each_stored_file_has_a_row_to_recompute():
    assert sorted(path.stem for path in BENCHMARKS.glob("*.json")) == sorted([*ROWS, *EXEMPT])


@pytest.mark.parametrize("name", ROWS)
def test_a_recomputed_row_is_the_stored_one(name):
    assert not changes(name), f"If this is meant, rerun benchmarks.{name}, then `make outputs`."


def test_a_change_in_the_fit_shows(monkeypatch):
    monkeypatch.setattr("bathtub.fit.solver.scales.LOCAL_PRESUMED", 0.6)
    assert changes("regularized_cost")
