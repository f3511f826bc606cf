"""The fit of the inflow, on data from an ODE solver or from finer steps than its own."""

import warnings
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.fit.solver import gauss_newton
from bathtub.paper.examples import EXAMPLES, add_noise
from tests.fit_cases import ERLANG, UNIFORM, erlang_density, example, sampled
from tests.oracles import mean_of_waves, phases, rms, waves

# A fit that warns has failed, unless the test expects that.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CITY = bt.Model(2e5, bt.greenshields(12, 0.12), stats.lognorm(0.6, scale=3000))


def coverage(estimate, truth):
    return np.mean((estimate.lower <= truth) & (truth <= estimate.upper))


@cache
def rush_hour(peak=12.0, interval=120, base=1.0):
    """Return four hours in seconds: edges, expected exit counts, true inflow and speed."""
    run = bt.simulate(CITY, lambda t: base + peak * np.exp(-(((t - 7200) / 2400) ** 2)), 14400, 10)
    pick = slice(None, None, interval // 10)
    counts, starts = np.diff(run.finished[pick]), np.diff(run.started[pick])
    return run.t[pick], counts, starts / interval, run.speed[pick]


def poisson(means, seed=0):
    return np.random.default_rng(seed).poisson(means).astype(float)


@pytest.mark.parametrize(
    ("label", "most"), [("1a", 1.5e-4), ("1b", 1.5e-4), ("2a", 8e-4), ("2b", 8e-4), ("3", 8e-4)]
)
@pytest.mark.slow
def test_examples_need_no_tuning(label, most):
    model, t, k, truth = example(label)
    estimate = bt.recover_inflow(model, t, k)
    error = rms(estimate.values - truth)
    assert estimate.method == "regularized" and error <= most
    assert estimate.noise_std == pytest.approx(EXAMPLES[label].noise / 3**0.5, rel=0.1)
    assert rms(estimate.fitted - k) < 1.1 * estimate.noise_std
    if label in ("2a", "3"):
        assert coverage(estimate, truth) >= 0.9 and estimate.determined.all()
        assert np.mean(estimate.upper - estimate.lower) / 2 <= 4 * error


@cache
def example_2c():
    model, t, k, truth = example("2c", 0.05)
    return t, truth, bt.recover_inflow(model, t, k)


@pytest.mark.slow
def test_example_2c_as_printed():
    t, truth, estimate = example_2c()
    assert abs(estimate.values - truth)[t[1:] <= 2].max() <= 0.05
    assert estimate.determined[t[1:] <= 3].all() and not estimate.determined[t[1:] > 4].any()
    assert coverage(estimate, truth) >= 0.95


def test_a_steady_past_does_not_vouch_for_trips_that_have_not_ended():
    model, t = replace(UNIFORM, distances=stats.uniform(3, 1)), np.linspace(0, 8, 81)
    estimate = bt.recover_inflow(model, t, sampled(model, 0.2, t, 1e-4)[0])
    late = t[:-1] > 5
    assert estimate.determined[t[1:] < 4].all() and not estimate.determined[late].any()
    assert (estimate.lower[late] == 0).all() and (estimate.upper[late] > 0.39).all()


def test_a_record_in_which_no_trip_ends_says_so():
    model = replace(UNIFORM, distances=stats.uniform(3, 1))
    with pytest.warns(UserWarning, match="determine no cell"):
        bt.recover_inflow(model, np.linspace(0, 2, 21), exit_counts=np.zeros(20))


def test_uneven_samples_with_a_gap_from_an_ode():
    t = np.sort(np.append([0, 20], np.random.default_rng(1).uniform(0, 20, 250)))
    k, truth = erlang_density(t), mean_of_waves(t)
    k[(t > 6) & (t < 15)] = np.nan
    estimate = bt.recover_inflow(ERLANG, t, k)
    outside = (t[1:] < 5.5) | ((t[1:] > 15) & (t[1:] < 19.5))
    assert estimate.determined[outside].all() and rms((estimate.values - truth)[outside]) < 2e-3
    # Trips last about 2, so those from early in the gap have ended unseen.
    assert not estimate.determined[(t[1:] > 7) & (t[1:] < 10)].any()
    assert coverage(estimate, truth) >= 0.9 and np.isfinite(estimate.fitted).all()


def test_initial_trips_are_those_at_the_first_time():
    t = np.linspace(50, 62, 121)
    model = replace(ERLANG, initial_trips=3, initial_distances=stats.expon())
    estimate = bt.recover_inflow(model, t, erlang_density(t, start=[0, 3]))
    assert rms(estimate.values - mean_of_waves(t)) < 3e-3
    active = phases(t, [[-1, 1], [0, -1]], [1, 0], start=[0, 3])[0]
    assert estimate.active == pytest.approx(active, abs=5e-3)


@pytest.mark.slow
def test_a_record_of_many_trips():
    t = np.linspace(0, 80, 321)
    k, truth = erlang_density(t), mean_of_waves(t)
    estimate = bt.recover_inflow(ERLANG, t, k)
    assert abs(estimate.values - truth)[2:-4].max() < 2e-3 and coverage(estimate, truth) >= 0.9
    assert estimate.active.size == t.size and abs(estimate.fitted - k).max() < 3e-4


@pytest.mark.slow
def test_a_gap_of_many_trips():
    t = np.linspace(0, 130, 261)
    k = erlang_density(t, noise=1e-3)
    k[(t > 25) & (t < 90)] = np.nan
    estimate = bt.recover_inflow(ERLANG, t, k)
    assert not estimate.determined[55:160].any()
    assert abs(estimate.values - mean_of_waves(t))[np.r_[5:45, 190:255]].max() < 0.02


@pytest.mark.parametrize(
    "distances", [2.0, lambda t: stats.gamma(3, scale=0.4 + t / 40)], ids=["equal", "growing"]
)
def test_other_distances(distances):
    model, t = replace(UNIFORM, distances=distances), np.linspace(0, 12, 161)
    k, truth = sampled(model, waves, t, 1e-3)
    estimate = bt.recover_inflow(model, t, k)
    assert estimate.determined[t[1:] < 9].all()
    assert rms((estimate.values - truth)[t[1:] < 9]) < 5e-3


def test_exit_densities_see_through_gridlock():
    model, t = EXAMPLES["3"].model, np.linspace(0, 16, 161)
    k, truth = sampled(model, lambda t: 2 + np.sin(t), t, 1e-3)
    estimate = bt.recover_inflow(model, t, k)
    assert estimate.active[-1] > 2 * model.lane_length and rms(estimate.values - truth) < 5e-3


def test_counts_in_seconds_and_metres():
    t, means, truth, _ = rush_hour()
    fits = [bt.recover_inflow(CITY, t, exit_counts=poisson(means, seed)) for seed in range(5)]
    assert means.sum() > 50_000
    assert np.median([rms(fit.values - truth) for fit in fits]) < 0.01 * truth.max()
    assert np.mean([coverage(fit, truth) for fit in fits]) >= 0.9
    assert np.median([fit.dispersion for fit in fits]) == pytest.approx(1, abs=0.25)


def test_the_answer_does_not_depend_on_the_units():
    t, means, _, _ = rush_hour()
    in_hours = bt.Model(200, bt.greenshields(43.2, 120), stats.lognorm(0.6, scale=3))
    seconds = bt.recover_inflow(CITY, t + 1.7e9, exit_counts=poisson(means))
    hours = bt.recover_inflow(in_hours, t / 3600, exit_counts=poisson(means))
    assert hours.values / 3600 == pytest.approx(seconds.values, rel=1e-3)
    assert hours.smoothing * 3600 == pytest.approx(seconds.smoothing, rel=1e-2)


def test_overdispersion_widens_the_band():
    t, means, truth, _ = rush_hour(interval=60)
    counts = poisson(means * np.random.default_rng(1).gamma(30, 1 / 30, means.size))
    estimate = bt.recover_inflow(CITY, t, exit_counts=counts)
    assert estimate.dispersion == pytest.approx(1 + means @ means / means.sum() / 30, rel=0.35)
    half_band = estimate.upper - estimate.values
    assert coverage(estimate, truth) >= 0.85 and half_band[truth.argmax()] > 3 * half_band[20]


def test_empty_intervals_do_not_shrink_the_noise():
    t, means, _, _ = rush_hour(peak=0.5, interval=60, base=0.0)
    estimate = bt.recover_inflow(CITY, t, exit_counts=poisson(means))
    assert np.mean(estimate.observed == 0) > 0.3 and estimate.values.min() >= 0
    assert estimate.dispersion == pytest.approx(1, abs=0.25)


def test_intervals_much_longer_than_trips():
    t, means, truth, _ = rush_hour(interval=1800)
    estimate = bt.recover_inflow(CITY, t, exit_counts=poisson(means))
    assert rms(estimate.values - truth) < rms(means / 1800 - truth) / 3
    assert estimate.determined.all()


def test_counts_of_single_trips():
    t, _, truth, _ = rush_hour(peak=4.0)
    random = np.random.default_rng(0)
    start = np.repeat(t[:-1], random.poisson(truth * 120))
    start = np.sort(start + random.uniform(0, 120, start.size))
    trips = bt.simulate_trips(CITY, start, CITY.distances.rvs(start.size, random_state=random))
    estimate = bt.recover_inflow(CITY, t, exit_counts=np.histogram(trips.end, t)[0])
    assert rms(estimate.values - truth) < 0.02 * truth.max()


@pytest.mark.parametrize("per_interval", [False, True])
def test_speeds_tell_gridlock_from_an_empty_road(per_interval):
    t, means, truth, speed = rush_hour(peak=28.0)
    assert speed[-1] == 0
    jammed = t[:-1] > t[speed.argmin()]
    observed = (speed[1:] + speed[:-1]) / 2 if per_interval else speed
    observed = add_noise(observed, 0.3, seed=1)
    observed[::7] = np.nan
    estimate = bt.recover_inflow(CITY, t, exit_counts=poisson(means), speed=observed)
    before = t[1:] < t[speed.argmin()] - 600
    assert rms((estimate.values - truth)[before]) < 0.01 * truth.max()
    assert estimate.determined[before].all() and not estimate.determined[jammed].any()


@pytest.mark.slow
def test_total_variation_keeps_a_step():
    t = np.linspace(0, 8, 201)
    k, truth = sampled(UNIFORM, lambda t: 0.1 + 0.2 * (t > 3), t, 1e-4)
    smooth, steps, auto = (
        bt.recover_inflow(UNIFORM, t, k, penalty=penalty)
        for penalty in ("smooth", "total_variation", "auto")
    )
    assert rms(steps.values - truth) < rms(smooth.values - truth) / 4
    assert np.diff(steps.values).max() > 0.19 and coverage(steps, truth) >= 0.8
    assert auto.values == pytest.approx(steps.values, abs=1e-3)


@pytest.mark.parametrize("penalty", ["smooth", "total_variation"])
@pytest.mark.slow
def test_smoothing_can_be_set(penalty):
    t = np.linspace(0, 12, 121)
    k = erlang_density(t, noise=0.02)
    chosen = bt.recover_inflow(ERLANG, t, k, penalty=penalty)
    same = bt.recover_inflow(ERLANG, t, k, penalty=penalty, smoothing=chosen.smoothing)
    assert rms(same.values - chosen.values) < 0.02
    with pytest.warns(UserWarning, match="does not explain"):
        flat = bt.recover_inflow(ERLANG, t, k, penalty=penalty, smoothing=100)
    assert np.ptp(flat.values) < 0.01 < np.ptp(chosen.values)
    rough = bt.recover_inflow(ERLANG, t, k, penalty=penalty, smoothing=chosen.smoothing / 2)
    assert rough.smoothing == pytest.approx(chosen.smoothing / 2, rel=0.15)
    assert rms(rough.fitted - k) < rms(chosen.fitted - k)


@pytest.mark.parametrize("minutes", [7, 15, 45, 60, 120])
def test_a_smoothing_is_obeyed_even_if_it_flattens_a_rush_hour(minutes):
    run = bt.simulate(CITY, lambda t: 0.15 + np.exp(-(((t - 5400) / 1800) ** 2)), 14_400, step=18)
    counts = np.random.default_rng(0).poisson(np.diff(run.finished[::10]))
    with warnings.catch_warnings(action="ignore"):  # Too smooth a fit does not explain the exits.
        estimate = bt.recover_inflow(CITY, run.t[::10], exit_counts=counts, smoothing=60 * minutes)
    assert estimate.smoothing == pytest.approx(60 * minutes, rel=0.05)


def test_a_given_noise_is_used():
    t = np.linspace(0, 12, 121)
    k = erlang_density(t, noise=1e-3)
    right, wary = (bt.recover_inflow(ERLANG, t, k, noise_std=std) for std in (6e-4, 2e-2))
    assert right.noise_std == pytest.approx(6e-4) and wary.smoothing > right.smoothing
    assert np.median(wary.upper - wary.lower) > 5 * np.median(right.upper - right.lower)
    k[60] += 1
    outlier = bt.recover_inflow(ERLANG, t, k, noise_std=np.where(t == t[60], 1, 6e-4))
    assert rms(outlier.values - right.values) < 1e-3


def test_exits_before_any_trip_could_end_are_not_explained():
    t = np.linspace(0, 12, 61)
    with pytest.warns(UserWarning, match="does not explain|first exits are too many"):
        estimate = bt.recover_inflow(
            replace(ERLANG, distances=stats.uniform(5, 2)), t, erlang_density(t), initial="model"
        )
    assert not estimate.explained and "DOES NOT EXPLAIN" in repr(estimate)
    assert "does not explain" in estimate.plot().axes[0].get_title()
    plt.close()


@pytest.mark.slow
def test_an_outflow_past_capacity_is_not_explained():
    t, means, _, _ = rush_hour(interval=300)
    with pytest.warns(UserWarning) as warned:
        bt.recover_inflow(replace(CITY, lane_length=8e4), t, exit_counts=poisson(means))
    assert any("does not explain" in str(warning.message) for warning in warned)


def test_a_fit_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(gauss_newton, "MOST_STEPS", 1)
    monkeypatch.setattr(gauss_newton, "CHOOSING_STEPS", 1)
    t = np.linspace(0, 12, 61)
    with pytest.warns(UserWarning) as warned:
        estimate = bt.recover_inflow(ERLANG, t, erlang_density(t))
    assert "did not converge" in str(warned[0].message) and warned[0].filename == __file__
    assert not estimate.converged and "NOT CONVERGED" in repr(estimate)


@pytest.mark.slow
def test_plot_shows_the_band_the_undetermined_cells_and_the_fit():
    *_, estimate = example_2c()
    top, bottom = estimate.plot().axes
    assert top.get_legend_handles_labels()[1] == ["regularized", "95% band", "undetermined"]
    assert top.collections[1].get_paths()[0].vertices[:, 0].min() > 3
    assert np.array_equal(bottom.lines[1].get_ydata(), estimate.fitted)
    assert len(estimate.plot(plt.subplots()[1]).axes) == 1
    plt.close("all")


@settings(max_examples=10)
@given(
    st.lists(st.integers(0, 3), min_size=3, max_size=12),
    st.sampled_from(["exit_density", "exit_counts"]),
    st.sampled_from(["smooth", "total_variation"]),
)
def test_any_data_give_a_finite_ordered_band(values, kind, penalty):
    t = np.arange(len(values) + (kind == "exit_counts"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fit = bt.recover_inflow(ERLANG, t, penalty=penalty, **{kind: np.array(values) / 4})
    assert np.isfinite([fit.lower, fit.upper]).all()
    assert (fit.lower >= 0).all() and (fit.lower <= fit.values).all()
    assert (fit.values <= fit.upper).all()


def test_counts_alone_warn_of_a_jam_that_an_exact_law_reaches_quickly():
    t, means, _, speed = rush_hour(peak=23.0)
    with pytest.warns(UserWarning) as warned:
        bt.recover_inflow(CITY, t, exit_counts=poisson(means))
    assert speed[-1] == 0 and any("hide a queue" in str(warning.message) for warning in warned)
