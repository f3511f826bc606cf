"""Results keep their clock, their units and their initial trips from one call to the next."""

import warnings
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bathtub as bt
from bathtub.clock import Clock
from bathtub.field.calibration import CalibratedModel

pytestmark = pytest.mark.filterwarnings("error")

SECONDS = {"s": 1, "min": 60, "h": 3600}
METRES = {"m": 1, "km": 1000, "mi": 1609.344}
EDGES = np.arange(0, 4801.0, 240)
MORNING = datetime(2025, 3, 18, 7)
SAME = 1e-3  # of the peak: the fit stops at a tolerance, so rounding may cost it a step

few = settings(max_examples=6)
units = st.tuples(st.sampled_from(list(SECONDS)), st.sampled_from(list(METRES)))
zones = st.sampled_from([None, UTC, ZoneInfo("Europe/Berlin")])
dates = st.builds(
    lambda second, zone: (datetime(2001, 1, 1, 12) + timedelta(seconds=second)).replace(
        tzinfo=zone
    ),
    st.integers(0, 10**9),
    zones,
)


def city(time="s", distance="m"):
    seconds, metres = SECONDS[time], METRES[distance]
    speed = bt.greenshields(10 * seconds / metres, 0.1 * metres)
    return bt.Model(4e4 / metres, speed, stats.gamma(4, scale=700 / metres), units=(time, distance))


@cache
def traffic():
    """Simulate trip by trip, and so independently of the fit's discretisation."""
    random = np.random.default_rng(0)
    start = np.append(random.uniform(0, 4800, 2000), random.normal(2000, 450, 2500).clip(0))
    return bt.simulate_trips(city(), start, random.gamma(4, 700, start.size))


def counts(origin=MORNING):
    stamps = pd.date_range(origin, periods=EDGES.size - 1, freq="240s")
    return pd.Series(traffic().exit_counts(EDGES), stamps)


def probes(origin=MORNING, time="s", distance="m", early=0):
    """A fleet's trips, on a clock that begins ``early`` seconds before the counts."""
    fleet, seconds = traffic().sample(0.04), SECONDS[time]
    if isinstance(origin, datetime):
        origin = (pd.Timestamp(origin) - pd.Timedelta(seconds=early)).to_pydatetime()
    start, end = ((when + early) / seconds for when in (fleet.start, fleet.end))
    lengths = fleet.distance / METRES[distance]
    return bt.Trips(start, end, lengths, origin=origin, units=(time, distance))


def recover(model, series, t=None, **options):
    return bt.recover_inflow(model, t, exit_counts=series, progress=False, **options)


@cache
def plain(with_model=True):
    """The answer from bare numbers in one unit, where nothing has to be converted."""
    return recover(city() if with_model else None, counts().to_numpy(), EDGES, probes=probes(0))


def assert_same(estimate, right):
    for name in ("starts", "active"):
        wanted = getattr(right, name)
        assert getattr(estimate, name) == pytest.approx(wanted, abs=SAME * wanted.max())


def check_units_and_clocks(ours, theirs, origin, early):
    fleet = probes(origin, *theirs, early)
    assert_same(recover(city(*ours), counts(origin), probes=fleet), plain())


@few
@given(units, units, dates, st.integers(0, 10**5))
def test_the_answer_is_the_same_in_any_units_and_on_any_clocks(ours, theirs, origin, early):
    check_units_and_clocks(ours, theirs, origin, early)


FORMS = {
    "periods": lambda series: (series.to_period(), None),
    "Python's dates": lambda series: (series.set_axis(series.index.astype(object)), None),
    "dates as t": lambda series: (series.to_numpy(), series.index[0] + EDGES.astype("m8[s]")),
    "dates and t": lambda series: (series, EDGES),
    "dates and a later t": lambda series: (series, EDGES + 1000),
    "dates and t in minutes": lambda series: (series, EDGES / 60),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_dates_aligns_the_probes(form):
    assert_same(recover(None, *FORMS[form](counts()), probes=probes(early=900)), plain(False))


def test_a_simulations_bare_seconds_meet_its_dated_counts():
    bare = replace(probes(0, early=200), origin=25_000)
    assert_same(recover(None, counts(datetime(1970, 1, 1, 7)), probes=bare), plain(False))


@settings(max_examples=3)
@given(dates, units)
def test_the_answer_is_the_same_through_files(tmp_path_factory, origin, ours):
    folder = tmp_path_factory.mktemp("files")
    counts(origin).rename("count").rename_axis("time").to_csv(folder / "counts.csv")
    table = probes(origin).to_frame()[["start", "end", "distance"]]
    table.rename(columns={"distance": "distance_m"}).to_csv(folder / "probes.csv", index=False)
    city(*ours).save(folder / "model.json")
    estimate = recover(
        bt.load_model(folder / "model.json"),
        bt.read_counts(folder / "counts.csv", stamps="begin"),
        probes=bt.read_trips(folder / "probes.csv"),
    )
    assert_same(estimate, plain())


@few
@given(units, dates, st.integers(0, 10**5))
def test_trips_are_counted_and_scored_alike_in_any_units_and_on_any_clock(theirs, origin, early):
    fleet, right, stamps = probes(origin, *theirs, early), probes(0), counts(origin).index
    assert fleet.active(stamps).tolist() == right.active(EDGES[:-1]).tolist()
    assert fleet.start_counts(stamps).tolist() == right.start_counts(EDGES[:-1]).tolist()
    assert len(fleet.between(stamps[3], stamps[9])) == len(right.between(EDGES[3], EDGES[9]))

    trips, seconds = traffic(), SECONDS[theirs[0]]
    start, end = ((when + early) / seconds for when in (trips.start, trips.end))
    moved = bt.Trips(start, end, origin=fleet.origin, units=(theirs[0], None))
    errors = bt.compare_starts(replace(plain(), origin=origin), moved).errors
    assert errors == pytest.approx(bt.compare_starts(plain(), trips).errors, rel=1e-3)


@pytest.mark.parametrize("ours", [None, ZoneInfo("Europe/Berlin")])
@pytest.mark.parametrize("zoned", [False, True])
def test_an_index_has_the_times_of_its_single_dates_through_a_clock_change(ours, zoned):
    clock = Clock(datetime(2025, 3, 29, 12, tzinfo=ours), city("h").units)
    index = pd.date_range("2025-03-29 12:00", periods=3, freq="D", tz=ours if zoned else None)
    hours = [0, 23, 47] if ours else [0, 24, 48]
    assert clock.times("t", index).tolist() == clock.times("t", list(index)).tolist() == hours
    with pytest.raises(ValueError, match="t has NaT"):
        clock.times("t", index.insert(1, pd.NaT))


def test_a_window_takes_numpys_dates():
    window = probes().between(*counts().index.to_numpy()[[3, 9]])
    assert (window.origin, window.horizon) == (datetime(2025, 3, 18, 7, 12), 1440)


def check_simulation_gives_back_the_exits(first, fitted_in, run_in, dated):
    series, t = counts().iloc[first:], EDGES[first:] / SECONDS[fitted_in[0]]
    given = (series, None) if dated else (series.to_numpy(), t)
    estimate = recover(city(*fitted_in), *given, initial="estimate")
    horizon = MORNING + timedelta(minutes=80) if dated else 4800 / SECONDS[run_in[0]]
    run = bt.simulate(city(*run_in), estimate, horizon, "4min", tolerance=1e-3)
    assert np.diff(run.finished) == pytest.approx(estimate.fitted, abs=0.03 * series.max())
    assert run.finished[-1] == pytest.approx(estimate.fitted.sum(), rel=0.005)


@few
@given(st.integers(0, 10), units, units, st.booleans())
def test_simulating_an_estimate_gives_back_its_exits(first, fitted_in, run_in, dated):
    check_simulation_gives_back_the_exits(first, fitted_in, run_in, dated)


def test_initial_trips_that_the_user_sets_afterwards_win_with_a_warning():
    estimate = recover(city(), counts().iloc[9:], initial="estimate")
    own = replace(city(), initial_trips=5, initial_distances=stats.uniform(0, 900))
    with pytest.warns(UserWarning, match=r"model's 5 initial trips.*initial_trips=0"):
        assert bt.simulate(own, estimate, 600).active[0] == pytest.approx(5)
    run = bt.simulate(replace(own, initial_trips=0), estimate, 600)
    assert run.active[0] == pytest.approx(estimate.active[0], rel=0.02)


def test_the_distances_are_sought_with_the_trips_that_an_estimate_found():
    estimate, blind = recover(city(), counts().iloc[9:]), replace(city(), distances=None)
    found = bt.recover_distances(blind, exit_counts=counts().iloc[9:], inflow=estimate)
    assert found.active[0] == pytest.approx(traffic().active(EDGES[9]), rel=0.2)
    with pytest.raises(ValueError, match="under way when t begins.*initial_trips"):
        bt.recover_distances(blind, exit_counts=counts().iloc[12:], inflow=estimate)


def test_a_run_begins_where_its_estimate_does_even_before_time_zero():
    estimate = recover(city(), counts().to_numpy(), EDGES - EDGES[9])
    run = bt.simulate(city(), estimate, horizon=0)
    assert run.t[0] == -EDGES[9]
    assert run.active[-1] == pytest.approx(traffic().active(EDGES[9]), rel=0.1)


@pytest.mark.parametrize("source", ["model", "probes"])
@pytest.mark.parametrize("distance", list(METRES))
def test_the_trips_under_way_keep_their_lengths_when_new_trips_are_longer(source, distance):
    given = {"model": city(), "probes": None} if source == "model" else {"probes": probes()}
    estimate = recover(given.get("model"), counts().iloc[9:], probes=given["probes"])
    usual = city("s", distance)
    longer = replace(usual, distances=stats.gamma(4, scale=1400 / METRES[distance]))
    first, changed = (bt.simulate(model, estimate, 240).outflow[0] for model in (usual, longer))
    assert changed == pytest.approx(first, rel=1e-6)
    assert 240 * first == pytest.approx(counts().iloc[8:10].mean(), rel=0.15)


@cache
def whole_day(time="s"):
    """Trips of 1 km before noon, and of 4 km after it, with the model calibrated on them."""
    random, seconds = np.random.default_rng(1), SECONDS[time]
    start = np.append(random.uniform(0, 86_400, 6000), random.normal(30_000, 1500, 6000))
    lengths = random.gamma(8, np.where(start < 43_200, 1000, 4000) / 8)
    trips = bt.simulate_trips(replace(city(time), lane_length=8e3), start / seconds, lengths)
    trips = replace(trips, origin=datetime(2025, 3, 18))
    return trips, bt.calibrate(trips, time_of_day=12)


def check_time_of_day(time, model=None):
    trips, calibrated = whole_day(time)
    edges = pd.date_range("2025-03-18 15:00", "2025-03-18 19:00", freq="10min")
    series = pd.Series(trips.exit_counts(edges), edges[:-1])
    estimate = recover(model or calibrated, series, initial="estimate")
    assert estimate.active.mean() == pytest.approx(trips.active(edges).mean(), rel=0.15)
    run = bt.simulate(model or calibrated, estimate, edges[-1], "1min")
    assert run.active.mean() == pytest.approx(estimate.active.mean(), rel=0.05)


@pytest.mark.parametrize("time", ["s", "h"])
def test_a_model_by_time_of_day_follows_the_counts_clock_also_once_saved(time, tmp_path):
    whole_day(time)[1].save(tmp_path / "model.json")
    check_time_of_day(time, bt.load_model(tmp_path / "model.json"))


# Each rule above is a function, so that a planted fault can be shown to break it.
FAULTS = {
    "no shift": (Clock, "_zero_of", lambda *_: 0.0),
    "no miles": ("bathtub.trips.METRES", dict.fromkeys(METRES, 1)),
    "no initial trips": ("bathtub.forward.hand_over._with_found_trips", lambda model, _: model),
    "always midnight": (CalibratedModel, "_on", lambda model, _: model),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("fault", FAULTS)
def test_the_rules_catch_a_planted_fault(fault, monkeypatch):
    plain(), whole_day()
    monkeypatch.setattr(*FAULTS[fault])
    with pytest.raises(AssertionError):
        if fault == "always midnight":
            check_time_of_day("s")
        elif fault == "no initial trips":
            check_simulation_gives_back_the_exits(9, ("s", "m"), ("s", "m"), True)
        else:
            check_units_and_clocks(("s", "km"), ("s", "mi"), MORNING, 600)


@pytest.mark.parametrize("time", SECONDS)
def test_a_model_without_units_is_asked_for_them_whatever_they_are(time):
    with pytest.raises(ValueError, match=r"model names none.*units="):
        recover(replace(city(time), units=None), counts())


def test_bare_numbers_throughout_need_no_unit():
    bare, fleet = (
        replace(city("min", "km"), units=None),
        replace(probes(0, "min", "km"), units=None),
    )
    estimate = recover(bare, counts().to_numpy(), EDGES / 60, probes=fleet)
    assert_same(estimate, plain())
    run = bt.simulate(bare, estimate, 80, 4, tolerance=1e-3)
    assert run.units == (None, None)
    assert run.finished[-1] == pytest.approx(counts().sum(), rel=0.02)


def test_the_counts_show_whether_bare_trips_share_the_estimates_unit():
    bare = replace(traffic(), units=None)
    assert bt.compare_starts(plain(), bare).errors == bt.compare_starts(plain(), traffic()).errors
    with pytest.raises(ValueError, match="same unit of time"):
        bt.compare_starts(plain(), replace(bare, start=bare.start / 60, end=bare.end / 60))


DATES = pd.date_range(MORNING, periods=EDGES.size, freq="240s")
TIMES = {"dates": DATES, "numbers": EDGES}


@pytest.mark.parametrize("form", TIMES)
@settings(max_examples=2)
@given(st.permutations(range(EDGES.size - 1)))
def test_dated_series_go_by_their_stamps_in_any_order(form, order):
    speed = city().speed(traffic().active(EDGES[:-1] + 120) / 4e4)
    arrays = {"exit_counts": counts().to_numpy(), "speed": speed, "noise_std": 5 + EDGES[1:] / 300}
    shuffled = {name: pd.Series(values, DATES[:-1]).iloc[order] for name, values in arrays.items()}
    found, right = (bt.recover_inflow(city(), TIMES[form], **data) for data in (shuffled, arrays))
    assert_same(found, right)


@pytest.mark.parametrize("form", TIMES)
def test_dated_densities_keep_their_noise_and_speeds_at_the_same_times(form):
    run = bt.simulate(city(), lambda t: 0.5 + np.sin(t / 1500) ** 2, 4800, 240, tolerance=1e-4)
    arrays = {"exit_density": run.exit_density, "speed": run.speed, "noise_std": 1e-4 + 0 * EDGES}
    dated = {name: pd.Series(values, DATES) for name, values in arrays.items()}
    found, right = (bt.recover_inflow(city(), TIMES[form], **data) for data in (dated, arrays))
    assert found.values == pytest.approx(right.values)
    newest_first = {name: series[::-1] for name, series in dated.items()}
    assert_same(bt.recover_inflow(city(), TIMES[form], **newest_first), right)


@pytest.mark.parametrize(
    ("t", "stamps"),
    [
        (DATES, DATES[:-1] + pd.Timedelta("1D")),
        (DATES, DATES[1:]),
        (DATES, pd.date_range(MORNING, periods=20, freq="5min")),
        (EDGES, DATES.delete(7)),
        (EDGES, pd.date_range(MORNING, periods=20, freq="5min")),
    ],
    ids=["another day", "the ends", "another step", "an absent row", "numbers of another step"],
)
def test_stamps_that_contradict_t_are_refused_and_each_remedy_works(t, stamps):
    series = counts().set_axis(stamps)
    with pytest.raises(ValueError, match=r"index of exit_counts.*Leave t out.*to_numpy\(\)"):
        recover(city(), series, t)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the traffic
        assert recover(city(), series).origin == stamps[0]
    assert recover(city(), series.to_numpy(), t).edges.tolist() == EDGES.tolist()


def test_stamps_one_interval_after_the_probes_clock_are_asked_about():
    ends = counts().set_axis(DATES[1:])
    with pytest.raises(ValueError, match=r"one interval off.*to_numpy\(\)"):
        recover(None, ends, EDGES, probes=probes())
    assert_same(recover(None, ends.to_numpy(), EDGES, probes=probes()), plain(False))


def with_fleet(model, fleet):
    return recover(model, counts().to_numpy(), EDGES, probes=fleet)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: recover(city(), counts(), probes=probes(0)), "no dates.*date="),
        (
            lambda: recover(replace(city("h"), units=("h", None)), counts(), probes=probes()),
            "Name the unit of distance",
        ),
        (lambda: with_fleet(replace(city(), units=("s", None)), probes(0)), "unit of distance"),
        (
            lambda: with_fleet(replace(city(), units=("s", "yd")), probes(0)),
            "model's in yd.*units=",
        ),
        (lambda: with_fleet(city(), replace(probes(0, "min"), units=None)), "probes.*time_unit="),
        (lambda: with_fleet(replace(city("h"), units=None), probes(0)), "probes are in s.*units="),
        (lambda: recover(None, counts(), probes=replace(probes(), units=None)), "time_unit="),
        (lambda: bt.simulate(replace(city("h"), units=None), plain(), 1), "names none.*units="),
        (lambda: bt.simulate(city("h"), replace(plain(), units=None), 1), "no named unit.*units="),
        (lambda: whole_day()[1].starting_with(replace(traffic(), units=None)), "time_unit="),
        (
            lambda: recover(city("h"), counts().to_numpy(), EDGES, probes=probes(0)),
            "t seems to be in 's'",
        ),
        (lambda: recover(city(), counts(), speed=counts().to_frame()), "speed.*a Series"),
        (lambda: probes().active(counts().tz_localize("UTC").index), "time zone"),
        (lambda: bt.simulate(None, plain(), 3600), "Give a Model"),
        (lambda: bt.simulate(replace(city(), speed=lambda n: n / n), 1, 60), "empty network"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_what_cannot_be_converted_is_asked_for(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_simulated_trips_keep_their_models_units():
    trips = bt.simulate_trips(city("min", "km"), np.linspace(0, 1440, 50), 3.0)
    assert trips.units == ("min", "km") and trips.edges("5min")[1] == 5


def test_a_plot_of_dated_counts_is_in_trips_an_hour():
    estimate = replace(plain(), origin=MORNING)
    top, bottom = estimate.plot().axes
    assert (top.get_ylabel(), bottom.get_ylabel()) == ("inflow (trips/h)", "outflow (trips/h)")
    assert top.patches[0].get_label() == "estimated"
    assert top.patches[0].get_data().values == pytest.approx(3600 * estimate.values)
    assert bottom.lines[0].get_ydata() == pytest.approx(15 * counts().to_numpy())
    plt.close("all")
