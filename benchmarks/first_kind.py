"""Recovering phi in Example 3: our two methods against ``inteq``, a general Volterra solver."""

import warnings
from functools import cache, partial

import numpy as np
from scipy.integrate import solve_ivp

import bathtub as bt
from bathtub.paper import EXAMPLES, add_noise
from bathtub.visuals import table

from .measure import save, timed

EXAMPLE = EXAMPLES["3"]
MODEL = EXAMPLE.model
SEEDS = range(5)


def with_inteq(t: np.ndarray, k: np.ndarray, step: float, rule: str) -> tuple[np.ndarray, ...]:
    """What a user can do without this package: find the odometer, then call ``inteq``."""
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        from inteq import SolveVolterra

    def change(time: float, state: np.ndarray) -> list[float]:
        speed = 1 - state[0] / MODEL.lane_length
        return [EXAMPLE.inflow(time) - speed * np.interp(time, t, k), speed]

    active, xi = solve_ivp(change, t[[0, -1]], [0, 0], t_eval=t, rtol=1e-7, atol=1e-9).y
    weight, cells = EXAMPLE.inflow(t) / (1 - active / MODEL.lane_length), int(xi[-1] / step)
    x, phi = SolveVolterra(
        k=lambda z, y: np.interp(z - y, xi, weight),
        f=lambda z: np.interp(z, xi, k),
        b=cells * step,
        num=cells,
        method=rule,
    )
    return np.append(0, x), phi


def with_bathtub(t: np.ndarray, k: np.ndarray, step: float, method: str) -> tuple[np.ndarray, ...]:
    estimate = bt.recover_distances(
        MODEL, t, exit_density=k, inflow=EXAMPLE.inflow, step=step, method=method
    )
    return estimate.edges, estimate.values


def rms_error(edges: np.ndarray, values: np.ndarray, *, or_at_nodes: bool) -> float:
    """Compare with cell averages; ``inteq`` may be judged at its nodes, if that suits it better."""
    truths = [np.diff(MODEL.distances.cdf(edges)) / np.diff(edges)]
    truths += [MODEL.distances.pdf(edges[1:])] if or_at_nodes else []
    return min(np.sqrt(np.mean((values - truth) ** 2)) for truth in truths)


SOLVERS = {
    "inteq, midpoint": partial(with_inteq, rule="midpoint"),
    "inteq, trapezoid": partial(with_inteq, rule="trapezoid"),
    "explicit": partial(with_bathtub, method="explicit"),
    "regularized": partial(with_bathtub, method="regularized"),
}


@cache
def records() -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Return the times, the exact exit density, and its noisy copies."""
    run = EXAMPLE.simulate(0.002)
    t, exact = run.t[::5], run.exit_density[::5]
    return t, exact, [add_noise(exact, EXAMPLE.noise, seed) for seed in SEEDS]


def errors(name: str, step: float) -> dict[str, float]:
    (t, exact, noisy), solve = records(), SOLVERS[name]
    error = partial(rms_error, or_at_nodes=name.startswith("inteq"))
    return {
        "error, exact data": error(*solve(t, exact, step)),
        "error, noisy data": np.median([error(*solve(t, k, step)) for k in noisy]),
    }


def main() -> None:
    t, _, noisy = records()
    rows = [
        {"method": name, "step": step}
        | errors(name, step)
        | {"seconds": timed(partial(solve, t, noisy[0], step))[0]}
        for step in (0.05, 0.2)
        for name, solve in SOLVERS.items()
    ]
    save("first_kind", {"rows": rows})
    print(table(rows))


if __name__ == "__main__":
    main()
