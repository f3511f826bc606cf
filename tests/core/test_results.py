"""Results as tables, as pickles and as pictures."""

import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from scipy import stats

import bathtub as bt
from refresh import refresh

MODEL = bt.Model(10, bt.greenshields(), stats.gamma(2, scale=0.5), units=("h", "km"))
EDGES = np.arange(5) * 1800.0
VALUES = np.array([1.0, 2, 4, 3])
ESTIMATE = bt.Estimate(
    EDGES,
    VALUES,
    "inflow",
    "regularized",
    origin=datetime(2024, 3, 5, 7),
    units=("s", "m"),
    lower=VALUES - 1,
    upper=VALUES + 1,
    determined=np.array([True, True, True, False]),
    starts=1800 * VALUES,
    starts_lower=1700 * VALUES,
    starts_upper=1900 * VALUES,
    active=np.arange(5.0),
    active_lower=np.arange(5.0) / 2,
    active_upper=np.arange(5.0) * 2,
    t=EDGES,
    observed=1000 * VALUES,
    fitted=1001 * VALUES,
)


@pytest.fixture(autouse=True)
def leave_no_figure():
    yield
    plt.close("all")


def test_a_run_as_a_table():
    run = bt.simulate(MODEL, 0.5, 2, 0.5)
    frame = run.to_frame()
    assert frame.index.name == "time" and list(frame.index) == [0, 0.5, 1, 1.5, 2]
    assert list(frame["started"]) == [0, 0.25, 0.5, 0.75, 1]
    assert frame["active"].to_numpy() == pytest.approx(frame["started"] - frame["finished"])
    assert frame.attrs["units"] == {"time": "h", "distance": "km"}
    frame.iloc[1, 0] = -1
    assert run.active[1] > 0


def test_an_estimate_as_a_dated_table_with_every_band():
    frame = ESTIMATE.to_frame()
    assert list(frame.index) == list(pd.date_range("2024-03-05 07:00", periods=4, freq="30min"))
    assert frame.loc["2024-03-05 08:00"].to_dict() == {
        **{"end": pd.Timestamp("2024-03-05 08:30"), "determined": True},
        **{"inflow": 4, "lower": 3, "upper": 5, "observed": 4000, "fitted": 4004},
        **{"starts": 7200, "starts_lower": 6800, "starts_upper": 7600},
        **{"active": 2, "active_lower": 1, "active_upper": 4},
    }


def test_a_table_has_only_what_the_estimate_has():
    bare = bt.Estimate(EDGES, VALUES, "inflow", "explicit").to_frame()
    assert list(bare.columns) == ["end", "inflow"] and list(bare.index) == list(EDGES[:-1])
    distances = replace(ESTIMATE, quantity="distances").to_frame()
    assert distances.index.name == "distance" and list(distances.index) == list(EDGES[:-1])
    assert list(distances.columns) == ["end", "density", "lower", "upper", "determined"]


def ticks(ax):
    ax.figure.canvas.draw()
    return [label.get_text() for label in ax.get_xticklabels()]


def test_dates_follow_the_unit_and_a_change_of_the_clocks():
    origin = datetime(2024, 3, 31, 0, tzinfo=ZoneInfo("Europe/Berlin"))
    hourly = bt.Estimate(np.arange(5.0), VALUES, "inflow", "x", origin=origin, units=("h", None))
    assert list(hourly.to_frame().index.hour) == [0, 1, 3, 4]
    ax = hourly.plot().axes[0]
    assert "05:00" in ticks(ax) and ax.get_xlabel() == "time (Europe/Berlin)"
    with pytest.raises(ValueError, match="'blinks' cannot be put on a clock"):
        replace(hourly, units=("blinks", None)).to_frame()


def test_a_run_takes_the_date_of_an_estimate_and_the_units_of_the_model():
    model = bt.Model(1e6, bt.greenshields(10, 1), 3000, units=("s", "m"))
    run = bt.simulate(model, ESTIMATE, 7200, 600)
    assert run.units == ("s", "m") and run.to_frame().index[-1] == datetime(2024, 3, 5, 9)
    assert "08:00" in ticks(run.plot().axes[2])
    model = bt.Model(1e3, bt.greenshields(36, 1e3), 3, units=("h", "km"))
    in_hours = bt.simulate(model, ESTIMATE, 2, "10min")
    assert in_hours.active == pytest.approx(run.active)
    for flows, *_ in (run.plot().axes, in_hours.plot().axes):
        assert flows.get_ylabel() == "flow (trips/h)"
        assert flows.lines[0].get_ydata().max() == pytest.approx(4 * 3600)


def test_plots_show_units_where_they_are_known():
    flows, _, speed = bt.simulate(MODEL, 0.5, 2, 0.5).plot().axes
    labels = flows.get_ylabel(), speed.get_ylabel(), speed.get_xlabel()
    assert labels == ("flow (trips/h)", "speed (km/h)", "time (h)")
    speed = bt.simulate(replace(MODEL, units=None), 0.5, 2, 0.5).plot().axes[2]
    assert (speed.get_ylabel(), speed.get_xlabel()) == ("speed", "time")
    odd = bt.Estimate(EDGES, VALUES, "distances", "x", units=(None, r"$\nonsense$"))
    assert ticks(odd.plot().axes[0])


def test_the_plot_of_an_estimate_has_a_panel_for_each_band():
    inflow, starts, active, exits = ESTIMATE.plot(trips=True).axes
    assert inflow.get_ylabel() == "inflow (trips/h)" and "08:00" in ticks(exits)
    assert inflow.patches[0].get_data().values == pytest.approx(3600 * VALUES)
    assert exits.lines[0].get_ydata() == pytest.approx(2 * ESTIMATE.observed)
    assert {ax.get_legend().texts[0].get_text() for ax in (inflow, starts, active)} == {"estimated"}
    for ax, highest in [(inflow, 5 * 3600), (starts, 7600), (active, 8)]:
        assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == highest
    assert len(replace(ESTIMATE, starts=None, active_lower=None).plot(trips=True).axes) == 2


@pytest.mark.parametrize("origin", [None, datetime(2024, 3, 5, 7, tzinfo=ZoneInfo("Asia/Tokyo"))])
def test_every_band_lies_within_its_axes(origin):
    wide = {name: 3 * getattr(ESTIMATE, name) for name in ["upper", "starts_upper", "active_upper"]}
    estimate = replace(ESTIMATE, origin=origin, **wide)
    own = plt.subplots()[1]
    estimate.plot(own)
    replace(ESTIMATE, origin=origin).plot(own)
    for ax in [own, *estimate.plot(trips=True).axes[:3]]:
        heights = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in ax.collections])
        assert ax.get_ylim()[0] <= heights.min() and heights.max() <= ax.get_ylim()[1]


@pytest.mark.slow
def test_a_plot_shows_once_in_a_notebook(tmp_path):
    setup = """
import matplotlib.pyplot as plt, bathtub as bt
from bathtub.data import street_grid
trips = bt.read_trips(street_grid("usual_0"))
model, edges = bt.calibrate(trips), trips.edges("5min")
estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges))
"""
    cells = [
        setup + "estimate.plot()",
        "estimate.plot();",
        "estimate.plot(plt.subplots()[1])",
        "figure = estimate.plot()\nassert plt.gcf() is figure",
        "estimate.plot()\nplt.show()",
        "figure",
        "bt.simulate(model, estimate, 600).plot()",
        "model.plot()",
        "model.plot(outflow=True)",
        "bt.compare_starts(estimate, trips).plot()",
    ]
    path = tmp_path / "plots.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(cell) for cell in cells]), path)
    refresh(path)
    for cell in nbformat.read(path, as_version=4).cells:
        assert sum("image/png" in out.get("data", {}) for out in cell.outputs) == 1, cell.source


@pytest.mark.parametrize("units", ["km", ("h",), ("h", 1), {"time": "h"}])
def test_units_are_a_pair_of_names(units):
    with pytest.raises(ValueError, match="units is"):
        replace(MODEL, units=units)


def test_a_model_reads_as_it_was_written():
    model = bt.Model(
        8, bt.trapezoidal(2, 0.5, 1, 3), lambda t: 3, 2, stats.expon(scale=1.5), np.exp
    )
    assert repr(model).splitlines()[1:5] == [
        "    lane_length=8,",
        "    speed=trapezoidal(free_speed=2, capacity=0.5, wave_speed=1, jam_density=3),",
        "    distances=<function lambda>,",
        "    initial_trips=2,",
    ]
    assert "expon(scale=1.5)" in repr(model) and "0x" not in repr(model)
    assert "<histogram with mean 5.5>" in repr(replace(MODEL, distances=np.arange(1, 11)))


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("speed", [bt.greenshields(2, 3), bt.trapezoidal(2, 0.1, 1, 3)])
def test_a_model_can_be_pickled(speed):
    model = replace(MODEL, speed=speed)
    before, after = (bt.simulate(one, 0.5, 2, 0.1) for one in (model, copied(model)))
    assert np.array_equal(before.speed, after.speed) and after.units == ("h", "km")


def test_a_calibrated_model_and_an_estimate_can_be_pickled():
    start = np.random.default_rng(0).normal(50, 15, 500)
    trips = bt.simulate_trips(bt.Model(300, bt.greenshields()), start, 3 + np.arange(500) % 4)
    model = bt.calibrate(replace(trips, units=("s", "m")), time_of_day=12)
    assert copied(model).speed(40) == model.speed(40) < model.speed(0)
    assert copied(ESTIMATE).to_frame().equals(ESTIMATE.to_frame())


@pytest.mark.parametrize("distances", [stats.gamma(2), lambda t: stats.uniform(0, 3 + t)])
@pytest.mark.parametrize(
    "options", [{"step": 0.1}, {"step": 0.1, "tolerance": 1e-3}, {"step": 0.1, "method": "upwind"}]
)
def test_a_run_can_be_pickled_even_if_its_functions_cannot(distances, options):
    run = bt.simulate(bt.Model(10, lambda k: 1 - k, distances), lambda t: 1 + t, 2, **options)
    copy = copied(run)
    assert copy.to_frame().equals(run.to_frame()) and copy.error == run.error
    assert np.array_equal(copy.density([0, 1]), run.density([0, 1]))


@pytest.mark.slow
def test_pandas_is_needed_only_for_tables():
    program = (
        "import sys; sys.modules['pandas'] = None; import bathtub as bt\n"
        "bt.simulate(bt.Model(1, bt.greenshields(), 1), 0.1, 2, 0.1).to_frame()"
    )
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert errors.splitlines()[-1].startswith("ImportError: to_frame() needs pandas")
