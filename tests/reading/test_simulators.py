"""Simulators' files in which one vehicle has several rows. All the rows are made up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bathtub as bt

pytestmark = pytest.mark.filterwarnings("error")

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
