"""A result from counts alone says that it rests on the model's speeds."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bathtub as bt

EDGES = np.arange(0.0, 1801, 30)
ASSUMPTION = "that the model's speeds held on this day"


@pytest.mark.parametrize("evidence", ["nothing", "probes", "speed"])
def test_only_a_result_from_counts_alone_says_that_it_assumes_the_speeds(evidence):
    random = np.random.default_rng(0)
    model = bt.Model(1e5, bt.greenshields(8, 0.15), stats.gamma(2, scale=250))
    start = random.uniform(0, EDGES[-1], 1500)
    trips = bt.simulate_trips(model, start, model.distances.rvs(start.size, random))
    given = {"probes": trips.sample(0.1), "speed": np.full(EDGES.size, 8.0)}
    given = {name: value for name, value in given.items() if name == evidence}
    found = bt.recover_inflow(model, EDGES, exit_counts=trips.exit_counts(EDGES), **given)
    figure = found.plot(trips=True)
    (panel,) = (ax for ax in figure.axes if ax.get_ylabel() == "active trips")
    drawn = any(ASSUMPTION in text.get_text() for text in panel.texts)
    plt.close(figure)
    assert drawn == (ASSUMPTION in repr(found)) == (evidence == "nothing")
