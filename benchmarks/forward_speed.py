"""Error against time for the forward solvers, and for ``solve_ivp`` where it applies.

Each time is that of the whole public call, the tabulation of SciPy's distribution included.
"""

from functools import partial

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.forward.classical import vickrey
from bathtub.paper import EXAMPLES
from bathtub.paper.examples import MESH
from bathtub.visuals import table
from bathtub.visuals.work_precision import plot_work_precision

from .measure import RESULTS, save, timed

STEPS = [8, 12, 16, 20, 24, 28, 32, 40, 50, 64, 80, 120, 160, 320, 640]
UPWIND_MESHES = [1e-1, 1e-2, 1e-3, MESH]
# A coarse run is judged at few times, so both solvers are also compared at the same ones.
SHARED_INTERVALS = 40


def cheapest(points: list[dict], target: float, error: str = "error") -> dict:
    """Return the first point of a sequence from which all later ones meet ``target``."""
    usable = [point for point in points if point[error] is not None]
    return next(p for n, p in enumerate(usable) if all(q[error] <= target for q in usable[n:]))


def example_points(label: str) -> dict[str, list[dict]]:
    example = EXAMPLES[label]
    reference = example.simulate(1e-3)

    def point(step: float, method: str) -> dict:
        seconds, run = timed(partial(example.simulate, step, method))
        errors = abs(run.exit_density - np.interp(run.t, reference.t, reference.exit_density))
        every, rest = divmod(run.t.size - 1, SHARED_INTERVALS)
        shared = None if rest else errors[::every].max()
        return {"step": step, "seconds": seconds, "error": errors.max(), "shared error": shared}

    return {
        "upwind": [point(mesh, "upwind") for mesh in UPWIND_MESHES],
        "characteristics": [point(example.horizon / n, "characteristics") for n in STEPS],
    }


def exponential_points() -> dict[str, list[dict]]:
    """Example 3's inflow with exponential distances, where the model is a single ODE."""
    example, mean = EXAMPLES["3"], 2.0
    model = bt.Model(example.model.lane_length, example.model.speed, stats.expon(scale=mean))
    ode = partial(vickrey, model, example.inflow, mean)
    points: dict[str, list[dict]] = {"characteristics": [], "solve_ivp": []}
    for n in STEPS:
        work = partial(bt.simulate, model, example.inflow, example.horizon, example.horizon / n)
        seconds, run = timed(work)
        error = abs(run.exit_density - ode(run.t) / mean).max()
        points["characteristics"].append({"seconds": seconds, "error": error})
    t = np.linspace(0, example.horizon, SHARED_INTERVALS + 1)
    for tolerance in 10.0 ** -np.arange(2, 9):
        seconds, active = timed(partial(ode, t, method="LSODA", rtol=tolerance, atol=tolerance))
        points["solve_ivp"].append({"seconds": seconds, "error": abs(active - ode(t)).max() / mean})
    return points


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
    save("forward_speed", {"ratios": ratios, "curves": curves})
    plot_work_precision(curves).savefig(RESULTS / "forward_speed.png", dpi=150)
    print(table(ratios))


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
