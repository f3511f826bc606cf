"""The direct methods' estimate of their own error, against true errors from other solvers."""

import warnings
from datetime import datetime, timedelta
from functools import cache, partial
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.demand.cohorts import Cohorts
from bathtub.inverse import direct, own_error
from bathtub.inverse.explicit import explicit_inflow
from bathtub.inverse.explicit_delay import solve_delay_equation
from bathtub.paper import EXAMPLES, add_noise
from benchmarks import cities
from benchmarks import own_error as benchmark
from tests.oracles import mean_of_waves, phases

pytestmark = pytest.mark.filterwarnings("ignore:The estimated error")

MODEL = bt.Model(10, bt.greenshields(), stats.expon(scale=2), 1, stats.expon(scale=2))
T = np.linspace(0, 8, 513)
K = phases(T, [[-0.5]], [1], start=[1])[1]
# Vickrey's steady state, in hours and kilometres: 1,000 trips under way, and 7,667 an hour.
VICKREY = bt.Model(
    200,
    bt.greenshields(40, 120),
    stats.expon(scale=5),
    1000,
    stats.expon(scale=5),
    units=("h", "km"),
)
STEADY = 1000 / 5 * 40 * (1 - 5 / 120)
explicit = partial(bt.recover_inflow, method="explicit")
city = cache(cities.city)


def true_error(estimate):
    truth = mean_of_waves(estimate.edges)
    return abs(estimate.values - truth).max() / truth.max()


def within_a_factor_of_2(estimated, true):
    return true / 2 < estimated < 2 * true


@pytest.mark.parametrize("method", ["explicit", "collocation"])
@pytest.mark.parametrize(("every", "sigma"), [(2, 0), (8, 0), (2, 1e-4), (8, 1e-3), (3, 1e-3)])
def test_the_estimate_follows_the_error_on_data_from_an_ode(method, every, sigma):
    found = bt.recover_inflow(MODEL, T[::every], add_noise(K[::every], sigma, 0), method=method)
    assert within_a_factor_of_2(found.error, true_error(found))


@pytest.mark.parametrize(("part", "sigma"), [("_truncation", 0), ("_roughness", 1e-3)])
def test_each_part_is_needed(part, sigma):
    def without(fine, *_):
        return np.zeros(np.size(getattr(fine, "values", fine)))

    with mock.patch.object(own_error, part, without):
        found = bt.recover_inflow(MODEL, T[::4], add_noise(K[::4], sigma, 0), method="collocation")
    assert found.error < true_error(found) / 2


@pytest.mark.slow
def test_on_rush_hours_bad_answers_warn_good_ones_do_not_and_the_step_is_near_the_best():
    scores = [score for family in cities.FAMILIES for score in benchmark.score_city(family, 300)]
    row = benchmark.summary("all", scores)
    assert row["bad"] > 100 and row["bad and silent"] <= 0.02 * row["bad"]
    assert row["good"] > 50 and row["good and warned"] <= 0.05 * row["good"]
    assert row["within a factor of 2"] > 0.8 and row["median loss"] < 1.3


def test_the_benchmarks_traffic_is_that_of_the_model():
    case = city("falling", 300)
    run = bt.simulate(case.model, case.inflow, cities.HOURS, cities.TIMES[4])
    assert case.exit_density[::4] == pytest.approx(
        run.exit_density, abs=1e-3 * run.exit_density.max()
    )


def steady_state(hours, **options):
    t = np.arange(12 * hours + 1) / 12
    return bt.recover_inflow(VICKREY, t, np.full(t.size, 1000 / 5), **options)


@pytest.mark.parametrize("hours", [12, 48, 200])
def test_a_drift_is_seen_however_far_it_has_gone(hours):
    with pytest.warns(UserWarning, match=rf"to t = {hours}\. Try step='auto'") as said:
        found = steady_state(hours, method="explicit")
    errors = abs(found.values / STEADY - 1)
    assert within_a_factor_of_2(found.error, errors.max()) and errors[found.determined].max() < 0.3
    assert len(said) == 1 and said[0].filename == __file__
    with mock.patch.object(direct, "drift", return_value=0):
        assert steady_state(hours, method="explicit").error < errors.max() / 2


def test_collocation_does_not_drift():
    found = steady_state(48, method="collocation")
    assert found.determined.all() and found.values == pytest.approx(STEADY, rel=0.01)


def test_a_diverged_answer_does_not_excuse_its_own_errors():
    """Under this rush hour, the error for distances grows exponentially with the distance."""
    model = bt.Model(50, bt.greenshields(), stats.uniform(0, 40))
    inflow = cities.RushHour(base=0.15, peak=0.6, centre=3, width=1)
    run = bt.simulate(model, inflow, 24, 0.01)
    found = bt.recover_distances(
        model, run.t, run.exit_density, inflow=inflow, step=0.01, method="explicit"
    )
    errors = abs(40 * found.values - 1)
    assert errors.max() > 100 and found.determined[:100].all()
    assert within_a_factor_of_2(found.error, errors.max())
    assert np.mean(found.determined[errors > 0.3]) < 0.02


@pytest.mark.parametrize("jump", [3.0, 3.1, 3.17])
def test_a_true_jump_is_not_taken_for_noise(jump):
    model, t = EXAMPLES["1a"].model, np.linspace(0, 8, 81)
    started = 0.05 * t + 0.2 * np.maximum(t - jump, 0)
    assert explicit(model, t, started / 10).error < 0.01


@given(st.integers(20, 41), st.data(), st.sampled_from([-1, 1]))
def test_a_spike_is_marked_wherever_it_is(cells, data, sign):
    """Until the edge of phi arrives, Example 1's exit density is the trips started, over 10."""
    t, cell = np.linspace(0, 8, cells + 1), data.draw(st.integers(0, cells - 1))
    k = 0.015 * t + sign * 0.015 * t[1] * (np.arange(t.size) == cell + 1)
    found = explicit(EXAMPLES["1a"].model, t, k)
    assert not found.determined[abs(found.values - 0.15) > 0.1].any()


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3))
def test_the_estimate_and_the_chosen_step_do_not_depend_on_the_units(second, metre):
    law = stats.expon(scale=2 * metre)
    model = bt.Model(10 * metre, bt.greenshields(metre / second, 1 / metre), law, 1, law)
    t, k = T[::4], add_noise(K[::4], 1e-3, 0)
    plain, scaled = (
        explicit(MODEL, t, k, step="auto"),
        explicit(model, t * second, k / metre, step="auto"),
    )
    assert scaled.edges == pytest.approx(plain.edges * second)
    assert scaled.error == pytest.approx(plain.error, rel=1e-4)


def test_more_noise_brings_a_larger_step_near_the_best():
    steps = []
    for sigma in (0, 1e-4, 1e-2):
        k = add_noise(K, sigma, 0)
        chosen = explicit(MODEL, T, k, step="auto")
        best = min(true_error(explicit(MODEL, T[:: 2**n], k[:: 2**n])) for n in range(7))
        assert true_error(chosen) < 2 * best
        steps.append(chosen.edges[1])
    assert T[1] == steps[0] < steps[1] < steps[2]


def test_a_step_keeps_samples_that_far_apart():
    for step in (5 * T[1], 5.3 * T[1]):
        found = explicit(MODEL, T, K, step=step)
        assert np.array_equal(found.values, explicit(MODEL, T[::5], K[::5]).values)
    delayed = solve_delay_equation(EXAMPLES["1a"].model, T, 0.015 * T, step=0.5)
    assert delayed.edges == pytest.approx(np.linspace(0, 8, 17))


def test_with_dates_the_step_may_be_text_and_the_warning_tells_the_time():
    t = [datetime(2020, 3, 2) + timedelta(minutes=n) for n in range(721)]
    with pytest.warns(UserWarning, match="to 2020-03-02 12:00"):
        found = explicit(VICKREY, t, np.full(721, 200.0), step="5min")
    assert found.values.size == 144


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 1e-4}, "samples are 0.015625 apart"),
        ({"step": 9}, "span 8"),
        ({"step": -1}, "positive"),
        ({"step": np.nan}, "finite"),
        ({"step": np.ones(3)}, "one finite"),
        ({"step": "best"}, "step is 'best'"),
        ({"step": "auto", "method": "regularized"}, "uses every sample"),
    ],
)
def test_a_bad_step_is_refused_with_a_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        explicit(MODEL, T, K, **options)


@pytest.mark.parametrize("step", [0.3, 0.5, "auto"])
def test_longest_cuts_the_distances_and_changes_no_value(step):
    case = city("falling", 300)
    t, k = case.observe(4, 1e-3)
    solve = partial(bt.recover_distances, case.model, t, k, inflow=case.inflow, method="explicit")
    near = solve(step=step, longest=10)
    whole = solve(step=near.edges[1])
    assert near.edges[-2] < 10 <= near.edges[-1] and near.error < whole.error
    assert near.values == pytest.approx(whole.values[: near.values.size])
    with pytest.raises(ValueError, match="longest is -1"):
        solve(step=step, longest=-1)


@pytest.mark.parametrize("step", [None, "auto"])
@pytest.mark.parametrize("samples", [2, 3, 7])
def test_too_few_cells_leave_the_error_unknown(samples, step):
    with pytest.warns(UserWarning, match="needs 7 cells"):
        found = explicit(MODEL, T[:samples], K[:samples], step=step)
    assert found.error == np.inf and not found.determined.any()
    assert "error unknown" in repr(found)


def test_no_trips_at_all_are_no_error():
    with warnings.catch_warnings(action="error"):
        assert explicit(EXAMPLES["3"].model, T, 0 * T).error == 0


def test_the_printed_form_and_the_plot_show_the_error_and_the_lost_cells():
    found = steady_state(12, method="explicit")
    words, lost = f"estimated error {found.error:.2g} of the peak", ~found.determined
    assert f"{words}, {lost.sum()} undetermined" in repr(found)
    (ax,) = found.plot().axes
    shaded = np.concatenate([path.vertices[:, 0] for path in ax.collections[0].get_paths()])
    assert ax.get_title() == words and ax.get_ylim()[0] > 1000
    assert (shaded.min(), shaded.max()) == (found.edges[lost.argmax()], 12)
    plt.close("all")


def test_on_given_axes_the_legend_keeps_clear_of_the_callers_title():
    figure, ax = plt.subplots()
    title = ax.set_title("A title that is as wide as the axes, or very nearly so")
    steady_state(12, method="explicit").plot(ax)
    figure.draw_without_rendering()
    assert ax.get_title().startswith("A title")
    assert "estimated error" in ax.get_legend().get_title().get_text()
    assert not ax.get_legend().get_window_extent().overlaps(title.get_window_extent())
    plt.close("all")


@pytest.mark.parametrize(
    "distances",
    [stats.uniform(0, 1), stats.expon(scale=0.2), lambda t: stats.uniform(0, 1 + t / 9)],
)
@pytest.mark.parametrize("speed", [bt.greenshields(), lambda density: 1 + 0 * density])
def test_skipping_the_trips_that_have_ended_changes_nothing(distances, speed):
    model, t = bt.Model(10, speed, distances), np.arange(121) / 10
    k, cohorts = 0.3 * np.sin(t / 4) ** 2, Cohorts(distances, t)
    assert cohorts.reach < t[-1] / 2
    skipping = explicit_inflow(model, t, k, cohorts)[0]
    cohorts.reach = np.inf
    assert skipping == pytest.approx(explicit_inflow(model, t, k, cohorts)[0], abs=1e-7)
