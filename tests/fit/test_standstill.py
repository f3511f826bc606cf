"""With few short trips, the exit density of a gridlock looks like that of steady traffic."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from benchmarks import cities

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LAWS = {
    "stops": (bt.greenshields(40, 120), 40 * 30),
    "crawls": (lambda density: 40 * np.exp(-density / 40), 40 * 40 / np.e),
}
NO_SHORT_TRIPS = [stats.gamma(3, scale=1.5), stats.lognorm(0.5, scale=5)]


@cache
def rush_hour(distances, law, load):
    """Return a city whose demand peaks at ``load`` times its capacity."""
    speed, flow = LAWS[law]
    model, capacity = (
        bt.Model(cities.LANES, speed, distances),
        cities.LANES * flow / distances.mean(),
    )
    # A trace of motion keeps the reference solver from dividing by zero.
    moving = replace(model, speed=lambda density: np.maximum(speed(density), 1e-6))
    inflow = cities.RushHour(0.4 * capacity, load * capacity, 1.7, 0.45)
    return cities.City(model, inflow, *cities.traffic(moving, inflow), seed=0)


def confident_error(case, **data):
    """Return the fit, and how far the truth lies outside the band of any determined cell."""
    found = bt.recover_inflow(case.model, *case.observe(16, 0.01), progress=False, **data)
    truth = np.diff(case.started[::16]) / np.diff(found.edges)
    outside = abs(truth - truth.clip(found.lower, found.upper)) / truth.max()
    return found, outside[found.determined].max()


@pytest.mark.parametrize("distances", NO_SHORT_TRIPS)
@pytest.mark.parametrize(("law", "load"), [("stops", 2), ("stops", 4), ("crawls", 3)])
def test_the_cells_of_a_standstill_are_undetermined(distances, law, load):
    with pytest.warns(UserWarning, match="may hide a standstill"):
        found, error = confident_error(rush_hour(distances, law, load))
    assert error < 0.05
    assert found.determined[found.edges[1:] < 0.8].all()
    assert not found.determined[found.edges[1:] > 2].any()


def test_without_the_rule_those_cells_are_confidently_wrong(monkeypatch):
    monkeypatch.setattr("bathtub.fit.answer.queues.SHOWN", -1.0)
    assert confident_error(rush_hour(NO_SHORT_TRIPS[0], "stops", 4))[1] > 0.3


@pytest.mark.parametrize(
    ("distances", "load"),
    [(stats.expon(scale=5), 3), (NO_SHORT_TRIPS[0], 1.1)],
    ids=["short trips show the load", "the jam clears"],
)
def test_a_jam_that_the_exits_do_show_stays_determined(distances, load):
    found, error = confident_error(rush_hour(distances, "stops", load))
    assert error < 0.05 and found.determined.mean() > 0.9


def test_observed_speeds_show_when_the_traffic_stops():
    case = rush_hour(NO_SHORT_TRIPS[0], "stops", 2)
    speed = case.model.speed(case.active[::16] / cities.LANES)
    with warnings.catch_warnings(action="ignore"):
        found, error = confident_error(case, speed=speed)
    assert error < 0.05 and not found.determined[speed[:-1] == 0].any()
