"""The exits: each fitted value should match the observed one, within its noise."""

import numpy as np

from ...checks import Array
from ..observations import Observations
from ..solver.linear import Linear
from ..solver.rows import Data

# No data are fitted more closely than this, relative to the largest: the grid is not exact.
CLOSEST = 1e-6
# Whole-number counts are presumed to be Poisson, with the weight of this many data.
POISSON_ROWS = 4
# A count that is fitted as 0 has the variance of this share of the mean count.
EMPTY_COUNT = 0.02


def exit_rows(data: Observations, exits: Linear, growth: float) -> Data:
    r"""Return the misfits of the exits. Unless given, a count's variance grows with its mean."""
    fitted, observed = exits[data.seen], data.exits[data.seen]
    misfit, closest = fitted.plus(-observed), (CLOSEST * data.peak) ** 2
    if data.noise_std is not None:
        shape = np.maximum(data.noise_std[data.seen] ** 2, closest)
        return Data("exits", misfit, shape, lowest=1.0, bearing=0.0)
    if not data.counted or not observed.any():
        return Data("exits", misfit, np.ones(observed.size), lowest=closest)
    shape, bearing = count_variances(fitted.values, observed.mean(), growth)
    presumed = POISSON_ROWS if data.whole_counts else 0
    return Data("exits", misfit, shape, closest / shape.max(), bearing, presumed)


def count_variances(means: Array, typical: float, growth: float) -> tuple[Array, Array]:
    r"""Return the variances :math:`\mu (1 + \beta \mu)` of counts, with :math:`\beta` the growth.

    A little is added to each mean :math:`\mu`, so that no variance is zero. The second result is
    the share of each padded mean that is not padding.
    """
    means = np.maximum(means, 0)
    padded = means + EMPTY_COUNT * typical
    return padded * (1 + growth * padded), np.maximum(means / padded, EMPTY_COUNT**2)
