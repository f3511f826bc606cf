"""Measurements for section 4: the explicit scheme's error against step and noise, on Example 3."""

from functools import cache, partial

import numpy as np

from ..checks import Array
from .claims import Claim
from .examples import EXAMPLES, add_noise
from .experiments import SEEDS, Recovery, inflow_recovery, sample, solution
from .well_posedness import fitted_order

STEPS = (0.02, 0.04, 0.08, 0.16, 0.32)
QUANTITIES = ("δ", "ξ", "F", "f")


def recover(step: float, sigma: float = 0.0, seed: int = 0) -> Recovery:
    """Run the scheme on samples of a much finer, second-order run, with noise added."""
    t, k = sample(solution("3"), step)
    return inflow_recovery(EXAMPLES["3"], t, add_noise(k, sigma, seed))


@cache
def errors(step: float, sigma: float = 0.0, seed: int = 0) -> Array:
    """Return the largest error in each of the ``QUANTITIES``."""
    run, recovery = solution("3"), recover(step, sigma, seed)
    t, delta, model = recovery.estimate.edges, recovery.estimate.active, EXAMPLES["3"].model
    assert delta is not None
    xi = np.append(0, step * model.speeds_at(delta[:-1] / model.lane_length).cumsum())
    pairs = (delta, run.active), (xi, run.odometer), (recovery.estimate.cumulative, run.started)
    gaps = [abs(found - np.interp(t, run.t, true)).max() for found, true in pairs]
    return np.array([*gaps, recovery.errors.max()])


def noise_gains(step: float, sigma: float = 1e-4) -> tuple[float, float]:
    r"""Return the largest changes that noise makes in :math:`\delta` and in f, over sigma."""
    exact, noisy = recover(step).estimate, recover(step, sigma).estimate
    assert exact.active is not None and noisy.active is not None
    return abs(noisy.active - exact.active).max() / sigma, np.abs(
        noisy.values - exact.values
    ).max() / sigma


def balanced_errors() -> Array:
    r"""Return the error in f for each seed (rows) and step, with :math:`\sigma = \Delta t^2`."""
    return np.array([[errors(step, step**2, seed)[-1] for step in STEPS] for seed in SEEDS])


def check_scheme() -> list[Claim]:
    claim = partial(Claim, chapter="scheme", place="Section 4.2")
    exact = np.array([errors(step) for step in STEPS]).T
    noisy = [errors(step, EXAMPLES["3"].noise)[-1] for step in STEPS]
    gains = np.array([noise_gains(step) for step in STEPS]).T
    slope = partial(claim, at_least=0.85, at_most=1.15)
    return [
        *(
            slope(
                statement=f"On exact data, the error in {name} is of order Δt",
                measure="fitted order",
                value=fitted_order(STEPS, error),
            )
            for name, error in zip(QUANTITIES, exact, strict=True)
            if name != "F"  # the paper gives no rate for it
        ),
        *(
            claim(
                statement=f"Noise adds {size} to the error in {name}",
                measure="exponent of Δt",
                value=fitted_order(STEPS, gain),
                at_least=order - 0.15,
                at_most=order + 0.15,
            )
            for name, size, order, gain in zip("δf", ("Cσ", "Cσ/Δt"), (0, -1), gains, strict=True)
        ),
        claim(
            place="Section 4.2, theorem",
            statement="With Δt = √σ, the error in f is of order √σ",
            measure=f"slope in σ, median of {len(SEEDS)} seeds",
            value=fitted_order(np.square(STEPS), np.median(balanced_errors(), axis=0)),
            at_least=0.35,
            at_most=0.65,
        ),
        claim(
            place="Section 4.2, remark",
            statement="Too small a step is as bad as too large",
            measure="error at either end over the least",
            value=min(noisy[0], noisy[-1]) / min(noisy),
            at_least=1.5,
        ),
    ]


CHECKS = (check_scheme,)
