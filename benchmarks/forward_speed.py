"""Error against time for the forward solvers, and for ``solve_ivp`` where it applies.

Each time is that of the whole public call, the tabulation of SciPy's distribution included.
So is the second solution from which ``simulate`` estimates its error; ``solve_ivp`` makes none,
and does not search the inflow for pulses.
"""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

import bathtub as bt
from bathtub.forward.classical import vickrey
from bathtub.paper import EXAMPLES
from bathtub.paper.examples import MESH
from bathtub.visuals import table

from .growth import DAY, DISTANCES, city, demand
from .measure import save, timed

STEPS = [8, 12, 16, 20, 24, 28, 32, 40, 50, 64, 80, 120, 160, 320, 640]
UPWIND_MESHES = [1e-1, 1e-2, 1e-3, MESH]
# A coarse run is judged at few times, so both solvers are also compared at the same ones.
SHARED_INTERVALS = 40

ERLANG = bt.Model(10, bt.greenshields(), stats.gamma(2))
# Each inflow and its horizon. Both solvers report at the same times.
INFLOWS = {
    "one wave": (lambda t: 0.5 + 0.3 * np.sin(t), 6),
    "six waves": (lambda t: 0.5 + 0.3 * np.sin(t), 40),
    "a rush hour": (lambda t: 0.2 + 0.7 * np.exp(-(((t - 12) / 4) ** 2)), 40),
}
REPORTED = 100
TARGET = 1e-8


def cheapest(points: list[dict], target: float, error: str = "error") -> dict:
    """Return the first point of a sequence from which all later ones meet ``target``."""
    usable = [point for point in points if point[error] is not None]
    return next(p for n, p in enumerate(usable) if all(q[error] <= target for q in usable[n:]))


@cache
def reference(label: str) -> bt.Run:
    return EXAMPLES[label].simulate(1e-3)


def example_errors(label: str, run: bt.Run) -> dict[str, float | None]:
    fine = reference(label)
    errors = abs(run.exit_density - np.interp(run.t, fine.t, fine.exit_density))
    every, rest = divmod(run.t.size - 1, SHARED_INTERVALS)
    return {"error": errors.max(), "shared error": None if rest else errors[::every].max()}


def example_points(label: str) -> dict[str, list[dict]]:
    example = EXAMPLES[label]

    def point(step: float, method: str) -> dict:
        seconds, run = timed(partial(example.simulate, step, method))
        return {"step": step, "seconds": seconds} | example_errors(label, run)

    return {
        "upwind": [point(mesh, "upwind") for mesh in UPWIND_MESHES],
        "characteristics": [point(example.horizon / n, "characteristics") for n in STEPS],
    }


def exponential_points() -> dict[str, list[dict]]:
    """Example 3's inflow with exponential distances, where the model is a single ODE."""
    example, mean = EXAMPLES["3"], 2.0
    model = bt.Model(example.model.lane_length, example.model.speed, stats.expon(scale=mean))
    example = replace(example, model=model)
    ode = partial(vickrey, model, example.inflow, mean)
    points: dict[str, list[dict]] = {"characteristics": [], "solve_ivp": []}
    for n in STEPS:
        seconds, run = timed(partial(example.simulate, example.horizon / n))
        error = abs(run.exit_density - ode(run.t) / mean).max()
        points["characteristics"].append({"seconds": seconds, "error": error})
    t = np.linspace(0, example.horizon, SHARED_INTERVALS + 1)

    def change(time, trips):  # Unlike vickrey, the rival spends no time on a search for pulses.
        active = trips[0]
        return [example.inflow(time) - model.speed_at(active / model.lane_length) * active / mean]

    for tolerance in 10.0 ** -np.arange(2, 9):
        rival = partial(solve_ivp, change, (0, t[-1]), [0.0], "LSODA", t)
        seconds, found = timed(partial(rival, rtol=tolerance, atol=tolerance))
        error = abs(found.y[0] - ode(t)).max() / mean
        points["solve_ivp"].append({"seconds": seconds, "error": error})
    return points


def erlang_ode(inflow, t: np.ndarray, rtol: float) -> np.ndarray:
    """An Erlang trip is two exponential ones in a row, so the model is two ODEs."""

    def change(time, trips):
        first, second = trips
        speed = 1 - (first + second) / ERLANG.lane_length
        return [inflow(time) - speed * first, speed * (first - second)]

    trips = solve_ivp(change, (0, t[-1]), [0, 0], "DOP853", t, rtol=rtol, atol=rtol / 10).y
    return np.array([trips.sum(axis=0), trips[1]])


def erlang_points(inflow, horizon: float) -> dict[str, list[dict]]:
    """The relative error is the larger of those in the active trips and the exit density."""
    t = np.linspace(0, horizon, REPORTED + 1)
    exact = erlang_ode(inflow, t, 3e-14)

    def simulate(parts: int = 1, tolerance: float = math.inf) -> np.ndarray:
        run = bt.simulate(ERLANG, inflow, horizon, t[1] / parts, tolerance=tolerance)
        return np.array([run.active, run.exit_density])[:, ::parts]

    def point(work, setting: float) -> dict:
        seconds, found = timed(work, patience=0.2)
        errors = abs(found - exact).max(axis=1)
        relative = (errors / exact.max(axis=1)).max()
        return {"setting": setting, "seconds": seconds, "error": errors[1], "relative": relative}

    return {
        "characteristics": [point(partial(simulate, n), t[1] / n) for n in (1, 2, 4, 8, 16)],
        "solve_ivp": [
            point(partial(erlang_ode, inflow, t, r), r) for r in 10 ** -np.arange(4, 11.1, 0.5)
        ],
        "tolerance": [point(partial(simulate, tolerance=r), r) for r in (1e-6, TARGET, 1e-10)],
    }


def tolerance_results() -> tuple[list[dict], dict[str, list[dict]]]:
    """Compare ``tolerance=1e-8`` with DOP853, whose setting is picked knowing the true error."""
    curves = {name: erlang_points(*problem) for name, problem in INFLOWS.items()}
    rows = []
    for name, points in curves.items():
        ours = next(point for point in points["tolerance"] if point["setting"] == TARGET)
        enough = [point for point in points["solve_ivp"] if point["relative"] <= TARGET]
        rival = min(enough, key=lambda point: point["seconds"])
        rows.append(
            {
                "inflow": name,
                "our error": ours["relative"],
                "ours (ms)": 1e3 * ours["seconds"],
                "DOP853 (ms)": 1e3 * rival["seconds"],
                "time ratio": ours["seconds"] / rival["seconds"],
            }
        )
    return rows, curves["a rush hour"]


def month_results() -> dict[str, float]:
    """A month of rush hours at the default times, with and without control of the error."""
    model, horizon = city(DISTANCES["exponential"]), 30 * DAY
    seconds, run = timed(partial(bt.simulate, model, demand, horizon))
    exact = vickrey(model, demand, model.distances.mean(), run.t)
    uncontrolled = bt.simulate(model, demand, horizon, tolerance=math.inf)
    return {
        "seconds": seconds,
        "estimate": run.error,
        "error": abs(run.active - exact).max() / exact.max(),
        "uncontrolled error": abs(uncontrolled.active - exact).max() / exact.max(),
    }


def main() -> None:
    curves = {f"Example {label[0]}({label[1]})": example_points(label) for label in ("1b", "2b")}
    ratios = []
    for case, points in curves.items():
        paper = points["upwind"][-1]
        for error, times in (("error", "its own"), ("shared error", "41 shared")):
            ours = cheapest(points["characteristics"], paper[error], error)
            ratios.append(ratio(case, "upwind", times, paper[error], paper, ours))
    curves["Exponential distances"] = points = exponential_points()
    for target in (1e-4, 1e-6):
        rival, ours = (cheapest(points[name], target) for name in ("solve_ivp", "characteristics"))
        ratios.append(ratio("Exponential", "solve_ivp", "its own", target, rival, ours))
    rows, curves["Erlang distances"] = tolerance_results()
    month = month_results()
    save("forward_speed", {"ratios": ratios, "tolerance": rows, "month": month, "curves": curves})
    print(table(ratios), table(rows), f"A month with the default step: {month}", sep="\n")


def ratio(case: str, name: str, times: str, error: float, rival: dict, ours: dict) -> dict:
    return {
        "case": case,
        "rival": name,
        "times": times,
        "error": error,
        "rival (s)": rival["seconds"],
        "ours (s)": ours["seconds"],
        "speed-up": rival["seconds"] / ours["seconds"],
    }


if __name__ == "__main__":
    main()
