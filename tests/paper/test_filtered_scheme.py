"""The paper's scheme on filtered data is a fair rival to the fit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bathtub.paper import add_noise, experiments
from bathtub.paper.experiments import experiment
from benchmarks.filtered_scheme import PENALTIES, fairest_reading, whittaker

pytestmark = pytest.mark.usefixtures("coarse_mesh")


@given(st.integers(0, 2**32), st.floats(-1, 1))
def test_the_smoother_solves_its_least_squares_with_the_best_score(seed, first):
    samples = add_noise(first + np.sin(np.arange(30) / 5), 0.1, seed)
    differences = np.diff(np.eye(30), 3, axis=0)[:, 1:]
    weights = PENALTIES[PENALTIES < 1e7]
    hats = np.linalg.inv(np.eye(29) + weights[:, None, None] * (differences.T @ differences))
    curves = first + hats @ (samples[1:] - first)
    scores = ((curves - samples[1:]) ** 2).sum(axis=1) / (29 - hats.trace(axis1=1, axis2=2)) ** 2
    found = whittaker(samples, first)
    assert found[0] == first and found[1:] == pytest.approx(curves[scores.argmin()], abs=1e-6)


@pytest.mark.parametrize("label", ["1a", "2a", "2b", "3"])
def test_the_filter_beats_the_plain_scheme_at_steps_up_to_a_tenth_on_its_own_cells(label):
    coarse = min(experiment(label, 0, step).rms for step in experiments.STEPS[1:5])
    assert fairest_reading(label, np.linspace(0, 8, 801)).rms < coarse


def test_the_fairest_reading_of_example_1b_has_no_spikes():
    assert fairest_reading("1b", np.linspace(0, 16, 1601)).relative_error < 0.05
