"""Attempts to break the theorems on what cannot be recovered, far from the chapter's examples."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import bathtub as bt
from bathtub.paper import EXAMPLES, volterra

FEW = settings(max_examples=5)
L = 10
MODELS = {
    "short trips": EXAMPLES["3"].model,
    "drifting, with initial trips": volterra.DRIFTING.model,
    "no short trips": replace(EXAMPLES["3"].model, distances=stats.beta(4, 4, scale=L)),
}


@FEW
@given(rate=st.floats(0.8, 3), share=st.floats(0, 0.4), swing=st.floats(0, 3))
def test_any_inflow_below_the_outflow_has_a_twin_once_the_roots_meet(rate, share, swing):
    def fraction(t):
        return share * np.cos(swing * t) ** 2

    def filling(t, y):
        return [rate / L, (y[0] * y[1] - rate) / L]

    def draining(t, y):
        return y[0] * y[1] / L * np.array([fraction(t), 1 - fraction(t)])

    def meet(t, y):
        return y[0] - y[1]

    first = solve_ivp(filling, (0, 8), [0, 1], events=meet, rtol=1e-10, atol=1e-12)
    (t0,), (state,) = first.t_events[0], first.y_events[0]
    later = solve_ivp(draining, (t0, 1.5 * t0), state, dense_output=True, rtol=1e-10, atol=1e-12)

    def run(part):
        def inflow(t):
            outflow = later.sol(np.maximum(t, t0).ravel()).prod(axis=0).reshape(np.shape(t))
            return np.where(t < t0, rate, part(t) * outflow)

        return bt.simulate(EXAMPLES["1a"].model, inflow, 1.5 * t0, t0 / 100)

    one, twin = run(fraction), run(lambda t: 1 - fraction(t))
    assert twin.outflow == pytest.approx(one.outflow, abs=1e-4)
    assert twin.active[100:] == pytest.approx((L - one.finished - one.active)[100:], abs=1e-3)
    assert twin.active[-1] > one.active[-1] + 0.05


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("demand", [0.5, 2.2])
def test_a_burst_changes_the_outflow_by_the_response(name, demand):
    """The heavy demand makes the response negative, as does a lack of short trips."""
    model, step, trips = MODELS[name], 0.01, 1e-4
    plain, burst = (
        bt.simulate(model, lambda t, n=n: demand + n / step * (t > 4 - step), 4, step)
        for n in (0, trips)
    )
    distances = model.distances(4) if name.startswith("drifting") else model.distances
    response = distances.pdf(0) * plain.speed[-1] - plain.exit_density[-1] / L
    assert (burst.outflow - plain.outflow)[-1] / trips == pytest.approx(response, abs=2e-3)


@pytest.mark.parametrize("name", ["short trips", "no short trips"])
def test_the_inflow_follows_from_the_slope_of_the_outflow(name):
    model = replace(MODELS[name], initial_trips=1, initial_distances=stats.beta(4, 4, scale=L))
    run = bt.simulate(model, lambda t: 1.5 + np.sin(2 * t), 4, 0.005)
    f, v, k, xi = 1.5 + np.sin(2 * run.t), run.speed, run.exit_density, run.odometer

    def slope(law, x):
        return (law.pdf(x + 1e-6) - law.pdf(x)) / 1e-6

    n = 700
    past = np.trapezoid(f[: n + 1] * slope(model.distances, xi[n] - xi[: n + 1]), run.t[: n + 1])
    memory = v[n] ** 2 * (slope(model.initial_distances, xi[n]) + past)
    found = np.gradient(run.outflow, run.t)[n] - k[n] * run.outflow[n] / L - memory
    assert found == pytest.approx((model.distances.pdf(0) * v[n] - k[n] / L) * f[n], abs=1e-4)


@FEW
@given(c=st.floats(1.2, 2), heights=st.lists(st.floats(0.1, 1), min_size=3, max_size=3))
def test_a_larger_city_has_the_same_readings_for_any_histogram(c, heights):
    def inflow(t):
        return 1.5 + 0.5 * np.sin(t)

    distances = stats.rv_histogram((heights, [0, 0.5, 1, 3]), density=True)
    city = bt.Model(L, bt.greenshields(), distances)
    small = bt.simulate(city, inflow, 6, 0.01)
    outflow = CubicSpline(small.t, small.outflow)

    # The renewal equation for the chained trips, on cells that are centred on multiples of 0.005.
    edges = np.maximum(0.005 * (np.arange(12_001) - 0.5), 0)
    leg = np.diff(distances.cdf(edges))
    impulse = signal.unit_impulse(leg.size)
    shares = signal.lfilter(
        np.trim_zeros(leg, "b") / c, (impulse - (1 - 1 / c) * leg)[:602], impulse
    )
    chained = stats.rv_histogram((shares, edges), density=False)
    larger = bt.Model(c * L, city.speed, chained)
    large = bt.simulate(larger, lambda t: c * inflow(t) - (c - 1) * outflow(t), 6, 0.01)

    assert chained.mean() == pytest.approx(c * distances.mean(), rel=1e-3)
    assert large.speed == pytest.approx(small.speed, abs=1e-4)
    assert large.finished == pytest.approx(small.finished, abs=1e-3)


@pytest.mark.parametrize("name", ["short trips", "drifting, with initial trips"])
def test_the_data_change_as_the_cumulative_inflow_does_at_every_frequency(name):
    plain = bt.simulate(MODELS[name], 1, 4, 0.01)
    for frequency in (0.5, 4, 32):
        run = bt.simulate(MODELS[name], lambda t, w=frequency: 1 + np.cos(w * t), 4, 0.01)
        data = abs(run.exit_density - plain.exit_density).max()
        assert 0.1 < data / abs(run.started - plain.started).max() < 0.6
