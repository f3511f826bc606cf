r"""Measurements for the paper's section 2, beside the bounds that its proofs give.

All cases have :math:`V = \max(1 - \rho, 0)`, so the bounds take :math:`\|V'\| = 1`. They have a
kernel, and no trip longer than 10. Norms are taken on a grid of spacing 0.05 in :math:`x`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from ..checks import Array
from ..demand.inflow import inflow_rate
from ..forward.fixed_point import fixed_point_map
from ..results import Run
from .claims import NOT_REPRODUCED, Claim, Control
from .examples import EXAMPLES, Example, L
from .theory_faults import IGNORES_DENSITY, STEEPER_LAW, ignoring_density, with_steeper_law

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
FALLING_KERNEL = stats.triang(0, scale=L).pdf
# The gap between the two constant guesses that test the contraction.
GUESS_GAP = 0.01
# What the grid may add to, or take from, a bound that is attained.
GRID_ALLOWANCE = 0.01

Fault = Callable[[Example], Example]


def fitted_order(sizes: ArrayLike, errors: ArrayLike) -> float:
    """Return the slope of the least-squares line on logarithmic axes."""
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


@cache
def smooth(change: float = 0.0) -> Example:
    """Return Example 3 with one initial trip, and a kernel that falls linearly to 0 at 10.

    Every trip is shortened by the share ``change``.
    """
    longest = L * (1 - change)
    return EXAMPLES["3"].with_model(
        distances=stats.beta(1, 4, scale=longest),
        initial_trips=1,
        initial_distances=stats.beta(4, 4, scale=longest),
        kernel=FALLING_KERNEL,
    )


@cache
def rough(change: float = 0.0) -> Example:
    """Return Example 1(a) with a box of initial trips, and the kernel of :func:`smooth`.

    Each jump becomes a ramp over the share ``change`` of its box.
    """
    return EXAMPLES["1a"].with_model(
        distances=stats.trapezoid(0, 1 - change, scale=L),
        initial_trips=1,
        initial_distances=stats.trapezoid(change, 1 - change, loc=3, scale=5),
        kernel=FALLING_KERNEL,
    )


def jammed(example: Example) -> Example:
    r"""Return the example in gridlock from the start, where the a priori bounds are attained.

    It has 12 initial trips, spread like the new ones, so :math:`k = (12 + F)\, \phi`.
    """
    return example.with_model(initial_trips=12, initial_distances=example.model.distances)


@cache
def platoons(norm: str) -> tuple[Example, Example]:
    """Return a group of initial trips and one twice as dense, with no inflow, up to time 2.

    The denser group is slower and falls behind, so the gap between the two grows at nearly the
    rate that the stability estimate allows.

    For the ``norm`` "maximum", the density is level up to 9 and falls to 0 at 10, and the kernel is
    constant on [0, 2]. For "mass", it is a box on [3, 8], and the kernel is constant on [0, 10].
    Either way the speeds are 3/4 and 1/2.
    """
    if norm == "maximum":
        trips, spread, kernel = 2.375, stats.trapezoid(0, 0.9, scale=L), stats.uniform(0, 2)
    else:
        trips, spread, kernel = 2.5, stats.uniform(3, 5), stats.uniform(0, L)
    model = replace(EXAMPLES["1a"].model, initial_distances=spread, kernel=kernel.pdf)
    light, heavy = (replace(model, initial_trips=count) for count in (trips, 2 * trips))
    return Example(light, 0.0, horizon=2, noise=0), Example(heavy, 0.0, horizon=2, noise=0)


@cache
def solve(example: Example) -> tuple[Run, Array, Array, Array]:
    """Return the run, and its k, k-bar and phi at ``CENTRES``."""
    run, model = example.simulate(STEP), example.model
    k = run.density(CENTRES)
    return run, k, k[0], model.distances.pdf(CENTRES)


def _kernel(example: Example) -> Array:
    """Return w at ``CENTRES``."""
    if example.model.kernel is None:
        return np.full(CENTRES.size, 1 / example.model.lane_length)
    return example.model.kernel(CENTRES)


def _speed_of_field(example: Example) -> Array:
    """Return the speed that the model's law gives to the computed k. The solver has no say."""
    _, k, _, _ = solve(example)
    return example.model.speeds_at(k @ _kernel(example) * DX)


def contraction(horizon: float, example: Example) -> tuple[float, float]:
    r"""Return how much :math:`\Gamma` stretches the gap between two guesses, and the bound.

    The bound is the proof's :math:`T\, (\|\bar k'\| + 2 T \|f\| \|\partial_x \phi\|)`, with
    :math:`T` the ``horizon``.
    """
    t = np.linspace(0, horizon, 21)
    one, other = (fixed_point_map(example.model, example.inflow, t, X, k) for k in (0, GUESS_GAP))
    _, _, k_bar, phi = solve(example)
    slope, f = NORMS["slope"], inflow_rate(example.inflow, t).max()
    bound = horizon * (slope(k_bar) + 2 * horizon * f * slope(phi))
    return abs(one - other).max() / GUESS_GAP, bound


def gronwall_rate(example: Example, norm: str) -> Array:
    """Return the rate in the stability estimate's exponent, at each time."""
    run, _, k_bar, phi = solve(example)
    starts = run.t * inflow_rate(example.inflow, run.t).max()
    if norm == "maximum":
        return NORMS["slope"](k_bar) + starts * NORMS["slope"](phi)
    variation = NORMS["variation"](k_bar) + starts * NORMS["variation"](phi)
    return _kernel(example).max() * variation


def stability_terms(first: Example, second: Example, norm: str) -> tuple[Array, Array, Array]:
    """Return the parts of the estimate ``gap <= data_gap * exp(exponent)``, at every 0.1 of time.

    The two cases differ only in their initial trips and their distances. The ``norm`` is "maximum"
    or "mass". The gaps are those between the solutions, and between their data.
    """
    (run, k, k_bar, phi), (_, k2, k_bar2, phi2) = solve(first), solve(second)
    size, f = NORMS[norm], inflow_rate(first.inflow, run.t).max()
    data_gap = size(k_bar - k_bar2) + run.t * f * size(phi - phi2)
    return size(k - k2), data_gap, gronwall_rate(first, norm) * run.t


def a_priori(example: Example, norm: str) -> tuple[Array, Array]:
    r"""Return :math:`N(k(t, \cdot))` through time, and its bound :math:`N(\bar k) + F(t) N(\phi)`.

    The ``norm`` :math:`N` is ``"maximum"``, ``"slope"``, ``"mass"`` or ``"variation"``.
    """
    (run, k, k_bar, phi), size = solve(example), NORMS[norm]
    return size(k), size(k_bar) + size(phi) * run.started


def time_derivative(example: Example) -> tuple[Array, Array]:
    r"""Return the largest rate of change of :math:`k` in each time step, and a bound on it.

    The bound is :math:`\|v\| \|\partial_x k\| + \|f\| \|\phi\|`, with the a priori slope.
    """
    run, k, _, phi = solve(example)
    transport = _speed_of_field(example).max() * a_priori(example, "slope")[1][1:]
    source = inflow_rate(example.inflow, run.t).max() * phi.max()
    return abs(np.diff(k, axis=0)).max(axis=1) / STEP, transport + source


def weak_residual(example: Example) -> float:
    r"""Return how far a solution misses the weak form, as a share of its largest term.

    The test function is :math:`(1 - t/T)^2 \sin^2(\pi x / 10)`. The speed is worked out from the
    computed :math:`k` by the model's law.
    """
    (run, k, k_bar, phi), x, T = solve(example), CENTRES, example.horizon
    a, da = (1 - run.t / T) ** 2, -2 * (1 - run.t / T) / T
    b, db = np.sin(np.pi * x / L) ** 2 * DX, np.pi / L * np.sin(2 * np.pi * x / L) * DX
    v, f = _speed_of_field(example), inflow_rate(example.inflow, run.t)
    rates = [da * (k @ b), -a * v * (k @ db), a * f * (phi @ b)]
    terms = np.append(np.trapezoid(np.array(rates), run.t), k_bar @ b)
    return float(abs(terms.sum()) / abs(terms).max())


def _share_of_contraction(example: Example) -> float:
    return max(np.divide(*contraction(horizon, example)) for horizon in (0.05, 0.5, 1.5))


def _gap_to_fixed_point(example: Example) -> float:
    run = example.simulate(STEP)
    k: Array = np.zeros((run.t.size, X.size))
    for _ in range(8):
        k = fixed_point_map(example.model, example.inflow, run.t, X, k)
    return abs(k - run.density(X)).max()


def _share_of_exponent(norm: str, fault: Fault = lambda example: example) -> float:
    """Return the largest log(gap / data gap) over Gronwall's exponent, at the cases' last time.

    The ratio of the gap to the whole bound would be near 1 at the start, whatever the exponent.
    """
    case = smooth if norm == "maximum" else rough
    shares = []
    for first, second in [platoons(norm), (case(), case(0.05)), (case(), case(0.2))]:
        gap, data_gap, exponent = stability_terms(fault(first), fault(second), norm)
        with np.errstate(divide="ignore"):
            shares.append(np.log(gap[-1] / data_gap[-1]) / exponent[-1])
    return float(max(shares))


def _growth_of_integral(inflow: float | Callable[..., Any]) -> float:
    """Return the power of T with which the integral of k up to T grows, from 100 to 400."""
    run = replace(EXAMPLES["1a"], inflow=inflow, horizon=400).simulate(0.5)
    total, late = cumulative_trapezoid(run.active, run.t, initial=0), run.t >= 100
    return fitted_order(run.t[late], total[late])


def _share_of_bound(
    measure: Callable[[Example], tuple[Array, Array]], cases: list[Example]
) -> float:
    """Return the largest ratio to the bound in the cases' second halves. At time 0 it is 1."""
    ratios = [np.divide(*measure(case)) for case in cases]
    return float(max(ratio[ratio.size // 2 :].max() for ratio in ratios))


_claim = partial(Claim, chapter="well_posedness")
# The lower limit asks that the cases strain the bound: one that nothing nears tests nothing.
_stability_claim = partial(
    _claim, measure="growth of the gap over Gronwall's exponent", at_least=0.5, at_most=1
)


def check_strong_solutions() -> list[Claim]:
    place = "Section 2, Theorem 2.2"
    return [
        _claim(
            place=place,
            statement="The map Γ contracts over short times",
            measure="measured factor over the proof's",
            value=_share_of_contraction(smooth()),
            at_least=0.5,
            at_most=1,
            control=Control(STEEPER_LAW, _share_of_contraction(with_steeper_law(smooth()))),
        ),
        _claim(
            place=place,
            statement="Its fixed point is the solution",
            measure="largest gap to the solver",
            value=_gap_to_fixed_point(smooth()),
            at_most=1e-3,
            control=Control(IGNORES_DENSITY, _gap_to_fixed_point(ignoring_density(smooth()))),
        ),
        _stability_claim(
            place=place,
            statement="The solution is stable in L∞",
            value=_share_of_exponent("maximum"),
            control=Control(STEEPER_LAW, _share_of_exponent("maximum", with_steeper_law)),
        ),
    ]


def check_weak_solutions() -> list[Claim]:
    place, steady = "Section 2, Theorem 2.5", EXAMPLES["1a"].inflow
    return [
        _stability_claim(
            place="Section 2, Lemma 2.3",
            statement="The solution is stable in L¹",
            value=_share_of_exponent("mass"),
            control=Control(STEEPER_LAW, _share_of_exponent("mass", with_steeper_law)),
        ),
        _claim(
            place=place,
            statement="Data with jumps give a weak solution",
            measure="relative residual of the weak form",
            value=weak_residual(rough()),
            at_most=2e-3,
            control=Control(IGNORES_DENSITY, weak_residual(ignoring_density(rough()))),
        ),
        _claim(
            place=place,
            statement="The weak solution is integrable over all time",
            measure="growth exponent of its integral",
            value=_growth_of_integral(steady),
            at_most=0.1,
            expected=NOT_REPRODUCED,
            control=Control(
                "the inflow dies away", _growth_of_integral(lambda t: steady * np.exp(-t / 10))
            ),
        ),
    ]


def check_bounds() -> list[Claim]:
    def claim(place: str, what: str, measure: Callable[..., Any], moving: Example) -> Claim:
        cases = [moving, jammed(moving)]
        faulty = [ignoring_density(case) for case in cases]
        return _claim(
            place=place,
            statement=f"The data bound the {what} of k",
            measure="norm over bound, which gridlock attains",
            value=_share_of_bound(measure, cases),
            at_least=1 - GRID_ALLOWANCE,
            at_most=1 + GRID_ALLOWANCE,
            control=Control(IGNORES_DENSITY, _share_of_bound(measure, faulty)),
        )

    # The rough case attains the bound on the variation at any speed, so it would test nothing.
    cases = {"maximum": smooth(), "slope": smooth(), "mass": rough(), "variation": smooth()}
    return [
        *(
            claim("Section 2, Proposition 2.6", norm, partial(a_priori, norm=norm), example)
            for norm, example in cases.items()
        ),
        claim("Section 3, Proposition 3.2", "time derivative", time_derivative, smooth()),
    ]


CHECKS = (check_strong_solutions, check_weak_solutions, check_bounds)
