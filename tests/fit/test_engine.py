"""The parts of the fit, against dense linear algebra and finite differences."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

import bathtub as bt
from bathtub.fit import distances, inflow
from bathtub.fit.grid import middles, overlaps
from bathtub.fit.objective import objective_at
from bathtub.fit.observations import read_observations
from bathtub.fit.prediction import predict
from bathtub.fit.solver.banded import Banded
from bathtub.fit.solver.gauss_newton import Objective, minimise
from bathtub.fit.solver.linear import Linear
from bathtub.fit.solver.rows import KNOWN, Data, Penalty, Prior, Rows
from bathtub.fit.solver.scales import choose_scales
from bathtub.fit.unknowns import Unknown
from bathtub.paper.examples import EXAMPLES, add_noise
from tests.oracles import mean_of_waves, phases, rms

ERLANG = bt.Model(10, bt.greenshields(), stats.gamma(2))
T = np.linspace(0, 10, 51)


def linear(matrix, x, target=0.0):
    return Linear(matrix @ x - target, sparse.csr_array(matrix))


@given(st.integers(0, 10**6), st.integers(1, 150), st.integers(1, 50), st.integers(0, 3))
def test_the_banded_sweep_matches_dense_least_squares(seed, size, width, border):
    random = np.random.default_rng(seed)
    offset = np.arange(size) - random.integers(0, size, (2 * size, 1))
    band = random.normal(size=offset.shape) * ((offset >= 0) & (offset < width))
    matrix = np.hstack([band, random.normal(size=(2 * size, border))])
    matrix = np.vstack([matrix, np.eye(size + border), np.zeros(size + border)])
    shuffle = random.permutation(size + border)
    matrix, times = matrix[:, shuffle], np.append(np.arange(size), [np.inf] * border)[shuffle]
    weights, target = random.lognormal(size=len(matrix)), random.normal(size=len(matrix))

    system = Banded(sparse.csr_array(matrix), times)
    factors, inverse = system.factorise(weights, target), np.linalg.pinv(weights[:, None] * matrix)
    assert system.solve(factors) == pytest.approx(inverse @ (weights * target), abs=1e-8)
    assert system.variances(factors) == pytest.approx(np.sum((matrix @ inverse) ** 2, axis=1))
    root = system.back_substitute(factors, np.eye(size + border))
    assert root @ root.T == pytest.approx(inverse @ inverse.T, abs=1e-8)


def test_the_sweep_keeps_the_digits_that_the_normal_equations_lose():
    matrix = np.vstack([1e9 * np.diff(np.eye(100), axis=0), np.eye(100)])
    target = np.append(np.zeros(99), np.arange(100.0))
    system = Banded(sparse.csr_array(matrix), np.arange(100.0))
    assert system.solve(system.factorise(np.ones(199), target)) == pytest.approx(49.5, rel=1e-6)
    squared = np.linalg.lstsq(matrix.T @ matrix, matrix.T @ target)[0]
    assert abs(squared - 49.5).max() > 1


@given(st.integers(0, 10**6))
def test_overlaps_integrate_a_step_function(seed):
    random = np.random.default_rng(seed)
    edges, values = np.sort(random.random(8)), random.random(7)
    first, last = np.sort(random.uniform(edges[0], edges[-1], (2, 5)), axis=0)
    integral = np.interp([first, last], edges, np.append(0, np.cumsum(values * np.diff(edges))))
    assert overlaps(edges, first, last) @ values == pytest.approx(integral[1] - integral[0])


@given(st.integers(0, 10**6))
def test_the_steps_solve_a_bounded_problem(seed):
    random = np.random.default_rng(seed)
    matrix, target = random.normal(size=(12, 6)), random.normal(size=12)

    def objective(x):
        rows = [
            Rows(KNOWN, linear(matrix, x, target), 1.0),
            Penalty("ridge", linear(np.eye(6), x), 1.0, "x", (1.0, 1.0)),
        ]
        return Objective(rows, [Rows(KNOWN, linear(np.eye(6), x), 1e-10)])

    scales = {KNOWN: np.array(1.0), "ridge": np.array(1.0)}
    with mock.patch("bathtub.fit.solver.gauss_newton.SMALL_STEP", 1e-12):  # do not stop early
        found = minimise(objective, np.ones(6), scales, np.arange(6.0), np.full(6, np.inf), {})
    expected = optimize.nnls(np.vstack([matrix, np.eye(6)]), np.pad(target, (0, 6)))[0]
    assert found.converged and found.coefficients == pytest.approx(expected, abs=1e-6)


def test_the_scales_maximise_the_marginal_likelihood():
    random, size, x = np.random.default_rng(0), 120, np.zeros(120)
    y = np.cumsum(0.3 * random.normal(size=size)) + random.normal(size=size)
    slope = np.diff(np.eye(size), axis=0)
    rows = [
        Data("noise", linear(np.eye(size), x, y), 1.0, 1e-9),
        Prior(KNOWN, linear(np.eye(size), x), 1e4, "x"),
        Penalty("walk", linear(slope, x), 1.0, "x", (1e-9, 1e9)),
    ]
    scales, settled = {name: np.array(1.0) for name in ("noise", "walk", KNOWN)}, False
    while not settled:
        scales, freedom, settled = choose_scales(rows, scales, np.arange(size) * 1.0, {})

    def covariance(walk):
        return np.linalg.inv(slope.T @ slope / walk + np.eye(size) / 1e4)

    def deviance(logs):
        total = covariance(np.exp(logs[1])) + np.exp(logs[0]) * np.eye(size)
        return y @ np.linalg.solve(total, y) + np.linalg.slogdet(total)[1]

    best = optimize.minimize(deviance, [0, 0], method="Nelder-Mead").fun
    assert deviance(np.log([scales["noise"], scales["walk"]])) < best + 0.1 < deviance([0, 0])
    prior = covariance(scales["walk"])
    hat = prior @ np.linalg.inv(prior + scales["noise"] * np.eye(size))
    assert freedom["x"] == pytest.approx(np.trace(hat), abs=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_rounding_does_not_steer_the_smoothing(seed):
    """A sine takes the tightest penalty. Changing the last digits stands in for another CPU."""
    example = EXAMPLES["3"]
    run = bt.simulate(example.model, example.inflow, 4, 0.001, tolerance=np.inf)
    t, noisy = run.t[::20], add_noise(run.exit_density, 1e-3, seed)[::20]
    found = [
        bt.recover_inflow(example.model, t, noisy * (1 + last * 1e-14), noise_std=6e-4).smoothing
        for last in range(4)
    ]
    assert found == pytest.approx([found[0]] * 4, rel=0.01)


def observations(counted, speed=None):
    exits = ("exit_counts", np.full(50, 0.1)) if counted else ("exit_density", np.ones(51))
    return read_observations(T, *exits, None, speed)


def coefficients(problem, **functions):
    return np.concatenate(
        [u.project(functions[u.name](middles(u.edges))) for u in problem.unknowns]
    )


@pytest.mark.parametrize("counted", [False, True])
def test_on_the_true_odometer_the_prediction_matches_an_ode(counted):
    problem, _ = inflow._set_up(ERLANG, observations(counted), None, False)
    fine = np.linspace(0, 10, 2001)
    active, density = phases(fine, [[-1, 1], [0, -1]], [1, 0])
    x = coefficients(
        problem,
        inflow=lambda t: 0.5 + 0.3 * np.sin(t),
        speed=lambda t: problem.speed.to_log(1 - np.interp(t, fine, active) / 10),
    )
    exits = 0.2 * mean_of_waves(T) - np.diff(active[::40]) if counted else density[::40]
    assert predict(problem, x).exits.values == pytest.approx(exits, abs=1e-4 * exits.max())


def problems(counted):
    data = observations(counted, np.full(50 + (not counted), 0.8))
    start = np.linspace(0, 8, 20)
    probes = bt.Trips(start, start + 2 + np.sin(start), 2)
    model = replace(ERLANG, initial_trips=2, initial_distances=stats.gamma(3))
    rough = replace(model, speed_error=0.1, speed_error_time=2.0)
    drifting = replace(model, distances=lambda t: stats.gamma(2, scale=1 + t / 20))
    yield inflow._set_up(rough, data, probes, False)[0]
    yield inflow._set_up(drifting, data, None, False)[0]
    yield inflow._set_up(None, data, probes, True)[0]
    problem, _ = distances._set_up(model, data, np.linspace(0, 12, 61), 2.0)
    yield replace(problem, starts=np.diff(problem.grid))
    basis = problem.speed.unknown.basis
    yield replace(problem, inflow=Unknown("inflow", basis, problem.grid, 1.0, basis.spacing))


@pytest.mark.parametrize("counted", [False, True])
def test_every_row_has_the_derivative_of_its_values(counted):
    for problem in problems(counted):
        x = coefficients(
            problem,
            inflow=lambda t: 1 + np.sin(t) / 2,
            speed=lambda t: -0.2 + np.cos(t) / 10,
            distances=stats.gamma(2.5).pdf,
            distortion=lambda i: 0.1 * i,
        )
        direction = np.cos(np.arange(x.size) / 3) / 10
        behind, here, ahead = (objective_at(problem, x + h * direction) for h in (-1e-5, 0, 1e-5))
        for low, rows, high in zip(behind.rows, here.rows, ahead.rows, strict=True):
            difference = (high.misfit.values - low.misfit.values) / 2e-5
            assert (
                rms(rows.misfit.jacobian @ direction - difference) < 0.02 * rms(difference) + 1e-9
            )
        # The check can fail: without the speed's columns, the exits' derivative is far off.
        frozen = direction * (here.source.coefficients["speed"].jacobian.sum(axis=0) == 0)
        whole = here.rows[0].misfit.jacobian @ direction
        assert rms(here.rows[0].misfit.jacobian @ frozen - whole) > 0.03 * rms(whole)
