"""The measurements of sections 2 to 4, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from bathtub.inverse.successive import solve_volterra, successive_approximations
from bathtub.paper import EXAMPLES, add_noise, error_analysis, volterra, well_posedness
from bathtub.paper.experiments import sample, solution


def test_the_norms_of_example_3s_distances():
    phi = EXAMPLES["3"].model.distances.pdf(well_posedness.CENTRES)
    norms = {name: norm(phi) for name, norm in well_posedness.NORMS.items()}
    exact = {"maximum": 0.4, "slope": 0.12, "mass": 1, "variation": 0.4}
    assert norms == pytest.approx(exact, rel=0.015)


def test_the_contraction_constant_is_sharp_for_short_times():
    assert np.divide(*well_posedness.contraction(0.001, well_posedness.smooth())) == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize(("norm", "start", "rate"), [("maximum", 0.25, 0.25), ("mass", 2.5, 0.1)])
def test_the_platoons_drift_apart_as_worked_out_by_hand(norm, start, rate):
    gap, data_gap, exponent = well_posedness.stability_terms(*well_posedness.platoons(norm), norm)
    assert data_gap == pytest.approx(start)
    assert exponent[-1] == pytest.approx(2 * rate)
    assert gap[-1] == pytest.approx(start * (1 + 2 * rate), rel=0.02)


@pytest.mark.parametrize("change", [0.025, 0.05, 0.1, 0.2])
@pytest.mark.parametrize(
    ("case", "norm"), [(well_posedness.smooth, "maximum"), (well_posedness.rough, "mass")]
)
def test_the_stability_bounds_hold_at_every_time(case, norm, change):
    gap, data_gap, exponent = well_posedness.stability_terms(case(), case(change), norm)
    assert (gap <= 1.01 * data_gap * np.exp(exponent)).all()


@pytest.mark.parametrize("norm", well_posedness.NORMS)
def test_the_a_priori_bounds_hold_at_every_time(norm):
    case = well_posedness.smooth() if norm == "slope" else well_posedness.rough()
    size, bound = well_posedness.a_priori(case, norm)
    assert (size <= 1.01 * bound).all()


def test_the_weak_form_notices_a_wrong_speed(monkeypatch):
    speed = well_posedness._speed_of_field
    monkeypatch.setattr(well_posedness, "_speed_of_field", lambda example: 1.1 * speed(example))
    assert well_posedness.weak_residual(well_posedness.rough()) > 0.02


def test_distances_within_the_traffics_reach_do_matter():
    assert volterra.effect_of_far_trips(6) > 0.01


def test_the_factorial_bound_of_example_1a_in_closed_form():
    assert volterra.factorial_bound("1a", 3) == pytest.approx(
        [2.16, 2.16 * 0.096, 2.16 * 0.096**2 / 2], rel=1e-6
    )


def test_iterates_can_be_negative():
    iterates = successive_approximations(EXAMPLES["3"].model, *sample(solution("3"), 0.08), 6)
    assert iterates.min() < -0.01


def test_the_first_delayed_iterate_needs_a_prefactor():
    example = replace(EXAMPLES["1b"], inflow=0.3)
    run = example.simulate(0.04)
    assert successive_approximations(example.model, run.t, run.exit_density, 1).max() > 1


def test_incompatible_data_shift_the_initial_trips():
    t, k = sample(solution("3"), 0.08)
    assert solve_volterra(EXAMPLES["3"].model, t, k + 0.04).active[0] == pytest.approx(0.04 / 0.4)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.002, 0.004, 0.008])
def test_with_the_delay_a_small_change_in_the_data_makes_a_spike_of_fixed_height(size):
    run = solution("1b")
    height = 0.15 * np.interp(10, run.odometer, run.speed)
    model, t, k = EXAMPLES["1b"].model, run.t, run.exit_density
    one, other = (solve_volterra(model, t, k + ramp * t / t[-1]) for ramp in (0, size))
    assert abs(other.values - one.values).max() == pytest.approx(height, rel=0.05)


def test_the_schemes_increments_obey_the_printed_identity():
    dt, model = 0.16, EXAMPLES["3"].model
    k = add_noise(sample(solution("3"), dt)[1], 1e-3, seed=0)
    delta = error_analysis.recover(dt, 1e-3).estimate.active
    v, phi = 1 - delta / 10, model.distances.pdf
    xi = np.append(0, dt * v[:-1].cumsum())
    for n in range(1, k.size - 1):
        weights = phi(xi[n + 1] - xi[: n + 1]) - phi(xi[n] - xi[: n + 1])
        memory = dt * (v * k)[: n + 1] @ weights + np.diff(delta)[:n] @ weights[1:]
        expected = -v[n] * k[n] * dt + (k[n + 1] - k[n] - memory) / phi(0)
        assert delta[n + 1] - delta[n] == pytest.approx(expected, abs=1e-12)
        assert abs(weights).max() <= 0.12 * dt  # the factor that Gronwall's sum needs
