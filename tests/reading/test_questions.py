"""What nobody settles is asked, and the remedy that the question names works."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from tests.reading import BEGIN, COUNT, COUNTS, STEP, berlin, on_the_wall, timed

pytestmark = pytest.mark.filterwarnings("error")


HOURLY = COUNTS.resample("h").sum()
MORNING = COUNTS[24:40]
CLOCK, HOURS = BEGIN.strftime("%H:%M"), HOURLY.index
REGISTER = pd.Series(731_000 + np.append(0, COUNT.cumsum()), BEGIN.append(BEGIN[-1:] + STEP))
START = pd.Timestamp("2025-03-18 06:00") + pd.to_timedelta(97 * np.arange(30), "min")
MINUTES = 5 + 7 * np.arange(30) % 23
TRIPS = {"start": START.strftime("%H:%M"), "duration_min": MINUTES}


@pytest.fixture(params=["csv", "frame"])
def read(request, tmp_path):
    def read(columns, **options):
        source = pd.DataFrame(columns)
        is_trips = any(str(name).startswith("duration") for name in source)
        if request.param == "csv":
            source.to_csv(tmp_path / "table.csv", index=False)
            source = tmp_path / "table.csv"
        return (bt.read_trips if is_trips else bt.read_counts)(source, **options)

    return read


def is_right(result, truth):
    if isinstance(result, bt.Trips):
        origin = pd.Timestamp(result.origin)
        starts = origin + pd.to_timedelta(result.start, "s")
        return list(starts) == list(truth) and result.duration.tolist() == list(60 * MINUTES)
    same_times = list(result.index) == list(truth.index)
    return same_times and np.allclose(result, truth, equal_nan=True)


def by_day(names, counts=HOURLY):
    rows = counts.to_numpy().reshape(-1, len(names))
    return {"Date": counts.index.normalize().unique()} | dict(zip(names, rows.T, strict=True))


def parts_of(stamps, *names):
    return dict(zip(names, (stamps.year, stamps.month, stamps.day), strict=True))


LANES = pd.concat(
    pd.DataFrame(timed(COUNTS + 10 * station + lane)).assign(station=station, lane=lane)
    for station in (7, 8, 9)
    for lane in (1, 2)
)
HOUR_OF_DAY = {"date": HOURS.date, "hourday": HOURS.hour, "count": HOURLY.to_numpy()}
SPARSE = COUNTS[:40].mask(np.arange(40) % 2 * (np.arange(40) > 17) > 0)[:-1]
# A table, what the user says at first, the remedy that the message must name, and the right result.
QUESTIONS = {
    "a header that ends in day": (HOUR_OF_DAY, {"time": "hourday"}, {"time_unit": "h"}, HOURLY),
    "the same, for trips": (
        {
            "date": START.date,
            "minute_of_day": 60 * START.hour + START.minute,
            "duration_min": MINUTES,
        },
        {"start": "minute_of_day"},
        {"time_unit": "min"},
        START,
    ),
    "minutes with no unit, for trips": (
        {"date": START.date, "start": 60 * START.hour + START.minute, "duration_min": MINUTES},
        {},
        {"time_unit": "min"},
        START,
    ),
    "three columns": (
        parts_of(START, "Year", "Month", "DayofMonth") | TRIPS,
        {},
        {"date": ["Year", "Month", "DayofMonth"]},
        START,
    ),
    "three columns in another language": (
        parts_of(BEGIN, "Jahr", "Monat", "Tag") | {"time": CLOCK, "count": COUNT},
        {},
        {"date": ["Jahr", "Monat", "Tag"]},
        COUNTS,
    ),
    "three columns, the year last": (
        {"jour": START.day, "mois": START.month_name(), "an": START.year} | TRIPS,
        {},
        {"date": ["jour", "mois", "an"]},
        START,
    ),
    "one date left unused": (
        timed(MORNING, form="%H:%M") | {"surveyed": "2025-03-18"},
        {},
        {"date": "surveyed"},
        MORNING,
    ),
    "dates as digits left unused": (
        {"Datum": START.strftime("%Y%m%d")} | TRIPS,
        {},
        {"date": "Datum"},
        START,
    ),
    "a bare flow": (timed(4 * COUNTS + 0.5, "flow"), {}, {"kind": "rate"}, COUNTS + 1 / 8),
    "a bare flow of counts": (timed(COUNTS, "flow"), {}, {"kind": "count"}, COUNTS),
    "a rate by any name": (timed(4 * COUNTS, "q"), {"count": "q"}, {"kind": "rate"}, COUNTS),
    "a running total": (timed(REGISTER), {}, {"kind": "total"}, COUNTS),
    "a short running total": (timed(REGISTER[:6]), {}, {"kind": "total"}, COUNTS[:5]),
    "a running total with a reset": (
        timed(REGISTER.mask(np.arange(193) > 9, REGISTER - REGISTER.iloc[10])[:16]),
        {},
        {"kind": "total"},
        COUNTS.mask(np.arange(192) == 9)[:15],
    ),
    "counts that do only rise": (
        timed(COUNTS[:6].cumsum()),
        {},
        {"kind": "count"},
        COUNTS[:6].cumsum(),
    ),
    "stamps a minute short": (timed(MORNING.shift(14, "min")), {}, {"stamps": "end"}, MORNING),
    "stamps a second short": (timed(MORNING.shift(899, "s")), {}, {"stamps": "end"}, MORNING),
    "stamps that do begin at :14": (
        timed(MORNING.shift(14, "min")),
        {},
        {"stamps": "begin"},
        MORNING.shift(14, "min"),
    ),
    "stamps up to midnight": (timed(COUNTS.shift(freq=STEP)), {}, {"stamps": "end"}, COUNTS),
    "yymmdd": (
        {"date": BEGIN.strftime("%y%m%d").astype(int), "time": CLOCK, "count": COUNT},
        {},
        {"date_format": "%y%m%d"},
        COUNTS,
    ),
    "yymmdd, for trips": (
        {"date": START.strftime("%y%m%d")} | TRIPS,
        {},
        {"date_format": "%y%m%d"},
        START,
    ),
    "yymmddhhmm, which looks like a Unix time": (
        {"start": START.strftime("%y%m%d%H%M"), "duration_min": MINUTES},
        {},
        {"date_format": "%y%m%d%H%M"},
        START,
    ),
    "yy-mm-dd": (timed(COUNTS, form="%y-%m-%d %H:%M"), {}, {"date_format": "%y-%m-%d"}, COUNTS),
    "yy-mm-dd on one day": (
        timed(MORNING, form="%y-%m-%d %H:%M"),
        {},
        {"date_format": "%y-%m-%d"},
        MORNING,
    ),
    "dd/mm/yy on one day": (
        timed(MORNING, form="%d/%m/%y %H:%M"),
        {},
        {"day_first": True},
        MORNING,
    ),
    "bare numbers": (
        {"date": BEGIN.date, "time": 15 * (np.arange(192) % 96), "count": COUNT},
        {},
        {"time_unit": "min"},
        COUNTS,
    ),
    "lanes": (LANES[LANES.station == 7], {}, {"sum_over": "lane"}, 2 * COUNTS + 143),
    "stations": (LANES[LANES.lane == 1], {}, {"where": {"station": 7}}, COUNTS + 71),
    "rows that are merely absent": (timed(SPARSE.dropna()), {}, {"interval": "15min"}, SPARSE),
    "clocks that go forward": (
        on_the_wall(berlin("2025-03-30")),
        {},
        {"timezone": "Europe/Berlin"},
        berlin("2025-03-30"),
    ),
    "clocks that go back": (
        on_the_wall(berlin("2025-10-26")),
        {},
        {"timezone": "Europe/Berlin"},
        berlin("2025-10-26"),
    ),
    "a total that holds a subtotal": (
        timed(COUNTS, "bikes")
        | {"north": COUNT // 3, "south": COUNT - COUNT // 3, "Total": 2 * COUNT},
        {},
        {"count": ["north", "south"]},
        COUNTS,
    ),
    "a total of other counters": (
        timed(COUNTS, "Total volume") | {"bikes": COUNT % 7, "vans": COUNT % 11},
        {},
        {"count": "Total volume"},
        COUNTS,
    ),
    "a day a row, with a date by another name": (
        pd.DataFrame(by_day(range(24))).rename(columns={"Date": "Tag"}),
        {},
        {"date": "Tag"},
        HOURLY,
    ),
}
# These bring a warning, and the others an error.
DOUBTED = (
    "one date left unused",
    "yymmddhhmm, which looks like a Unix time",
    "yy-mm-dd on one day",
    "dd/mm/yy on one day",
    "clocks that go forward",
)
# For these, the message can only give an example of the value.
BY_EXAMPLE = ("interval", "timezone", "time_unit", "count")


@pytest.mark.parametrize("case", QUESTIONS)
def test_each_question_names_a_remedy_that_works(read, case):
    table, said, remedy, truth = QUESTIONS[case]
    with pytest.raises(UserWarning if case in DOUBTED else ValueError) as question:
        read(table, **said)
    ((argument, value),) = remedy.items()
    assert f"{argument}=" in str(question.value)
    if argument not in BY_EXAMPLE:
        assert repr(value) in str(question.value)
    assert is_right(read(table, **said, **remedy), truth)


def test_the_remedies_for_a_series_of_one_s_own_work():
    autumn, coded = berlin("2025-10-26"), COUNTS.mask(COUNTS > 230, -1)
    for counts, remedy, truth in [
        (autumn.tz_localize(None), "counts.tz_localize('Europe/Lisbon', ambiguous='infer')", None),
        (SPARSE.dropna(), "counts.asfreq('5min')", SPARSE),
        (coded, "counts.where(counts >= 0)", COUNTS.mask(COUNTS > 230)),
    ]:
        with pytest.raises(ValueError, match=re.escape(remedy)):
            bt.reading.counts_on_grid(counts)
        mended = eval(remedy.replace("Lisbon", "Berlin").replace("5min", "15min"))
        values = bt.reading.counts_on_grid(mended)[1]
        np.testing.assert_array_equal(values, autumn if truth is None else truth)


RATES = ["Flow (veh/hour)", "veh_per_h", "vphpl", "Kfz/h", "pcu/hr/lane", "vehiclesPerHour"]
SETTLED = {
    **{name: (timed(4 * COUNTS, name), {"count": name}, COUNTS) for name in RATES},
    "a rate per minute": (timed(COUNTS / 15, "veh/min"), {"count": 1}, COUNTS),
    "a rate per interval": (timed(COUNTS, "Flow (Veh/15 Minutes)"), {"count": 1}, COUNTS),
    "north and south": (timed(COUNTS, "N/S"), {"count": 1}, COUNTS),
    "an hourly flow, either way": (timed(HOURLY, "flow"), {}, HOURLY),
    "kind over the header": (timed(COUNTS, "veh/h"), {"count": 1, "kind": "count"}, COUNTS),
    "whole days to 23:59": (timed(COUNTS.shift(14, "min")), {}, COUNTS),
    "a total with its own interval in it": (
        timed(COUNTS.cumsum()),
        {"kind": "total", "stamps": "begin"},
        COUNTS[1:],
    ),
    "two registers, of which the small one is reset": (
        timed(REGISTER, "a") | {"b": np.arange(193) % 100},
        {"count": ["a", "b"], "kind": "total"},
        (COUNTS + 1).mask(np.arange(192) == 99),
    ),
    "a format over the usual one": (
        timed(MORNING, form="%Y-%d-%m %H:%M"),
        {"date_format": "%Y-%d-%m %H:%M"},
        MORNING,
    ),
    "a format with a space": (
        timed(COUNTS, form="%d%m%Y %H%M"),
        {"date_format": "%d%m%Y %H%M"},
        COUNTS,
    ),
    "a format whose leading zero was lost": (
        {"date": 50318, "time": CLOCK[:9], "count": COUNT[:9]},
        {"date_format": "%y%m%d"},
        COUNTS[:9].set_axis(BEGIN[:9] - pd.DateOffset(years=20)),
    ),
    "date over a made-up one": (
        timed(COUNTS, form="2000-01-01 %H:%M") | {"on": BEGIN.date},
        {"date": "on"},
        COUNTS,
    ),
    "stations and lanes": (
        LANES,
        {"where": {"station": [7, 8]}, "sum_over": ["station", "lane"]},
        4 * COUNTS + 306,
    ),
    "headers that begin with digits": (
        {"Datetime": BEGIN, "4001 (Mill Lane)": COUNT, "4002": 1},
        {"count": 1},
        COUNTS,
    ),
    "the same, all by position": (
        {"Zeit": BEGIN, "4001": COUNT, "4002": 1},
        {"time": 0, "count": [1, 2]},
        COUNTS + 1,
    ),
    "V00 to V95": (by_day([f"V{n:02}" for n in range(96)], COUNTS), {}, COUNTS),
    "a day's total beside its hours": (
        by_day(range(24)) | {"Total": HOURLY.resample("D").sum().to_numpy()},
        {},
        HOURLY,
    ),
    "a total of the lanes, beside a speed": (
        timed(COUNTS, "Total")
        | {"a": COUNT // 3, "b": COUNT - COUNT // 3, "speed": 40 + COUNT % 9},
        {},
        COUNTS,
    ),
    "a total of the lanes, of which one has a blank": (
        timed(COUNTS, "Total") | {"a": COUNT // 3, "b": [None, *(COUNT - COUNT // 3)[1:]]},
        {},
        COUNTS,
    ),
    "a total beside no other counts": (
        timed(COUNTS, "Total") | {"row": range(192), "site": 7, "speed": COUNT / 7, "day": "Tue"},
        {},
        COUNTS,
    ),
    "hours from 1 to 24": (by_day(range(1, 25)), {}, HOURLY),
    "hours as 0700": (by_day(HOURS[:24].strftime("%H%M")), {}, HOURLY),
    "hours as 07 AM": (by_day(HOURS[:24].strftime("%I %p")), {}, HOURLY),
    "ranges": (
        by_day(HOURS[:24].strftime("%I:%M-") + HOURS[1:25].strftime("%I:%M%p")),
        {},
        HOURLY,
    ),
    "a part of the day": (by_day(CLOCK[24:40], MORNING), {}, MORNING),
    "a day a row for each detector": (
        pd.concat(pd.DataFrame(by_day(range(24), HOURLY + n)).assign(loop=n) for n in (0, 1, 2)),
        {"where": {"loop": [1, 2]}, "sum_over": "loop"},
        2 * HOURLY + 3,
    ),
    "a last interval cut short": (
        timed(COUNTS) | {"end": (BEGIN + STEP).where(BEGIN[-1] > BEGIN, BEGIN + STEP / 4)},
        {},
        COUNTS[:-1],
    ),
    "the same, by its end alone": (
        {"interval_end": (BEGIN + STEP).where(BEGIN[-1] > BEGIN, BEGIN + STEP / 4), "count": COUNT},
        {},
        COUNTS[:-1],
    ),
    "an inner interval cut short": (
        timed(COUNTS) | {"end": (BEGIN + STEP).where(BEGIN[7] != BEGIN, BEGIN + STEP / 4)},
        {},
        COUNTS.mask(BEGIN[7] == BEGIN),
    ),
}


@pytest.mark.parametrize("case", SETTLED)
def test_what_the_user_or_the_table_settles_needs_no_word(read, case):
    table, said, truth = SETTLED[case]
    assert is_right(read(table, **said), truth)


@given(
    st.lists(st.integers(0, 500), min_size=12, max_size=40),
    st.sampled_from([60, 300, 900, 3600, 14_400]),
    st.integers(2, 9),
)
def test_rates_and_registers_give_back_the_counts_that_made_them(values, step, absent):
    stamps = pd.date_range("2025-06-03 07:00", periods=len(values) + 1, freq=f"{step}s")
    truth = pd.Series(values, stamps[:-1], dtype=float)
    assert is_right(bt.read_counts(pd.DataFrame(timed(truth * 3600 / step)), kind="rate"), truth)
    register = pd.Series(np.cumsum([90_000, *values]), stamps).drop(stamps[absent])
    truth.iloc[absent - 1 : absent + 1] = np.nan
    assert is_right(bt.read_counts(pd.DataFrame(timed(register)), kind="total"), truth)


def test_ordinary_days_raise_no_doubt():
    rng, hour = np.random.default_rng(1), np.arange(96) / 4
    shape = 0.02 + sum(np.exp(-(((hour - peak) / 2) ** 2)) for peak in (8, 17))
    for level in (1, 5, 30, 300, 3000):
        for step in ("15min", "1h"):
            truth = pd.Series(rng.poisson(level * shape), BEGIN[:96]).resample(step).sum()
            assert is_right(bt.read_counts(pd.DataFrame(timed(truth, "volume"))), truth)


def test_many_rows_without_a_time_are_not_lost_in_silence(read):
    times = BEGIN.strftime("%Y-%m-%d %H:%M").where(np.arange(192) < 120, "19th, later")
    with pytest.warns(UserWarning, match="72 rows.*no readable time"):
        read({"time": times, "count": COUNT})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (timed(COUNTS), {"kind": "flow"}, "kind='flow' is unknown"),
        (timed(COUNTS), {"kind": "total"}, "often falls"),
        (timed(COUNTS), {"date_format": "%d.%m."}, "whole date"),
        (timed(COUNTS), {"date_format": "%y%Q"}, "whole date"),
        (timed(COUNTS, form="%d/%m/%Y %H:%M"), {"date_format": "%y%m%d"}, "date_format= that fits"),
        (timed(COUNTS, form="2568-%m-%d %H:%M"), {}, "the year 2568"),
        (LANES, {"where": {"station": [7, 6]}}, "No row has 6.*'7', '8', '9'"),
        (timed(COUNTS, "veh/h") | {"bikes": 2}, {"count": [1, 2]}, "different rates"),
        (by_day(range(4001, 4025)), {}, "Found no count column"),
        (by_day(["1010", "1020", "1030"], HOURLY[:3]), {}, "Found no count column"),
        (by_day(range(24)), {"count": "7"}, "One count a day"),
        ({"date": "040318", "time": CLOCK[:9], "count": 1}, {"date": "date"}, "date_format="),
    ],
)
def test_what_makes_no_sense_is_refused_or_doubted(read, table, options, message):
    with pytest.raises((ValueError, UserWarning), match=message):
        read(table, **options)


def test_a_refusal_carries_the_doubts_that_explain_it():
    table = pd.DataFrame({"Datum": "2025-03-18", "time": CLOCK, "count": COUNT})
    with pytest.raises(ValueError, match="repeated.*date='Datum'"):
        bt.read_counts(table)
