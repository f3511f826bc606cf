"""Days with very few trips keep their peaks and their total."""

import numpy as np
import pytest

import bathtub as bt
from benchmarks import small_counts


@pytest.mark.slow
def test_two_exits_an_interval_show_both_peaks_and_keep_their_total():
    scores = small_counts.summary(2, 300, range(600, 610))
    assert scores["error"] <= 0.1 and scores["covered"] >= 0.85 and scores["warned"] <= 0.1
    assert scores["total"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_day_does_not_come_out_flat(seed):
    edges, counts, demand = small_counts.day(2, 900, seed)
    found = bt.recover_inflow(small_counts.TOWN, edges, exit_counts=counts)
    assert np.corrcoef(found.values, demand)[0, 1] > 0.6
