"""The claims of section 5: each figure panel, and each statement about the results."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..demand.inflow import inflow_rate
from .claims import CHANGED, NOT_REPRODUCED, Claim
from .experiments import (
    CASES,
    FINE_STEP,
    STEPS,
    TOLERANCE,
    coarse_step,
    experiment,
    inflow_recovery,
    sample,
    solution,
    typical_error,
    upwind,
)
from .well_posedness import fitted_order


def solver_gap(label: str) -> float:
    """Return the largest relative gap between the two forward solvers' traffic and exits."""
    run, other = solution(label), upwind(label)
    pairs = (run.active, other.active), (run.exit_density, other.exit_density)
    return max(float(abs(np.interp(run.t, other.t, b) - a).max() / a.max()) for a, b in pairs)


def jump_arrival() -> float:
    """Return when the edge of Example 1's uniform distances reaches :math:`x = 0`."""
    run = solution("1b")
    return float(np.interp(CASES["1b"].model.lane_length, run.odometer, run.t, right=np.inf))


def first_kind_residual(label: str) -> float:
    """Return the first-kind equation's largest residual, over the data's peak."""
    example, run = CASES[label], solution(label)
    y, dy = np.linspace(0, run.odometer[-1], 2001, retstep=True)
    g = np.interp(y, run.odometer, inflow_rate(example.inflow, run.t) / run.speed)
    phi = example.model.distances.pdf(y)
    integral = dy * (np.convolve(g, phi)[: y.size] - (g[0] * phi + g * phi[0]) / 2)
    k = np.interp(y, run.odometer, run.exit_density)
    return float(abs(integral - k).max() / k.max())


def noise_in_distances(steps: Array) -> Array:
    """Return, for each step, the RMS change that noise makes in Example 4(a)'s answer."""
    answers = ([experiment("4a", seed, dx).estimate.values for seed in (0, None)] for dx in steps)
    return np.array([np.sqrt(np.mean((noisy - exact) ** 2)) for noisy, exact in answers])


def _panel(label: str, panel: str, statement: str, measure: str, value: float) -> Claim:
    return Claim(
        place=f"Example {label[0]}({label[1]}), {panel}",
        statement=statement,
        measure=measure,
        value=value,
        at_most=TOLERANCE,
        chapter=f"example_{label[0]}",
    )


def _forward(label: str) -> Claim:
    statement, measure = "Upwind solves the model", "relative gap to the second-order solver"
    return replace(
        _panel(label, "forward panel", statement, measure, solver_gap(label)), at_most=0.01
    )


def _exact(label: str) -> Claim:
    error = experiment(label, step=FINE_STEP).relative_error
    measure = f"relative error, Δt = {FINE_STEP:g}"
    return _panel(label, "exact panel", "f is recovered accurately", measure, error)


def _noisy(label: str, method: str = "explicit") -> Claim:
    unknown, step = ("φ", "Δx") if label.startswith("4") else ("f", "Δt")
    measure = f"relative error, {step} = {coarse_step(label):g}"
    error = typical_error(label, method=method)
    return _panel(label, "noisy panel", f"{unknown} is recovered accurately", measure, error)


def example_1() -> list[Claim]:
    """Check Example 1."""
    exact, run = _exact("1b"), solution("1b")
    mended = inflow_recovery(CASES["1b"], *sample(run, FINE_STEP), "collocation").relative_error
    return [
        *(_forward("1a"), _exact("1a"), _noisy("1a"), _forward("1b")),
        replace(exact, expected=NOT_REPRODUCED),
        replace(exact, value=mended, change="collocation, second-order data", expected=CHANGED),
        replace(_noisy("1b"), expected=NOT_REPRODUCED),
        replace(_noisy("1b", "collocation"), change="collocation", expected=CHANGED),
        Claim(
            place="Example 1, text",
            statement="The jump of φ reaches x = 0 in (b) but not in (a)",
            measure="time of arrival",
            value=jump_arrival(),
            at_least=CASES["1a"].horizon,
            at_most=CASES["1b"].horizon,
            chapter="example_1",
        ),
        Claim(
            place="Example 1, text",
            statement="The jump has little effect on the accuracy",
            measure="error in (b) over error in (a), noisy data",
            value=typical_error("1b") / typical_error("1a"),
            at_most=2,
            chapter="example_1",
            expected=NOT_REPRODUCED,
        ),
        Claim(
            place="Example 1, text",
            statement="A very small step makes f oscillate wildly",
            measure=f"relative error in (a), noisy data, Δt = {STEPS[0]:g}",
            value=experiment("1a", 0, STEPS[0]).relative_error,
            at_least=1,
            chapter="example_1",
        ),
    ]


def example_2() -> list[Claim]:
    """Check Example 2."""
    steady = {step: experiment("2a", 0, step).relative_error for step in STEPS}
    usable = [step for step in STEPS if steady[step] <= TOLERANCE]
    ratios = [experiment("2b", 0, step).relative_error / steady[step] for step in usable]
    wider = "width a = 4, not 0.4"
    return [
        *(_forward("2a"), _noisy("2a"), _forward("2b"), _noisy("2b"), _forward("2c")),
        replace(_noisy("2c"), expected=NOT_REPRODUCED),
        replace(_noisy("2c-wide"), change=wider, expected=CHANGED),
        Claim(
            place="Example 2, text",
            statement="Case (b) is as accurate as case (a)",
            measure="least ratio of errors, over the steps that suit (a)",
            value=min(ratios, default=np.nan),
            at_most=2,
            chapter="example_2",
        ),
        Claim(
            place="Example 2, text",
            statement="Case (c) oscillates more than case (a)",
            measure="error in (c) over error in (a)",
            value=typical_error("2c-wide") / typical_error("2a"),
            at_least=1,
            chapter="example_2",
            change=wider,
            expected=CHANGED,
        ),
    ]


def distances() -> list[Claim]:
    """Check the recovery of phi, and Example 4."""
    steps, factor = np.array(STEPS[2:]), "factor Δx added to the sum"
    claims = [
        Claim(
            place="Section 5.2",
            statement="φ solves an equation of the first kind",
            measure="relative residual, Example 3",
            value=first_kind_residual("3"),
            at_most=1e-4,
            chapter="recovering_distances",
        ),
        Claim(
            place="Section 5.2",
            statement="Recovering φ amounts to one derivative of the data",
            measure="slope of the noise's effect in Δx",
            value=fitted_order(steps, noise_in_distances(steps)),
            at_least=-1.15,
            at_most=-0.85,
            chapter="recovering_distances",
            change=factor,
            expected=CHANGED,
        ),
    ]
    for label in ("4a", "4b"):
        claims.append(replace(_noisy(label, "as printed"), expected=NOT_REPRODUCED))
        claims.append(replace(_noisy(label), change=factor, expected=CHANGED))
    return claims


CHECKS = (example_1, example_2, distances)
