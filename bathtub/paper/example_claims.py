"""The claims of section 5: each figure panel, and each statement about the results."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ..demand.inflow import inflow_rate
from ..model import greenshields
from ..results import Run
from .claims import CHANGED, NOT_REPRODUCED, Claim, Control
from .examples import Example, L
from .experiments import (
    CASES,
    FINE_STEP,
    FORWARD_STEP,
    STEPS,
    TOLERANCE,
    case_name,
    coarse_step,
    experiment,
    solution,
    typical_error,
    upwind,
)
from .printed import closed_form, reference
from .well_posedness import fitted_order

# "As accurate as" means that the errors are within this factor.
COMPARABLE = 2
# Upwind is of first order, and Example 2 has the mesh 0.002.
FORWARD_TOLERANCE = 0.01

AVERAGED = f"the scheme runs at Δt = {FINE_STEP:g}, and its answer is averaged over the cells"
WIDER = "width a = 4, not 0.4"
HALF_CONGESTION = "V = 1 − ρ/2"
AS_PRINTED = "as printed, without the change"


def reference_gap(label: str, run: Run) -> float:
    """Return a run's largest gap to an independent solution of the case, relative to its peak.

    That solution is computed from the paper's printed formulas, and shares no code with the
    solvers. The gap is the larger of those in the active trips and in the exit density.
    """
    t, active, exit_density = reference(label)
    pairs = (run.active, active), (run.exit_density, exit_density)
    gaps = [abs(np.interp(t, run.t, found) - true).max() / true.max() for found, true in pairs]
    return float(max(gaps))


def closed_form_gap(run: Run) -> float:
    """Return the largest gap between a run's active trips and the closed form of Example 1(a)."""
    return float(abs(run.active - closed_form(run.t)).max())


def jump_arrival(run: Run) -> float:
    """Return when the edge of Example 1's distances reaches :math:`x = 0`."""
    return float(np.interp(L, run.odometer, run.t, right=np.inf))


def _order_of_noise(method: str) -> float:
    """Return the power of the step with which noise changes Example 4(a)'s answer."""
    return fitted_order(STEPS[2:], [noise_effect("4a", step, method) for step in STEPS[2:]])


def first_kind_residual(label: str, *, divide_by_speed: bool = True) -> float:
    """Return the first-kind equation's largest residual on a case, over the data's peak.

    ``divide_by_speed=False`` plants a fault: the equation's weight is then f, and not f / v.
    """
    example, run = CASES[label], solution(label)
    y, dy = np.linspace(0, run.odometer[-1], 2001, retstep=True)
    weight = inflow_rate(example.inflow, run.t)
    if divide_by_speed:
        weight = weight / run.speed
    g, phi = np.interp(y, run.odometer, weight), example.model.distances.pdf(y)
    integral = dy * (np.convolve(g, phi)[: y.size] - (g[0] * phi + g * phi[0]) / 2)
    k = np.interp(y, run.odometer, run.exit_density)
    return float(abs(integral - k).max() / k.max())


def noise_effect(label: str, step: float, method: str = "explicit") -> float:
    """Return the RMS change that the noise makes in a case's answer."""
    noisy, exact = (experiment(label, seed, step, method).estimate.values for seed in (0, None))
    return float(np.sqrt(np.mean((noisy - exact) ** 2)))


def _half_congestion(label: str) -> Example:
    return CASES[label].with_model(speed=greenshields(jam_density=2))


def _panel(label: str, panel: str, **fields: Any) -> Claim:
    place = f"Example {case_name(label)}, {panel} panel"
    return Claim(place=place, chapter=f"example_{label[0]}", **fields)


def _forward(label: str) -> Claim:
    faulty = _half_congestion(label).simulate(FORWARD_STEP, "upwind")
    return _panel(
        label,
        "forward",
        statement=f"Upwind solves Example {case_name(label)}",
        measure="relative gap to an independent solution",
        value=reference_gap(label, upwind(label)),
        at_most=FORWARD_TOLERANCE,
        control=Control(HALF_CONGESTION, reference_gap(label, faulty)),
    )


def _accurate(label: str, panel: str, step: float, value: float, **fields: Any) -> Claim:
    unknown, cell = ("φ", "Δx") if label.startswith("4") else ("f", "Δt")
    return _panel(
        label,
        panel,
        statement=f"{unknown} is accurate in {case_name(label)}, from {panel} data",
        measure=f"relative error, {cell} = {step:g}",
        value=value,
        at_most=TOLERANCE,
        **fields,
    )


def _noisy(label: str, value: float, **fields: Any) -> Claim:
    return _accurate(label, "noisy", coarse_step(label), value, **fields)


def _exact_error(label: str, step: float, method: str = "explicit", **options: Any) -> float:
    return experiment(label, None, step, method, **options).relative_error


def _longer_trips(label: str) -> tuple[str, Example]:
    fault = "the scheme is told that trips are 20% longer"
    return fault, CASES[label].with_model(distances=stats.uniform(0, 1.2 * L))


def example_1a() -> list[Claim]:
    """Check Example 1(a)."""
    fault, longer = _longer_trips("1a")
    faulty_run = _half_congestion("1a").simulate(FINE_STEP)
    return [
        _forward("1a"),
        _panel(
            "1a",
            "forward",
            statement="The active trips of 1(a) follow from its printed data",
            measure="largest gap of the second-order solver to the closed form",
            value=closed_form_gap(solution("1a")),
            at_most=1e-6,
            control=Control(HALF_CONGESTION, closed_form_gap(faulty_run)),
        ),
        _accurate(
            "1a",
            "exact",
            FINE_STEP,
            _exact_error("1a", FINE_STEP),
            control=Control(fault, _exact_error("1a", FINE_STEP, assumed=longer)),
        ),
        _noisy(
            "1a", typical_error("1a"), control=Control(fault, typical_error("1a", assumed=longer))
        ),
    ]


def example_1b() -> list[Claim]:
    """Check Example 1(b), and what the text says of Example 1."""
    step, tiny_step = coarse_step("1b"), STEPS[0]
    before_jump, printed = typical_error("1a"), typical_error("1b")
    averaged = typical_error("1b", method="averaged")
    faster = CASES["1b"].with_model(speed=greenshields(free_speed=1.5)).simulate(step)
    text = partial(Claim, place="Example 1, text", chapter="example_1")
    return [
        _forward("1b"),
        _accurate(
            "1b",
            "exact",
            step,
            _exact_error("1b", step, "averaged"),
            change=AVERAGED,
            expected=CHANGED,
            control=Control(AS_PRINTED, _exact_error("1b", FINE_STEP)),
        ),
        _noisy(
            "1b", averaged, change=AVERAGED, expected=CHANGED, control=Control(AS_PRINTED, printed)
        ),
        text(
            statement="The jump of φ reaches x = 0 in (b) but not in (a)",
            measure="time of arrival",
            value=jump_arrival(solution("1b")),
            at_least=CASES["1a"].horizon,
            at_most=CASES["1b"].horizon,
            control=Control("a free speed of 1.5", jump_arrival(faster)),
        ),
        text(
            statement="The jump has little effect on the accuracy",
            measure="error in (b) over error in (a), noisy data",
            value=averaged / before_jump,
            at_most=COMPARABLE,
            change=AVERAGED,
            expected=CHANGED,
            control=Control(AS_PRINTED, printed / before_jump),
        ),
        text(
            statement="A very small step makes f oscillate wildly",
            measure=f"relative error in (a), noisy data, Δt = {tiny_step:g}",
            value=experiment("1a", 0, tiny_step).relative_error,
            at_least=1,
            control=Control("exact data", _exact_error("1a", tiny_step)),
        ),
    ]


def example_2() -> list[Claim]:
    """Check Example 2."""
    step = coarse_step("2a")
    error = {label: typical_error(label) for label in ("2a", "2b", "2c", "2c-wide")}
    fault, longer = _longer_trips("2a")
    empty = CASES["2b"].with_model(initial_trips=0)
    # The paper gives no step, so the cases are compared at one that favours its claim.
    fine = {label: typical_error(label, FINE_STEP) for label in ("2a", "2b", "2c")}
    text = partial(Claim, place="Example 2, text", chapter="example_2")
    wobble = noise_effect("2a", step)
    return [
        _forward("2a"),
        _noisy("2a", error["2a"], control=Control(fault, typical_error("2a", assumed=longer))),
        _forward("2b"),
        _noisy(
            "2b",
            error["2b"],
            control=Control(
                "the scheme is not told of the initial trips", typical_error("2b", assumed=empty)
            ),
        ),
        _forward("2c"),
        _noisy(
            "2c-wide",
            error["2c-wide"],
            change=WIDER,
            expected=CHANGED,
            control=Control(AS_PRINTED, error["2c"]),
        ),
        text(
            statement="Case (b) is as accurate as case (a)",
            measure=f"error in (b) over error in (a), Δt = {FINE_STEP:g}",
            value=fine["2b"] / fine["2a"],
            at_most=COMPARABLE,
            control=Control(f"the coarser step Δt = {step:g}", error["2b"] / error["2a"]),
        ),
        text(
            statement="Case (c) is as accurate as case (a)",
            measure=f"error in (c) as printed over error in (a), Δt = {FINE_STEP:g}",
            value=fine["2c"] / fine["2a"],
            at_most=COMPARABLE,
            expected=NOT_REPRODUCED,
            control=Control("case (b) in place of (c)", fine["2b"] / fine["2a"]),
        ),
        text(
            statement="Case (c) oscillates more than case (a)",
            measure="RMS effect of the noise in (c) over that in (a)",
            value=noise_effect("2c-wide", step) / wobble,
            at_least=1,
            change=WIDER,
            expected=CHANGED,
            control=Control(
                "Example 3, which has more short trips, at the same noise",
                noise_effect("3", step) * CASES["2a"].noise / CASES["3"].noise / wobble,
            ),
        ),
    ]


def distances() -> list[Claim]:
    """Check the recovery of phi, and Example 4."""
    section = partial(Claim, place="Section 5.2", chapter="recovering_distances")
    return [
        section(
            statement="φ solves an equation of the first kind",
            measure="relative residual, Example 3",
            value=first_kind_residual("3"),
            at_most=1e-4,
            control=Control(
                "the weight is f, not f/v", first_kind_residual("3", divide_by_speed=False)
            ),
        ),
        section(
            statement="Recovering φ amounts to one derivative of the data",
            measure="slope of the noise's effect in Δx",
            value=_order_of_noise("explicit"),
            at_least=-1.15,
            at_most=-0.85,
            control=Control(
                "each cell's share in place of the density", _order_of_noise("as printed")
            ),
        ),
        *(
            _noisy(
                label,
                typical_error(label),
                control=Control(
                    "the scheme is told of 20% more inflow",
                    typical_error(label, assumed=replace(CASES[label], inflow=0.18)),
                ),
            )
            for label in ("4a", "4b")
        ),
    ]


CHECKS = (example_1a, example_1b, example_2, distances)
