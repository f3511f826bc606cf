"""A program written against release 3de6510. It must pass, unedited, at every later commit."""

import csv
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.field import CalibratedModel, Comparison
from bathtub.forward import fixed_point_map
from bathtub.inverse import solve_volterra, successive_approximations
from bathtub.paper import EXAMPLES, Claim, Example, add_noise, moving_gaussian
from bathtub.visuals import explore, source, table, use_style

MODEL = bt.Model(10, bt.greenshields(1, 1), stats.uniform(0, 10), 0.0, None, None)


@pytest.fixture(autouse=True)
def leave_no_figure():
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def run():
    return bt.simulate(MODEL, 0.15, 8, 0.05, "characteristics")


def test_models():
    assert MODEL.speed_at(0.25) == 0.75
    assert MODEL.speeds_at(np.array([0.5, 2])) == pytest.approx([0.5, 0])
    law = bt.trapezoidal(free_speed=2, capacity=0.5, wave_speed=1, jam_density=1)
    assert law(np.array([0.1, 0.4, 0.8])) == pytest.approx([2, 1.25, 0.25])
    with pytest.raises(ValueError, match="lane_length"):
        replace(MODEL, lane_length=-1)


def test_runs(run):
    assert isinstance(run, bt.Run) and run.t.size == 161
    assert (run.method, run.gridlock_time) == ("characteristics", None)
    last = [run.active, run.speed, run.exit_density, run.started, run.finished, run.outflow]
    expected = [0.747441, 0.925256, 0.12, 1.2, 0.452559, 0.111031]
    assert [series[-1] for series in last] == pytest.approx(expected, abs=2e-5)
    assert run.odometer[-1] == pytest.approx(np.trapezoid(run.speed, run.t), rel=1e-5)
    assert run.density([0, 1]).shape == (161, 2) and len(run.plot().axes) == 3
    assert bt.simulate(model=MODEL, inflow=0.15, horizon=8).t.size == 1001
    upwind = bt.simulate(MODEL, 0.15, horizon=8, step=0.01, method="upwind")
    assert upwind.active[-1] == pytest.approx(run.active[-1], abs=1e-3)


@pytest.mark.parametrize("method", ["regularized", "explicit", "collocation"])
def test_the_inflow(run, method):
    estimate = bt.recover_inflow(MODEL, run.t, run.exit_density, method=method, force=False)
    assert (estimate.quantity, estimate.method) == ("inflow", method)
    assert estimate.values == pytest.approx(0.15, abs=2e-3)
    assert np.array_equal(estimate.edges, run.t)
    assert estimate.active == pytest.approx(run.active, abs=1e-2)
    assert estimate.cumulative[-1] == pytest.approx(1.2, abs=1e-2)
    assert estimate.plot(ax=plt.subplots()[1]).axes
    assert bt.simulate(MODEL, estimate, 8, 0.1).active[-1] == pytest.approx(0.747, abs=1e-2)


@pytest.mark.parametrize("penalty", ["smooth", "total_variation", "auto"])
def test_the_options_and_the_report_of_the_fit(run, penalty):
    t, counts = run.t[::4], np.diff(run.finished[::4])
    options = {"noise_std": 1e-4, "speed": run.speed[::4], "smoothing": 4.0, "progress": False}
    fit = bt.recover_inflow(MODEL, t, exit_counts=counts, penalty=penalty, **options)
    assert fit.values == pytest.approx(0.15, abs=5e-3)
    assert (fit.lower <= fit.values).all() and (fit.values <= fit.upper).all()
    assert fit.determined.dtype == bool and fit.determined[:30].all()
    assert np.array_equal(fit.t, t) and np.array_equal(fit.observed, counts)
    assert fit.fitted == pytest.approx(counts, abs=3e-4)
    assert fit.converged is True and fit.explained is True
    assert fit.noise_std == pytest.approx(1e-4) and fit.smoothing > 0 and fit.dispersion > 0


@pytest.mark.parametrize("options", [{"method": "explicit"}, {"longest": 10, "penalty": "smooth"}])
def test_the_distances(run, options):
    blind = replace(MODEL, distances=None)
    phi = bt.recover_distances(blind, run.t, run.exit_density, inflow=0.15, step=0.5, **options)
    assert phi.quantity == "distances" and np.diff(phi.edges) == pytest.approx(0.5)
    assert phi.values == pytest.approx(0.1, abs=5e-3)


def test_the_schemes_of_the_proofs(run):
    iterates = successive_approximations(MODEL, run.t, run.exit_density, iterations=8)
    assert iterates.shape == (9, 161) and iterates[-1] == pytest.approx(run.active, abs=1e-4)
    assert solve_volterra(MODEL, run.t, run.exit_density).values == pytest.approx(0.15, abs=1e-4)
    k = fixed_point_map(MODEL, 0.15, t=[0, 1], x=np.linspace(0, 10, 101), guess=0.0)
    assert k[1, 0] == pytest.approx(0.015)


def test_trips():
    trips = bt.Trips([0, 10, 50], [30, 70, 60], [1, 2, 3], [1, 1, 2], 0.0, {}, 80)
    assert len(trips) == 3 and list(trips.duration) == [30, 60, 10] and trips.mean_duration == 27.5
    edges = trips.edges(step=40)
    assert list(trips.start_counts(edges)) == [2, 2] and list(trips.exit_counts(edges)) == [1, 3]
    assert list(trips.active([20, 55])) == [2, 3]
    window = trips.between(first=40, last=80)
    assert list(window.start) == [-30, 10] and window.dropped == {"outside the window": 1}
    assert bt.simulate_trips(MODEL, start=[0], distance=9, weight=1).end == pytest.approx([10])


def test_a_file(tmp_path):
    path = tmp_path / "trips.csv"
    path.write_text(
        "from;to;km\n01/02/2024 07:10;01/02/2024 07:20;2,5\n01/02/2024 07:30;01/02/2024 07:30;1\n"
        "01/02/2024 07:40;01/02/2024 07:45;1\n"
    )
    columns = {"start": "from", "end": "to", "distance": "km"}
    trips = bt.read_trips(path, **columns, distance_unit="km", day_first=True, decimal=",")
    assert (list(trips.start), list(trips.distance)) == ([600, 2400], [2500, 1000])
    assert (trips.origin, trips.dropped) == (datetime(2024, 2, 1, 7), {"non-positive duration": 1})


def test_from_trips_to_a_comparison():
    city = bt.Model(4000, bt.greenshields(12, 1), stats.gamma(3, scale=1000))
    random = np.random.default_rng(0)
    start = np.append(random.uniform(0, 7200, 7000), random.normal(3300, 800, 6000))
    trips = bt.simulate_trips(city, start, city.distances.rvs(start.size, random))
    model = bt.calibrate(trips, time_of_day=0, effective=False)
    assert isinstance(model, CalibratedModel) and isinstance(model, bt.Model)
    assert model.speed(1000) == pytest.approx(9, rel=0.02) and model.trips is trips
    assert model.fit.explained > 0.99 and model.fit.error < 0.01 and model.fit.scatter < 0.05
    assert model.fit.slowdown > 0.2 and model.fit(1000) == model.speed(1000)
    assert model.fit.time.shape == model.fit.active.shape == model.fit.observed.shape
    assert model.starting_with(trips.between(3000, 4000)).initial_trips == trips.active(3000)
    edges = trips.edges(120)
    estimate = bt.recover_inflow(model, edges, exit_counts=trips.exit_counts(edges))
    comparison = bt.compare_starts(estimate, trips)
    assert isinstance(comparison, Comparison) and comparison.estimate is estimate
    errors = comparison.errors
    assert errors["bathtub"] < min(errors["shift"], errors["smoothed shift"])
    assert comparison.starts == pytest.approx(trips.start_counts(edges) / 120)
    assert comparison.guesses["bathtub"].shape == comparison.scored.shape
    assert model.plot().axes and comparison.plot().axes


def test_the_paper():
    assert EXAMPLES["1a"].simulate(step=0.05).active[-1] == pytest.approx(0.747441, abs=1e-5)
    assert Example(MODEL, 0.15, 8, 1e-4).mean_inflow([0, 1]) == pytest.approx([0.15])
    assert moving_gaussian(width=4).model.distances(0).std() == 4
    assert add_noise([0.0], sigma=1, seed=0) == pytest.approx([0.273923], abs=1e-6)
    claim = Claim(place="p", statement="s", measure="m", value=0.5, at_most=1, chapter="c")
    assert (claim.verdict, claim.criterion, claim.measured) == ("reproduced", "at most 1", "0.5")
    assert replace(claim, value=2).verdict == "not reproduced as printed"
    assert replace(claim, change="c").verdict == "reproduced with a stated change"


def test_figures_and_tables():
    use_style()
    assert repr(table([[1 / 3]], headers=["a"], digits=2, markdown=False)) == "a\n0.33"
    assert "def add_noise" in source(add_noise)._repr_markdown_()
    explorer = explore(lambda end: plt.plot([0, end])[0].figure, end=[1, 2])
    assert "image/png" in explorer._repr_mimebundle_()


def command(*arguments):
    script = Path(sys.executable).with_name("bathtub")
    return subprocess.run([script, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.slow
def test_the_command_refuses_with_status_2(tmp_path):
    assert command().returncode == command("reproduce").returncode == 2
    (tmp_path / "report.csv").write_text("mine")
    assert command("reproduce", "--out", tmp_path).returncode == 2
    assert (tmp_path / "report.csv").read_text() == "mine"


@pytest.mark.parametrize(("value", "status"), [(0.5, 0), (2, 1)])
def test_the_command_reports_the_verdicts_in_its_status(value, status, tmp_path, monkeypatch):
    from bathtub import cli

    claim = Claim(place="p", statement="s", measure="m", value=value, at_most=1, chapter="c")
    monkeypatch.setattr(cli, "CHECKS", [lambda: [claim]])
    monkeypatch.setattr(cli, "FIGURES", {})
    (tmp_path / "report.csv").write_text("old")
    assert cli.main(["reproduce", "--out", str(tmp_path), "--overwrite"]) == status
    (row,) = csv.DictReader((tmp_path / "report.csv").read_text("utf-8").splitlines())
    columns = "place statement change measure value criterion verdict expected chapter"
    assert set(columns.split()) <= set(row) and float(row["value"]) == value
