"""The examples, the experiments on them, and the claims of section 5."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bathtub.inverse.explicit_distances import solve_first_kind
from bathtub.paper import EXAMPLES, Claim, add_noise, example_claims, experiments
from bathtub.paper.claims import CHANGED, NOT_REPRODUCED, REPRODUCED
from bathtub.paper.experiments import coarse_step, experiment, observe, sample

BOOK = Path(__file__).parent.parent / "book"
CLAIM = Claim(place="p", statement="s", measure="m", value=1, at_least=0, at_most=2, chapter="c")


@pytest.fixture(autouse=True)
def coarse_mesh(monkeypatch):
    """The paper's own mesh is left to the notebooks and the command."""
    monkeypatch.setattr(experiments, "MESH", 0.002)


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, REPRODUCED),
        ({"value": 2}, REPRODUCED),
        ({"change": "a factor"}, CHANGED),
        ({"value": 2.1}, NOT_REPRODUCED),
        ({"value": -0.1, "change": "a factor"}, NOT_REPRODUCED),
        ({"value": np.nan}, NOT_REPRODUCED),
        ({"expected": NOT_REPRODUCED}, REPRODUCED),
    ],
)
def test_the_verdict_follows_from_the_measurement(changes, verdict):
    assert replace(CLAIM, **changes).verdict == verdict


def test_a_claim_states_its_criterion_and_must_have_one():
    assert CLAIM.criterion == "0 to 2"
    assert replace(CLAIM, at_least=-np.inf).criterion == "at most 2"
    assert replace(CLAIM, at_most=np.inf).criterion == "at least 0"
    with pytest.raises(ValueError, match="at_least or at_most"):
        replace(CLAIM, at_least=-np.inf, at_most=np.inf)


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


@pytest.mark.parametrize("check", example_claims.CHECKS)
def test_section_5_has_the_books_verdicts(check):
    claims = check()
    assert [claim.verdict for claim in claims] == [claim.expected for claim in claims]
    assert all((BOOK / f"{claim.chapter}.ipynb").exists() for claim in claims)


def test_a_broken_scheme_changes_the_verdicts(monkeypatch):
    scheme = sys.modules[solve_first_kind.__module__]
    monkeypatch.setattr(scheme, "solve_first_kind", lambda *data: 1.1 * solve_first_kind(*data))
    differing = [c.place for c in example_claims.distances() if c.verdict != c.expected]
    assert differing == ["Example 4(a), noisy panel", "Example 4(b), noisy panel"]
