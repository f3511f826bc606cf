"""The examples, the experiments on them, and the claims of section 5."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from bathtub.inverse.explicit_distances import solve_first_kind
from bathtub.paper import EXAMPLES, add_noise, example_claims, experiments
from bathtub.paper.experiments import coarse_step, experiment, observe, sample
from bathtub.paper.printed import FORMULAS, closed_form, reference

pytestmark = pytest.mark.usefixtures("coarse_mesh")


def test_the_distributions_are_the_printed_formulas():
    x, bump = np.linspace(0, 10, 41), EXAMPLES["2b"].model
    initial = bump.initial_trips * bump.initial_distances.pdf(x)
    assert initial == pytest.approx(0.1 * np.exp(-10 * (x - 5) ** 2))
    for t, centre in (0, 3), (4, 5), (8, 7):
        printed = np.exp(-((x - centre) ** 2) / (2 * 0.4**2)) / (np.sqrt(2 * np.pi) * 0.4)
        assert EXAMPLES["2c"].model.distances(t).pdf(x) == pytest.approx(printed)
    assert EXAMPLES["3"].model.distances.pdf(x) == pytest.approx(0.4 * (1 - x / 10) ** 3)


def test_the_noise_is_uniform_and_seeded():
    noise = add_noise(np.zeros(5000), 1e-4, seed=0)
    assert stats.kstest(noise, stats.uniform(-1e-4, 2e-4).cdf).pvalue > 0.01
    assert np.array_equal(noise, add_noise(np.zeros(5000), 1e-4, seed=0))
    assert not np.array_equal(noise, add_noise(np.zeros(5000), 1e-4, seed=1))


def test_sampling_keeps_the_horizon_and_refuses_other_grids():
    t, k = observe("1a", 0.2)
    assert t == pytest.approx(np.linspace(0, 8, 41))
    assert k == pytest.approx(0.015 * t)
    for step in 0.003, 0.0001:
        with pytest.raises(ValueError, match="multiple of the run's step"):
            sample(experiments.upwind("1a"), step)


def test_the_coarse_steps_are_those_that_the_book_states():
    assert [coarse_step(label) for label in ("1a", "2a", "3", "4a")] == [0.2, 0.064, 0.2, 0.2]


@given(st.integers(0, 2**32))
def test_noise_moves_example_1a_by_its_square_root_at_most(seed):
    assert 1e-3 < experiment("1a", seed).errors.max() <= 1e-2


@pytest.mark.parametrize("step", [0.01, 0.1, 0.4])
def test_example_1b_has_spikes_only_after_the_jump_arrives(step):
    result = experiment("1b", step=step)
    assert result.errors[result.estimate.edges[1:] < 10.3].max() < 1e-9
    assert result.errors.max() == pytest.approx(0.145, abs=0.005)


def test_the_reference_solution_meets_the_closed_form_and_an_ode_solver():
    t, delta, _ = reference("1a")
    assert delta == pytest.approx(closed_form(t), abs=1e-7)

    def rates(t, state):
        delta, xi = state
        started = 0.2 * (t + (1 - np.cos(2 * np.pi * t)) / (2 * np.pi))
        k, v = started / 10 + 0.1 * np.exp(-10 * (xi - 5) ** 2), 1 - delta / 10
        return 0.2 * (1 + np.sin(2 * np.pi * t)) - v * k, v

    t, delta, _ = reference("2b")
    solved = solve_ivp(rates, (0, 8), [0.1 * np.sqrt(np.pi / 10), 0], t_eval=t, rtol=1e-10)
    assert delta == pytest.approx(solved.y[0], abs=2e-5)


@pytest.mark.parametrize("label", FORMULAS)
def test_each_example_is_the_printed_problem(label):
    example = EXAMPLES[label]
    assert example.horizon == FORMULAS[label].horizon
    assert example_claims.reference_gap(label, example.simulate(0.01)) < 5e-4
    faulty = example.with_model(speed=lambda rho: 1 - rho / 2)
    assert example_claims.reference_gap(label, faulty.simulate(0.05)) > 0.01


@pytest.mark.slow
def test_half_the_congestion_in_every_example_changes_the_verdicts(monkeypatch):
    monkeypatch.setattr(experiments, "SEEDS", [0])  # The forward panels have no noise.
    monkeypatch.setattr(experiments, "MESH", 0.001)  # A hundredth of the work, and fine enough:
    assert example_claims.reference_gap("1b", experiments.upwind("1b")) < 0.001
    for label, case in experiments.CASES.items():
        monkeypatch.setitem(
            experiments.CASES, label, case.with_model(speed=lambda rho: 1 - rho / 2)
        )
    claims = [claim for check in example_claims.CHECKS for claim in check()]
    differing = {claim.place for claim in claims if claim.verdict != claim.expected}
    assert differing >= {f"Example {label[0]}({label[1]}), forward panel" for label in FORMULAS}


def test_a_planted_fault_changes_neither_the_data_nor_the_truth():
    example = EXAMPLES["4a"]
    result = experiment("4a", assumed=replace(example, inflow=0.3, model=EXAMPLES["3"].model))
    assert result.truth == pytest.approx(0.1)
    assert result.estimate.values[0] == pytest.approx(0.05, rel=0.01)


def test_an_unknown_label_names_the_known_ones():
    with pytest.raises(KeyError, match="'5' is unknown. Use one of 1a"):
        experiment("5")


def test_averaging_keeps_the_printed_schemes_totals():
    fine = experiment("1b", 0, 0.01).estimate.values
    averaged = experiment("1b", 0, 0.2, "averaged").estimate.values
    assert averaged == pytest.approx(fine.reshape(-1, 20).mean(axis=1))


@pytest.mark.slow
def test_a_broken_scheme_changes_the_verdicts(monkeypatch):
    scheme = sys.modules[solve_first_kind.__module__]
    monkeypatch.setattr(scheme, "solve_first_kind", lambda *data: 1.1 * solve_first_kind(*data))
    differing = [c.place for c in example_claims.distances() if c.verdict != c.expected]
    assert differing == ["Example 4(a), noisy panel", "Example 4(b), noisy panel"]


WIDE = experiments.CASES["2c-wide"]


@pytest.mark.parametrize(
    ("label", "told"),
    [
        ("2c-wide", WIDE.with_model(distances=WIDE.model.distances(0))),
        ("4a", replace(EXAMPLES["4a"], inflow=0.18)),
        ("4b", EXAMPLES["4b"].with_model(speed=lambda rho: 1 - rho / 2)),
    ],
)
def test_a_case_that_holds_fails_with_a_planted_fault(label, told):
    sound, faulty = (experiment(label, 0, assumed=case).relative_error for case in (None, told))
    assert sound < experiments.TOLERANCE < faulty
