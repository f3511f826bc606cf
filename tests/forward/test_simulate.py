"""The two forward solvers at a fixed step, against closed forms, ODEs and quadrature."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bathtub as bt
from bathtub.forward.classical import equal_lengths, vickrey
from bathtub.paper import EXAMPLES
from tests.oracles import example_1a, fitted_order, phases, waves

METHODS = {"characteristics": 2, "upwind": 1}
STEPS = [0.1, 0.05, 0.025, 0.0125]
# The exit density has so small a second-order error that the third-order one shows above 0.04.
FINE_STEPS = [0.04, 0.02, 0.01, 0.005]
ERLANG = [[-1, 1], [0, -1]]
Exponential = stats.make_distribution(stats.expon)
# These tests are of the solvers at their own steps.
simulate = partial(bt.simulate, tolerance=math.inf)


def city(distances, **others):
    return bt.Model(10, bt.greenshields(), distances, **others)


@pytest.mark.parametrize(
    ("label", "time", "reference"),
    [
        ("1a", 8, (0.7474409, 0.1200000, 7.6420851)),
        ("1b", 16, (0.8151389, 0.1624855, 15.0007166)),
        ("2a", 8, (0.9863242, 0.1600000, 7.5039976)),
        ("2b", 5, (0.7992399, 0.1533967, 4.7495162)),
        ("2c", 8, (0.9604697, 0.1517592, 7.5014331)),
        ("3", 8, (1.1943250, 0.6100434, 7.1298611)),
    ],
)
def test_reference_values(label, time, reference):
    run = simulate(EXAMPLES[label].model, EXAMPLES[label].inflow, time, 0.005)
    found = run.active[-1], run.exit_density[-1], run.odometer[-1]
    assert found == pytest.approx(reference, abs=1e-6)


@pytest.mark.parametrize(("method", "order"), METHODS.items())
def test_order_against_the_closed_form(method, order):
    runs = [EXAMPLES["1a"].simulate(step, method) for step in STEPS]
    errors = [abs(run.active - example_1a(run.t)).max() for run in runs]
    assert fitted_order(STEPS, errors) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("method", "order"), METHODS.items())
@pytest.mark.parametrize(
    ("model", "oracle"),
    [
        (city(stats.expon(scale=2)), {"generator": [[-0.5]], "entry": [1]}),
        (city(stats.gamma(2)), {"generator": ERLANG, "entry": [1, 0]}),
        (
            city(stats.Mixture([Exponential(), 4 * Exponential()], weights=[0.3, 0.7])),
            {"generator": [[-1, 0], [0, -0.25]], "entry": [0.3, 0.7]},
        ),
        (
            city(stats.gamma(2), initial_trips=3, initial_distances=stats.expon()),
            {"generator": ERLANG, "entry": [1, 0], "start": [0, 3]},
        ),
        (  # against exp(-y), the two phases' remaining distances integrate to 1/4 and 1/2
            city(
                stats.gamma(2),
                initial_trips=1,
                initial_distances=stats.expon(),
                kernel=lambda y: np.exp(-y),
            ),
            {"generator": ERLANG, "entry": [1, 0], "start": [0, 1], "weights": [0.25, 0.5]},
        ),
    ],
    ids=["exponential", "erlang", "mixture", "initial trips", "kernel"],
)
@pytest.mark.slow
def test_order_against_odes(model, oracle, method, order):
    errors = []
    for step in FINE_STEPS:
        run = simulate(model, waves, 6, step, method)
        errors.append(
            abs(np.array([run.active, run.exit_density]) - phases(run.t, **oracle)).max(1)
        )
    assert fitted_order(FINE_STEPS, errors) == pytest.approx([order, order], abs=0.15)


@pytest.mark.parametrize(
    "model",
    [
        city(stats.uniform(1, 3)),
        city(stats.rv_histogram(([1, 3, 2], [0, 1.1, 2.3, 4.7]), density=False)),
        city(lambda t: stats.norm(2 + t / 4, 0.5 + t / 20)),
        city(lambda t: stats.uniform(0, 3 + t / 4)),
        city(lambda t: stats.uniform(0, 3 + t / 4), kernel=lambda y: (y < 2.5) / 10),
    ],
    ids=["jumps", "histogram", "moving", "moving jump", "moving jump and kernel"],
)
@pytest.mark.slow
def test_second_order_with_rough_or_moving_distances(model):
    fine, errors = simulate(model, waves, 8, 0.1 / 32), []
    for step, every in zip(STEPS, [32, 16, 8, 4], strict=True):
        run = simulate(model, waves, 8, step)
        errors.append(
            [
                abs(run.active - fine.active[::every]).max(),
                abs(run.exit_density - fine.exit_density[::every]).max(),
            ]
        )
    assert fitted_order(STEPS, errors) == pytest.approx([2, 2], abs=0.15)


@pytest.mark.parametrize(
    "distances",
    [
        lambda t: stats.uniform(0, 2 + t / 2),
        lambda t: stats.gamma(2 + t / 2),
        lambda t: stats.expon(scale=1) if t < 2 else stats.lognorm(0.5, scale=2),
        lambda t: stats.norm(1 + t / 2, 2),
    ],
    ids=["scale", "shape", "family", "negative part"],
)
def test_moving_distances_against_quadrature_at_constant_speed(distances):
    run = simulate(bt.Model(10, lambda density: 1.0, distances), waves, 4, 0.02)

    def integrand(s):
        law = distances(s)
        return waves(s) * np.array([law.sf(4 - s), law.pdf(4 - s)]) / law.sf(0)

    exact = integrate.quad_vec(integrand, 0, 4, epsabs=1e-7, points=[4 / 3, 2])[0]
    assert [run.active[-1], run.exit_density[-1]] == pytest.approx(exact, abs=5e-5)


def test_classical_models_are_special_cases():
    errors = []
    for step in STEPS:
        exponential = simulate(city(stats.expon(scale=3)), waves, 12, step)
        equal = simulate(city(3), waves, 12, step)
        errors.append(
            [
                abs(exponential.active - vickrey(city(None), waves, 3, equal.t)).max(),
                abs(equal.active - equal_lengths(city(None), waves, 3, equal.t)).max(),
            ]
        )
    assert fitted_order(STEPS, errors) == pytest.approx([2, 2], abs=0.15)


def test_second_order_with_a_jump_of_the_inflow_off_the_grid():
    def inflow(t):
        return 0.2 + 0.6 * (t > 2 + 1 / 30)  # a third of the way through a cell of every grid

    errors = []
    for step in STEPS:
        run = simulate(city(stats.expon(scale=2)), inflow, 6, step)
        errors.append(abs(run.active - phases(run.t, [[-0.5]], [1], inflow)[0]).max())
        assert run.started[-1] == pytest.approx(1.2 + 0.6 * (4 - 1 / 30), abs=1e-9)
    assert fitted_order(STEPS, errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(("method", "tolerance"), [("characteristics", 1e-5), ("upwind", 2e-3)])
def test_density_keeps_its_exponential_shape(method, tolerance):
    run = simulate(city(stats.expon(scale=2)), waves, 6, 0.01, method)
    x = np.array([0, 0.7, 3, 500])
    exact = np.outer(phases(run.t, [[-0.5]], [1])[0], stats.expon(scale=2).pdf(x))
    assert run.density(x) == pytest.approx(exact, abs=tolerance)
    assert run.density(0)[:, 0] == pytest.approx(run.exit_density)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("speed", [bt.greenshields(), lambda k: 1 - k, lambda k: max(1 - k, 0)])
def test_gridlock_is_a_result(method, speed):
    run = simulate(bt.Model(10, speed, stats.uniform(0, 10)), 2, 12, 0.01, method)
    fine = np.linspace(0, 12, 120_001)
    exact = fine[np.argmax(example_1a(fine, f=2) >= 10)]
    assert run.gridlock_time == pytest.approx(exact, abs=5e-3 if method == "upwind" else 2e-4)
    jammed = run.t > run.gridlock_time + 0.01
    assert not run.speed[jammed].any() and not run.outflow[jammed].any()
    assert np.diff(run.active[jammed]) == pytest.approx(2 * 0.01)
    assert run.exit_density == pytest.approx(2 * run.t / 10)
    assert "gridlock" in repr(run)


def test_a_crawl_near_gridlock_stays_accurate():
    model = bt.Model(1, lambda density: np.exp(-density), stats.expon(scale=2))
    run = simulate(model, 2, 30, 0.02)
    assert 0 < run.speed[-1] < 1e-20 and run.gridlock_time is None
    exact = vickrey(model, lambda t: 2, 2, run.t)
    assert run.active == pytest.approx(exact, abs=2e-4)
    assert run.exit_density == pytest.approx(exact / 2, abs=1e-4)


def test_a_long_run_with_a_heavy_tail_is_second_order():
    # One trip in 2,000 is very long, so old cohorts stay live and are summed in lumps.
    law = stats.Mixture([Exponential(), 50 * Exponential()], weights=[0.9995, 0.0005])
    errors = []
    for step in STEPS[:3]:
        run = simulate(city(law), waves, 100, step)
        errors.append(abs(run.active - phases(run.t, [[-1, 0], [0, -0.02]], law.weights)[0]).max())
    assert fitted_order(STEPS[:3], errors) == pytest.approx(2, abs=0.15)


def test_a_network_that_starts_jammed():
    model = city(stats.expon(), initial_trips=11, initial_distances=stats.expon())
    run = simulate(model, 1, 2, 0.1)
    assert run.gridlock_time == 0
    assert run.exit_density == pytest.approx(11 + run.t)


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    metres, seconds, vehicles = 5000, 400, 3e4
    plain = simulate(city(stats.gamma(3)), waves, 8, 0.05, method)
    speed = bt.greenshields(metres / seconds, vehicles / metres)
    model = bt.Model(10 * metres, speed, stats.gamma(3, scale=metres))
    scaled = simulate(
        model, lambda t: waves(t / seconds) * vehicles / seconds, 8 * seconds, seconds / 20, method
    )
    assert scaled.active / vehicles == pytest.approx(plain.active, abs=1e-7)


@given(st.integers(1, 40), st.floats(0, 5))
def test_the_cells_that_upwind_skips_near_the_horizon_change_nothing(steps, x):
    model = city(stats.gamma(3))
    short, long = (simulate(model, 0.3, n / 4, 1 / 4, "upwind") for n in (steps, 100))
    assert short.exit_density == pytest.approx(long.exit_density[: steps + 1], rel=1e-12)
    assert short.density([x]) == pytest.approx(long.density([x])[: steps + 1], rel=1e-12)


def test_upwind_keeps_the_cfl_condition_when_speed_rises_with_density():
    model = bt.Model(10, lambda density: 1 + 20 * density, stats.expon(scale=2))
    run = simulate(model, waves, 5, 0.002, "upwind")
    assert run.active == pytest.approx(vickrey(model, waves, 2, run.t), abs=2e-3)


def test_the_papers_kernel_is_the_default():
    example = EXAMPLES["2b"]
    explicit = example.with_model(kernel=lambda y: (y <= 10) / 10)
    assert explicit.simulate(0.02).speed == pytest.approx(example.simulate(0.02).speed, abs=1e-5)


@pytest.mark.parametrize("law", [stats.lomax(0.8), stats.lognorm(2)], ids=["lomax", "lognormal"])
def test_a_flat_kernel_counts_all_of_a_heavy_tail(law):
    weighted = simulate(city(law, kernel=lambda y: 0.1), waves, 4, 0.02)
    assert weighted.speed == pytest.approx(simulate(city(law), waves, 4, 0.02).speed, abs=1e-5)


def test_trapezoidal_diagram():
    speed = bt.trapezoidal(free_speed=2, capacity=0.3, wave_speed=0.5, jam_density=1)
    density = np.array([0, 0.1, 0.2, 0.4, 0.8, 1, 2])
    assert density * speed(density) == pytest.approx([0, 0.2, 0.3, 0.3, 0.1, 0, 0])
    assert speed(0.0) == 2


def test_an_estimate_serves_as_inflow():
    estimate = bt.Estimate(np.array([0, 1, 2.5, 4]), np.array([1, 0, 2]), "inflow", "explicit")
    run = simulate(city(stats.expon()), estimate, 4, 0.3)
    assert run.t[-1] == 4 and run.t[1] <= 0.3
    assert run.started == pytest.approx(np.interp(run.t, [0, 1, 2.5, 4], [0, 1, 1, 4]))


laws = st.one_of(
    st.builds(stats.uniform, st.floats(0, 2), st.floats(0.5, 5)),
    st.builds(stats.gamma, st.floats(1, 4)),
    st.builds(stats.norm, st.floats(0.5, 3), st.floats(0.3, 2)),
)


@given(laws, laws, st.floats(0, 12), st.floats(0, 5), st.sampled_from(list(METHODS)))
def test_trips_are_conserved_and_never_negative(distances, left, initial, demand, method):
    model = city(distances, initial_trips=initial, initial_distances=left)
    run = simulate(model, lambda t: demand * (1 + np.sin(3 * t)), 5, 0.02, method)
    started = demand * (5 + (1 - np.cos(15)) / 3)
    ended = np.trapezoid(run.outflow, run.t)
    assert run.active[-1] + ended == pytest.approx(initial + started, rel=0.02, abs=1e-12)
    assert run.finished[-1] + run.active[-1] == pytest.approx(initial + started, abs=1e-7)
    assert min(run.active.min(), run.exit_density.min(), np.diff(run.odometer).min()) >= 0
