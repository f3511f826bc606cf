"""The source of a small fit, which a fast clock makes seem long."""

FIT = """
import itertools
from unittest import mock

import numpy as np
import bathtub as bt

with mock.patch("tqdm.std.time", itertools.count(0, {tick}).__next__):
    model = bt.Model(10, bt.greenshields(), 1.0)
    bt.recover_inflow(model, np.arange(20.0), exit_counts=[0] + [1] * 18, progress={progress})
"""
SLOW_FIT = FIT.format(tick=60, progress=True)
