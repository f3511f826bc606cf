"""Faults planted in the package itself, not handed in as controls, flip the theory's verdicts."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import bathtub as bt
from bathtub.inverse import successive
from bathtub.paper import Example, volterra, well_posedness

pytestmark = pytest.mark.slow

STABILITY = {"The solution is stable in L∞", "The solution is stable in L¹"}
BOUNDS = {
    f"The data bound the {what} of k"
    for what in ["maximum", "slope", "mass", "variation", "time derivative"]
}


@pytest.fixture(autouse=True)
def no_cached_runs():
    """Keep healthy runs out of these tests, and faulty runs out of all others."""

    def clear():
        for name, module in list(sys.modules.items()):
            if name.startswith("bathtub.paper"):
                for member in vars(module).values():
                    if hasattr(member, "cache_clear"):
                        member.cache_clear()

    clear()
    yield
    clear()


def flipped(*checks):
    return {c.statement for check in checks for c in check() if c.verdict != c.expected}


def test_a_speed_law_of_half_the_slope(monkeypatch):
    one, many = bt.Model.speed_at, bt.Model.speeds_at
    monkeypatch.setattr(bt.Model, "speed_at", lambda model, density: one(model, density / 2))
    monkeypatch.setattr(bt.Model, "speeds_at", lambda model, density: many(model, density / 2))
    # The theorems hold for any law. Only the rows that strain a bound can know which it is.
    assert flipped(*well_posedness.CHECKS) >= STABILITY | {"The map Γ contracts over short times"}


def test_a_solver_that_ignores_the_density(monkeypatch):
    healthy = Example.simulate

    def simulate(example, step, method="characteristics"):
        model = replace(example.model, speed=lambda density: 1 + 0 * density)
        return healthy(replace(example, model=model), step, method)

    monkeypatch.setattr(Example, "simulate", simulate)
    rows = {"δ obeys the trip-based model", "Data with jumps give a weak solution"}
    found = flipped(*well_posedness.CHECKS, volterra.check_volterra_equation)
    assert found >= rows | STABILITY | BOUNDS


def test_a_volterra_map_that_returns_its_data(monkeypatch):
    monkeypatch.setattr(successive, "smooth_map", lambda t, k, *_: k)
    assert flipped(volterra.check_volterra_equation) >= {
        "δ is stable in L∞",
        "f is stable, with the data in W¹∞",
        "F is stable in L∞",
        "The iterates converge to δ like (CT)ⁿ/n!",
    }


def test_a_gronwall_rate_of_zero(monkeypatch):
    rate = well_posedness.gronwall_rate
    monkeypatch.setattr(well_posedness, "gronwall_rate", lambda *case: 0 * rate(*case))
    assert flipped(*well_posedness.CHECKS) == STABILITY


@pytest.mark.parametrize("integral_from_eta", [True, False])
def test_a_deleted_delayed_term(monkeypatch, integral_from_eta):
    def delayed_map(t, k, v, model, longest):
        xi, exits = cumulative_trapezoid([v, v * k], t, initial=0)
        if integral_from_eta:
            exits = exits - np.interp(xi - longest, xi, exits)
        return longest * k - exits

    monkeypatch.setattr(successive, "delayed_map", delayed_map)
    assert flipped(volterra.check_delay) == {
        "With the delay, the iterates converge to δ like (CT)ⁿ/n!",
        "Their limit is δ",
        "With the delay, δ is still stable in L∞",
    }
