"""The speed law: the fitted speed should match the law's, within the law's own error."""

from ...model import Model
from ..grid import interpolation, middles
from ..log_speed import Speed
from ..solver.linear import Linear
from ..solver.rows import KNOWN, Rows


def law_rows(model: Model, speed: Speed, u: Linear, active: Linear, tight: float) -> Rows:
    """Compare the log speed ``u`` with the law's for the mean traffic in each cell.

    An exact law has no error of its own, so it is given the small relative variance ``tight``.
    """
    grid = speed.unknown.edges
    error = u - speed.by_law(model, active.mapped(interpolation(grid, middles(grid))))
    if model.speed_error == 0:
        return Rows("exits", error.mapped(speed.weak_form), tight)
    innovations = error.mapped(speed.innovations(model.speed_error_time))
    return Rows(KNOWN, innovations, model.speed_error**2)
