"""The inflow and the distances together, from data that an ODE solver made."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import bathtub as bt
from tests.oracles import phases

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BLIND = bt.Model(10, bt.greenshields())
FINE = np.linspace(0, 30, 1501)
T = FINE[::10]


def rush_hour(t):
    return 0.3 + 1.0 * np.exp(-(((t - 12) / 4) ** 2))


def observe(generator, entry, inflow, seed=0):
    """Return counts and speeds with 1% of noise, and the true inflow."""
    active = phases(FINE, generator, entry, inflow)[0][::10]
    started = integrate.cumulative_simpson(inflow(FINE), x=FINE, initial=0)[::10]
    random = np.random.default_rng(seed)
    counts, speed = (
        x * random.normal(1, 0.01, x.size) for x in (np.diff(started - active), 1 - active / 10)
    )
    return {"exit_counts": counts, "speed": speed}, np.diff(started) / np.diff(T)


@pytest.mark.parametrize(
    ("generator", "entry", "law"),
    [([[-0.5]], [1], stats.expon(scale=2)), ([[-1, 1], [0, -1]], [1, 0], stats.gamma(2))],
    ids=["exponential", "gamma"],
)
def test_a_rush_hour_shows_both(generator, entry, law):
    data, truth = observe(generator, entry, rush_hour)
    assert data["speed"].min() < 0.75
    inflow, distances = bt.recover_demand(BLIND, T, **data)
    assert np.sqrt(np.mean((inflow.values - truth) ** 2)) < 0.03 * truth.max()
    assert np.mean((inflow.lower <= truth) & (truth <= inflow.upper)) >= 0.85
    assert distances.cumulative == pytest.approx(law.cdf(distances.edges), abs=0.04)
    assert np.trapezoid(1 - distances.cumulative, distances.edges) == pytest.approx(2, rel=0.03)


def test_a_steady_speed_determines_nothing():
    data, _ = observe([[-0.5]], [1], lambda t: rush_hour(t) / 20)
    with pytest.warns(UserWarning, match="do not determine"):
        inflow, distances = bt.recover_demand(BLIND, T, **data)
    assert not inflow.determined.any() and not distances.determined.any()


def test_exits_alone_fit_other_distances_just_as_well():
    data, truth = observe([[-1, 1], [0, -1]], [1, 0], rush_hour)
    counts = data["exit_counts"]
    right, wrong = (
        bt.recover_inflow(replace(BLIND, distances=stats.gamma(2, scale=s)), T, exit_counts=counts)
        for s in (1, 0.3)
    )
    assert wrong.explained and wrong.noise_std < 1.1 * right.noise_std
    assert abs(wrong.values - truth).max() > 0.15 * truth.max()
    with pytest.raises(ValueError, match="speed is missing"):
        bt.recover_demand(BLIND, T, exit_counts=counts)


def test_a_speed_that_is_exactly_constant_determines_nothing():
    data, _ = observe([[-0.5]], [1], rush_hour)
    with pytest.warns(UserWarning, match="do not determine"):
        bt.recover_demand(BLIND, T, exit_counts=data["exit_counts"], speed=np.ones(T.size))


def test_noisy_counts_leave_the_mean_distance_vague_and_the_fit_says_so():
    data, _ = observe([[-1, 1], [0, -1]], [1, 0], rush_hour)
    noise = np.random.default_rng(0).gamma(4, 1 / 4, T.size - 1)
    with pytest.warns(UserWarning, match=r"fix the mean distance, .* only to within \d+%"):
        bt.recover_demand(BLIND, T, exit_counts=data["exit_counts"] * noise, speed=data["speed"])
