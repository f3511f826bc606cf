"""A pulse of inflow that lasts a 20,000th of the run is found, whatever solves it."""

import math

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.demand.inflow import trips_started
from bathtub.forward.classical import equal_lengths, vickrey
from tests.oracles import erlang, true_error

HORIZON, BASE = 30, 0.4
BRIEF = HORIZON / 20_000
LAW = stats.gamma(2)
STEADY = bt.Model(10, bt.greenshields(), LAW)
# A law that is given as a function of time is not solved on panels.
STEPPED = bt.Model(10, bt.greenshields(), lambda t: LAW)
# The rates over two brief spells in a row. A hold lets its trips go afterwards, and adds none.
SPELLS = {"pulse": (1000, BASE), "dip": (0, BASE), "hold": (0, 2 * BASE)}


def brief(kind, seed):
    """Return an inflow, the times that its oracle must stop at, and the trips that it adds."""
    breaks = np.random.default_rng(seed).uniform(1, HORIZON - 4) + BRIEF * np.arange(3)
    if kind == "bump":
        bump = stats.norm(breaks[1], BRIEF / 7)
        return lambda t: BASE + bump.pdf(t), breaks, 1.0
    rates = np.array([BASE, *SPELLS[kind], BASE])
    return lambda t: rates[breaks.searchsorted(t, "right")], breaks, BRIEF * (rates - BASE).sum()


@pytest.mark.parametrize("kind", [*SPELLS, "bump"])
def test_the_starts_in_each_cell_hold_the_pulse_wherever_it_lies(kind):
    edges = np.linspace(0, HORIZON, 7)
    for seed in range(40):
        inflow, breaks, added = brief(kind, seed)
        exact = BASE * np.diff(edges) + added * np.histogram(breaks[1], edges)[0]
        assert trips_started(inflow, edges) == pytest.approx(exact, abs=1e-8)


ROUTES = {
    "panels": (STEADY, {}),
    "panels with a step": (STEADY, {"step": 3}),
    "halving": (STEPPED, {}),
    "halving with a step": (STEPPED, {"step": 3}),
    "a fine step": (STEPPED, {"step": 0.05}),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", ["pulse", "bump"])
def test_the_traffic_after_a_pulse(route, kind):
    (model, options), (inflow, breaks, _) = ROUTES[route], brief(kind, seed=len(route))
    run = bt.simulate(model, inflow, HORIZON, **options)
    assert true_error(run, erlang(run.t, inflow, breaks=breaks)) <= run.error <= 1e-3


@pytest.mark.parametrize("kind", [*SPELLS, "bump"])
@pytest.mark.parametrize("seed", range(3))
def test_a_tight_tolerance_sees_even_a_pause(kind, seed):
    inflow, breaks, _ = brief(kind, seed)
    run = bt.simulate(STEADY, inflow, HORIZON, tolerance=1e-8)
    assert true_error(run, erlang(run.t, inflow, breaks=breaks)) <= run.error <= 1e-8


@pytest.mark.parametrize("form", ["estimate", "scalars only"])
def test_other_forms_of_the_inflow(form):
    inflow, breaks, _ = brief("pulse", 1)
    edges = np.array([0, *breaks, HORIZON])
    given = {
        "estimate": bt.Estimate(edges, inflow(edges[:-1]), "inflow", "given"),
        "scalars only": lambda t: 1000 if breaks[0] <= t < breaks[1] else BASE,
    }
    run = bt.simulate(STEADY, given[form], HORIZON, step=1)
    assert true_error(run, erlang(run.t, inflow, breaks=breaks)) <= run.error <= 1e-3


@pytest.mark.slow
def test_a_pulse_with_a_kernel():
    model = bt.Model(10, bt.greenshields(), LAW, kernel=lambda y: 0.4 * np.exp(-y))
    inflow, breaks, _ = brief("pulse", 2)
    run = bt.simulate(model, inflow, HORIZON, step=1)
    exact = erlang(run.t, inflow, breaks=breaks, weights=(0.1, 0.2))
    assert true_error(run, exact) <= run.error <= 1e-3


@pytest.mark.parametrize("method", ["characteristics", "upwind"])
def test_a_fixed_step_starts_the_trips_of_a_pulse(method):
    inflow, _, added = brief("pulse", 3)
    run = bt.simulate(STEADY, inflow, HORIZON, 1, method, tolerance=math.inf)
    assert run.started[-1] == pytest.approx(BASE * HORIZON + added)


def test_thousands_of_pulses():
    period, t = HORIZON / 3000, np.linspace(0, HORIZON, 31)
    starts = trips_started(lambda t: 1.0 * ((t + period / 3) % period < BRIEF), t)
    assert starts == pytest.approx(100 * BRIEF, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_classical_models_at_constant_speed(seed):
    model, t = bt.Model(10, lambda density: 1.0), np.linspace(0, HORIZON, 61)
    inflow, breaks, added = brief("pulse", seed)
    age = t - (breaks[0] + breaks[1]) / 2
    fading = 2 * BASE * -np.expm1(-t / 2) + added * (age > 0) * np.exp(-age / 2)
    assert vickrey(model, inflow, 2, t) == pytest.approx(fading, abs=1e-6)
    staying = BASE * np.minimum(t, 2) + added * ((age > 0) & (age < 2))
    assert equal_lengths(model, inflow, 2, t) == pytest.approx(staying, abs=1e-6)
