"""Measurements for section 3: the Volterra equation, its iterates and its stability."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

from ..checks import Array
from ..inverse.successive import solve_volterra, successive_approximations
from .claims import CHANGED, NOT_REPRODUCED, Claim
from .examples import EXAMPLES, Example, L
from .experiments import sample, solution
from .well_posedness import fitted_order

STEP, FREQUENCIES, SIZES = 0.04, (2, 4, 8, 16), (0.002, 0.004, 0.008)
# Example 3 with initial trips and lengthening distances, so that no term of the equation is 0.
DRIFTING = replace(
    EXAMPLES["3"],
    model=replace(
        EXAMPLES["3"].model,
        distances=lambda t: stats.beta(1, 4, scale=8 + t / 4),
        initial_trips=1,
        initial_distances=stats.beta(4, 4, scale=L),
    ),
)


def volterra_errors(example: Example, steps: tuple[float, ...]) -> list[float]:
    """Return, for each step, the Volterra solution's largest gap to the true active trips."""
    run = example.simulate(0.01)
    data = [sample(run, step) for step in steps]
    found = [(t, np.array(solve_volterra(example.model, t, k).active)) for t, k in data]
    return [abs(delta - np.interp(t, run.t, run.active)).max() for t, delta in found]


def iterate_gaps(label: str, count: int) -> Array:
    r"""Return :math:`\max_t |\delta_{n+1} - \delta_n|` for the first ``count`` values of n."""
    data = sample(solution(label), STEP)
    return abs(np.diff(successive_approximations(EXAMPLES[label].model, *data, count).T)).max(0)


def factorial_bound(label: str, count: int) -> Array:
    r"""Return the proof's :math:`C_3 (C_5 T)^n / n!`, for an empty start and a steady phi."""
    T, k, n = EXAMPLES[label].horizon, solution(label).exit_density.max(), np.arange(count)
    x = np.linspace(0, T, 801)  # as far as the traffic can go
    values = EXAMPLES[label].model.distances.pdf(x)
    phi, phi_x, phi_xx = (abs(np.diff(values, j)).max() / x[1] ** j for j in range(3))
    C3 = k * (1 + T * phi) / values[0] * np.exp(phi_x * T / values[0])
    C5 = ((k * phi + C3 * phi_x + T * (k * phi_x + C3 * phi_xx)) / L + phi_x) / values[0]
    return C3 * (C5 * T) ** n / special.factorial(n)


def amplification(label: str, frequency: float, size: float = 1e-4) -> Array:
    """Add a sine to the data. Return the largest changes in delta, F and f, over its size."""
    model, (t, k) = EXAMPLES[label].model, sample(solution(label), STEP)
    one, other = (solve_volterra(model, t, k + a * np.sin(frequency * t)) for a in (0, size))
    changes = [getattr(one, q) - getattr(other, q) for q in ("active", "cumulative", "values")]
    return np.array([abs(change).max() / size for change in changes])


def spike(size: float) -> tuple[Array, Array]:
    """Add a ramp of this ``size`` to Example 1(b)'s data. Return times and the change in f."""
    example, run = EXAMPLES["1b"], solution("1b")
    t, k = run.t, run.exit_density
    one, other = (solve_volterra(example.model, t, k + a * t / t[-1]) for a in (0, size))
    return t, other.values - one.values


def exit_slopes() -> tuple[Array, Array, Array]:
    """Return times, the slope of Example 1(b)'s exit density, and the printed formula for it."""
    run, f = solution("1b"), np.asarray(EXAMPLES["1b"].inflow)
    late, speed_at_eta = run.odometer > L, np.interp(run.odometer - L, run.odometer, run.speed)
    return run.t, np.gradient(run.exit_density, run.t), f - late * f * run.speed / speed_at_eta


def effect_of_far_trips(beyond: float) -> float:
    """Regroup Example 1(a)'s trips longer than ``beyond``. Return the change in k(t, 0)."""
    histogram = [beyond, 0, L - beyond], [0, beyond, (beyond + L) / 2, L]
    example, distances = EXAMPLES["1a"], stats.rv_histogram(histogram, density=False)
    other = replace(example, model=replace(example.model, distances=distances))
    return abs(example.simulate(STEP).exit_density - other.simulate(STEP).exit_density).max()


def check_volterra_equation() -> list[Claim]:
    claim = partial(Claim, chapter="volterra", place="Section 3.2, theorem")
    steps, run = (0.04, 0.08, 0.16), solution("3")
    gains = np.array([amplification("3", frequency) for frequency in FREQUENCIES]).T
    growth = partial(claim, measure="growth exponent in the frequency", at_most=0.15)
    return [
        claim(
            place="Section 3.1, remark",
            statement="δ obeys the trip-based model",
            measure="largest residual, integrated",
            value=abs(
                run.started - cumulative_trapezoid(run.outflow, run.t, initial=0) - run.active
            ).max(),
            at_most=1e-5,
        ),
        claim(
            statement="The Volterra equation's solution is δ",
            measure="order of our quadrature",
            value=fitted_order(steps, volterra_errors(DRIFTING, steps)),
            at_least=1.85,
            at_most=2.15,
        ),
        claim(
            statement="The iterates converge like (CT)ⁿ/n!",
            measure="gap over the proof's bound",
            value=max((iterate_gaps(e, 6) / factorial_bound(e, 6)).max() for e in ("1a", "3")),
            at_most=1,
        ),
        growth(statement="δ is stable in L∞", value=fitted_order(FREQUENCIES, gains[0])),
        growth(
            statement="f is stable, with the data in W¹∞",
            value=fitted_order(FREQUENCIES, gains[2] / FREQUENCIES),
        ),
        claim(
            place="Section 3.2, first remark",
            statement="Only φ within the traffic's reach matters",
            measure="change in k(t,0)",
            value=effect_of_far_trips(8),
            at_most=1e-9,
        ),
        growth(
            place="Section 3.2, second remark",
            statement="F is stable in L∞",
            value=fitted_order(FREQUENCIES, gains[1]),
        ),
    ]


def check_delay() -> list[Claim]:
    claim = partial(Claim, chapter="volterra", place="Section 3.3")
    _, slope, printed = exit_slopes()
    formula = partial(
        claim,
        statement="The formula for the slope of k(t,0)",
        measure="relative error in L¹",
        at_most=1e-3,
    )
    gaps = iterate_gaps("1b", 8)
    gains = [amplification("1b", frequency)[0] for frequency in FREQUENCIES]
    return [
        formula(value=abs(printed - slope).sum() / abs(slope).sum(), expected=NOT_REPRODUCED),
        formula(
            value=abs(printed / L - slope).sum() / abs(slope).sum(),
            change="factor 1/L added",
            expected=CHANGED,
        ),
        claim(
            place="Section 3.3, proposition",
            statement="With the delay, the iterates converge factorially",
            measure="exponent in n of successive gaps' ratio",
            value=fitted_order(np.arange(1, 8), gaps[1:] / gaps[:-1]),
            at_most=-0.5,
        ),
        claim(
            place="Section 3.3, proposition",
            statement="Their limit is δ",
            measure="largest error, Example 1(b)",
            value=volterra_errors(EXAMPLES["1b"], (STEP,))[0],
            at_most=1e-5,
        ),
        claim(
            statement="With the delay, δ is still stable in L∞",
            measure=f"largest gain at {len(FREQUENCIES)} frequencies",
            value=max(gains),
            at_most=2 * L + EXAMPLES["1b"].horizon,  # the recursion's bound at a frozen speed
        ),
    ]


CHECKS = (check_volterra_equation, check_delay)
