"""The explicit scheme and collocation: their orders, and their errors on the paper's examples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.paper import EXAMPLES, add_noise
from tests.oracles import fitted_order, mean_of_waves, phases

pytestmark = pytest.mark.filterwarnings("ignore:The estimated error")

ORDERS = {"explicit": 1, "collocation": 2}
MODEL = bt.Model(10, bt.greenshields(), stats.expon(scale=2), 1, stats.expon(scale=2))


def error_on_ode_data(t, method):
    _, exits = phases(t, [[-0.5]], [1], start=[1])
    estimate = bt.recover_inflow(MODEL, t, exit_density=exits, method=method)
    return abs(estimate.values - mean_of_waves(t)).max()


@pytest.mark.parametrize(("method", "order"), ORDERS.items())
def test_order_on_data_from_an_ode(method, order):
    cells = np.array([50, 100, 200, 400])
    errors = [error_on_ode_data(np.linspace(0, 8, n + 1), method) for n in cells]
    assert fitted_order(8 / cells, errors) == pytest.approx(order, abs=0.15)


def test_collocation_is_second_order_on_a_rough_grid_that_starts_late():
    cells = np.array([50, 100, 200, 400])
    grids = [
        3 + np.append(0, np.resize([1, 0.2, 1.9, 0.6, 1.3], n).cumsum()) * 8 / n for n in cells
    ]
    errors = [error_on_ode_data(t, "collocation") for t in grids]
    assert fitted_order(8 / cells, errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(("label", "papers"), [("1b", 0.14), ("2b", 0.02), ("3", 0.0036)])
def test_errors_on_the_examples(label, papers):
    example = EXAMPLES[label]
    run = example.simulate(0.004)
    t, k = run.t[::10], run.exit_density[::10]
    errors = {
        method: abs(
            bt.recover_inflow(example.model, t, exit_density=k, method=method).values
            - example.mean_inflow(t)
        ).max()
        for method in ORDERS
    }
    assert errors["explicit"] == pytest.approx(papers, rel=0.05)
    assert errors["collocation"] < 1e-4


@pytest.mark.slow
def test_collocation_has_no_spikes_when_an_oscillating_inflow_meets_the_jump():
    example = EXAMPLES["2a"]
    run = bt.simulate(example.model, example.inflow, 16, 0.002, tolerance=np.inf)
    t = run.t[::10]
    estimate = bt.recover_inflow(
        example.model, t, exit_density=run.exit_density[::10], method="collocation"
    )
    assert estimate.values == pytest.approx(example.mean_inflow(t), abs=3e-4)


@pytest.mark.parametrize("method", ORDERS)
def test_recovery_goes_on_through_gridlock(method):
    t = np.linspace(0, 12, 121)
    model = EXAMPLES["1a"].model
    estimate = bt.recover_inflow(model, t, exit_density=2 * t / 10, method=method)
    assert estimate.values == pytest.approx(2, abs=1e-6)
    assert estimate.cumulative == pytest.approx(2 * t, abs=1e-5)
    assert estimate.active[-1] > 20


def test_example_2c_is_refused_unless_forced():
    example = EXAMPLES["2c"]
    run = example.simulate(0.04)
    arguments = {"exit_density": run.exit_density, "method": "explicit"}
    with pytest.raises(ValueError, match=r"phi\(t, 0\) = 3.1e-67.*force=True"):
        bt.recover_inflow(example.model, run.t, **arguments)
    with pytest.warns(UserWarning, match="error is unknown"):
        forced = bt.recover_inflow(example.model, run.t, **arguments, force=True)
    assert forced.values.max() > 1e50 and not forced.determined.any()


@pytest.mark.parametrize("method", ORDERS)
def test_divergence_is_never_silent(method):
    model = bt.Model(10, bt.greenshields(), stats.norm(3, 1))
    run = bt.simulate(model, 0.3, 30, 0.1)
    noisy = add_noise(run.exit_density, 1e-3, seed=0)
    with pytest.warns(UserWarning, match="The estimated error"):
        bt.recover_inflow(model, run.t, exit_density=noisy, method=method)


def test_explicit_distances_are_first_order_on_data_from_an_ode():
    t = np.linspace(0, 8, 8001)
    _, exits = phases(t, [[-1, 1], [0, -1]], [1, 0], start=[0, 1])
    model = bt.Model(10, bt.greenshields(), None, 1, stats.expon())
    steps, errors = [0.2, 0.1, 0.05], []
    for step in steps:
        estimate = bt.recover_distances(
            model,
            t,
            exit_density=exits,
            inflow=lambda s: 0.5 + 0.3 * np.sin(s),
            step=step,
            method="explicit",
        )
        errors.append(
            abs(estimate.values - np.diff(stats.gamma(2).cdf(estimate.edges)) / step).max()
        )
    assert fitted_order(steps, errors) == pytest.approx(1, abs=0.15)


@given(st.lists(st.floats(0.01, 0.3), min_size=1, max_size=30), st.floats(0, 1))
def test_collocation_inverts_the_closed_form_on_any_grid(steps, inflow):
    t = np.append(0, np.cumsum(steps))
    model = EXAMPLES["1a"].model
    estimate = bt.recover_inflow(model, t, exit_density=inflow * t / 10, method="collocation")
    assert estimate.values == pytest.approx(inflow, abs=1e-8)
