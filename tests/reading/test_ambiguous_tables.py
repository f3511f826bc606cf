"""Tables that can be read in more than one way. Each is written from the same made-up trips."""

import io
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(3)
START = pd.Series(
    pd.Timestamp("2023-06-05 06:00")
    + pd.to_timedelta(np.sort([*RANDOM.integers(0, 15 * 60, 59), 17 * 60 + 55]), "min")
)
MINUTES = pd.Series([*RANDOM.integers(3, 40, 59), 20])  # the last trip runs over midnight
END = START + pd.to_timedelta(MINUTES, "min")
DAYS = pd.to_timedelta(np.arange(60) // 20, "D")
SI = ("s", "m")


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "trips.csv", index=False)
        return bt.read_trips(tmp_path / "trips.csv", **options)

    return read


def text(stamps, form="%H:%M"):
    return stamps.dt.strftime(form)


def hhmm(stamps):
    return 100 * stamps.dt.hour + stamps.dt.minute


def unix(stamps):
    return (stamps - pd.Timestamp(0)) // pd.Timedelta("1s")


def assert_same(trips, start=START):
    assert trips.duration == pytest.approx(60 * MINUTES)
    assert trips.start - trips.start[0] == pytest.approx(unix(start) - unix(start)[0])
    assert trips.dropped == {}
    if isinstance(trips.origin, datetime):
        assert trips.origin.replace(tzinfo=None) == start[0].floor("h")


FIRST, LAST = START + DAYS, END + DAYS
TIMES = {"Start Time": text(FIRST), "End Time": text(LAST)}
APART = {
    "two dates": TIMES | {"StartDate": FIRST.dt.date, "EndDate": LAST.dt.date},
    "one date": TIMES | {"date": FIRST.dt.date},
    "dates with midnight": TIMES | {"Trip Date": text(FIRST, "%Y-%m-%d 00:00:00")},
    "day first": TIMES
    | {"start_date": text(FIRST, "%d/%m/%Y"), "end_date": text(LAST, "%d/%m/%Y")},
    "digits": TIMES | {"date": text(FIRST, "%Y%m%d")},
    "a spreadsheet's days": TIMES | {"date": unix(FIRST) // 86400 + 25569},
    "year, month and day": TIMES | {"year": 2023, "month": 6, "day": FIRST.dt.day},
    "numbered days": TIMES | {"day": 1 + DAYS.days},
    "a duration": {"date": FIRST.dt.date, "start": text(FIRST), "duration_min": MINUTES},
    "hhmm": {"date": FIRST.dt.date, "start": hhmm(FIRST), "end": hhmm(LAST)},
    "only the start dated": {"start": FIRST, "end": text(LAST)},
    "made-up dates": {
        "date": FIRST.dt.date,
        "start": text(FIRST, "1899-12-30 %H:%M"),
        "end": text(LAST, "1899-12-30 %H:%M"),
    },
    "whole stamps called dates": {"Start date": FIRST, "End date": LAST},
}


@pytest.mark.parametrize("form", APART)
def test_dates_in_their_own_columns_keep_the_days_apart(read, form):
    assert_same(read(APART[form]), FIRST)
    assert_same(bt.read_trips(pd.DataFrame(APART[form])), FIRST)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"])
def test_a_date_column_with_an_unknown_name_is_not_ignored(read, form):
    table = TIMES | {"Tag": text(FIRST, form)}
    with pytest.raises(ValueError, match="column 'Tag' does. Pass date="):
        read(table)
    assert_same(read(table, date="Tag"), FIRST)
    assert np.ptp(read(table, date=False).start) < 86400


def test_one_date_beside_a_simulation_s_clock_changes_nothing(read):
    for name in ("date", "created"):
        trips = read({"start": [25200, 25300], "end": [25800, 25900], name: "2023-06-05"})
        assert (trips.origin, trips.start.tolist()) == (0, [25200, 25300])


def test_a_record_without_dates_may_run_through_a_night(read):
    first = pd.Timestamp("2023-06-05 22:00") + pd.to_timedelta(4 * START.index.to_series(), "min")
    table = {"start": text(first), "end": text(first + (END - START))}
    assert_same(read(table), first)
    assert read(table, date=False).start.min() == 0


def test_the_days_of_several_files_are_not_folded_in_silence(tmp_path):
    def read_days(**columns):
        for day in range(3):
            frame = pd.DataFrame(TIMES | columns)[DAYS.days == day]
            frame.to_csv(tmp_path / f"{day}.csv", index=False)
        return bt.read_trips(tmp_path / "*.csv")

    assert_same(read_days(day=DAYS.days), FIRST)
    with pytest.raises(ValueError, match="column 'Tag' does"):
        read_days(Tag=FIRST.dt.date)
    with pytest.raises(ValueError, match="date=False to put all"):
        read_days()


NOTATIONS = {
    "0730": lambda t: text(t, "%H%M"),
    "730": hhmm,
    "730.0": lambda t: hhmm(t).astype(float),
    "73000": lambda t: 100 * hhmm(t),
    "yyyymmddhhmm": lambda t: text(t, "%Y%m%d%H%M"),
    "yyyymmddhhmmss": lambda t: text(t, "%Y%m%d%H%M%S").astype(int),
    **{f"Unix 1e-{n} s": lambda t, n=n: unix(t) * 10**n for n in (0, 3, 6, 9)},
}


@pytest.mark.parametrize("notation", NOTATIONS)
def test_bare_numbers_are_told_by_their_digits(read, notation):
    write = NOTATIONS[notation]
    for other in ({"end": write(END)}, {"duration_s": 60 * MINUTES}):
        assert_same(read({"start": write(START)} | other))
        with pytest.warns(UserWarning, match="time_unit='min' was not used"):
            assert_same(read({"start": write(START)} | other, time_unit="min"))


def test_unix_times_become_dates_in_a_given_zone(read):
    trips = read({"start": 1000 * unix(START), "end": 1000 * unix(END)}, timezone="Asia/Tokyo")
    assert (trips.origin, trips.origin.hour) == (datetime(2023, 6, 5, 6, tzinfo=UTC), 15)


@given(st.integers(0, 2000), st.integers(1, 900), st.sampled_from([1, 5, 10, 30, 50, 60, 100]))
def test_a_simulation_s_seconds_are_not_taken_for_a_clock(first, size, step):
    start = first + step * np.arange(size)
    trips = bt.read_trips(pd.DataFrame({"start": start, "end": start + 100}))
    assert (trips.origin + trips.start).tolist() == start.tolist()


@pytest.mark.parametrize("start", [[*range(50), *range(100, 150)], [*range(500, 550), 2000]])
def test_bursts_of_starts_are_not_taken_for_a_clock(read, start):
    assert read({"start": start, "duration": 100}).start.tolist() == start


def test_a_few_rows_that_may_be_clock_times_are_doubted_or_settled(read):
    table = {"start": hhmm(START)[::8], "end": hhmm(END)[::8]}
    with pytest.warns(UserWarning, match="time_unit='hhmm'"):
        read(table, time_unit="min")
    seconds = (60 * MINUTES[::8]).tolist()
    assert read(table, time_unit="hhmm").duration.tolist() == seconds
    assert read(table | {"duration_min": MINUTES[::8]}).duration.tolist() == seconds


def test_a_survey_s_codes_are_missing_times(read):
    end = hhmm(END).mask(MINUTES.index == 4, -9).mask(MINUTES.index == 9, 9999)
    assert read({"start": hhmm(START), "end": end}).dropped == {"missing": 2}


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("duration_mins", MINUTES),
        ("Duration (hrs)", MINUTES / 60),
        ("tripdurationminutes", MINUTES),
        ("Duration in secs", 60 * MINUTES),
        ("duration (mm:ss)", MINUTES.map("{}:00".format)),
        ("duration [hh:mm]", MINUTES.map("0:{:02}".format)),
        ("duration", pd.to_timedelta(MINUTES, "min")),
        ("duration", MINUTES.map("{} mins".format)),
    ],
)
def test_a_header_states_the_unit_of_a_duration(read, name, column):
    assert_same(read({"start": START, name: column}))


@pytest.mark.parametrize("kind", ["duration[s][pyarrow]", "duration[ns][pyarrow]", object])
def test_durations_of_any_type(kind):
    duration = pd.to_timedelta(MINUTES, "min").astype(kind)
    start = START.dt.tz_localize(UTC).astype("timestamp[ms, tz=UTC][pyarrow]")
    assert_same(bt.read_trips(pd.DataFrame({"start": start, "duration": duration})))


@pytest.mark.parametrize(
    "duration", [MINUTES, 60_000 * MINUTES, MINUTES / 60, MINUTES.map("{}:00".format)]
)
def test_the_stamps_tell_the_unit_of_a_duration(read, duration):
    trips = read({"start": START, "end": END, "took": duration}, duration="took")
    assert_same(trips)
    assert "to agree with the stamps" in trips.reading["duration"]


def test_a_start_and_an_end_may_state_different_units(read):
    first, last = (unix(t) - unix(START)[0] for t in (START, END))
    assert_same(read({"start_min": first / 60, "end_h": last / 3600}))


def test_a_column_of_places_called_end_is_no_time(read):
    table = {"start": START, "end": 17, "duration_min": MINUTES}
    with pytest.raises(ValueError, match="written differently"):
        read(table)
    assert_same(read(table, duration="duration_min"))


def test_a_duration_tells_the_unit_of_the_stamps(read):
    first, last = ((unix(t) - unix(START)[0]) // 60 for t in (START, END))
    assert_same(read({"start": first, "end": last, "duration_s": 60 * MINUTES}))


@pytest.mark.parametrize("way", ["round", "floor"])
@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
@pytest.mark.parametrize("options", [{}, {"end": "end"}])
def test_an_exact_duration_wins_over_rounded_stamps(read, way, step, options):
    first, last = (getattr(t.dt, way)(step) for t in (START, END))
    trips = read({"start": text(first), "end": text(last), "duration": MINUTES}, **options)
    assert trips.duration == pytest.approx(60 * MINUTES)
    assert np.abs(trips.start - unix(first) % 86400).max() <= pd.Timedelta(step).seconds / 2
    assert np.unique(trips.start).size == 60


def test_rounded_stamps_without_a_readable_duration_are_asked_about(read):
    first, last = (text(t.dt.round("15min")) for t in (START, END))
    table = {"start": first, "end": last, "duration": "short"}
    with pytest.raises(ValueError, match="rounding=900"):
        read(table)
    trips = read(table, rounding=900)
    assert len(trips) == 60 and "cannot be read" in trips.reading["duration"]


def test_exact_stamps_win_over_a_rounded_duration(read):
    end = END + pd.Timedelta("17s")
    trips = read({"start": START, "end": end, "duration_min": MINUTES})
    assert trips.duration.tolist() == (60 * MINUTES + 17).tolist()


def test_a_disagreement_is_refused_until_the_user_chooses(read):
    table = {"start": START, "end": END + pd.Timedelta("1h"), "duration_min": MINUTES}
    for options in ({}, {"end": "end", "duration": "duration_min"}):
        with pytest.raises(ValueError, match="disagree.*end='end'.*duration='duration_min'"):
            read(table, **options)
    assert_same(read(table, duration="duration_min"))
    assert read(table, end="end").duration.tolist() == (60 * MINUTES + 3600).tolist()
    with pytest.raises(ValueError, match="In 25% of the rows"):
        read(table | {"end": table["end"].where(START.index % 4 == 0, END)})


def new_york(first, last, form):
    names = ["tpep_pickup_datetime", "tpep_dropoff_datetime", "trip_distance"]
    return dict(zip(names, [text(first, form), text(last, form), 2], strict=True))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M", "%a %d-%m-%Y %H:%M"])
def test_a_trip_over_midnight_tells_the_date_order_whatever_the_layout(read, form):
    trips = read(new_york(START, END, form))
    assert_same(trips)
    assert "midnight" in trips.reading["date order"]


def test_a_layout_does_not_overrule_dates_that_speak_against_it(read):
    first, last = FIRST[:-1], LAST[:-1]  # three days running, and no trip over midnight
    assert read(new_york(first, last, "%m/%d/%Y %H:%M")).origin.month == 6
    with pytest.raises(ValueError, match="day_first="):
        read(new_york(first, last, "%d/%m/%Y %H:%M"))
    assert read(new_york(first, last, "%d/%m/%Y %H:%M"), day_first=True).origin.month == 6


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (
            new_york(START + 5 * DAYS, END + 5 * DAYS, "%d/%m/%Y %H:%M"),
            {"day_first": False},
            "=True",
        ),
        (new_york(FIRST, LAST, "%y-%m-%d %H:%M"), {}, "begin with the year"),
        ({"start": FIRST.dt.date, "at": text(FIRST), "duration_s": 600}, {}, "dates without times"),
        (TIMES | {"day": FIRST.dt.day_name()}, {}, "date=False"),
        (TIMES | {"odometer distance": 3}, {}, "distance=False"),
        (TIMES | {"Strecke": 3}, {"distance_unit": "km"}, "distance= one of 'Strecke'"),
        (TIMES, {"duration_unit": "weeks"}, "duration_unit"),
    ],
)
def test_times_that_make_no_sense_are_refused(read, table, options, message):
    with pytest.raises(ValueError, match=message):
        read(table, **options)


def test_trips_that_nobody_makes_are_doubted(read):
    with pytest.warns(UserWarning, match="moves at.*distance_unit"):
        read({"start": START, "end": END, "distance": 3.5}, distance_unit="m")


@pytest.mark.parametrize("night", ["2025-03-09 05:00", "2025-11-02 04:00"])
def test_a_clock_change_without_a_zone_is_asked_about(read, night):
    start = pd.Series(pd.date_range(night, periods=200, freq="61s", tz=UTC))
    first, last = (
        t.dt.tz_convert("America/Chicago").dt.tz_localize(None)
        for t in (start + pd.Timedelta("1h"), start + pd.Timedelta("71min"))
    )
    with pytest.raises(ValueError, match=f"change on {night[:10]}.*timezone="):
        read({"start": first, "end": last})
    table = {"start": first, "end": last, "duration_s": 660}
    assert set(read(table, timezone="America/Chicago").duration) == {660}


@pytest.mark.parametrize("stray", ["1970-01-01", "2009-01-01 00:03", "2023-05-20", "2088-01-24"])
def test_a_stray_date_is_dropped_and_named(read, stray):
    start = pd.concat([START, pd.Series([pd.Timestamp(stray)])], ignore_index=True)
    table = {"start": start, "duration_s": 600}
    trips = read(table)
    assert (trips.dropped, trips.origin) == ({"stray date": 1}, START[0].floor("h"))
    assert trips.horizon < 86400
    assert len(read(table, window=("1969-01-01", "2100-01-01"))) == 61


def test_a_stray_date_is_found_when_every_other_row_is_dropped():
    start = 1.7e9 + np.arange(50_000.0)
    start[1] = 1.2e9
    legs = pd.DataFrame({"start": start, "duration_s": 600, "mode": ["walk", "car"] * 25_000})
    assert bt.read_trips(legs, mode="car").dropped == {"other mode": 25_000, "stray date": 1}


def test_days_far_apart_are_no_strays(read):
    start = START + 200 * DAYS
    start[59] += pd.Timedelta("200D")  # alone, but no further off than the others
    assert_same(read({"start": start, "duration_min": MINUTES}), start)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stray_date_does_not_stop_the_way_to_an_estimate():
    start = 1.7e9 + np.random.default_rng(0).uniform(0, 2 * 86400, 20_000)
    start[7] = 1.23e9
    first = pd.to_datetime(start.round(), unit="s")
    trips = bt.read_trips(pd.DataFrame({"start": first, "duration_s": 600, "distance_km": 4}))
    edges = trips.edges(120)
    estimate = bt.recover_inflow(bt.calibrate(trips), edges, exit_counts=trips.exit_counts(edges))
    assert np.median(estimate.values) == pytest.approx(20_000 / (2 * 86400), rel=0.05)


def test_the_decisions_can_be_seen(read):
    trips = read(new_york(START, END, "%d/%m/%Y %H:%M"))
    assert repr(trips.reading).splitlines() == [
        "source      trips.csv",
        "layout      New York yellow taxis",
        "date order  day first (trips over midnight would otherwise last a month)",
        "start       'tpep_pickup_datetime', as dates",
        "end         'tpep_dropoff_datetime', as dates",
        "time zone   America/New_York (from the layout)",
        "distance    'trip_distance', in mi (from the layout)",
    ]
    assert trips.sample(0.5).between("07:00", "12:00").reading is trips.reading


def test_times_alone_give_trips_without_distances(read):
    trips = read({"started_at": START, "ended_at": END, "start_lat": 45.0, "end_lat": 45.1})
    assert (trips.distance, trips.units) == (None, ("s", None))
    assert read({"start": START, "end": END, "distance": 0}, distance=False).distance is None


SUMO = """depart;arrival;duration;routeLength;vaporized
4;76;72;900.5;
9;-1;91;10;end
20;-1;80;0;
30;90;60;700;teleport
35;50;15;100;collision
-1;-1;0;0;end
"""


@pytest.mark.parametrize("form", ["xml", "csv", "parquet", "clock times"])
def test_sumo_s_unfinished_trips_start_and_its_removed_ones_are_named(tmp_path, form):
    frame, path = pd.read_csv(io.StringIO(SUMO), sep=";"), tmp_path / "tripinfo"
    if form == "clock times":
        for name in ("depart", "arrival", "duration"):
            frame[name] = [
                f"{'-' * (t < 0)}00:{abs(t) // 60:02}:{abs(t) % 60:02}" for t in frame[name]
            ]
        frame = pd.concat([frame[:-1], *[frame[-1:].assign(depart="-1")] * 9])
    if form == "csv":
        frame.add_prefix("tripinfo_").to_csv(path, sep=";", index=False)
    elif form == "parquet":
        frame.add_prefix("tripinfo_").to_parquet(path)
    else:
        rows = frame.fillna("").to_dict("records")
        tags = (" ".join(f'{name}="{value}"' for name, value in row.items()) for row in rows)
        path.write_text(f"<tripinfos>{''.join(f'<tripinfo {tag}/>' for tag in tags)}</tripinfos>")
    trips = bt.read_trips(path)
    assert (trips.start.tolist(), trips.end.tolist()) == ([4, 9, 20], [76, np.inf, np.inf])
    assert (trips.distance.tolist(), trips.horizon) == ([900.5, 10, 0], 100)
    assert trips.dropped == {"never started": len(frame) - 5, "removed": 2}
    assert "1 'teleport'" in trips.reading["removed"]
    assert (trips.active(100), trips.mean_duration) == (2, 72)


def test_uxsim_s_states(read):
    trips = read(
        {
            "departure_time": [0, 50, 60, 900, 10],
            "final_state": ["end", "run", "wait", "home", "abort"],
            "travel_time": [300, -1, -1, -1, -1],
            "distance_traveled": [2000, 500, 0, 0, 100],
        }
    )
    assert (trips.end.tolist(), trips.horizon) == ([300, np.inf, np.inf], 300)
    assert trips.dropped == {"never started": 1, "removed": 1}


def test_matsim_s_legs_keep_cars(read):
    legs = {"dep_time": "07:00:00", "trav_time": "00:10:00", "distance": 900, "mode": ["car", "pt"]}
    trips = read(legs)
    assert (*trips.end, *trips.distance, trips.dropped) == (25800, 900, {"other mode": 1})


@pytest.mark.parametrize("origin", [0.0, datetime(2025, 3, 18, 7, tzinfo=UTC)])
def test_the_frame_of_some_trips_reads_back(read, origin):
    trips = bt.Trips([5, 70, 90], [305, 471, np.inf], [900, 2000, 50], [1, 2, 3], origin, units=SI)
    for again in (
        bt.read_trips(trips.to_frame(), distance_unit="m"),
        read(trips.to_frame(), distance_unit="m"),
    ):
        assert again.to_frame().equals(trips.to_frame())
