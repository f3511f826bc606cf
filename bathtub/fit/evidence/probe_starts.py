"""The probes' starts: finished or not, they should be the fleet's share of all starts."""

from ...checks import Array
from ..fleet import Fleet
from ..grid import overlaps
from ..solver.linear import Linear
from ..solver.rows import KNOWN, Rows
from .exits import count_variances


def start_rows(fleet: Fleet, inflow: Linear, grid: Array) -> Rows:
    """Compare the probes that start in each interval with those that the ``inflow`` would give."""
    expected = inflow.mapped(overlaps(grid, fleet.edges[:-1], fleet.edges[1:])).times(fleet.share)
    counting = count_variances(expected.values, float(fleet.starts.mean()), 0.0)[0]
    return Rows(KNOWN, expected.plus(-fleet.starts), fleet.dispersion * counting)
