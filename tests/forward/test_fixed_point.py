"""The map of the existence proof, against closed forms and an ODE."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.forward.fixed_point import fixed_point_map
from bathtub.paper import EXAMPLES
from tests.oracles import fitted_order, phases, waves

MODEL = EXAMPLES["3"].model
T, X = np.linspace(0, 2, 21), np.linspace(0, 10, 101)


def test_a_constant_guess_gives_the_linear_solution():
    t, v = np.linspace(0, 4, 201), 0.7
    exact = 0.6 * (MODEL.distances.sf(X) - MODEL.distances.sf(X + v * t[:, None])) / v
    assert fixed_point_map(MODEL, 0.6, t, X, 1 - v) == pytest.approx(exact, abs=1e-5)


def test_in_gridlock_time_dependent_distances_pile_up():
    model = bt.Model(10, bt.greenshields(), lambda t: stats.expon(scale=1 / (1 + t)))
    k = fixed_point_map(model, 1, T, X, guess=2)
    assert k[:, 0] == pytest.approx(T + T**2 / 2, abs=1e-5)


def test_the_fixed_point_with_a_kernel_converges_to_the_ode_at_second_order():
    law, steps, errors = stats.expon(), [0.2, 0.1, 0.05], []
    model = bt.Model(10, bt.greenshields(), law, 0.5, law, stats.expon(scale=3).pdf)
    for step in steps:
        t, x, k = np.arange(0, 2.01, step), np.arange(0, 15, step), 0
        for _ in range(8):
            k = fixed_point_map(model, waves, t, x, k)
        # The integral of exp(-y) against the kernel is 1/4.
        _, exact = phases(t, [[-1]], [1], start=[0.5], weights=np.array([0.25]))
        errors.append(abs(k[:, 0] - exact).max())
    assert fitted_order(steps, errors) == pytest.approx(2, abs=0.15)


@given(st.integers(0, 2**32), st.floats(0.1, 2), st.floats(0.01, 1))
def test_any_two_guesses_obey_the_proofs_constant(seed, horizon, height):
    guesses = np.random.default_rng(seed).uniform(0, height, (2, T.size, 1)) * np.ones(X.size)
    one, other = (fixed_point_map(MODEL, 0.9, T * horizon / 2, X, k) for k in guesses)
    steepest = 0.12  # of 0.4 (1 - x / 10)^3
    assert one.min() >= 0
    assert abs(one - other).max() <= 2 * horizon**2 * 0.9 * steepest * np.ptp(guesses, 0).max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": T[::-1]}, "t is not strictly increasing"),
        ({"x": X[:30]}, "x does not resolve"),
        ({"x": X - 0.01}, "x does not resolve"),
        ({"model": bt.Model(10, bt.greenshields(), 3.0)}, "x does not resolve"),
        ({"model": bt.Model(10, bt.greenshields())}, "distances is None"),
        ({"guess": np.zeros((3, 3))}, "guess has shape"),
        ({"guess": np.nan}, "guess.* is NaN"),
        ({"guess": -1}, "guess is negative"),
        ({"inflow": -1}, "inflow is -1"),
        ({"t": np.arange(100_000)}, "Too many values"),
        ({"t": np.arange(10_000)}, "Too many terms"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        fixed_point_map(**{"model": MODEL, "inflow": 0.6, "t": T, "x": X} | changes)
