"""The direct methods as users call them: at a given step or the best one, with their error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..model import Model
from ..record import check_start
from ..results import Estimate
from .collocation import collocate_inflow
from .drift import drift
from .explicit import explicit_inflow
from .explicit_distances import explicit_distances
from .own_error import FEWEST_CELLS, STENCIL, Unseen, solve_with_error

# From the times and the exit density to the inflow and the active trips.
Scheme = Callable[[Array, Array], tuple[Array, Array]]

# The least phi(t, 0), times the mean distance, for which a direct method is tried.
SMALLEST_DIVISOR = 1e-3
# The finest cell of distance that is tried, as a share of a free trip's advance between samples.
FINEST_CELL = 0.25


def density_at_zero(cohorts: Cohorts, t: Array) -> Array:
    r"""Return :math:`\phi(t, 0)`, which may be zero or infinite."""
    with np.errstate(divide="ignore"):
        return cohorts.exact_density(np.zeros(t.size))


def direct_inflow(
    model: Model, t: Array, k: Array, step: float | str | None, method: str, force: bool
) -> Estimate:
    """Run ``"explicit"`` or ``"collocation"``, which divide by the density of very short trips."""
    check_start(model, k)
    cohorts = Cohorts(model.distances, t)
    divisor = density_at_zero(cohorts, t)
    too_small = divisor.min() * cohorts.mean < SMALLEST_DIVISOR
    if divisor.min() == 0 or (too_small and not force):
        anyway = "" if divisor.min() == 0 else ", or force=True to run it anyway"
        raise ValueError(
            f"distances has phi(t, 0) = {divisor.min():.2g} at t = {t[divisor.argmin()]:g}, too "
            f"small for method={method!r}, which divides by it. Use method='regularized'{anyway}."
        )
    if method == "explicit" and np.isinf(divisor).any():
        raise ValueError(
            "distances has an infinite phi(t, 0), which method='explicit' cannot use. "
            "Use method='collocation' or 'regularized'."
        )

    def explicit(kept: Array, k: Array) -> tuple[Array, Array]:
        same = cohorts.steady or kept.size == t.size
        return explicit_inflow(model, kept, k, cohorts if same else Cohorts(model.distances, kept))

    if method == "explicit":
        unseen = partial(drift, model, t, k, cohorts)
        estimate = run_scheme(explicit, t, k, step, method, order=1, unseen=unseen)
    else:
        estimate = run_scheme(partial(collocate_inflow, model), t, k, step, method, order=2)
    if too_small:  # both steps can then run into the same false jam, and agree on nonsense
        return replace(estimate, error=np.inf, determined=np.zeros(estimate.values.size, bool))
    return estimate


def run_scheme(
    scheme: Scheme,
    t: Array,
    k: Array,
    step: float | str | None,
    method: str,
    order: int,
    unseen: Unseen | None = None,
) -> Estimate:
    """Run a scheme for the inflow on all samples, on some ``step`` apart, or at the best step."""

    @cache
    def on_every(stride: int) -> Estimate:
        with _overflow_refused(method):
            values, active = scheme(t[::stride], k[::stride])
        return Estimate(t[::stride], values, "inflow", method, active=active)

    def solve(stride: float, thinning: int) -> Estimate:
        return on_every(round(stride) * thinning)

    strides = _powers_of_two(t.size - 1) if is_auto(step) else [_stride(t, step)]
    return solve_with_error(solve, strides, order, unseen=unseen)


def direct_distances(
    model: Model, t: Array, k: Array, f: Array, step: float | str | None, longest: float | None
) -> Estimate:
    """Run the paper's scheme for the distances, on cells of the width ``step`` or the best one."""
    if step is None:
        raise ValueError("step is None. Give the width of the cells, or step='auto'.")
    check_start(model, k)
    end = np.inf if longest is None else checks.positive("longest", longest)

    def solve(width: float, thinning: int) -> Estimate:
        # Wider cells alone would not do: on the same samples, both answers have the same odometer.
        kept = checks.times("t", t[::thinning]), k[::thinning], f[::thinning]
        past_end = end + STENCIL * width
        with _overflow_refused("explicit"):
            x, phi, active = explicit_distances(model, *kept, width * thinning, longest=past_end)
        return Estimate(x, phi, "distances", "explicit", active=active)

    if is_auto(step):
        advance = model.speed_at(0.0) * np.diff(t)
        widest = min(end, advance.sum()) / FEWEST_CELLS
        widths = widest / _powers_of_two(widest / (FINEST_CELL * advance[0]))[::-1]
    else:
        widths = np.array([checks.positive("step", step)])
    return solve_with_error(solve, widths, order=1, end=end)


def is_auto(step: object) -> bool:
    return isinstance(step, str) and step == "auto"


def remedy(step: float | str | None) -> str:
    """Say what to change when a direct method's error is large."""
    if is_auto(step):
        return "No other step promises less, so use the method 'regularized'."
    return (
        "Try step='auto', which balances noise against a coarse step. If no step helps, use the "
        "method 'regularized'."
    )


def _stride(t: Array, step: float | str | None) -> float:
    """Return the number of intervals of ``t`` that comes closest to ``step``."""
    if step is None:
        return 1
    spacing = (t[-1] - t[0]) / (t.size - 1)
    stride = np.rint(checks.positive("step", step) / spacing)
    if not 1 <= stride < t.size:
        raise ValueError(
            f"step is {step:g}, but the samples are {spacing:g} apart and span {t[-1] - t[0]:g}. "
            "Give a step between those two, or step='auto'."
        )
    return stride


def _powers_of_two(limit: float) -> Array:
    """Return 1, and its doublings up to ``limit``."""
    return np.exp2(np.arange(max(int(np.log2(limit)), 0) + 1), dtype=float)


@contextmanager
def _overflow_refused(method: str) -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except FloatingPointError:
        raise ValueError(
            f"The method {method!r} diverged past the range of floating point. Check the units "
            "of exit_density, try step='auto', or use the method 'regularized'."
        ) from None
