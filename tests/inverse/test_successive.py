"""The Volterra equation and its iterates, against closed forms and the printed formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid

import bathtub as bt
from bathtub.inverse.successive import solve_volterra, successive_approximations
from bathtub.paper import EXAMPLES
from tests.oracles import example_1a, fitted_order, mean_of_waves, phases

UNIFORM = EXAMPLES["1a"].model
T = np.linspace(0, 8, 201)


@pytest.mark.parametrize("distances", [stats.uniform(0, 10), stats.beta(1, 1, scale=10)])
def test_both_maps_give_example_1a_in_closed_form(distances):
    model = replace(UNIFORM, distances=distances)
    first = successive_approximations(model, T, 0.015 * T, iterations=1)
    assert first == pytest.approx(np.array([0 * T, 0.15 * T - 0.0075 * T**2]))
    found = solve_volterra(model, T, 0.015 * T)
    assert found.active == pytest.approx(example_1a(T), abs=1e-6)
    assert found.values == pytest.approx(0.15)


def test_second_order_against_an_ode_on_uneven_times():
    model = bt.Model(10, bt.greenshields(), stats.expon(scale=2), 1, stats.expon(scale=2))
    cells, errors = np.array([40, 80, 160]), []
    for count in cells:
        t = 6 * np.linspace(0, 1, count + 1) ** 1.3
        active, k = phases(t, [[-0.5]], [1], start=[1])
        found = solve_volterra(model, t, k)
        errors.append(
            [abs(found.active - active).max(), abs(found.values - mean_of_waves(t)).max()]
        )
    assert fitted_order(1 / cells, errors) == pytest.approx([2, 2], abs=0.15)


@given(st.floats(0.5, 9), st.floats(0.3, 2), st.floats(0.1, 5))
def test_the_delay_through_many_passes_at_a_constant_speed(longest, v, f):
    model = bt.Model(10, lambda density: v, stats.uniform(0, longest))
    t = np.linspace(0, 8, 2001)
    age = np.minimum(t, longest / v)
    found = solve_volterra(model, t, f * age / longest)
    assert found.active == pytest.approx(f * (age - v * age**2 / (2 * longest)), abs=2e-3 * f)


@pytest.mark.parametrize(("label", "t", "active"), [("1b", 16, 0.8151389), ("2b", 5, 0.7992399)])
def test_reference_values(label, t, active):
    run = EXAMPLES[label].simulate(0.005)
    found = solve_volterra(EXAMPLES[label].model, run.t, run.exit_density)
    assert np.interp(t, run.t, found.active) == pytest.approx(active, abs=5e-6)


def test_the_printed_equation_and_its_derivative_hold_with_exact_partial_derivatives():
    rate = 0.5 + 0.05 * (t := np.linspace(0, 4, 401))
    model = bt.Model(
        10, bt.greenshields(), lambda s: stats.expon(scale=1 / (0.5 + 0.05 * s)), 1, stats.expon()
    )
    k = bt.simulate(model, 0.5, 4, 0.01).exit_density
    delta = solve_volterra(model, t, k).active
    v = 1 - delta / 10
    xi = cumulative_trapezoid(v, t, initial=0)
    y = xi[:, None] - xi
    phi = rate * np.exp(-rate * y)
    phi_x, phi_xx, phi_t = -rate * phi, rate**2 * phi, 0.05 * (1 / rate - y) * phi
    phi_tx = -0.05 * phi - rate * phi_t

    def past(values):
        return cumulative_trapezoid(values, t, initial=0).diagonal()

    right = k - np.exp(-xi) + phi[:, 0] - past(v * (k * phi + delta * phi_x) - delta * phi_t)
    assert delta == pytest.approx(right / rate, abs=1e-4)
    change = np.gradient(k, t, edge_order=2) + v * (np.exp(-xi) + phi_x[:, 0] + delta * rate**2)
    change -= v * past(v * k * phi_x + v * delta * phi_xx - delta * phi_tx)
    assert np.gradient(delta, t, edge_order=2) == pytest.approx(change / rate - v * k, abs=1e-3)


def with_distances(distances):
    return {"model": replace(UNIFORM, distances=distances)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": T[::-1]}, "t is not strictly increasing"),
        ({"exit_density": T[1:]}, "exit_density has length"),
        ({"exit_density": T * np.nan}, "exit_density.* is NaN"),
        ({"iterations": 2.5}, "iterations is 2.5"),
        ({"iterations": 10**9}, "iterations is"),
        ({"model": replace(UNIFORM, kernel=np.exp)}, "model has a kernel"),
        ({"model": EXAMPLES["2c"].model}, r"phi\(t, 0\)"),
        (with_distances(stats.gamma(0.5)), r"phi\(t, 0\)"),
        (with_distances(stats.uniform(1, 5)), r"phi\(t, 0\)"),
        (with_distances(3.0), r"phi\(t, 0\)"),
        (with_distances(None), "distances is None"),
        (with_distances(stats.uniform(0, 0.01)), "delay is undefined"),
        ({"t": 4 * T, "exit_density": T**4 / 500}, "delay is undefined"),
        ({"t": np.arange(100_002), "exit_density": np.zeros(100_002)}, "Too many samples"),
        (
            {"model": EXAMPLES["3"].model, "t": np.arange(2002), "exit_density": np.zeros(2002)},
            "Too many samples",
        ),
    ],
)
def test_bad_input(changes, message):
    arguments = {"model": UNIFORM, "t": T, "exit_density": 0.015 * T} | changes
    with pytest.raises(ValueError, match=message):
        successive_approximations(**arguments)


def test_iterates_that_do_not_converge_are_refused():
    model = bt.Model(10, lambda density: 1.0, stats.expon())
    t = np.linspace(0, 400, 101)
    with pytest.raises(ValueError, match="iterates (have not converged|diverge)"):
        solve_volterra(model, t, 1 - np.exp(-t))
