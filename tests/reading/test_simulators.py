"""The files of SUMO, MATSim, UXsim and Vissim. All the rows are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt
from tests.reading import (
    COUNT,
    assert_counts,
)

pytestmark = pytest.mark.filterwarnings("error")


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
    frame, path = pd.read_csv(io.StringIO(SUMO), sep=";"), tmp_path / f"tripinfo.{form}"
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


def test_matsim_keeps_cars_and_runs_past_midnight(read_file):
    text = (
        "dep_time;trav_time;traveled_distance;main_mode;longest_distance_mode\n"
        "25:00:00;00:06:05;4000;;car\n08:00:00;00:20:00;900;walk;car\n"
    )
    trips = read_file(text)
    assert (*trips.start, *trips.duration, trips.dropped) == (90000, 365, {"other mode": 1})
    assert len(read_file(text, mode="all")) == 2


@pytest.mark.parametrize("form", ["xml", "csv", "plain csv", "parquet"])
def test_sumo_s_induction_loops(tmp_path, form):
    rows = pd.DataFrame({"begin": np.repeat([0.0, 300, 600, 900], 2), "id": ["a", "b"] * 4})
    rows = rows.assign(end=np.minimum(rows.begin + 300, 1010), nVehContrib=COUNT[:8], flow=1.5)
    path, prefix = tmp_path / f"loops.{form}", "interval_" if form in ("csv", "parquet") else ""
    if form == "xml":
        tags = (" ".join(f'{k}="{v}"' for k, v in row.items()) for row in rows.to_dict("records"))
        path.write_text(f"<detector>{''.join(f'<interval {tag}/>' for tag in tags)}</detector>")
        with pytest.raises(ValueError, match="induction loop's to read_counts"):
            bt.read_trips(path)
    elif form == "parquet":
        rows.add_prefix(prefix).to_parquet(path)
    else:
        rows.add_prefix(prefix).to_csv(path, sep=";", index=False)
    truth = pd.Series(COUNT[:6:2] + COUNT[1:6:2], pd.date_range("1970", periods=3, freq="5min"))
    assert_counts(bt.read_counts(path, sum_over=f"{prefix}id"), truth.index, truth)


VISSIM = """$VISION
* TimeInt;Vehs(All)
$DATACOLLECTIONMEASUREMENTEVALUATION:TIMEINT;VEHS(ALL)
600-720;12
720-840;30
840-960;17
"""
MESOSCOPIC = """<detector>
<interval begin="600.00" end="720.00" id="a" entered="12" left="0" arrived="9"/>
<interval begin="720.00" end="840.00" id="a" entered="30" left="0" arrived="28"/>
<interval begin="840.00" end="960.00" id="a" entered="17" left="0" arrived="22"/>
</detector>"""


@pytest.mark.parametrize("content", [VISSIM, MESOSCOPIC])
def test_simulators_counters_need_no_arguments(content, written):
    counts = bt.read_counts(written(content))
    assert counts.tolist() == [12, 30, 17]
    assert list(counts.index) == list(pd.to_datetime([600, 720, 840], unit="s"))


def test_trips_with_an_end_and_a_duration_start_that_much_earlier(written):
    starts = 100.0 * np.arange(20)
    rows = "".join(f"{end:7.1f}; 3; {n}; 450.0;\n" for n, end in enumerate(starts + 450))
    vissim = written(f"Travel times\n\n   Time; No.; veh; Trav;\n{rows}")
    for source in (vissim, pd.DataFrame({"arrival": starts + 450, "duration": 450})):
        trips = bt.read_trips(source)
        assert (trips.origin + trips.start).tolist() == starts.tolist()
        assert set(trips.duration) == {450}


PASSED = np.array([12, 30, 17, 0])


def loop(name, entered=0, departed=0, seconds=7.5):
    begin = 300 * np.arange(4)
    rows = {"begin": begin, "end": begin + 300, "id": name, "departed": departed}
    rows |= {"entered": entered, "left": np.roll(PASSED, 1)}
    return pd.DataFrame(rows | {"sampledSeconds": seconds * (entered + departed)})


def as_xml(path, rows):
    tags = (" ".join(f'{k}="{v}"' for k, v in row.items()) for row in rows.to_dict("records"))
    path.write_text(f"<detector>{''.join(f'<interval {tag}/>' for tag in tags)}</detector>")
    return path


def test_a_mesoscopic_loop_counts_the_trips_that_depart_on_its_segment(tmp_path):
    rows = loop("a", PASSED // 3, PASSED - PASSED // 3)
    for source in (as_xml(tmp_path / "a.xml", rows), rows.add_prefix("interval_")):
        assert bt.read_counts(source).tolist() == PASSED.tolist()
    assert bt.read_counts(rows, count="left").tolist() == rows["left"].tolist()


def test_loops_on_one_segment_count_once_and_other_segments_add_up(tmp_path):
    loops = [loop("a0", PASSED), loop("a1", PASSED), loop("b", PASSED, seconds=9), loop("c", 0, 5)]
    together = as_xml(tmp_path / "all.xml", pd.concat(loops))
    apart = [as_xml(tmp_path / f"{n}.xml", rows) for n, rows in enumerate(loops)]
    for source in (together, apart):
        counts = bt.read_counts(source, sum_over="id")
        assert counts.tolist() == (2 * PASSED + 5).tolist()
        assert "same segment" in counts.attrs["reading"]["left out"]


def travel_times(folder, rows):
    """Write rows of an end, a section, a vehicle, a travel time and a distance."""
    lines = "".join(
        f"{a:8.1f};{b:5};{c:5};  100;{d:6.1f};  0.0;{e:7.1f};\n" for a, b, c, d, e in rows
    )
    header = "Table of Travel Times\n\n  Time;   No.;   Veh;VehType; Trav.;Delay.;  Dist;\n"
    (folder / "run.rsr").write_text(header + lines)
    return folder / "run.rsr"


@given(st.lists(st.lists(st.integers(20, 90), min_size=1, max_size=4), min_size=1, max_size=9))
def test_a_vehicles_sections_make_one_trip(tmp_path_factory, vehicles):
    rows = [
        (50 * vehicle + sum(times[: n + 1]), n, vehicle, time, 8 * time)
        for vehicle, times in enumerate(vehicles)
        for n, time in enumerate(times)
    ]
    trips = bt.read_trips(travel_times(tmp_path_factory.mktemp("vissim"), sorted(rows)))
    found = sorted(zip(trips.start, trips.duration, trips.distance, strict=True))
    assert found == [(50 * n, sum(times), 8 * sum(times)) for n, times in enumerate(vehicles)]
    assert len(trips) + sum(trips.dropped.values()) == len(rows)


@pytest.mark.parametrize("second", [(200, 2, 7, 30, 250), (200, 2, 7, 150, 1200)])
def test_sections_with_a_gap_or_an_overlap_give_times_and_no_distance(tmp_path, second):
    path = travel_times(tmp_path, [(100, 1, 7, 60, 500), second])
    trips = bt.read_trips(path)
    assert (*trips.start, *trips.end, trips.distance) == (40, 200, None)
    with pytest.raises(ValueError, match="sections overlap or leave gaps.*Leave distance= out"):
        bt.read_trips(path, distance="Dist")
