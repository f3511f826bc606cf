"""Records for the tests of the fit, from an ODE solver or from finer steps than its own."""

from dataclasses import replace

import numpy as np
from scipy import stats

import bathtub as bt
from bathtub.paper.examples import EXAMPLES, add_noise
from tests.oracles import phases, waves

UNIFORM = EXAMPLES["1a"].model
# Two phases of rate 1, so that phi(0) = 0.
ERLANG = replace(UNIFORM, distances=stats.gamma(2))


def erlang_density(t, inflow=waves, noise=1e-4, **start):
    return add_noise(phases(t, [[-1, 1], [0, -1]], [1, 0], inflow, **start)[1], noise, seed=0)


def sampled(model, inflow, t, noise):
    """Return noisy exit densities at ``t``, and the true inflow on its cells."""
    run = bt.simulate(model, inflow, t[-1], t[-1] / max(1600, 2 * t.size - 2), tolerance=np.inf)
    k = add_noise(np.interp(t, run.t, run.exit_density), noise, seed=0)
    return k, np.diff(np.interp(t, run.t, run.started)) / np.diff(t)


def example(label, step=0.01):
    case = EXAMPLES[label]
    t = np.linspace(0, case.horizon, round(case.horizon / step) + 1)
    return case.model, t, *sampled(case.model, case.inflow, t, case.noise)
