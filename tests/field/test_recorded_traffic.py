"""Recovery on public records, which are not part of the project. These tests skip without them."""

import pytest

import bathtub as bt
from tests import SHARED

FOLDER = SHARED / "trips"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="The public trip records are absent.")


def morning(day):
    trips = bt.read_trips(FOLDER / f"san_pablo_dam_1997-11-{day}.csv.gz")
    return trips.between(trips.start.min() // 120 * 120, trips.horizon)


def test_probes_find_the_queue_that_the_exits_of_san_pablo_hide():
    trips = morning(18)
    edges = trips.edges(120)
    counts = trips.exit_counts(edges)
    with pytest.warns(UserWarning, match="may hide a queue"):
        bt.recover_inflow(bt.calibrate(morning(20)), edges, exit_counts=counts)
    estimate = bt.recover_inflow(None, edges, exit_counts=counts, probes=trips.sample(0.05, 100))
    errors = bt.compare_starts(estimate, trips).errors
    assert errors["bathtub"] < 0.7 * errors["smoothed shift"]
    assert estimate.active.max() == pytest.approx(trips.active(edges).max(), rel=0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_houston_loses_no_trip_on_a_day_whose_exits_pass_the_calibrated_capacity():
    year = bt.read_trips(FOLDER / "houston_iah_taxi_out_2011.csv.gz")
    day = year.between("2011-10-08 04:00", "2011-10-09 02:00")
    model = bt.calibrate(year.between("2011-10-01 04:00", "2011-10-08 04:00")).starting_with(day)
    edges = day.edges("5min")
    estimate = bt.recover_inflow(model, edges, exit_counts=day.exit_counts(edges))
    assert estimate.starts.sum() == pytest.approx(len(day), rel=0.03)
    assert estimate.cumulative[-1] == pytest.approx(len(day), rel=0.1)
