"""Distances that switch from one distribution to another, as those by the time of day do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...checks import Array
from ...demand.cohorts import Cohorts
from ...demand.distances import standardise

# A switch is located to a millionth of a step, and counts as on a step's end within ten of them.
BISECTIONS, NEAR = 20, 1e-5


def find_switches(distances: Any, cohorts: Cohorts, t: Array) -> Array:
    """Return the times at which the distances of ``t``'s cohorts jump between two steady spells."""
    laws = np.array([cohorts.which, cohorts.location, cohorts.scale])
    changes = abs(np.diff(laws)).max(axis=0) > 0
    alone = changes[1:-1] & ~changes[:-2] & ~changes[2:]
    middles, found = (t[:-1] + t[1:]) / 2, []
    for cell in 1 + np.flatnonzero(alone):
        before, after = middles[cell : cell + 2]
        old = standardise(distances(before))
        for _ in range(BISECTIONS):
            middle = (before + after) / 2
            if standardise(distances(middle)) == old:
                before = middle
            else:
                after = middle
        found.append(after)
    return np.array(found)


def align(t: Array, switches: Array) -> tuple[Array, NDArray[np.intp]]:
    """Move odd-numbered times of the grid ``t``, so that no step straddles a switch.

    Also returns the number of the time that now lies on each switch.
    """
    places = np.interp(switches, t, np.arange(t.size))
    nearest = places.round().astype(int)
    off = abs(places - nearest) > NEAR
    nearest[off] = 2 * (places[off] // 2) + 1
    aligned = t.copy()
    aligned[nearest[off]] = switches[off]
    return aligned, nearest
