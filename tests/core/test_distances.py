"""The forms of ``distances`` that people try: each is taken, or its remedy is named."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.demand import distances as module
from bathtub.demand.cohorts import Cohorts
from bathtub.demand.histogram import fit_distances

SAMPLE = np.random.default_rng(0).lognormal(0.5, 0.7, 2000)


def free_flow(distances, **others):
    return bt.Model(10, lambda density: 1.0, distances, **others)


def capped_means(sample, t):
    """At speed 1 and inflow 1, the active trips are the mean of min(distance, t)."""
    return np.minimum(sample, t[:, None]).mean(axis=1)


DISCRETE = [stats.binom(6, 0.5), stats.rv_discrete(values=([1, 4], [0.5, 0.5]))]
if hasattr(stats, "Binomial"):
    DISCRETE += [stats.Binomial(n=6, p=0.5), stats.make_distribution(stats.poisson)(mu=5000.0)]


@pytest.mark.parametrize("law", DISCRETE, ids=lambda law: type(law).__name__)
def test_a_discrete_distribution_is_refused_wherever_it_is_given(law):
    with pytest.raises(ValueError, match="distances .* is discrete.*array of distances"):
        free_flow(law)
    with pytest.raises(ValueError, match="initial_distances .* is discrete"):
        free_flow(3, initial_trips=1, initial_distances=law)
    with pytest.raises(ValueError, match=r"distances\(1.05\) .* is discrete"):
        bt.simulate(free_flow(lambda t: 3 if t < 1 else law), 1, 2, 0.1)


NORMAL = stats.Normal(mu=3, sigma=2)
CUT, CUT_TWIN = stats.truncate(NORMAL, lb=0), stats.truncnorm(-1.5, np.inf, 3, 2)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (CUT, CUT_TWIN),
        (stats.Mixture([CUT, CUT]), CUT_TWIN),
        (stats.exp(NORMAL / 4), stats.lognorm(0.5, scale=np.exp(0.75))),
        (stats.abs(NORMAL), stats.foldnorm(1.5, scale=2)),
        (stats.order_statistic(stats.Uniform(a=0, b=3), r=2, n=3), stats.beta(2, 2, scale=3)),
    ],
    ids=["truncate", "mixture", "exp", "abs", "order_statistic"],
)
def test_a_transformed_distribution_acts_like_its_named_twin(law, twin):
    run = bt.simulate(free_flow(law), 1, 10, 0.1)
    assert run.exit_density == pytest.approx(twin.cdf(run.t), abs=1e-3)
    t, k = run.t[::2], twin.cdf(run.t[::2])
    assert bt.recover_inflow(free_flow(law), t, k).values[:20] == pytest.approx(1, abs=0.01)


def test_the_remedy_for_a_discrete_distribution_works():
    drawn = stats.binom(6, 0.5).rvs(100_000, random_state=0)
    assert bt.simulate(free_flow(drawn), 1, 10, 0.05).active[-1] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("form", [np.array, list, lambda values: np.round(values, 1)])
def test_a_sample_acts_like_its_own_trips(form):
    sample = form(SAMPLE)
    run = bt.simulate(free_flow(sample), 1, 40, 0.1)
    assert run.active == pytest.approx(capped_means(np.array(sample), run.t), abs=0.005)


@given(st.lists(st.integers(0, 10_000), min_size=10, max_size=200).filter(any))
def test_a_sample_keeps_its_mean(sample):
    assert Cohorts(free_flow(sample).distances, np.zeros(1)).mean == pytest.approx(np.mean(sample))


def as_model(sample):
    return free_flow(sample).distances


def as_fit(sample):
    return fit_distances(sample, np.ones(sample.size))


@pytest.mark.parametrize("lengths", [[3, 14], [0.4, 5, 21], [1, 1.5, 2.7, 40, 41]])
def test_a_few_lengths_end_their_trips_one_after_another(lengths):
    sample = np.tile(lengths, 500)
    run = bt.simulate(free_flow(sample), 1, 50)
    assert run.active == pytest.approx(capped_means(sample, run.t), rel=0.005)


def awkward_sample(seed):
    """Up to four clusters, from single lengths to wide ones, and perhaps a far outlier."""
    rng = np.random.default_rng(seed)
    clusters = [
        rng.lognormal(rng.uniform(-1, 4), rng.choice([0, 0.01, 0.5]), rng.integers(200, 2000))
        for _ in range(rng.integers(2, 5))
    ]
    return np.concatenate([*clusters, 10 ** rng.uniform(2, 7, rng.integers(3))])


@pytest.mark.parametrize("law_of", [as_model, as_fit])
@pytest.mark.parametrize("seed", range(12))
def test_a_sample_keeps_its_quantiles_across_clusters_gaps_and_outliers(law_of, seed):
    sample, levels = awkward_sample(seed), np.arange(1, 100) / 100
    found, error = law_of(sample).ppf(levels), 2 * np.sqrt(levels * (1 - levels) / sample.size)
    assert (np.mean(sample[:, None] <= 1.01 * found, axis=0) >= levels - error).all()
    assert (np.mean(sample[:, None] <= 0.99 * found, axis=0) <= levels + error).all()


def test_weights_count_like_repeated_trips():
    law = fit_distances(np.tile([3.0, 14.0], 400), np.tile([3.0, 1.0], 400))
    assert law.ppf([0.1, 0.7, 0.8, 0.95]) == pytest.approx([3, 3, 14, 14], rel=0.01)


@pytest.mark.parametrize("law_of", [as_model, as_fit])
def test_rounded_distances_give_a_density_and_no_comb(law_of):
    law, x = stats.lognorm(0.8, scale=1.7), np.linspace(0, 30, 3001)
    found = law_of(law.rvs(50_000, random_state=0).round(1))
    assert abs(np.diff(found.cdf(x) - law.cdf(x))).sum() < 0.1


def test_a_kernel_density_estimate_acts_like_its_normals():
    kde = stats.gaussian_kde(SAMPLE)
    normals = stats.norm(SAMPLE, np.sqrt(kde.covariance[0, 0]))
    run = bt.simulate(free_flow(kde), 1, 10, 0.5)
    exact = 1 - normals.sf(run.t[:, None]).mean(axis=1) / normals.sf(0).mean()
    assert run.exit_density == pytest.approx(exact, abs=1e-4)


def test_a_density_of_time_and_distance_is_refused_with_a_remedy_that_works():
    def phi(t, x):
        return np.exp(-x / (1 + t)) / (1 + t)

    with pytest.raises(ValueError, match=r"phi\(t, x\), give lambda") as refusal:
        free_flow(phi)
    remedy = str(refusal.value).split("give ")[1].split(", with")[0]
    distances = eval(remedy, {"stats": stats, "np": np, "phi": phi, "x": np.linspace(0, 40, 801)})
    found = bt.simulate(free_flow(distances), 1, 2, 0.1)
    exact = bt.simulate(free_flow(lambda t: stats.expon(scale=1 + t)), 1, 2, 0.01)
    assert found.active == pytest.approx(exact.active[::10], abs=1e-3)


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        (stats.expon(scale=3).pdf, "pdf. Give the distribution itself"),
        (SAMPLE[:5], "5 values are too few"),
        (np.append(SAMPLE, -1), r"distances\[2000\] is negative"),
        (np.append(SAMPLE, np.nan), r"distances\[2000\] is NaN"),
        (np.zeros(20), "distances is 0"),
        (SAMPLE.reshape(2, -1), "distances has shape"),
        (["far"] * 20, "does not hold real numbers"),
        (stats.gaussian_kde(SAMPLE.reshape(2, -1)), "in 2 dimensions"),
        (stats.gaussian_kde(-SAMPLE), "not positive"),
    ],
)
def test_other_refusals_are_short(distances, message):
    with pytest.raises(ValueError, match=message) as refusal:
        free_flow(distances)
    assert len(str(refusal.value)) < 200


def test_too_many_shapes_are_refused_after_few_calls():
    calls = []

    def distances(t):
        calls.append(t)
        return stats.gamma(2 + t / 100)

    with pytest.raises(ValueError, match="Too many shapes.*larger step"):
        bt.simulate(free_flow(distances), 1, 100, 0.005)
    assert len(calls) < module.MAX_SHAPES / 40


def test_shapes_that_recur_or_last_are_not_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_SHAPES", 20)
    laws = [stats.gamma(2 + n) for n in range(15)]
    t = np.arange(600.0)
    assert len(Cohorts(lambda t: laws[int(t) % 15], t).shapes) == 15
    assert len(Cohorts(lambda t: laws[int(t) // 40], t).shapes) == 15
