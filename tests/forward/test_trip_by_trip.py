"""``simulate_trips``, against trips worked by hand and the continuum that they tend to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import bathtub as bt
from tests.oracles import fitted_order

MODEL = bt.Model(lane_length=4, speed=bt.greenshields(1, 1))


def test_two_trips_worked_by_hand():
    # Alone at 3/4 until t = 2, together at 1/2 until t = 4, then alone for the last 1/2.
    trips = bt.simulate_trips(MODEL, start=[2, 0], distance=[1, 3])
    assert trips.end == pytest.approx([4, 4 + 2 / 3])


@given(st.lists(st.tuples(st.integers(-5, 20), st.floats(0, 5), st.floats(0.1, 3)), min_size=1))
def test_every_trip_covers_its_distance(rows):
    start, distance, weight = np.array(rows).T
    model = bt.Model(lane_length=3, speed=lambda density: 2 / (1 + density))
    trips = bt.simulate_trips(model, start, distance, weight)
    events = np.unique([trips.start, trips.end])
    under_way = (trips.start[:, None] <= events[:-1]) & (events[:-1] < trips.end[:, None])
    covered = under_way @ (model.speed(weight @ under_way / 3) * np.diff(events))
    assert covered == pytest.approx(distance, abs=1e-9)


def test_gridlock_leaves_trips_unfinished():
    trips = bt.simulate_trips(MODEL, start=[0, 5, 5, 5, 5, 9], distance=1)
    assert trips.end == pytest.approx([4 / 3] + [np.inf] * 5)
    assert trips.active(100) == 5


def test_converges_to_the_ode_of_exponential_distances_at_rate_one_half():
    t, rng = np.linspace(0, 8, 41), np.random.default_rng(0)
    ode = integrate.solve_ivp(lambda _, n: 0.6 - n * (1 - n / 4), (0, 8), [0], t_eval=t, rtol=1e-9)

    def error(n):
        trips = bt.simulate_trips(MODEL, rng.uniform(0, 8, n), rng.exponential(1, n), 4.8 / n)
        return trips.active(t) - ode.y[0]

    sizes = np.array([100, 1000, 10_000])
    errors = [np.sqrt(np.mean([error(n) ** 2 for _ in range(16)])) for n in sizes]
    assert fitted_order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize("weight", [1, 0.1])
@pytest.mark.parametrize("places", [1, 2, 3])
def test_a_gate_lets_a_crowd_through_in_batches(places, weight):
    # Twelve trips of length 2 wait at time 0. Each batch moves at 1 - places * weight / 4.
    trips = bt.simulate_trips(MODEL, np.zeros(12), 2, weight, max_active=places * weight)
    duration = 2 / (1 - places * weight / 4)
    assert trips.start == pytest.approx(np.arange(12) // places * duration)
    assert trips.duration == pytest.approx(duration)


def test_at_a_constant_speed_the_wait_is_erlangs():
    # Poisson starts at the rate 2, exponential trips of mean 1, and 3 places: the wait is 4 / 9.
    rng, free = np.random.default_rng(0), bt.Model(1, np.ones_like)
    start = rng.exponential(1 / 2, 200_000).cumsum()
    trips = bt.simulate_trips(free, start, rng.exponential(1, start.size), max_active=3)
    assert np.mean(trips.start - start) == pytest.approx(4 / 9, rel=0.05)


@given(
    st.lists(st.tuples(st.integers(-5, 9), st.floats(0, 5), st.integers(0, 3)), min_size=1),
    st.integers(3, 8),
    st.booleans(),
)
def test_a_gate_keeps_the_order_and_the_limit_and_holds_nobody_in_vain(rows, limit, equal):
    start, distance, weight = np.array([(0, 1, 1), *rows], float).T
    weight = np.full(start.size, 2.0) if equal else weight
    model = bt.Model(lane_length=3, speed=lambda density: 2 / (1 + density))
    trips = bt.simulate_trips(model, start, distance, weight, max_active=limit)
    assert trips.end == pytest.approx(bt.simulate_trips(model, trips.start, distance, weight).end)

    order = np.argsort(start, kind="stable")
    for n, trip in enumerate(order):
        before = order[:n]
        turn = trips.start[before].max(initial=start[trip])
        times = np.sort(np.maximum(np.append(trips.end[before], turn), turn))
        loads = (trips.end[before] > times[:, None]) @ weight[before]
        assert trips.start[trip] == pytest.approx(times[loads + weight[trip] <= limit][0])


def test_a_gate_prevents_gridlock_or_says_that_it_is_too_wide():
    start = np.zeros(6)
    assert bt.simulate_trips(MODEL, start, 1, max_active=3).finished.all()
    assert not bt.simulate_trips(MODEL, start, 1, max_active=6).finished.any()
    with pytest.raises(ValueError, match="never enter. Lower max_active"):
        bt.simulate_trips(MODEL, start, 1, max_active=5)


@pytest.mark.parametrize("limit", [0, -1, np.nan, "3", [3], 1.5])
def test_a_gate_that_no_trip_could_pass_is_refused(limit):
    with pytest.raises(ValueError, match="max_active is"):
        bt.simulate_trips(MODEL, [0, 1], 1, [1, 2], max_active=limit)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (MODEL, ([0, np.nan], 1), "start"),
        (MODEL, ([0, 1], [1, -1]), "distance"),
        (MODEL, ([0, 1], 1, [1, 2, 3]), "weight"),
        (MODEL, (np.broadcast_to(0.0, 10**9), 1), "limit"),
        (bt.Model(4, MODEL.speed, kernel=np.exp), ([0], 1), "kernel"),
        (bt.Model(4, MODEL.speed, initial_trips=1, initial_distances=2), ([0], 1), "initial"),
    ],
)
def test_bad_input_is_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        bt.simulate_trips(model, *arguments)
