r"""Measurements for section 2, beside the bounds that its proofs give.

All examples have :math:`V = 1 - \rho`, so the norms of :math:`V` and :math:`V'` are 1.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from ..checks import Array
from ..demand.inflow import inflow_rate
from ..forward.fixed_point import fixed_point_map
from ..results import Run
from .claims import NOT_REPRODUCED, Claim
from .examples import EXAMPLES, Example, L

X, STEP = np.linspace(0, L, 201), 0.1
# Cell centres, which no jump of the data falls on.
CENTRES = (X[:-1] + X[1:]) / 2
DX = X[1]
# Norms over the last axis of values at CENTRES. The function is 0 beyond them.
NORMS = {
    "maximum": lambda u: abs(u).max(axis=-1),
    "slope": lambda u: abs(np.diff(u)).max(axis=-1) / DX,
    "mass": lambda u: abs(u).sum(axis=-1) * DX,
    "variation": lambda u: abs(np.diff(u, append=0)).sum(axis=-1),
}
CHANGES = (0.025, 0.05, 0.1, 0.2)
# Some bounds are attained, and sums over the grid are off by up to half a cell at each jump.
ATTAINED = 1.01


def fitted_order(sizes: Any, errors: Any) -> float:
    """Return the slope of the least-squares line on logarithmic axes."""
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def _example(label: str, distances: Any, initial: Any) -> Example:
    """Give an example one initial trip, and a kernel that falls linearly to 0 at L."""
    changes = {"distances": distances, "initial_trips": 1, "initial_distances": initial}
    model = replace(EXAMPLES[label].model, kernel=stats.triang(0, scale=L).pdf, **changes)
    return replace(EXAMPLES[label], model=model)


@cache
def smooth(change: float = 0.0) -> Example:
    """Return Example 3 with initial trips and a kernel, all trips shortened by ``change``."""
    longest = L * (1 - change)
    return _example("3", stats.beta(1, 4, scale=longest), stats.beta(4, 4, scale=longest))


@cache
def rough(change: float = 0.0) -> Example:
    """Return Example 1(a) with a box of initial trips and a kernel; ``change`` softens jumps."""
    box = stats.trapezoid(change, 1 - change, 3, 5)
    return _example("1a", stats.trapezoid(0, 1 - change, scale=L), box)


@cache
def solve(example: Example) -> tuple[Run, Array, Array, Array]:
    """Return the run, and its k, k-bar and phi at ``CENTRES``."""
    run, model = example.simulate(STEP), example.model
    k = run.density(CENTRES)
    return run, k, k[0], model.distances.pdf(CENTRES)


def contraction(horizon: float) -> tuple[float, float]:
    """Return how much the map stretches the gap between two guesses, and the proof's bound."""
    example, t = smooth(), np.linspace(0, horizon, 21)
    one, other = (fixed_point_map(example.model, example.inflow, t, X, k) for k in (0, 0.01))
    _, _, k_bar, phi = solve(example)
    slope, f = NORMS["slope"], inflow_rate(example.inflow, t).max()
    return abs(one - other).max() / 0.01, horizon * (slope(k_bar) + 2 * horizon * f * slope(phi))


def stability(first: Example, second: Example, norm: str) -> tuple[Array, Array]:
    """Return the gap in ``"maximum"`` or ``"mass"`` through time, and Gronwall's bound on it."""
    (run, k, k_bar, phi), (_, k2, k_bar2, phi2) = solve(first), solve(second)
    t, size, f = run.t, NORMS[norm], inflow_rate(first.inflow, run.t).max()
    steepness, w = (NORMS["slope"], 1) if norm == "maximum" else (NORMS["variation"], 2 / L)
    rate = w * (steepness(k_bar) + t * f * steepness(phi))
    return size(k - k2), (size(k_bar - k_bar2) + t * f * size(phi - phi2)) * np.exp(rate * t)


def a_priori(example: Example, norm: str) -> tuple[Array, Array]:
    """Return a norm of k through time, and the proposition's bound on it."""
    (run, k, k_bar, phi), size = solve(example), NORMS[norm]
    return size(k), size(k_bar) + size(phi) * run.started


def weak_residual(example: Example, speed_factor: float = 1.0) -> float:
    """Return the weak form's sum over its largest term, for one smooth test function."""
    (run, k, k_bar, phi), x, T = solve(example), CENTRES, example.horizon
    a, da = (1 - run.t / T) ** 2, -2 * (1 - run.t / T) / T
    b, db = np.sin(np.pi * x / L) ** 2 * DX, np.pi / L * np.sin(2 * np.pi * x / L) * DX
    v, f = speed_factor * run.speed, inflow_rate(example.inflow, run.t)
    rates = [da * (k @ b), -a * v * (k @ db), a * f * (phi @ b)]
    terms = np.append(np.trapezoid(np.array(rates), run.t), k_bar @ b)
    return float(abs(terms.sum()) / abs(terms).max())


def share_of_bound(measured: Array, bound: Array) -> float:
    """Return the largest ratio after time 0, where the two are equal by construction."""
    return float((measured[1:] / bound[1:]).max())


def check_strong_solutions() -> list[Claim]:
    claim = partial(Claim, chapter="well_posedness", place="Section 2, first theorem")
    example, (run, *_) = smooth(), solve(smooth())
    k: Any = 0.0
    for _ in range(8):
        k = fixed_point_map(example.model, example.inflow, run.t, X, k)
    gaps = [stability(example, smooth(change), "maximum") for change in CHANGES[:2]]
    return [
        claim(
            statement="The map Γ contracts over short times",
            measure="measured factor over the proof's",
            value=max(np.divide(*contraction(horizon)) for horizon in (0.05, 0.5, 1.5)),
            at_most=1,
        ),
        claim(
            statement="Its fixed point is the solution",
            measure="largest gap to the solver",
            value=abs(k - run.density(X)).max(),
            at_most=1e-3,
        ),
        claim(
            statement="The solution is stable in L∞",
            measure="gap over Gronwall's bound",
            value=max(share_of_bound(*gap) for gap in gaps),
            at_most=1,
        ),
    ]


def check_weak_solutions() -> list[Claim]:
    claim = partial(Claim, chapter="well_posedness", place="Section 2, second theorem")
    gaps = [stability(rough(), rough(change), "mass") for change in CHANGES]
    long_run = replace(EXAMPLES["1a"], horizon=400).simulate(0.5)
    total = cumulative_trapezoid(long_run.active, long_run.t, initial=0)
    return [
        claim(
            place="Section 2, lemma",
            statement="The solution is stable in L¹",
            measure="gap over Gronwall's bound",
            value=max(share_of_bound(*gap) for gap in gaps),
            at_most=ATTAINED,
        ),
        claim(
            statement="Data with jumps give a weak solution",
            measure="relative residual of the weak form",
            value=weak_residual(rough()),
            at_most=2e-3,
        ),
        claim(
            statement="The weak solution is integrable over all time",
            measure="growth exponent of its integral",
            value=fitted_order(long_run.t[200:], total[200:]),
            at_most=0.1,
            expected=NOT_REPRODUCED,
        ),
    ]


def check_bounds() -> list[Claim]:
    claim = partial(Claim, chapter="well_posedness", measure="norm over bound", at_most=ATTAINED)
    cases = {"maximum": smooth(), "slope": smooth(), "mass": rough(), "variation": rough()}
    return [
        *(
            claim(
                place="Section 2, proposition",
                statement=f"The data bound the {norm} of k",
                value=share_of_bound(*a_priori(example, norm)),
            )
            for norm, example in cases.items()
        ),
        claim(
            place="Section 3, first proposition",
            statement="The data bound the time derivative of k too",
            value=share_of_bound(*time_derivative(EXAMPLES["3"])),
        ),
    ]


def time_derivative(example: Example) -> tuple[Array, Array]:
    """Return the largest rate of change of k in each step, and the bound from the equation."""
    run, k, _, phi = solve(example)
    bound = a_priori(example, "slope")[1][1:] + inflow_rate(example.inflow, run.t).max() * phi.max()
    return abs(np.diff(k, axis=0)).max(axis=1) / STEP, bound


CHECKS = (check_strong_solutions, check_weak_solutions, check_bounds)
