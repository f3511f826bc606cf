"""The experiments of section 5, and the rules we follow where the paper is silent."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..checks import Array
from ..demand.inflow import inflow_rate
from ..inverse import recover_distances, recover_inflow
from ..inverse.explicit_distances import explicit_distances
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
    """An estimate beside the true averages over its cells."""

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


def coarse_step(label: str) -> float:
    r"""Return :math:`20 \sqrt\sigma`, rounded to a multiple of the forward step.

    With a uniform :math:`\phi`, noise then moves :math:`f_n` by :math:`\sqrt\sigma` at most.
    """
    return round(round(20 * CASES[label].noise ** 0.5 / FORWARD_STEP) * FORWARD_STEP, 9)


def solution(label: str) -> Run:
    """Return the second-order solution of an example."""
    return _run(CASES[label], FORWARD_STEP, "characteristics")


def upwind(label: str) -> Run:
    """Return the upwind solution. Example 1 has the paper's mesh, and (a) is the start of (b)."""
    if label in ("1a", "1b"):
        return _run(CASES["1b"], MESH, "upwind")
    return _run(CASES[label], FORWARD_STEP, "upwind")


@cache
def _run(example: Example, step: float, method: str) -> Run:
    return example.simulate(step, method)


def sample(run: Run, step: float, horizon: float = np.inf) -> tuple[Array, Array]:
    """Return the times and the exit density at every ``step``, up to the ``horizon``."""
    stride = round(step / run.t[1])
    if stride < 1 or abs(stride * run.t[1] - step) > 1e-9 * step:
        raise ValueError(f"step is {step:g}. Give a multiple of the run's step, {run.t[1]:g}.")
    kept = slice(0, run.t.searchsorted(horizon + run.t[1] / 2), stride)
    return run.t[kept], run.exit_density[kept]


def observe(label: str, step: float, seed: int | None = None) -> tuple[Array, Array]:
    """Return an example's data, with its noise if a ``seed`` is given."""
    example = CASES[label]
    run = upwind(label) if label in ("1a", "1b") else solution(label)
    t, k = sample(run, step, example.horizon)
    return t, k if seed is None else add_noise(k, example.noise, seed)


def inflow_recovery(example: Example, t: Array, k: Array, method: str = "explicit") -> Recovery:
    r"""Recover the inflow. The explicit scheme runs however small :math:`\phi(t, 0)` is."""
    force = method == "explicit"
    estimate = recover_inflow(example.model, t, k, method=method, force=force, progress=False)
    return Recovery(estimate, example.mean_inflow(t))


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
    edges = estimate.edges
    return Recovery(estimate, np.diff(model.distances.cdf(edges)) / np.diff(edges))


def experiment(
    label: str, seed: int | None = None, step: float | None = None, method: str = "explicit"
) -> Recovery:
    """Run an example's recovery: of the distances in Example 4, and of the inflow in the others.

    The data are exact unless a ``seed`` is given. The default ``step`` is the coarse one.
    """
    step = step or coarse_step(label)
    if label.startswith("4"):
        return distance_recovery(CASES[label], *observe(label, FINE_STEP, seed), step, method)
    return inflow_recovery(CASES[label], *observe(label, step, seed), method)


def typical_error(label: str, step: float | None = None, method: str = "explicit") -> float:
    """Return the median, over the seeds, of the relative error on noisy data."""
    return float(np.median([experiment(label, s, step, method).relative_error for s in SEEDS]))
