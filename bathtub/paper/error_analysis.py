"""Measurements for the paper's section 4: the explicit scheme's error against step and noise.

The case is Example 3. Its data are samples of a second-order run with the step 0.002, of which
every ``step`` here must be a multiple.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..checks import Array
from .claims import Claim, Control
from .examples import EXAMPLES, Example, add_noise
from .experiments import SEEDS, Recovery, fine_run, inflow_recovery, sample
from .theory_faults import IGNORES_DENSITY, ignoring_density
from .well_posedness import fitted_order

# The steps over which orders are fitted.
STEPS = (0.02, 0.04, 0.08, 0.16, 0.32)
# The noise at which each of them is the theorem's step.
BALANCED_NOISE = tuple(step**2 for step in STEPS)
QUANTITIES = ("δ", "ξ", "F", "f")
# How far a fitted exponent may be from the theorem's.
ORDER_ALLOWANCE = 0.15


def recover(
    step: float, sigma: float = 0.0, seed: int = 0, example: Example = EXAMPLES["3"]
) -> Recovery:
    """Run the scheme on samples of a much finer, second-order run, with noise added."""
    t, k = sample(fine_run(example), step)
    return inflow_recovery(example, t, add_noise(k, sigma, seed))


@cache
def errors(
    step: float, sigma: float = 0.0, seed: int = 0, example: Example = EXAMPLES["3"]
) -> Array:
    r"""Return the scheme's largest errors in :math:`\delta`, :math:`\xi`, :math:`F` and :math:`f`.

    The data carry the paper's noise, of size ``sigma`` and drawn with ``seed``.
    """
    run, recovery, model = fine_run(example), recover(step, sigma, seed, example), example.model
    t, delta = recovery.estimate.edges, np.asarray(recovery.estimate.active)
    xi = np.append(0, step * model.speeds_at(delta[:-1] / model.lane_length).cumsum())
    pairs = (delta, run.active), (xi, run.odometer), (recovery.estimate.cumulative, run.started)
    gaps = [abs(found - np.interp(t, run.t, true)).max() for found, true in pairs]
    return np.array([*gaps, recovery.errors.max()])


def _independent_noise(t: Array, sigma: float) -> Array:
    return add_noise(np.zeros(t.size), sigma, seed=0)


def _noise_in_counts(t: Array, sigma: float) -> Array:
    """Return what noise in the cumulative exits does to their slope. It is not within sigma."""
    return np.gradient(_independent_noise(t, sigma), t)


def _drift(t: Array, sigma: float) -> Array:
    """Return an error that is within sigma, and that a difference quotient does not magnify."""
    return sigma * t / t[-1]


def noise_gains(step: float, noise: Callable[[Array, float], Array]) -> tuple[float, float]:
    """Return the largest changes that ``noise(t, sigma)`` makes in delta and in f, over sigma."""
    example = EXAMPLES["3"]
    sigma = example.noise
    t, k = sample(fine_run(example), step)
    exact, noisy = (inflow_recovery(example, t, data).estimate for data in (k, k + noise(t, sigma)))
    in_delta = abs(np.asarray(noisy.active) - np.asarray(exact.active)).max()
    return in_delta / sigma, abs(noisy.values - exact.values).max() / sigma


def _orders(example: Example, sigma: float = 0.0) -> dict[str, float]:
    table = np.array([errors(step, sigma, example=example) for step in STEPS]).T
    return {name: fitted_order(STEPS, row) for name, row in zip(QUANTITIES, table, strict=True)}


def _noise_exponents(noise: Callable[[Array, float], Array]) -> list[float]:
    gains = np.array([noise_gains(step, noise) for step in STEPS]).T
    return [fitted_order(STEPS, gain) for gain in gains]


def _slope_in_noise(sigmas: tuple[float, ...]) -> float:
    """Fit the order in sigma of the median error in f, with one sigma for each of the steps."""
    pairs = list(zip(STEPS, sigmas, strict=True))
    by_seed = [[errors(step, sigma, seed)[-1] for step, sigma in pairs] for seed in SEEDS]
    return fitted_order(sigmas, np.median(by_seed, axis=0))


def _depth_of_valley(sigma: float) -> float:
    """Return how many times worse than the best step both extreme steps are, at least."""
    curve = [errors(step, sigma)[-1] for step in STEPS]
    return min(curve[0], curve[-1]) / min(curve)


def _order_claim(exponent: float, place: str = "Section 4.2", **fields: Any) -> Claim:
    least, most = exponent - ORDER_ALLOWANCE, exponent + ORDER_ALLOWANCE
    return Claim(place=place, at_least=least, at_most=most, chapter="scheme", **fields)


def check_scheme() -> list[Claim]:
    example = EXAMPLES["3"]
    orders = _orders(example)
    controls = {
        "δ": Control("the data have noise of 0.01", _orders(example, sigma=0.01)["δ"]),
        "ξ": Control(IGNORES_DENSITY, _orders(ignoring_density(example))["ξ"]),
        "f": Control("φ jumps, as in Example 1(b)", _orders(EXAMPLES["1b"])["f"]),
    }
    in_delta, in_f = _noise_exponents(_independent_noise)
    return [
        *(
            _order_claim(
                exponent=1,
                statement=f"On exact data, the error in {name} is of order Δt",
                measure="fitted order",
                value=orders[name],
                control=control,
            )
            for name, control in controls.items()
        ),
        _order_claim(
            exponent=0,
            statement="Noise adds Cσ to the error in δ",
            measure="exponent of Δt",
            value=in_delta,
            control=Control(
                "the noise is in the cumulative exits", _noise_exponents(_noise_in_counts)[0]
            ),
        ),
        _order_claim(
            exponent=-1,
            statement="Noise adds Cσ/Δt to the error in f",
            measure="exponent of Δt",
            value=in_f,
            control=Control("the noise is a smooth drift", _noise_exponents(_drift)[1]),
        ),
        _order_claim(
            place="Section 4.2, Theorem 4.1",
            exponent=0.5,
            statement="With Δt = √σ, the error in f is of order √σ",
            measure=f"slope in σ, median of {len(SEEDS)} seeds",
            value=_slope_in_noise(BALANCED_NOISE),
            control=Control("Δt is 10σ", _slope_in_noise(tuple(step / 10 for step in STEPS))),
        ),
        Claim(
            place="Section 4.2, Remark 4.2",
            statement="Too small a step, or too large a one, can give a large error",
            measure="error at either end over the least",
            value=_depth_of_valley(example.noise),
            at_least=1.5,
            control=Control("the data are exact", _depth_of_valley(0.0)),
            chapter="scheme",
        ),
    ]


CHECKS = (check_scheme,)
