"""The released chapters unpack the panels of these figures."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import bathtub as bt


def test_the_default_plot_of_a_fit_has_two_panels():
    model = bt.Model(10, bt.greenshields(), stats.expon())
    run = bt.simulate(model, 0.5, 8, 0.2)
    top, bottom = bt.recover_inflow(model, run.t, exit_counts=np.diff(run.finished)).plot().axes
    assert "inflow" in top.get_ylabel() and "outflow" in bottom.get_ylabel()
    plt.close("all")
