"""The number of active trips in a record, and integrals along each trip."""

import numpy as np

from ..checks import Array
from ..trips import Trips


class Load:
    """The number of active trips as a step function of time, held constant past the horizon.

    An unfinished trip is followed to the end of the record.
    """

    def __init__(self, trips: Trips) -> None:
        closing = trips.end[trips.finished].max(initial=max(trips.horizon, trips.start.max()))
        events = np.concatenate([trips.start, np.minimum(trips.end, closing)])
        order = np.argsort(events, kind="stable")
        self.times = events[order]
        changes = np.concatenate([trips.weight, -trips.weight * trips.finished])
        self.active = np.cumsum(changes[order])
        last = max(int(np.searchsorted(self.times, trips.horizon, side="right")) - 1, 0)
        self.active[last:] = self.active[last]
        self.places = np.empty(order.size, int)
        self.places[order] = np.arange(order.size)

    def odometer(self, speed: Array) -> tuple[Array, Array]:
        """Integrate a function of ``active``. Return the readings at each start and each end."""
        total = np.append(0, np.cumsum(speed[:-1] * np.diff(self.times)))
        at_start, at_end = total[self.places].reshape(2, -1)
        return at_start, at_end

    def along_trips(self, speed: Array) -> Array:
        """Integrate a function of ``active`` from each trip's start to its end."""
        at_start, at_end = self.odometer(speed)
        return at_end - at_start
