"""The fit of the distances, when the inflow is known."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.paper.examples import add_noise
from tests.fit_cases import ERLANG, UNIFORM, erlang_density, example, sampled
from tests.oracles import mean_of_waves, phases, rms, waves

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def distance_errors(estimate, law):
    return estimate.values - np.diff(law.cdf(estimate.edges)) / np.diff(estimate.edges)


@pytest.mark.parametrize(("label", "step"), [("4a", 0.01), ("4b", 0.02)])
@pytest.mark.slow
def test_example_4_beats_the_explicit_scheme(label, step):
    model, t, k, _ = example(label, step)
    fit = bt.recover_distances(model, t, k, inflow=0.15, step=0.1)
    with warnings.catch_warnings(action="ignore"):  # The scheme doubts its cells at the edge.
        explicit = bt.recover_distances(model, t, k, inflow=0.15, step=0.1, method="explicit")
    law = model.distances
    assert rms(distance_errors(fit, law)) <= rms(distance_errors(explicit, law)) / 3
    assert fit.values.min() >= 0 and fit.cumulative[-1] <= 1


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(0.5, scale=2.5),
        stats.Mixture([stats.Normal(mu=2, sigma=0.4), stats.Normal(mu=6, sigma=0.8)]),
    ],
    ids=["lognormal", "two humps"],
)
@pytest.mark.parametrize("base", [0.2, 0])
@pytest.mark.slow
def test_distances_under_a_rush_hour(law, base):
    def inflow(t):
        return base + 0.5 * np.exp(-(((t - 5) / 1.5) ** 2)) * (t > 1)

    t = np.linspace(0, 16, 321)
    k = sampled(replace(UNIFORM, distances=law), inflow, t, 0)[0]
    k = add_noise(k, 1e-3 * k.max(), seed=0)
    fit = bt.recover_distances(replace(UNIFORM, distances=None), t, k, inflow=inflow)
    assert abs(distance_errors(fit, law)).max() <= 0.1 * law.pdf(fit.edges).max()
    assert fit.values.min() >= 0 and 0.95 < fit.cumulative[-1] <= 1


@pytest.mark.slow
def test_distances_from_counts_with_a_gap():
    t = np.linspace(0, 20, 201)
    active = phases(t, [[-1, 1], [0, -1]], [1, 0])[0]
    counts = add_noise(0.1 * mean_of_waves(t) - np.diff(active), 1e-5, seed=0).clip(0)
    counts[100:120] = np.nan
    fit = bt.recover_distances(ERLANG, t, exit_counts=counts, inflow=waves, step=0.25, longest=12)
    assert fit.edges[-1] == 12 and abs(distance_errors(fit, ERLANG.distances)).max() < 0.01


def test_the_mass_stays_at_most_one_when_too_many_trips_end():
    t = np.linspace(0, 12, 61)
    with pytest.warns(UserWarning):
        fit = bt.recover_distances(
            ERLANG, t, 1.5 * erlang_density(t), inflow=waves, penalty="smooth"
        )
    assert 0.999 < fit.cumulative[-1] <= 1 and not fit.explained
