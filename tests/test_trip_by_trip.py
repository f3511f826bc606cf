import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import fitted_order
from scipy import integrate

import bathtub as bt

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
