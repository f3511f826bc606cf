r"""Measurements for the paper's section 3: the Volterra equation, its iterates and its stability.

A ``label`` is a key of :data:`~bathtub.paper.EXAMPLES`. The data are simulated on a finer grid
than the equation is solved on. The bounds take :math:`\|V\| = \|V'\| = 1`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

from ..checks import Array
from ..demand.inflow import inflow_rate
from ..inverse.successive import inflow_from_active, solve_volterra, successive_approximations
from ..model import Model
from .claims import NOT_REPRODUCED, Claim, Control
from .examples import EXAMPLES, Example, L
from .experiments import sample, solution
from .theory_faults import (
    IGNORES_DENSITY,
    NO_DELAY,
    RETURNS_DATA,
    ignoring_density,
    iterates_that_return_data,
    iterates_without_delay,
)
from .well_posedness import fitted_order

STEP, FORWARD_STEP = 0.04, 0.01
FREQUENCIES = (2, 4, 8, 16)
# Enough rounds for the iterates of Examples 1 and 3 to settle to ten digits.
ROUNDS = 20
# Up to this time, the factorial bound on Example 3 is close enough to its iterates to test them.
SHORT_HORIZON = 1.0

# Example 3 with initial trips and lengthening distances, so that no term of the equation is 0.
DRIFTING = EXAMPLES["3"].with_model(
    distances=lambda t: stats.beta(1, 4, scale=8 + t / 4),
    initial_trips=1,
    initial_distances=stats.beta(4, 4, scale=L),
)

Iterate = Callable[[Model, Array, Array, int], Array]


def volterra_errors(example: Example, steps: tuple[float, ...]) -> list[float]:
    """Return, for each step, the Volterra solution's largest gap to the true active trips.

    The steps are multiples of 0.01.
    """
    run = example.simulate(FORWARD_STEP)
    data = [sample(run, step) for step in steps]
    found = [(t, np.array(solve_volterra(example.model, t, k).active)) for t, k in data]
    return [abs(delta - np.interp(t, run.t, run.active)).max() for t, delta in found]


def iterate_errors(
    label: str, count: int, horizon: float = np.inf, iterate: Iterate = successive_approximations
) -> Array:
    r"""Return :math:`\max_t |\delta_n - \delta|` for the first ``count`` values of :math:`n`.

    Here :math:`\delta` is the forward run's, and :math:`t` goes up to the ``horizon``. A control
    passes a faulty ``iterate``.
    """
    run = solution(label)
    t, k = sample(run, STEP, horizon)
    iterates = iterate(EXAMPLES[label].model, t, k, count - 1)
    return abs(iterates - np.interp(t, run.t, run.active)).max(axis=1)


def factorial_bound(label: str, count: int, horizon: float = np.inf) -> Array:
    r"""Return the proof's :math:`C_3 (C_5 T)^n / n!` for the first ``count`` values of :math:`n`.

    The example starts empty and has a steady :math:`\phi`, smooth as far as the traffic can go.
    :math:`T` is its horizon, or ``horizon`` if that is shorter.
    """
    run, n = solution(label), np.arange(count)
    T = min(horizon, EXAMPLES[label].horizon)
    K = run.exit_density[run.t <= T].max()
    x = np.linspace(0, T, 801)  # as far as the traffic can go
    values = EXAMPLES[label].model.distances.pdf(x)
    phi, phi_x, phi_xx = (abs(np.diff(values, j)).max() / x[1] ** j for j in range(3))
    C3 = K * (1 + T * phi) / values[0] * np.exp(phi_x * T / values[0])
    C5 = ((K * phi + C3 * phi_x + T * (K * phi_x + C3 * phi_xx)) / L + phi_x) / values[0]
    return C3 * (C5 * T) ** n / special.factorial(n)


def delay_bound(count: int) -> Array:
    r"""Return :math:`\|\delta\| (CT)^n / n!` on Example 1(b), for the first ``count`` values of n.

    :math:`C = \|k\| / L + 2 J \|\partial_t k\| / V_{\min}` is the constant of the proof with the
    delay. The norms are those of :math:`k(t, 0)`, and :math:`J = 2` counts the passes.
    """
    example, run, n = EXAMPLES["1b"], solution("1b"), np.arange(count)
    t, k = sample(run, STEP)
    iterates = successive_approximations(example.model, t, k, count)
    slowest = example.model.speed_at(iterates.max() / L)
    passes = np.ceil(example.horizon / L)
    C = k.max() / L + 2 * passes * abs(np.diff(k)).max() / STEP / slowest
    return run.active.max() * (C * example.horizon) ** n / special.factorial(n)


def amplification(
    label: str, frequency: float, size: float = 1e-4, iterate: Iterate = successive_approximations
) -> Array:
    r"""Add ``size * sin(frequency * t)`` to an example's data, and solve the Volterra equation.

    Returns the largest changes in :math:`\delta`, :math:`F` and :math:`f`, divided by ``size``.
    A control passes a faulty ``iterate``.
    """
    model, (t, k) = EXAMPLES[label].model, sample(solution(label), STEP)
    one, other = (
        inflow_from_active(model, t, data, iterate(model, t, data, ROUNDS)[-1])
        for data in (k, k + size * np.sin(frequency * t))
    )
    changes = [getattr(one, q) - getattr(other, q) for q in ("active", "cumulative", "values")]
    return np.array([abs(change).max() / size for change in changes])


def exit_slopes(example: Example) -> tuple[Array, Array]:
    r"""Return the slope of :math:`k(t, 0)`, and the printed :math:`f(t) - f(\eta)\, \eta'`."""
    run, length = example.simulate(FORWARD_STEP), example.model.lane_length
    speed_at_eta = np.interp(run.odometer - length, run.odometer, run.speed)
    eta_slope = np.where(run.odometer > length, run.speed / speed_at_eta, 0.0)
    printed = inflow_rate(example.inflow, run.t) * (1 - eta_slope)
    return np.gradient(run.exit_density, run.t), printed


def effect_of_far_trips(beyond: float) -> float:
    """Return how much Example 1(a)'s exits depend on the lengths of trips above ``beyond``.

    Those trips are given other lengths, and the largest change in k(t, 0) is returned.
    """
    histogram = [beyond, 0, L - beyond], [0, beyond, (beyond + L) / 2, L]
    example, distances = EXAMPLES["1a"], stats.rv_histogram(histogram, density=False)
    other = example.with_model(distances=distances)
    return abs(example.simulate(STEP).exit_density - other.simulate(STEP).exit_density).max()


def _trip_based_residual(example: Example) -> float:
    """Put a run's active trips, and nothing else of it, into the integrated trip-based model."""
    run, model = example.simulate(STEP), example.model
    t, delta = run.t, run.active
    f, v = inflow_rate(example.inflow, t), model.speeds_at(delta / model.lane_length)
    xi = cumulative_trapezoid(v, t, initial=0)
    arriving = f * model.distances.pdf(np.maximum(xi[:, None] - xi, 0))
    k = cumulative_trapezoid(arriving, t, initial=0).diagonal()
    return abs(cumulative_trapezoid(f - v * k, t, initial=0) - delta).max()


def _order_of_quadrature(example: Example) -> float:
    steps = (0.04, 0.08, 0.16)
    return fitted_order(steps, volterra_errors(example, steps))


def _share_of_factorial(iterate: Iterate) -> float:
    """Return the largest error over its bound, until the bound nears the quadrature's error."""
    count = 5
    cases = [("1a", count, np.inf), ("3", count, SHORT_HORIZON)]
    return max((iterate_errors(*case, iterate) / factorial_bound(*case)).max() for case in cases)


def _fast_gains(iterate: Iterate) -> Array:
    """Return a fast sine's changes in delta, F and f, over phi(0)^-1 times the theorem's norms."""
    frequency = FREQUENCIES[-1]
    norms = np.array([1, 1, 1 + frequency]) / EXAMPLES["3"].model.distances.pdf(0)
    return amplification("3", frequency, iterate=iterate) / norms


def _slope_error(factor: float) -> float:
    slope, printed = exit_slopes(EXAMPLES["1b"])
    return abs(factor * printed - slope).sum() / abs(slope).sum()


def _share_of_delay_bound(iterate: Iterate) -> float:
    """Return the largest error over its bound, after n = 0, where the two are the same."""
    count = 9
    return (iterate_errors("1b", count, iterate=iterate) / delay_bound(count))[1:].max()


def _largest_delayed_gain(iterate: Iterate) -> float:
    return max(amplification("1b", frequency, iterate=iterate)[0] for frequency in FREQUENCIES)


def check_volterra_equation() -> list[Claim]:
    claim = partial(Claim, chapter="volterra", place="Section 3.2, Theorem 3.4")
    example = EXAMPLES["3"]
    gains, faulty = _fast_gains(successive_approximations), _fast_gains(iterates_that_return_data)
    # A gain that grew with the frequency would pass the upper limit, and a lost term the lower.
    stable = partial(claim, measure="gain for a fast sine, times φ(0)", at_least=0.85, at_most=1.15)
    return [
        claim(
            place="Section 3.1, Remark 3.3",
            statement="δ obeys the trip-based model",
            measure="largest residual, integrated",
            value=_trip_based_residual(example),
            at_most=1e-3,
            control=Control(IGNORES_DENSITY, _trip_based_residual(ignoring_density(example))),
        ),
        claim(
            statement="The Volterra equation's solution is δ",
            measure="order of our quadrature",
            value=_order_of_quadrature(DRIFTING),
            at_least=1.85,
            at_most=2.15,
            control=Control(IGNORES_DENSITY, _order_of_quadrature(ignoring_density(DRIFTING))),
        ),
        claim(
            statement="The iterates converge to δ like (CT)ⁿ/n!",
            measure="error over the proof's bound",
            value=_share_of_factorial(successive_approximations),
            at_most=1,
            control=Control(RETURNS_DATA, _share_of_factorial(iterates_that_return_data)),
        ),
        stable(
            statement="δ is stable in L∞", value=gains[0], control=Control(RETURNS_DATA, faulty[0])
        ),
        stable(
            statement="f is stable, with the data in W¹∞",
            value=gains[2],
            control=Control(RETURNS_DATA, faulty[2]),
        ),
        claim(
            place="Section 3.2, Remark 3.5",
            statement="Only φ within the traffic's reach matters",
            measure="change in k(t,0)",
            value=effect_of_far_trips(8),
            at_most=1e-9,
            control=Control("φ changes within that reach", effect_of_far_trips(6)),
        ),
        stable(
            place="Section 3.2, Remark 3.6",
            statement="F is stable in L∞",
            value=gains[1],
            control=Control(RETURNS_DATA, faulty[1]),
        ),
    ]


def check_delay() -> list[Claim]:
    claim = partial(Claim, chapter="volterra", place="Section 3.3")
    example = EXAMPLES["1b"]
    return [
        claim(
            statement="The formula for the slope of k(t,0)",
            measure="relative error in L¹",
            value=_slope_error(factor=1),
            at_most=1e-3,
            expected=NOT_REPRODUCED,
            control=Control("factor 1/L added", _slope_error(factor=1 / L)),
        ),
        claim(
            place="Section 3.3, Proposition 3.8",
            statement="With the delay, the iterates converge to δ like (CT)ⁿ/n!",
            measure="error over our proof's bound",
            value=_share_of_delay_bound(successive_approximations),
            at_most=1,
            control=Control(NO_DELAY, _share_of_delay_bound(iterates_without_delay)),
        ),
        claim(
            place="Section 3.3, Proposition 3.8",
            statement="Their limit is δ",
            measure="largest error, Example 1(b)",
            value=volterra_errors(example, (STEP,))[0],
            at_most=1e-5,
            control=Control(
                IGNORES_DENSITY, volterra_errors(ignoring_density(example), (STEP,))[0]
            ),
        ),
        claim(
            statement="With the delay, δ is still stable in L∞",
            measure=f"largest gain at {len(FREQUENCIES)} frequencies",
            value=_largest_delayed_gain(successive_approximations),
            # Each of the two passes gives up to L, and the integral up to T. Both passes must show.
            at_least=1.5 * L,
            at_most=2 * L + example.horizon,
            control=Control(NO_DELAY, _largest_delayed_gain(iterates_without_delay)),
        ),
    ]


CHECKS = (check_volterra_equation, check_delay)
