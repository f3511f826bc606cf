"""``tolerance=`` and ``run.error``, against ODEs, closed forms and quadrature."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bathtub as bt
from bathtub.forward import stepping
from bathtub.forward.classical import equal_lengths, vickrey
from tests.oracles import ERLANG, erlang, example_1a, true_error, waves

DAY = 86_400


def rush_hours(t):
    hour = t % DAY / 3600
    return 5 + 15 * np.exp(-((hour - 8) ** 2) / 2) + 12 * np.exp(-((hour - 17) ** 2) / 4)


MONTH = np.linspace(0, 30 * DAY, 1001)


@pytest.fixture(scope="module")
def true_month():
    return vickrey(bt.Model(250_000, bt.greenshields(14, 0.14)), rush_hours, 5000, MONTH)


@pytest.mark.slow
@pytest.mark.parametrize("steady", [True, False], ids=["high order", "halving"])
def test_a_month_of_rush_hours_is_right_with_the_default_step(steady, true_month):
    law = stats.expon(scale=5000)
    model = bt.Model(250_000, bt.greenshields(14, 0.14), law if steady else lambda t: law)
    run = bt.simulate(model, rush_hours, 30 * DAY)
    assert run.t == pytest.approx(MONTH)
    assert abs(run.active - true_month).max() / true_month.max() <= run.error <= 1e-3
    uncontrolled = bt.simulate(model, rush_hours, 30 * DAY, tolerance=math.inf)
    assert abs(uncontrolled.active - true_month).max() > 0.02 * true_month.max()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-10])
@pytest.mark.parametrize("step", [None, 0.5, 20])
def test_a_smooth_problem_meets_its_tolerance_at_any_reported_times(step, tolerance):
    run = bt.simulate(ERLANG, waves, 20, step, tolerance=tolerance)
    assert run.t.size == (1001 if step is None else 20 / step + 1)
    assert true_error(run, erlang(run.t, waves)) <= run.error <= tolerance
    started = 0.5 * run.t + 0.3 * (1 - np.cos(run.t))
    assert run.started == pytest.approx(started, abs=10 * tolerance)


def steps_up(t):
    return 0.2 + 0.6 * (t > 2.0333)


def burst(t):
    return 0.1 + 100 * np.exp(-(((t - 5.123) / 0.003) ** 2))


KNOTS = np.linspace(0, 12, 9)
ROUGH = {
    "jump": (ERLANG, steps_up, {"breaks": [2.0333]}),
    "from nothing": (ERLANG, lambda t: 0.9 * ((t > 2) & (t < 7.1)), {"breaks": [2, 7.1]}),
    "kinks": (ERLANG, lambda t: np.interp(t, KNOTS, 1 + np.sin(KNOTS**2)), {"breaks": KNOTS[1:-1]}),
    "burst": (ERLANG, burst, {"breaks": [5.1, 5.123, 5.15]}),
    "gridlock": (ERLANG, lambda t: 3.0, {}),
    "trapezoidal": (bt.Model(10, bt.trapezoidal(1, 0.12, 0.5, 1), stats.gamma(2)), waves, {}),
    "initial trips": (
        bt.Model(10, bt.greenshields(), stats.gamma(2), 3, stats.expon()),
        waves,
        {"start": [0, 3]},
    ),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("case", ROUGH)
@pytest.mark.slow
def test_the_estimate_is_honest_with_rough_inflows_and_speed_laws(case, tolerance):
    model, inflow, options = ROUGH[case]
    run = bt.simulate(model, inflow, 12, 0.12, tolerance=tolerance)
    assert true_error(run, erlang(run.t, inflow, model, **options)) <= run.error <= tolerance


@given(st.floats(0.1, 5.9), st.floats(0, 2), st.sampled_from([1e-4, 1e-7]))
def test_the_estimate_is_honest_wherever_the_inflow_jumps(when, after, tolerance):
    def inflow(t):
        return np.where(t < when, 0.5, after)

    run = bt.simulate(ERLANG, inflow, 6, 0.1, tolerance=tolerance)
    assert true_error(run, erlang(run.t, inflow, breaks=[when])) <= run.error <= tolerance


def test_extrapolation_reaches_eight_digits_where_the_density_jumps():
    model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    run = bt.simulate(bt.Model(10, model.speed, lambda t: model.distances), 0.15, 8, tolerance=1e-8)
    assert true_error(run, [example_1a(run.t), 0.015 * run.t]) <= run.error <= 1e-8


@pytest.mark.parametrize(("method", "tolerance"), [("characteristics", 1e-5), ("upwind", 3e-2)])
def test_equal_lengths_against_their_delay_equation(method, tolerance):
    model = bt.Model(10, bt.greenshields(), 3)
    run = bt.simulate(model, waves, 12, 0.1, method, tolerance=tolerance)
    exact = equal_lengths(model, waves, 3, run.t)
    assert abs(run.active - exact).max() / exact.max() <= run.error <= tolerance


def test_a_kernel():
    model = bt.Model(10, bt.greenshields(), stats.gamma(2), kernel=lambda y: np.exp(-y))
    run = bt.simulate(model, waves, 6, 0.1, tolerance=1e-4)
    assert true_error(run, erlang(run.t, waves, weights=(0.25, 0.5))) <= run.error <= 1e-4


def at_constant_speed(distances, run, x=0.0, points=None):
    """The active trips and k(t, x) at the last time, by quadrature."""

    def integrand(s):
        law, y = distances(s), run.t[-1] - s
        return waves(s) * np.array([law.sf(y), law.pdf(x + y)]) / law.sf(0)

    return integrate.quad_vec(integrand, 0, run.t[-1], epsabs=1e-11, epsrel=0, points=points)[0]


@pytest.mark.parametrize(
    "law",
    [stats.gamma(2.5), stats.lognorm(1), stats.norm(3, 0.1), stats.norm(1, 2), stats.lomax(0.8)],
    ids=["gamma", "lognormal", "narrow", "negative part", "heavy tail"],
)
def test_other_smooth_laws_against_quadrature(law):
    run = bt.simulate(bt.Model(10, lambda density: 1.0, law), waves, 6, 0.1, tolerance=1e-8)
    active, k = at_constant_speed(lambda s: law, run, x=0.5)
    assert run.error <= 1e-8
    assert run.active[-1] == pytest.approx(active, abs=run.error * run.active.max())
    assert run.density([0, 0.5])[-1] == pytest.approx([run.exit_density[-1], k], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("planted", [False, True])
def test_a_sudden_change_of_the_distances_cannot_hide_between_two_runs(planted, monkeypatch):
    def distances(t):  # 250 steps and 500 both put this change at t = 2
        return stats.expon(scale=np.where(t < 2.0039, 1, 3) + t / 100)

    if planted:
        monkeypatch.setattr(stepping, "_hidden_error", lambda *arguments: 0.0)
    run = bt.simulate(bt.Model(10, lambda density: 1.0, distances), waves, 4, 2, tolerance=1e-3)
    error = abs(run.active[-1] - at_constant_speed(distances, run, points=[2.0039])[0])
    assert (error / run.active.max() > run.error) == planted


@pytest.mark.parametrize("when", [2, 2.0039, 2.00001, 2.0121])
@pytest.mark.slow
def test_a_switch_between_steady_distances_costs_no_accuracy(when):
    short, long = stats.expon(), stats.gamma(2, scale=2)

    def distances(t):
        return short if t < when else long

    run = bt.simulate(bt.Model(10, lambda density: 1.0, distances), waves, 4, 2, tolerance=1e-5)
    error = abs(run.active[-1] - at_constant_speed(distances, run, points=[when])[0])
    assert error / run.active.max() <= run.error <= 1e-5


@pytest.mark.parametrize("method", ["characteristics", "upwind"])
def test_the_field_is_reported_at_the_same_times(method):
    law = stats.expon(scale=2)
    model = bt.Model(10, bt.greenshields(), lambda t: stats.expon(scale=2 + 0 * t))
    tolerance = 1e-7 if method == "characteristics" else 1e-2
    run = bt.simulate(model, waves, 6, 0.5, method, tolerance=tolerance)
    exact = np.outer(vickrey(model, waves, 2, run.t), law.pdf([0, 0.7]))
    assert run.density([0, 0.7]) == pytest.approx(exact, abs=tolerance)


def test_gridlock_is_timed_between_the_reported_times():
    def jammed(time, trips):
        return trips[0] - 10

    def change(time, trips):
        return 3 - (1 - trips / 10) * trips / 2

    exact = integrate.solve_ivp(change, (0, 9), [0], events=jammed, rtol=1e-12, atol=1e-12)
    run = bt.simulate(
        bt.Model(10, bt.greenshields(), stats.expon(scale=2)), 3, 9, 3, tolerance=1e-8
    )
    assert run.gridlock_time == pytest.approx(exact.t_events[0][0], abs=1e-6)


def test_no_trips_at_all():
    for distances in (stats.gamma(2), 3):
        run = bt.simulate(bt.Model(10, bt.greenshields(), distances), 0, 5)
        assert not run.active.any() and run.odometer == pytest.approx(run.t) and run.error < 1e-3


def test_an_infinite_tolerance_fixes_the_step():
    with warnings.catch_warnings(action="error"):
        run = bt.simulate(ERLANG, waves, 20, 2, tolerance=math.inf)
    assert run.error is None and true_error(run, erlang(run.t, waves)) > 1e-2


def test_upwind_takes_a_step_literally():
    run = bt.simulate(ERLANG, waves, 20, 1, "upwind")
    assert run.error is None and true_error(run, erlang(run.t, waves)) > 1e-2


# A law that is given as a function of time is not solved on panels.
STEPPED = bt.Model(10, ERLANG.speed, lambda t: ERLANG.distances)


@pytest.mark.parametrize("model", [ERLANG, STEPPED], ids=["panels", "halving"])
@pytest.mark.parametrize(
    ("steps", "kept"), [(1, False), (10, False), (40, False), (400, True), (701, True)]
)
def test_a_step_is_refined_only_if_it_is_too_coarse(model, steps, kept):
    run = bt.simulate(model, waves, 20, 20 / steps)
    assert run.t.size == steps + 1
    assert true_error(run, erlang(run.t, waves)) <= run.error <= 1e-3
    fixed = bt.simulate(model, waves, 20, 20 / steps, tolerance=math.inf)
    assert np.array_equal(run.active, fixed.active) == kept


@pytest.mark.parametrize("seed", range(12))
def test_any_step_is_right_where_both_the_inflow_and_the_density_jump(seed):
    """At speed 1, a trip of length x ends x later. Odd seeds have one length for all trips."""
    rng = np.random.default_rng(seed)
    when, jump, short = rng.uniform(0, 40), rng.choice([0.02, 1]), rng.uniform(1, 4)
    long = short + 0.15

    def inflow(t):
        return (t > 0) * waves(t) + jump * (t > when)

    def started(t):
        t = np.maximum(t, 0)
        return 0.5 * t + 0.3 * (1 - np.cos(t)) + jump * np.maximum(t - when, 0)

    model = bt.Model(10, lambda density: 1.0, short if seed % 2 else stats.uniform(short, 0.15))
    run = bt.simulate(model, inflow, 40, 40 / round(10 ** rng.uniform(0.7, 3)))
    spread = (started(run.t - short) - started(run.t - long)) / (long - short)
    exact = inflow(run.t - short) if seed % 2 else spread
    assert run.exit_density == pytest.approx(exact, abs=1e-3 * exact.max())


def test_a_jump_of_the_exits_on_a_reported_time_is_no_obstacle():
    model = bt.Model(10, lambda density: 1.0, 3)
    with warnings.catch_warnings(action="error"):
        run = bt.simulate(model, lambda t: 1.0 + (t >= 5), 12, 0.1)
    assert run.exit_density == pytest.approx(1.0 * (run.t > 2.99) + (run.t > 7.99), abs=1e-6)


def test_a_tolerance_out_of_reach_is_a_warning_with_an_honest_error(monkeypatch):
    monkeypatch.setattr(stepping, "ENOUGH_WORK", 0)
    with pytest.warns(UserWarning, match="did not reach tolerance=1e-06.*method='char") as caught:
        run = bt.simulate(ERLANG, waves, 20, 1, "upwind", tolerance=1e-6)
    assert 1e-6 < true_error(run, erlang(run.t, waves)) <= run.error
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="did not reach tolerance=1e-16"):
        assert 1e-16 < bt.simulate(ERLANG, waves, 20, tolerance=1e-16).error < 1e-10


def test_a_limit_that_stops_the_first_halving_is_a_warning(monkeypatch):
    monkeypatch.setattr(bt.checks, "MAX_POINTS", 1500)
    with pytest.warns(UserWarning, match="could not be estimated"):
        assert bt.simulate(bt.Model(10, bt.greenshields(), 3), 0.5, 5).error == np.inf


@pytest.mark.parametrize("tolerance", [0, -1, 1, -np.inf, np.nan, "1e-3"])
def test_a_bad_tolerance(tolerance):
    with pytest.raises(ValueError, match="tolerance is"):
        bt.simulate(ERLANG, waves, 1, tolerance=tolerance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"step": 0.1}, {"tolerance": 1e-6}])
@pytest.mark.parametrize("distances", [1, stats.uniform(1, 1)])
def test_a_run_that_stops_before_any_trip_ends_meets_its_tolerance(distances, options):
    run = bt.simulate(bt.Model(1, bt.greenshields(), distances), 0.1, horizon=1, **options)
    assert run.odometer == pytest.approx(run.t - 0.05 * run.t**2, abs=1e-6)
    assert run.error <= options.get("tolerance", 1e-3)
