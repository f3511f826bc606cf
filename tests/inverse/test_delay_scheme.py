"""The delay equation of section 3.3, by the left-point rule."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.inverse.explicit_delay import solve_delay_equation
from bathtub.paper import EXAMPLES, Example

pytestmark = pytest.mark.filterwarnings("ignore:The estimated error")

MODEL = EXAMPLES["1b"].model
T = np.linspace(0, 16, 81)


def test_it_is_the_papers_scheme_until_the_jump_arrives():
    example = EXAMPLES["2b"]
    run = example.simulate(0.05)
    printed = bt.recover_inflow(example.model, run.t, run.exit_density, method="explicit")
    delayed = solve_delay_equation(example.model, run.t, run.exit_density)
    assert delayed.values == pytest.approx(printed.values, abs=1e-10)


@given(st.floats(0.01, 5), st.floats(0.5, 6), st.floats(0.2, 2), st.floats(-5, 5))
def test_a_constant_speed_gives_a_closed_form(inflow, cells, speed, start):
    """Then k(t, 0) = f min(t, longest / v) / longest, whatever the grid."""
    longest = round(cells + 1) * 0.2 * speed
    model = bt.Model(7, lambda rho: speed + 0 * rho, stats.uniform(0, longest))
    k = inflow * np.minimum(T, longest / speed) / longest
    assert solve_delay_equation(model, start + T, k).values == pytest.approx(inflow, rel=1e-8)


def test_it_is_of_first_order_over_several_delays():
    """Trips are shorter than the lanes, some are under way at first, and the inflow varies."""
    model = bt.Model(6, bt.greenshields(), stats.uniform(0, 3), 1, stats.beta(4, 4, scale=3))
    example = Example(model, lambda t: 0.4 + 0.2 * np.sin(t), horizon=12, noise=0)
    run, strides, errors = example.simulate(0.005), np.array([1, 2, 4, 8]), []
    assert run.odometer[-1] > 3 * 3
    for stride in strides:
        t, k = run.t[::stride], run.exit_density[::stride]
        found = solve_delay_equation(model, t, k).values
        errors.append(abs(found - example.mean_inflow(t)).mean())
    assert np.polyfit(np.log(strides), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert errors[0] < 0.01


def test_it_removes_the_spikes_of_example_1b():
    run = EXAMPLES["1b"].simulate(0.02)
    t, k = run.t[::10], run.exit_density[::10]
    assert bt.recover_inflow(MODEL, t, k, method="explicit").values.min() < 0.01
    assert solve_delay_equation(MODEL, t, k).values == pytest.approx(0.15, rel=0.004)


def test_it_goes_on_through_gridlock():
    found = solve_delay_equation(MODEL, T, 0.2 * T)
    assert found.values == pytest.approx(2) and found.active[-1] > 20 and found.determined.all()


def test_a_step_that_outruns_the_longest_trip_is_not_silent():
    model = replace(MODEL, distances=stats.uniform(0, 0.1))
    run = bt.simulate(model, 0.15, 16, 0.02)
    with pytest.warns(UserWarning, match="80 of the 80 cells"):
        solve_delay_equation(model, run.t, run.exit_density, step=0.2)


@pytest.mark.parametrize(
    ("changes", "t", "k", "message"),
    [
        ({"distances": stats.expon()}, T, 0 * T, "stats.uniform"),
        ({"distances": stats.uniform(1, 9)}, T, 0 * T, "stats.uniform"),
        ({"distances": lambda t: stats.uniform(0, 10)}, T, 0 * T, "stats.uniform"),
        ({"distances": 10}, T, 0 * T, "stats.uniform"),
        ({"distances": None}, T, 0 * T, "stats.uniform"),
        ({"kernel": stats.uniform(0, 10).pdf}, T, 0 * T, "kernel=None"),
        ({}, T**2, 0 * T, "uneven"),
        ({}, T[::-1], 0 * T, "increasing"),
        ({}, T, T[1:], "one value per time"),
        ({}, T, np.nan * T, "NaN"),
        ({}, T, 1e307 * T, "floating point"),
        ({}, np.arange(200_001), np.zeros(200_001), "larger step"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(changes, t, k, message):
    with pytest.raises(ValueError, match=message):
        solve_delay_equation(replace(MODEL, **changes), t, k)
