"""Attempts to break the identities and inequalities on which the book's proofs turn."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.integrate import cumulative_trapezoid

import bathtub as bt
from bathtub.demand.cohorts import Cohorts
from bathtub.forward import fixed_point_map
from bathtub.inverse import solve_volterra
from bathtub.inverse.successive import delayed_map, smooth_map
from bathtub.paper import EXAMPLES, add_noise, volterra, well_posedness

pytestmark = pytest.mark.filterwarnings("ignore:The estimated error")

SEEDS = st.integers(0, 2**32)
L = 10


def wiggle(rng, t, low, high):
    """A random Lipschitz function with values between ``low`` and ``high``."""
    return np.interp(t, np.linspace(0, t[-1], 7), rng.uniform(low, high, 7))


def integral(values, t):
    return cumulative_trapezoid(values, t, initial=0)


@given(SEEDS)
def test_the_forward_map_looks_only_into_the_past(seed):
    rng, example = np.random.default_rng(seed), well_posedness.smooth()
    t, x = np.linspace(0, 4, 21), np.linspace(0, L, 101)
    guesses = [wiggle(rng, t, 0, 1.2)[:, None] * np.ones(x.size) for _ in range(2)]
    one, other = (fixed_point_map(example.model, 0.9, t, x, k) for k in guesses)
    slope_of_k_bar = abs(np.diff(example.model.initial_distances.pdf(x))).max() / x[1]
    rate = slope_of_k_bar + t * 0.9 * 0.12
    bound = rate * integral(abs(guesses[0] - guesses[1])[:, 0], t)
    assert (abs(one - other).max(axis=1) <= 1.01 * bound + 1e-12).all()


@given(SEEDS, st.integers(1, 40))
def test_averaging_adds_no_variation_and_moves_little_mass(seed, width):
    u = np.append(np.random.default_rng(seed).uniform(0, 1, 8).repeat(20), np.zeros(41))
    rounded = np.convolve(u, np.ones(width) / width, "valid")  # the mean over [x, x + width]
    variation = abs(np.diff(u)).sum()
    assert abs(np.diff(rounded)).sum() <= variation + 1e-12
    assert abs(rounded - u[: rounded.size]).sum() <= width * variation / 2


@given(SEEDS)
def test_the_volterra_map_obeys_the_constant_c5(seed):
    rng, model, t = np.random.default_rng(seed), EXAMPLES["3"].model, np.linspace(0, 4, 81)
    K, C3, phi, phi_x, phi_xx = 1, 3, 0.4, 0.12, 0.024
    k, deltas = wiggle(rng, t, -K, K), [wiggle(rng, t, -C3, C3) for _ in range(2)]
    one, other = (
        smooth_map(t, k, delta, 1 - np.maximum(delta, 0) / L, model, Cohorts(model.distances, t))
        for delta in deltas
    )
    C5 = (K * phi + (L + C3 + 4 * K) * phi_x + 4 * C3 * phi_xx) / (L * phi)
    assert (abs(one - other) <= C5 * integral(abs(deltas[0] - deltas[1]), t) + 1e-12).all()


def unrolled(t, k, v, longest, k_bar, delta_bar):
    """The delay equation, followed back to time 0."""
    xi = integral(v, t)
    z = np.maximum(xi - longest * np.arange(t[-1] // longest + 1)[:, None], 0)
    return delta_bar - integral(v * k, t) + longest * (np.interp(z, xi, k) - k_bar(z)).sum(axis=0)


@given(SEEDS, st.floats(2, 9))
def test_unrolling_the_delay_gives_the_papers_iterate(seed, longest):
    rng, t, initial = np.random.default_rng(seed), np.linspace(0, 16, 4001), stats.beta(3, 3, 0, 2)
    model = bt.Model(L, bt.greenshields(), stats.uniform(0, longest), 0.5, initial)
    k, v = wiggle(rng, t, 0, 0.2) * np.tanh(t), wiggle(rng, t, 0.5, 1)
    expected = unrolled(t, k, v, longest, lambda z: 0.5 * initial.pdf(z), 0.5)
    assert delayed_map(t, k, v, model, longest) == pytest.approx(expected, abs=5e-3)


@given(SEEDS)
def test_the_unrolled_map_obeys_its_constant(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 16, 801)
    k, deltas = wiggle(rng, t, 0, 0.2) * np.tanh(t), [wiggle(rng, t, 0, 5) for _ in range(2)]
    one, other = (delayed_map(t, k, 1 - d / L, EXAMPLES["1b"].model, L) for d in deltas)
    C = k.max() / L + 2 * 2 * abs(np.diff(k)).max() / t[1] / 0.5
    assert (abs(one - other) <= C * integral(abs(deltas[0] - deltas[1]), t) + 1e-12).all()


def test_with_the_delay_stability_needs_data_that_match_the_initial_trips():
    model, run = EXAMPLES["1b"].model, EXAMPLES["1b"].simulate(0.004)

    def change(offset, size):
        data = [run.exit_density + offset + a * run.t / 16 for a in (0, size)]
        one, other = (solve_volterra(model, run.t, k).active for k in data)
        return abs(one - other).max()

    assert change(0, 0.002) == pytest.approx(change(0, 0.004) / 2, rel=0.05)
    assert min(change(0.05, size) for size in (0.002, 0.004)) > 0.9 * L * 0.05


def test_the_printed_slope_lacks_exactly_the_length():
    longer = EXAMPLES["1b"].with_model(lane_length=12, distances=stats.uniform(0, 12))
    slope, printed = volterra.exit_slopes(longer)
    assert abs(printed / 12 - slope).sum() < 1e-3 * abs(slope).sum()


@pytest.mark.slow
def test_the_delays_gain_has_no_clean_exponent():
    gains = [volterra.amplification("1b", frequency)[0] for frequency in volterra.FREQUENCIES]
    assert well_posedness.fitted_order(volterra.FREQUENCIES, gains) > 0.15
    assert max(volterra.amplification("1b", frequency)[0] for frequency in (24, 32, 48)) < 2.1 * L


@pytest.mark.parametrize("sigma", [0, 1e-2])
def test_summing_the_scheme_by_parts(sigma):
    example, dt = replace(volterra.DRIFTING, horizon=4), 0.2
    run, model = example.simulate(dt), example.model
    t, k = run.t, add_noise(run.exit_density, sigma, seed=0)
    delta = bt.recover_inflow(model, t, k, method="explicit").active
    v = 1 - delta / L
    xi = np.append(0, dt * v[:-1].cumsum())
    phi = np.array([model.distances(t[m]).pdf(xi - xi[m]) for m in range(t.size)])
    for n in range(1, t.size):
        past = np.diff(delta)[:n] @ phi[1 : n + 1, n] + dt * (v * k)[:n] @ phi[:n, n]
        assert k[n] == pytest.approx(model.initial_distances.pdf(xi[n]) + past, abs=1e-7)


def test_the_schemes_spikes_and_the_ramps_have_one_cause():
    """Both get the slope of eta wrong, and f is then wrong by f(eta) times that error."""
    example = EXAMPLES["1b"]
    run = example.simulate(0.01)
    t, k = run.t[::4], run.exit_density[::4]
    estimate = bt.recover_inflow(example.model, t, k, method="explicit")
    xi = np.append(0, t[1] * (1 - estimate.active[:-1] / L).cumsum())
    eta_of_scheme = t[np.maximum(xi.searchsorted(xi - L) - 1, 0)]
    eta = np.interp(np.interp(t, run.t, run.odometer) - L, run.odometer, run.t)
    predicted = 0.15 * np.diff(eta_of_scheme - eta) / t[1]
    assert abs(predicted).max() > 0.13
    assert estimate.values - 0.15 == pytest.approx(predicted, abs=0.01)


def rough_recovery(seed, longest, step, sigma):
    """Run the scheme on uniform distances, with a random inflow and noise of random signs."""
    rng = np.random.default_rng(seed)
    model = bt.Model(L, bt.greenshields(), stats.uniform(0, longest))
    knots, heights = np.linspace(0, 16, 7), rng.uniform(0, 0.2, 7)
    run = bt.simulate(model, lambda t: np.interp(t, knots, heights), 16, step / 4)
    t = run.t[::4]
    k = run.exit_density[::4] + sigma * np.sign(wiggle(rng, t, -1, 1))
    return bt.recover_inflow(model, t, k, method="explicit", force=True), k, run.started[::4]


@given(SEEDS, st.floats(2, 12))
def test_with_uniform_distances_the_scheme_is_a_delay_equation_for_its_total(seed, longest):
    estimate, k, _ = rough_recovery(seed, longest, 0.2, 1e-4)
    F, v = estimate.cumulative, 1 - estimate.active / L
    xi = np.append(0, 0.2 * v[:-1].cumsum())
    j = xi.searchsorted(xi - longest) - 1
    echo = np.where(j >= 0, F[j] + 0.2 * v[j] * k[j], 0)
    assert F[1:] == pytest.approx((echo + longest * k)[1:], abs=1e-9)


@pytest.mark.parametrize("longest", [3, 10])
@pytest.mark.parametrize("seed", range(3))
def test_the_total_obeys_its_bound_through_every_echo_while_the_rate_has_spikes(seed, longest):
    steps, totals, rates = [0.01, 0.02, 0.04, 0.08], [], []
    for step in steps:
        estimate, _, started = rough_recovery(seed, longest, step, step / 100)
        totals.append(abs(estimate.cumulative - started).max())
        rates.append(abs(estimate.values - np.diff(started) / step).max())
    # Each pass adds the noise, and at most the trips of one step. The speed's response is small.
    bound = np.ceil(16 / longest) * (longest / 100 + 0.2) * np.array(steps)
    assert np.all(totals < bound) and totals[0] < totals[-1] / 4
    assert well_posedness.fitted_order(steps, rates) < 0.5


def test_with_smooth_distances_a_coarse_step_gives_the_filter_its_rate():
    """The step is sigma^(3/4), and the width sigma^(1/4)."""

    def inflow(t):
        return 0.15 * (1 + np.sin(t) / 2)

    model, noises, errors = EXAMPLES["3"].model, [], []
    run = bt.simulate(model, inflow, 16, 0.005)
    for every in (2, 4, 8, 16):
        t, dt = run.t[::every], run.t[every]
        noises.append(dt ** (4 / 3) / 10)
        k = run.exit_density[::every] + noises[-1] * np.where(t < 3, -1, 1)
        started = bt.recover_inflow(model, t, k, method="explicit").cumulative
        nodes = 2 * round(2 * dt ** (1 / 3) / dt) + 1
        found = signal.savgol_filter(started, nodes, 3, deriv=1, delta=dt)
        errors.append(abs(found - inflow(t)).max())
    assert well_posedness.fitted_order(noises, errors) == pytest.approx(3 / 4, abs=0.05)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_filters_gain_at_the_end_of_its_window_is_bounded_however_many_the_nodes(degree):
    gains = [
        abs(signal.savgol_coeffs(n + 1, degree, deriv=1, delta=1 / n, pos=0)).sum()
        for n in (degree, 10, 100, 1000)
    ]
    assert max(gains) < 1.05 * gains[-2] and gains[0] > 1


def test_the_stability_of_a_physical_inflow_does_not_depend_on_the_slope_of_the_data():
    """Two pulses hold the same trips. The data of the narrow one are sixteen times as steep."""
    model, gains, slopes = EXAMPLES["3"].model, [], []
    for width in (0.4, 0.025):
        run = bt.simulate(model, lambda t, w=width: 3 * stats.norm.pdf(t, 1.5, w), 3, 0.005)
        one, other = (solve_volterra(model, run.t, run.exit_density + g * run.t) for g in (0, 1e-4))
        gains.append(abs(one.values - other.values).max())
        slopes.append(np.diff(run.exit_density).max())
    assert slopes[1] > 12 * slopes[0] and gains[1] == pytest.approx(gains[0], rel=0.2)
