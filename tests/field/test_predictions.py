"""Predictions from a calibrated model: their warning, their diagram, and the changes of demand."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.data import street_grid
from benchmarks import real_traffic, runaway, scenarios
from benchmarks.street_grid import demand_of
from tests import SHARED

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FOLDER = SHARED / "trips"
CITY = bt.Model(4000, bt.greenshields(12, 1), stats.gamma(3, scale=1000), units=("s", "m"))
RANDOM = np.random.default_rng(0)
START = np.append(RANDOM.uniform(0, 9000, 7000), RANDOM.normal(4000, 800, 3000).clip(0))
DAY = bt.simulate_trips(CITY, START, CITY.distances.rvs(START.size, RANDOM))
MODEL = bt.calibrate(DAY)


def test_a_prediction_warns_only_beyond_its_calibration(tmp_path):
    MODEL.save(tmp_path / "city.json")
    for model in MODEL, MODEL.by_durations, bt.load_model(tmp_path / "city.json"):
        bt.simulate(model, 2, horizon=3600)
        with pytest.warns(UserWarning, match="calibrated on at most") as caught:
            bt.simulate(model, 4, horizon=3600)
        assert caught[0].filename == __file__
    bt.simulate(CITY, 4, horizon=3600)


def test_twice_the_lanes_take_twice_the_demand_without_a_warning():
    one = bt.simulate(MODEL, 2, 3600, 30)
    two = bt.simulate(replace(MODEL, lane_length=2), 4, 3600, 30)
    assert two.active == pytest.approx(2 * one.active)


def test_single_trips_warn_too_unless_a_gate_holds_them_back():
    bt.simulate_trips(MODEL, START, DAY.distance)
    bt.simulate_trips(MODEL, START, DAY.distance, weight=2, max_active=MODEL.fit.active.max())
    with pytest.warns(UserWarning, match="calibrated on at most") as caught:
        bt.simulate_trips(MODEL, START, DAY.distance, weight=2)
    assert caught[0].filename == __file__


@pytest.mark.slow
@pytest.mark.skipif(not FOLDER.exists(), reason="needs the recorded trips")
def test_the_runaway_on_san_pablo_warns():
    roads = [bt.read_trips(FOLDER / name) for name in real_traffic.SAN_PABLO]
    roads = [trips.between(trips.start.min(), trips.horizon) for trips in roads]
    for day in real_traffic.each_from_the_other("ab", roads, 120):
        result = runaway.predict(day)
        assert result["peak"] > 3 and result["warned"]


@pytest.mark.parametrize("time_of_day", [0, 1])
@pytest.mark.parametrize("law", ["distances", "durations"])
def test_the_outflow_diagram_shows_the_true_curve(law, time_of_day):
    model = bt.calibrate(DAY, time_of_day=time_of_day)
    figure = (model if law == "distances" else model.by_durations).plot(outflow=True)
    counted, steady, _ = figure.axes[0].lines
    plt.close(figure)

    def true(load):
        return load * 12 * (1 - load / 4000) / 3000

    load, outflow = steady.get_data()
    assert outflow == pytest.approx(true(load), abs=0.1)
    load, outflow = counted.get_data()
    assert outflow.mean() == pytest.approx(true(load).mean(), rel=0.03)


@pytest.mark.parametrize("outflow", [False, True])
def test_added_lanes_do_not_change_the_picture_of_the_calibration(outflow):
    one, two = (model.plot(outflow=outflow) for model in (MODEL, replace(MODEL, lane_length=2)))
    assert np.array_equal(*(figure.axes[0].lines[1].get_xydata() for figure in (one, two)))
    plt.close("all")


@pytest.mark.parametrize("name", scenarios.CHANGES)
def test_a_change_does_the_same_to_the_platoons_and_to_the_inflow(name):
    change, demand = scenarios.CHANGES[name], demand_of("usual", 101)
    edges = bt.read_trips(street_grid("usual_101")).edges(scenarios.STEP)
    before, after = (
        np.histogram([time for time, _, _ in platoons], edges)[0].astype(float)
        for platoons in (demand, change.of_platoons(demand, np.random.default_rng(0)))
    )
    assert after.cumsum() == pytest.approx(change.of_inflow(before).cumsum(), abs=70)
    assert (after.cumsum() == pytest.approx(before.cumsum(), abs=70)) == (name == "none")
