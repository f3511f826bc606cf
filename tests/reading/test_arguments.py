"""What the user states wins, and an argument that is wrong or has no effect is named."""

import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from tests.reading import COUNTS, FIRST, MINUTES, assert_counts, assert_same, timed

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "unused",
    [
        {"time_unit": "min"},
        {"day_first": True},
        {"sheet": "March"},
        {"date": "date"},
        {"duration_unit": "min"},
        {"distance_unit": "km", "distance": False},
    ],
    ids=lambda unused: next(iter(unused)),
)
def test_an_argument_with_no_effect_is_named(unused, written):
    table = {"start": FIRST, "date": FIRST.dt.date, "duration": pd.to_timedelta(MINUTES, "min")}
    path = written(pd.DataFrame(table).to_csv(index=False))
    with pytest.warns(UserWarning, match=f"{next(iter(unused))}=.*not used") as caught:
        for source in (path, pd.DataFrame(table)):
            assert_same(bt.read_trips(source, **unused), FIRST)
    assert [warning.filename for warning in caught] == [__file__] * 2


@pytest.mark.parametrize(
    "unused", [{"encoding": "cp1251"}, {"decimal": ","}, {"date_format": "%y%m%d"}]
)
def test_a_frame_of_typed_columns_needs_nothing_that_is_for_text(unused):
    with pytest.warns(UserWarning, match="not used"):
        assert_counts(bt.read_counts(pd.DataFrame(timed(COUNTS)), **unused))


def test_time_unit_overrules_a_header_unless_it_serves_the_durations(read):
    with pytest.warns(UserWarning, match="says min.*read in h"):
        trips = read({"start_min": [1, 2], "duration_s": 600}, time_unit="h")
    assert trips.start.tolist() == [3600, 7200]
    table = {"start_min": [1, 2], "duration": 600}
    with pytest.warns(UserWarning, match="read in min.*duration_unit="):
        assert read(table, time_unit="s").end.tolist() == [660, 720]
    assert read(table, duration_unit="s").end.tolist() == [660, 720]


@pytest.mark.parametrize(
    ("row", "argument", "settings", "results"),
    [
        ("01/02/2024 08:00;01/02/2024 08:10;2000", "day_first", (True, False), (2, 1)),
        ("0;100;12,345", "decimal", (",", "."), (12.345, 12345)),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(
    read_file, row, argument, settings, results
):
    text = f"start;end;distance_m\n{row}\n"
    with pytest.raises(ValueError, match=f"ambiguous.*{argument}="):
        read_file(text)
    for setting, result in zip(settings, results, strict=True):
        trips = read_file(text, max_speed=np.inf, **{argument: setting})
        assert (trips.origin.month if argument == "day_first" else trips.distance[0]) == result


GOOD = "start,end,distance_m\n0,60,500\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("start,end,distance\n0,60,500\n", {}, "distance_unit"),
        ("start,end,trip_distance\n0,60,5\n", {}, "distance_unit"),
        ("Title\nfrom,to,km\n0,60,5\n", {}, "start= one of 'from', 'to', 'km'"),
        ("start,end,distance_m,Distance_km\n0,60,500,0.5\n", {}, "distance= one of them"),
        ("start,duration,distance_m\n07:00,12:30,500\n", {}, "hours:minutes"),
        ("start,end,distance_m\n45363.41,45363.42,500\n", {}, "time_unit='d'"),
        ("start,end,distance_m\n2024-03-13 08:00Z,2024-03-13 08:10,500\n", {}, "time zone"),
        ("start,end,distance_m\nsoon,60,500\n", {}, "No start can be read"),
        ("start_s,end_s,distance_km\n0,60,500\n", {}, "impossible speed.*distance_unit"),
        ("", {}, "empty"),
        ("start,end,distance_m\n", {}, "no trips"),
        (GOOD, dict(weight="n"), "weight='n' is not a column"),
        (GOOD, dict(distance_unit="furlong"), "distance_unit"),
        (GOOD, dict(encoding="klingon"), "encoding"),
        (GOOD, dict(timezone="Mars/Olympus"), "timezone"),
        (GOOD, dict(max_speed=np.nan), "max_speed"),
        (GOOD, dict(max_duration=None), "max_duration"),
        (GOOD, dict(mode="car"), "mode"),
        (GOOD, dict(window=5), "window"),
    ],
)
def test_bad_files_and_arguments_are_explained(read_file, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_file(content, **options)
