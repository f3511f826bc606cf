"""Public records, which are not part of the project. These tests skip without them."""

import pytest

import bathtub as bt
from tests import SHARED

FOLDER = SHARED / "trips"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="The public trip records are absent.")


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("chicago_taxi_2022-03-01.parquet", 14_636),
        ("chicago_taxi_2022-04-01.parquet", 19_456),
        ("chicago_taxi_portal_ampm.csv", 31),
        ("nyc_yellow_2015-01-10.csv.gz", 32_615),
        ("nyc_yellow_2025-01-01_head.csv", 10_000),
        ("green_tripdata_2025-11.parquet", 46_912),
        ("sumo_tripinfo.xml", 6_595),
        ("matsim_output_trips.csv.gz", 16_874),
    ],
)
def test_every_row_is_accounted_for_and_speeds_are_urban(name, rows):
    trips = bt.read_trips(FOLDER / name)
    assert len(trips) + sum(trips.dropped.values()) == rows
    assert len(trips) > 0.6 * rows
    assert 2 < trips.distance.sum() / trips.duration.sum() < 15


def test_the_new_york_hour_starts_mid_traffic_and_does_not_explain_its_speed():
    window = "2015-01-10 00:00", "2015-01-10 01:00"
    trips = bt.read_trips(FOLDER / "nyc_yellow_2015-01-10.csv.gz", window=window)
    with pytest.warns(UserWarning, match="do not explain the speed"):
        model = bt.calibrate(trips, effective=True)
    # Demand is nearly flat, so Little's law gives the trips under way.
    rate = trips.start_counts([0, 3600])[0] / 3600
    assert model.initial_trips == pytest.approx(rate * trips.mean_duration, rel=0.1)
