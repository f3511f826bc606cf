"""The experiments of section 5, and the rules we follow where the paper is silent.

A *label* names a case: ``"1a"``, ``"1b"``, ``"2a"``, ``"2b"``, ``"2c"``, ``"3"``, ``"4a"``,
``"4b"``, or ``"2c-wide"`` for Example 2(c) with the width 4.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

from ..checks import Array
from ..demand.inflow import inflow_rate
from ..inverse import recover_distances, recover_inflow
from ..inverse.explicit_delay import solve_delay_equation
from ..inverse.explicit_distances import explicit_distances
from ..inverse.own_error import WARNING
from ..results import Estimate, Run
from .examples import EXAMPLES, MESH, Example, add_noise, moving_gaussian

CASES = EXAMPLES | {"2c-wide": moving_gaussian(width=4)}
# "Accurate" means that the largest error is at most this share of the truth's peak.
TOLERANCE = 0.1
# Verdicts take the median over these seeds. Figures show the first.
SEEDS = range(20)
# The second-order solver's step, where the paper gives no forward mesh.
FORWARD_STEP = 0.002
# The sampling step for exact data, and for the data from which phi is recovered.
FINE_STEP = 0.01
# The steps tried when a result may depend on the step.
STEPS = (0.004, 0.01, 0.02, 0.04, 0.1, 0.2, 0.4)


@dataclass(frozen=True)
class Recovery:
    """An estimate beside the true averages over its cells.

    Attributes
    ----------
    estimate : Estimate
        What a method recovered.
    truth : ndarray
        The true average over each of its cells.
    """

    estimate: Estimate
    truth: Array

    @property
    def errors(self) -> Array:
        """The absolute error in each cell."""
        return np.abs(self.estimate.values - self.truth)

    @property
    def rms(self) -> float:
        """The root-mean-square error."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def relative_error(self) -> float:
        """The largest error over the largest true value."""
        return float(self.errors.max() / self.truth.max())


def against_truth(estimate: Estimate, example: Example) -> Recovery:
    """Put an estimate of the inflow or of the distances beside the example's own."""
    edges = estimate.edges
    if estimate.quantity == "inflow":
        return Recovery(estimate, example.mean_inflow(edges))
    return Recovery(estimate, np.diff(example.model.distances.cdf(edges)) / np.diff(edges))


def coarse_step(label: str, factor: float = 20) -> float:
    r"""Return the step for noisy data: ``factor`` times :math:`\sqrt\sigma`, on the forward grid.

    With a uniform :math:`\phi` and the factor 20, noise moves :math:`f_n` by
    :math:`\sqrt\sigma` at most.
    """
    return round(round(factor * _case(label).noise ** 0.5 / FORWARD_STEP) * FORWARD_STEP, 9)


def solution(label: str) -> Run:
    """Return the second-order solution of an example, at the step 0.002. It is computed once."""
    return fine_run(_case(label))


def upwind(label: str) -> Run:
    """Return the upwind solution. Example 1 has the paper's mesh, and (a) is the start of (b)."""
    if label in ("1a", "1b"):
        return fine_run(CASES["1b"], MESH, "upwind")
    return fine_run(_case(label), FORWARD_STEP, "upwind")


def case_name(label: str) -> str:
    """Write a label as the paper does: ``"1a"`` is 1(a)."""
    return f"{label[0]}({label[1]})" if len(label) > 1 else label


def _case(label: str) -> Example:
    if label not in CASES:
        raise KeyError(f"label={label!r} is unknown. Use one of {', '.join(CASES)}.")
    return CASES[label]


@cache
def fine_run(example: Example, step: float = FORWARD_STEP, method: str = "characteristics") -> Run:
    return example.simulate(step, method)


def sample(run: Run, step: float, horizon: float = np.inf) -> tuple[Array, Array]:
    """Return the times and the exit density at every ``step``, up to the ``horizon``."""
    stride = round(step / run.t[1])
    if stride < 1 or abs(stride * run.t[1] - step) > 1e-9 * step:
        raise ValueError(f"step is {step:g}. Give a multiple of the run's step, {run.t[1]:g}.")
    kept = slice(0, run.t.searchsorted(horizon + run.t[1] / 2), stride)
    return run.t[kept], run.exit_density[kept]


def observe(label: str, step: float, seed: int | None = None) -> tuple[Array, Array]:
    """Return an example's times and exit density, with its noise if a ``seed`` is given."""
    example = _case(label)
    run = upwind(label) if label in ("1a", "1b") else solution(label)
    t, k = sample(run, step, example.horizon)
    if seed is None:
        return t, k
    return t, add_noise(k, example.noise, seed)


@contextmanager
def _judged_by_the_truth() -> Iterator[None]:
    """Many experiments fail on purpose, and their true error says more than a warning would."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", WARNING)
        yield


@_judged_by_the_truth()
def inflow_recovery(example: Example, t: Array, k: Array, method: str = "explicit") -> Recovery:
    r"""Recover the inflow by a method of ``recover_inflow``, or by the ``"delay"`` equation.

    The explicit scheme runs however small :math:`\phi(t, 0)` is.
    """
    if method == "delay":
        return against_truth(solve_delay_equation(example.model, t, k), example)
    force = method == "explicit"
    estimate = recover_inflow(example.model, t, k, method=method, force=force, progress=False)
    return against_truth(estimate, example)


@_judged_by_the_truth()
def distance_recovery(
    example: Example, t: Array, k: Array, step: float, method: str = "explicit"
) -> Recovery:
    """Recover the distances by a method of ``recover_distances``, or ``"as printed"``."""
    model, f = example.model, example.inflow
    if method == "as printed":
        x, phi, _ = explicit_distances(model, t, k, inflow_rate(f, t), step, as_printed=True)
        estimate = Estimate(x, phi, "distances", method)
    else:
        estimate = recover_distances(
            model, t, k, inflow=f, step=step, method=method, progress=False
        )
    return against_truth(estimate, example)


def experiment(
    label: str,
    seed: int | None = None,
    step: float | None = None,
    method: str = "explicit",
    *,
    assumed: Example | None = None,
) -> Recovery:
    """Run an example's recovery: of the distances in Example 4, and of the inflow in the others.

    Parameters
    ----------
    label : str
        The case.
    seed : int, optional
        The seed of the noise. Without it the data are exact.
    step : float, optional
        The width of the cells. The default is :func:`coarse_step`.
    method : str
        A method of :func:`~bathtub.recover_inflow` or :func:`~bathtub.recover_distances`. For the
        inflow there are also ``"delay"``, the delay equation, and ``"averaged"``, the printed
        scheme at the step 0.01 averaged over the cells. For the distances, ``"as printed"`` gives
        each cell's share of the trips.
    assumed : Example, optional
        What the method is told in place of the true example, to plant a fault. The data and
        the truth stay the case's own.
    """
    if step is None:
        step = coarse_step(label)
    if assumed is None:
        assumed = _case(label)
    if label.startswith("4"):
        result = distance_recovery(assumed, *observe(label, FINE_STEP, seed), step, method)
    elif method == "averaged":
        fine = inflow_recovery(assumed, *observe(label, FINE_STEP, seed)).estimate
        return against_truth(on_cells(fine, observe(label, step)[0]), CASES[label])
    else:
        result = inflow_recovery(assumed, *observe(label, step, seed), method)
    return against_truth(result.estimate, CASES[label])


def typical_error(
    label: str,
    step: float | None = None,
    method: str = "explicit",
    *,
    assumed: Example | None = None,
) -> float:
    """Return the median, over 20 seeds, of an experiment's relative error on noisy data."""
    results = [experiment(label, seed, step, method, assumed=assumed) for seed in SEEDS]
    return float(np.median([result.relative_error for result in results]))


def on_cells(estimate: Estimate, edges: Array) -> Estimate:
    """Average an estimate over other cells."""
    integral = make_interp_spline(estimate.edges, estimate.cumulative, k=1)
    values = np.diff(integral(edges)) / np.diff(edges)
    return replace(estimate, edges=edges, values=values, active=None, error=None, determined=None)
