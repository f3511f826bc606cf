"""The book's own theorems, against closed forms and the forward solver. Each has a control."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from scipy.integrate import quad, trapezoid

import bathtub as bt
from bathtub.paper.open_problems import Echoes, inflow_difference, jumps, recover_on_odometer

UNIFORM = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
HISTOGRAM = stats.rv_histogram(([2, 3, 1], [0, 2, 5, 10]), density=True)
FREE_FLOW = replace(UNIFORM, speed=np.ones_like)
T = np.linspace(0, 16, 32_001)
SEEDED = settings(max_examples=20, deadline=None, derandomize=True, database=None)


def change(t, size):
    return size * np.expm1(t / 10)


def stairs(edges, values):
    return bt.Estimate(edges, values, "inflow", "given")


def jump_by_hand(a):
    """The time and height of the inflow's jump for the data a t, from the closed-form speed."""
    b = np.sqrt(a / 20)

    def speed(t):
        return np.exp((b * t) ** 2) * (1 - a * np.sqrt(np.pi) / (2 * b) * special.erf(b * t))

    time = optimize.brentq(lambda t: quad(speed, 0, t)[0] - 10, 10, 12)
    return time, 10 * a * speed(time)


# The inflow when the distances jump


def test_the_first_echo_comes_when_the_closed_form_says():
    inflow = recover_on_odometer(UNIFORM, T, 0.015 * T, 0.002)
    n = np.diff(inflow.values).argmax()
    time, height = jump_by_hand(0.015)
    assert inflow.edges[n + 1] == pytest.approx(time, abs=1e-6)
    assert np.diff(inflow.values)[n] == pytest.approx(height, rel=1e-3)
    assert inflow.values[: n + 1] == pytest.approx(0.15)


@pytest.mark.parametrize("distances", [UNIFORM.distances, HISTOGRAM, stats.norm(1, 3)])
def test_the_inflow_of_a_forward_run_is_recovered(distances):
    model = replace(
        UNIFORM, distances=distances, initial_trips=1, initial_distances=stats.norm(5, 1)
    )
    run = bt.simulate(model, lambda t: 0.3 + 0.1 * np.sin(t), 16, 0.01)
    inflow = recover_on_odometer(model, run.t + 7, run.exit_density, 0.005)
    assert inflow.edges[[0, -1]] == pytest.approx([7, 23])
    started = np.interp(run.t + 7, inflow.edges, inflow.cumulative)
    assert started == pytest.approx(run.started, abs=1e-3)
    assert inflow.active == pytest.approx(run.active, abs=1e-3)


@pytest.mark.parametrize("size", [1e-3, 1e-5, 1e-7])
def test_the_notch_keeps_its_depth_and_is_as_wide_as_proved(size):
    exact, changed = (
        recover_on_odometer(UNIFORM, T, 0.015 * T + change(T, s), 0.002) for s in (0, size)
    )
    time, height = jump_by_hand(0.015)
    assert inflow_difference(exact, changed, np.inf) == pytest.approx(height, rel=0.03)
    before, after = (f.edges[np.diff(f.values).argmax() + 1] for f in (exact, changed))
    assert 1 < (after - before) / (size * time**2 / 20) < 1.3


@pytest.mark.slow
def test_the_notched_inflow_is_positive_and_explains_the_changed_data():
    run = bt.simulate(UNIFORM, 0.15, 16, 0.005)
    data = run.exit_density + change(run.t, 0.004)
    inflow = recover_on_odometer(UNIFORM, run.t, data, 0.002)
    assert 0 < inflow.values.min() < 0.03
    again = bt.simulate(UNIFORM, inflow, 16, 0.005, tolerance=np.inf)
    assert abs(again.exit_density - data).max() < 2e-5
    # The notch is needed: filled in, it leaves the data unexplained.
    filled = replace(inflow, values=np.maximum(inflow.values, 0.15))
    again = bt.simulate(UNIFORM, filled, 16, 0.005, tolerance=np.inf)
    assert abs(again.exit_density - data).max() > 2e-4


@pytest.mark.parametrize(
    ("model", "data", "exponents"),
    [
        (UNIFORM, 0.015 * T, [1, 1 / 2, 1 / 4, 0]),
        (replace(UNIFORM, distances=HISTOGRAM), 0.015 * T, [1, 1 / 2, 1 / 4, 0]),
        (replace(UNIFORM, distances=stats.expon(scale=5)), 0.015 * T, [1, 1, 1, 1]),
        (FREE_FLOW, 0.015 * T, [1, 1, 1, 1]),
        (UNIFORM, 0.001 * T**2, [1, 1, 1, 1]),
    ],
    ids=["uniform", "histogram", "no jump", "no congestion", "no sudden start"],
)
def test_the_rates_in_each_norm(model, data, exponents):
    exact, large, small = (
        recover_on_odometer(model, T, data + change(T, s), 0.0005) for s in (0, 2e-4, 2e-5)
    )
    ratios = [
        inflow_difference(exact, large, p) / inflow_difference(exact, small, p)
        for p in (1, 2, 4, np.inf)
    ]
    assert np.log10(ratios) == pytest.approx(exponents, abs=0.07)


@SEEDED
@given(heights=st.lists(st.floats(0.5, 1), min_size=5, max_size=5), frequency=st.floats(0.1, 30))
def test_the_gain_in_l1_does_not_grow_as_the_change_shrinks(heights, frequency):
    distances = stats.rv_histogram((heights, np.linspace(0, 10, 6)), density=True)
    model = replace(UNIFORM, distances=distances)
    exact = recover_on_odometer(model, T, 0.015 * T, 0.005)
    gains = []
    for size in (1e-4, 1e-7):
        wave = size * np.sin(frequency * T)
        changed = recover_on_odometer(model, T, 0.015 * T + wave, 0.005)
        gains.append(inflow_difference(exact, changed, 1) / abs(np.diff(wave)).sum())
    assert gains[1] == pytest.approx(gains[0], rel=0.05)


def test_the_gain_in_l1_grows_with_the_variation_of_the_inflow():
    gains = []
    for switches in (32, 128):
        square = stairs(np.linspace(0, 16, switches + 1), np.resize([0.3, 0], switches))
        run = bt.simulate(UNIFORM, square, 16, 1 / 128)
        exact, changed = (
            recover_on_odometer(UNIFORM, run.t, run.exit_density + change(run.t, s), 0.002)
            for s in (0, 1e-5)
        )
        gains.append(inflow_difference(exact, changed, 1))
    assert 3 < gains[1] / gains[0] < 4


@pytest.mark.parametrize(
    ("model", "slope", "step", "message"),
    [
        (replace(UNIFORM, distances=3.0), 0.015, 0.01, "not one distribution"),
        (replace(UNIFORM, distances=None), 0.015, 0.01, "not one distribution"),
        (replace(UNIFORM, kernel=np.ones_like), 0.015, 0.01, "has a kernel"),
        (replace(UNIFORM, distances=stats.uniform(1, 5)), 0.015, 0.01, "density at 0"),
        (replace(UNIFORM, distances=stats.uniform(20, 5)), 0.015, 0.01, "density at 0"),
        (replace(UNIFORM, distances=stats.norm(3, 1)), 0.015, 0.01, "density at 0"),
        (replace(UNIFORM, speed=lambda density: 1 + density), 0.015, 0.01, "speed rises"),
        (UNIFORM, 1, 0.01, "gridlock"),
        (UNIFORM, np.nan, 0.01, "NaN"),
        (UNIFORM, 0.015, 1e-9, "Too many cells"),
        (UNIFORM, 0.015, 20, "smaller step"),
    ],
)
def test_recovery_refuses_what_the_theory_does_not_cover(model, slope, step, message):
    with pytest.raises(ValueError, match=message):
        recover_on_odometer(model, T, slope * T, step)


def test_an_iteration_that_has_not_settled_is_refused(monkeypatch):
    monkeypatch.setattr(jumps, "MAX_ITERATIONS", 2)
    with pytest.raises(ValueError, match="did not settle"):
        recover_on_odometer(UNIFORM, T, 0.015 * T, 0.01)


def test_the_difference_is_exact_on_the_shared_time():
    one = stairs(np.array([0, 1, 4.0]), np.array([1, 3.0]))
    other = stairs(np.array([0.5, 2, 3, 9]), np.array([0, 3, 3.0]))
    assert inflow_difference(one, other, 1) == pytest.approx(0.5 + 3)
    assert inflow_difference(one, other, 2) == pytest.approx(np.sqrt(0.5 + 9))
    assert inflow_difference(one, one, 2) == 0
    with pytest.raises(ValueError, match="at least 1"):
        inflow_difference(one, other, 0.5)
    with pytest.raises(ValueError, match="share no time"):
        inflow_difference(one, replace(other, edges=other.edges + 10), 1)


# The error of the scheme for distances


def rush_hour(model, peak, horizon=8, dt=0.005):
    def inflow(t):
        return 0.15 * (1 + (peak - 1) * np.exp(-((t - 3) ** 2)))

    run = bt.simulate(model, inflow, horizon, dt)
    return inflow, run, Echoes(run.odometer, inflow(run.t) / run.speed)


def errors(model, inflow, t, data, dx):
    """The middles of the cells, and the error of the paper's scheme in each."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are often large
        found = bt.recover_distances(model, t, data, inflow=inflow, step=dx, method="explicit")
    return found.edges[1:] - dx / 2, found.values - np.diff(model.distances.cdf(found.edges)) / dx


@pytest.mark.filterwarnings("error")
def test_the_resolvent_and_its_mode_match_a_closed_form():
    # For a = c exp(-z), D = 1 + c / (s + 1) and r = -c exp(-(1 + c) z).
    z, c = np.linspace(0, 1, 2001) ** 1.2 * 12, -1.5
    echoes = Echoes(z, 2 * (1 + c * (1 - np.exp(-z))))
    assert echoes.resolvent == pytest.approx(-c * np.exp(-(1 + c) * echoes.z), rel=1e-3)
    assert echoes.dominant_mode() == pytest.approx((-1 - c, -c), rel=1e-3)


@pytest.mark.slow
@SEEDED
@given(
    rates=st.lists(st.floats(0.1, 0.5), min_size=5, max_size=5),
    heights=st.lists(st.floats(0.1, 1), min_size=4, max_size=4),
    cells=st.sampled_from([16, 40, 80]),
    sigma=st.sampled_from([0, 1e-4, 1e-2]),
)
def test_the_bound_holds_with_no_constant_where_step_one_is_exact(rates, heights, cells, sigma):
    distances = stats.rv_histogram((heights, [0, 1.3, 3.1, 6.7, 10]), density=True)
    model, dx = replace(FREE_FLOW, distances=distances), 8 / cells

    def inflow(t):
        return np.interp(t, np.linspace(0, 8, 5), rates)

    # At speed 1 the data are a convolution, which a fine midpoint rule gives.
    fine = np.linspace(0, 8, 8001)
    data = np.convolve(inflow(fine[:-1] + 0.0005), np.diff(distances.cdf(fine)))[:8000]
    t, data = fine[:: 8000 // cells], np.append(0, data)[:: 8000 // cells]
    noise = sigma * np.random.default_rng(0).choice([-1, 1], t.size)
    error = errors(model, inflow, t, data + noise, dx)[1]
    bound = Echoes(fine, inflow(fine)).error_bound(distances.pdf, dx, sigma)
    shared = min(error.size, bound.size)
    assert (abs(error[:shared]) <= bound[:shared] * (1 + 1e-6) + 1e-9).all()


def test_the_bound_is_attained_in_the_first_cell():
    t = np.linspace(0, 8, 81)
    error = errors(FREE_FLOW, lambda s: 1 + s, t, 0.1 * (t + t**2 / 2), 0.1)[1]
    assert error[0] == pytest.approx(Echoes(t, 1 + t).error_bound(UNIFORM.distances.pdf, 0.1)[0])


def test_under_a_rush_hour_the_bound_holds_and_needs_the_echoes():
    inflow, run, echoes = rush_hour(UNIFORM, 3)
    error = abs(errors(UNIFORM, inflow, run.t, run.exit_density, 0.05)[1])
    bound = echoes.error_bound(UNIFORM.distances.pdf, 0.05)
    assert 0.3 < (error / bound).max() < 1
    assert (error / (bound / echoes.amplification(0.05)[0])).max() > 5


def test_the_worst_noise_attains_its_bound():
    t = np.linspace(0, 8.1, 82)

    def inflow(s):
        return 1 + 2 * np.exp(-((s - 3) ** 2))

    last = 79
    quiet = errors(FREE_FLOW, inflow, t, 0 * t, 0.1)[1][last]
    effects = [errors(FREE_FLOW, inflow, t, one, 0.1)[1][last] - quiet for one in np.eye(t.size)]
    bound = Echoes(t, inflow(t)).error_bound(np.zeros_like, 0.1, noise=1)
    assert np.abs(effects).sum() == pytest.approx(bound[last])


@pytest.mark.parametrize("distances", [UNIFORM.distances, stats.gamma(3), stats.expon(scale=3)])
def test_the_leading_error_leaves_a_remainder_of_second_order(distances):
    model = replace(UNIFORM, distances=distances)
    inflow, run, echoes = rush_hour(model, 3)
    # The control keeps only the first echo.
    first_only = Echoes(echoes.z, echoes.g)
    first_only.resolvent = -np.gradient(echoes.g, echoes.z) / echoes.g[0]
    remainders = []
    for dx in (0.1, 0.05):
        x, error = errors(model, inflow, run.t, run.exit_density, dx)
        predictions = [each.leading_error(distances.pdf, dx) for each in (echoes, first_only)]
        remainders.append([abs(error - np.interp(x, echoes.z, p)).max() for p in predictions])
    order, control = np.log2(np.divide(*remainders))
    assert order == pytest.approx(2, abs=0.25)
    assert control < 1.25
    assert remainders[1][0] < 0.2 * abs(error).max()


def test_step_one_costs_its_step_and_is_not_divided_by_the_cell():
    inflow, run, _ = rush_hour(UNIFORM, 2, dt=0.004)

    def cost(thinning, dx):
        fine = errors(UNIFORM, inflow, run.t, run.exit_density, dx)[1]
        coarse = errors(UNIFORM, inflow, run.t[::thinning], run.exit_density[::thinning], dx)[1]
        cells = int(7 / dx)
        return abs(coarse[:cells] - fine[:cells]).max()

    assert cost(20, 0.004) < 1.5 * cost(20, 0.016)
    assert cost(20, 0.004) / cost(10, 0.004) == pytest.approx(2, abs=0.4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("peak", "grows"), [(1.5, False), (2, True), (3, True)])
def test_far_out_the_error_is_the_dominant_wave(peak, grows):
    model = bt.Model(50, bt.greenshields(), stats.uniform(0, 40))
    inflow, run, echoes = rush_hour(model, peak, horizon=24, dt=0.01)
    s, weight = echoes.dominant_mode()
    x, error = errors(model, inflow, run.t, run.exit_density, 0.01)
    wave = -0.01 / 40 * (weight * np.exp(s * x)).real
    far = x > 15
    assert (s.real > 0) == grows
    assert abs(error - wave)[far].max() < 0.1 * abs(error[far]).max()


@pytest.mark.parametrize(("slope", "mode_grows"), [(10, True), (-0.1, False)])
def test_on_a_ramp_the_mode_says_the_opposite_of_the_error_and_warns(slope, mode_grows):
    def inflow(t):
        return 0.05 * (1 + slope * t)

    model = bt.Model(200, bt.greenshields(), stats.uniform(0, 40))
    run = bt.simulate(model, inflow, 8, 0.005)
    with pytest.warns(UserWarning, match="does not describe this record"):
        s, _ = Echoes(run.odometer, inflow(run.t) / run.speed).dominant_mode()
    error = abs(errors(model, inflow, run.t, run.exit_density, 0.02)[1])
    assert (s.real > 0) == mode_grows
    assert (error[-1] > error[0]) != mode_grows


def test_the_critical_peak_matches_the_gaussian_formula():
    z, beta = np.linspace(0, 24, 2401), 3 * np.pi / (2 * 4)
    excess = np.exp(beta**2 / 4) / (np.sqrt(np.pi) * beta)
    s, _ = Echoes(z, 1 + excess * np.exp(-((z - 4) ** 2))).dominant_mode()
    assert s == pytest.approx(1j * beta, abs=1e-4)


def test_a_constant_inflow_has_no_echoes():
    echoes = Echoes(np.linspace(0, 4, 41), np.ones(41))
    assert echoes.resolvent == pytest.approx(0, abs=1e-12)
    assert [gain[-1] for gain in echoes.amplification(0.5)] == [1, 2]
    with pytest.raises(ValueError, match="no mode"):
        echoes.dominant_mode()


def test_echoes_refuse_bad_input():
    z = np.linspace(0, 100, 2001)
    for odometer, g, message in [
        (z, z, "divides by it"),
        (z + 1, z + 1, "from 0"),
        (z[::-1], z + 1, "not strictly increasing"),
        (z, [1, 2], "has length 2"),
        (np.arange(60_000), np.ones(60_000), "Too many readings"),
        (z, 1 + 1e15 * np.exp(-((z - 3) ** 2) * 4), "overflow"),
    ]:
        with pytest.raises(ValueError, match=message):
            Echoes(odometer, g)
    for step, message in [(200, "smaller step"), (1e-9, "Too many cells"), (-1, "positive")]:
        with pytest.raises(ValueError, match=message):
            Echoes(z, 1 + z).amplification(step)


# Where the model comes from


@pytest.mark.parametrize(("spread", "sign"), [(0.25, 1), (0.75, 1), (1, 0), (1.25, -1)])
def test_the_loop_of_outflow_turns_round_at_exponential_lengths(spread, sign):
    distances = stats.gamma(spread**-2, scale=3 * spread**2)
    model = bt.Model(20, bt.greenshields(30, 100), distances)
    run = bt.simulate(model, lambda t: 2000 + 4500 * np.exp(-(((t - 2) / 0.25) ** 2)), 4, 0.005)
    rush = run.t > 1
    anticlockwise_area = trapezoid(run.active[rush], run.outflow[rush])
    assert np.sign(round(anticlockwise_area / 1e4)) == sign
