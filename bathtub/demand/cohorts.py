"""What becomes of a cohort, the trips that start together, as the odometer moves on."""

from numbers import Real
from typing import Any

import numpy as np

from ..checks import Array
from .distances import LEAST_POSITIVE, Shape, is_time_dependent, through_time
from .tabulation import INTEGRAL, ORIGIN, VALUE, Table, limited_changes

ALL = slice(None)
# The share of trips that count as the far tail.
RARE = 1e-3
# Below these shares of the mean distance, rounding swamps a cohort's mean, and its moment.
NARROW_FOR_MEAN, NARROW_FOR_MOMENT = 1e-7, 1e-4
# The lengths, in mean distances, at which two distributions are compared.
CAPS = (0.25, 1.0, 4.0)


def _start_of_tail(pieces: Array) -> float:
    survival = pieces[VALUE]
    return pieces[ORIGIN, (survival <= RARE * survival[0]).argmax()]


class Cohorts:
    r"""The distributions :math:`\phi(t_j, \cdot)` of cohorts that start at the times ``t``.

    Methods take distances whose last axis runs over the cohorts that ``cells`` (a slice, an
    index or an array of indices) selects. ``reach`` is the longest trip, ``mean`` the largest
    of their ``means``, and ``far`` twice the distance that one trip in a thousand exceeds. With
    ``durations``, each cohort starts over that long a time around its ``t``, during which the
    distribution's location and scale move on. ``one_length`` says whether the trips of some
    cohort are all equally long.
    """

    def __init__(
        self, distances: Any, t: Array, name: str = "distances", durations: Array | None = None
    ) -> None:
        if distances is None:
            raise ValueError(f"{name} is None. Give the Model a distribution of trip distances.")
        self.location: Array
        self.scale: Array
        self.steady = not is_time_dependent(distances)
        if self.steady:
            one_length = isinstance(distances, Real | np.ndarray)
            self.shapes = [Shape(None, (float(distances),)) if one_length else Shape(distances)]
            self.which, self.location, self.scale = np.zeros(1, np.intp), np.zeros(1), np.ones(1)
        else:
            self.shapes, self.which, self.location, self.scale = through_time(distances, t)
            if not (np.isfinite(self.location + self.scale) & (self.scale > 0)).all():
                raise ValueError(
                    f"{name} has a NaN parameter or a scale that is not positive at some time. "
                    "Return a valid distribution over the whole horizon."
                )
        self.one_length = any(shape.law is None for shape in self.shapes)
        self.shift: Array = np.zeros(self.scale.size)
        self.stretch: Array = np.zeros(self.scale.size)
        if durations is not None and not self.steady:
            self.shift = limited_changes(self.location, durations)
            self.stretch = limited_changes(np.log(self.scale), durations)
        origin = -self.location / self.scale
        lowest = (origin - abs(self.shift) / self.scale) * np.exp(abs(self.stretch))
        functions = [shape.pieces(min(lowest.min(), origin.min()), name) for shape in self.shapes]
        self.table = Table(functions)
        self.positive = self.table(origin, 1, self.which)
        if self.positive.min() < LEAST_POSITIVE:
            raise ValueError(
                f"{name} gives most trips a distance that is not positive. "
                "Shift the distribution, or truncate it at 0."
            )
        end = np.array([pieces[ORIGIN, -1] for pieces in functions])[self.which]
        area = np.array([pieces[INTEGRAL, -1] for pieces in functions])[self.which]
        rare = np.array([_start_of_tail(pieces) for pieces in functions])[self.which]
        stretched = self.scale * np.exp(abs(self.stretch))
        self.reach = float((self.location + abs(self.shift) + stretched * end).max())
        self.far = min(2 * float((self.location + self.scale * rare).max()), self.reach)
        area = area - self.table(origin, 0, self.which)
        self.means = area * self.scale / self.positive
        self.mean = float(self.means.max())
        if self.steady:
            self.table.coefficients[1:] /= self.positive

    def _lookup(self, y: Array, cells: Any, derivative: int) -> Array:
        if self.steady:
            return self.table(y, derivative)
        scale = self.scale[cells]
        values = self.table((y - self.location[cells]) / scale, derivative, self.which[cells])
        return values * (scale ** (1 - derivative) / self.positive[cells])

    def survival(self, y: Array, cells: Any = ALL) -> Array:
        """Return :math:`S(y)`, the share of trips longer than ``y``."""
        return self._lookup(y, cells, 1)

    def density(self, y: Array, cells: Any = ALL) -> Array:
        r"""Return :math:`\phi(y)` from the table: fast, but without the far tails."""
        return -self._lookup(y, cells, 2)

    def exact_density(self, y: Array, cells: Any = ALL) -> Array:
        r"""Return :math:`\phi(y)` from SciPy: slower, but exact however small it is."""
        if self.steady:
            return self.shapes[0].pdf(y) / self.positive[0]
        z = (y - self.location[cells]) / self.scale[cells]
        which = np.broadcast_to(self.which[cells], z.shape)
        values = np.empty_like(z)
        for number in np.unique(self.which[cells]):
            values[which == number] = self.shapes[number].pdf(z[which == number])
        return values / (self.scale[cells] * self.positive[cells])

    def abruptness(self) -> Array:
        """Return, for each cohort, how far its distances are out of line with its neighbours'.

        This is the second difference of the logarithm of the mean distance, with trips capped at
        a few lengths so that a change of shape shows too. It is 0 at both ends.
        """
        bends = np.zeros(self.scale.size)
        if bends.size > 2:
            caps = self.mean * np.append(0.0, CAPS)[:, None]
            integrals = self._lookup(caps, ALL, 0)
            logs = np.log(np.maximum(integrals[1:] - integrals[0], NARROW_FOR_MEAN * self.mean))
            bends[1:-1] = abs(np.diff(logs, 2)).max(axis=0)
        return bends

    def _means(
        self, y: Array, width: Array, cells: Any, derivative: int
    ) -> tuple[Array, Array, Array, Any]:
        """Average the table's next derivative over each cohort.

        Also returns the sum of the values at the cohort's ends, and its width and the mean
        distance, both in the table's unit of length.
        """
        first, last, which, unit = y[..., :-1], y[..., 1:], 0, self.mean
        if self.steady:  # neighbouring cohorts share an edge
            values = self.table(y, derivative)
            at_first, at_last = values[..., :-1], values[..., 1:]
        else:
            location, shift, scale = self.location[cells], self.shift[cells], self.scale[cells]
            growth, which = np.exp(self.stretch[cells]), self.which[cells]
            first = (first - location + shift) * (growth / scale)
            last = (last - location - shift) / (growth * scale)
            at_first, at_last = (self.table(z, derivative, which) for z in (first, last))
            width, unit = first - last, self.mean / scale
        wide = abs(width) > NARROW_FOR_MEAN * unit
        if np.count_nonzero(wide) == wide.size:
            return (at_first - at_last) / width, at_first + at_last, width, unit
        # At a standstill the quotient is 0/0, and its limit is the value at the point.
        limit = self.table((first + last) / 2, derivative + 1, which)
        mean = np.divide(at_first - at_last, width, out=limit, where=wide)
        return mean, at_first + at_last, width, unit

    def still_active(self, y: Array, width: Array, cells: Any = ALL) -> Array:
        r"""Return the mean of :math:`S` over each cohort: the share that is still under way.

        Cohort ``j`` started over a stretch ``width[j]`` of the odometer, and its trips have
        covered between ``y[..., j + 1]`` and ``y[..., j]`` since.
        """
        active = self._means(y, width, cells, 0)[0]
        return active if self.steady else active / self.positive[cells]

    def shares(self, y: Array, width: Array, cells: Any = ALL) -> tuple[Array, Array, Array]:
        r"""Return the means of :math:`S`, :math:`\phi` and :math:`s \phi` over each cohort.

        The arguments are those of :meth:`still_active`; :math:`s` runs from -1 at a cohort's
        first trip to 1 at its last.
        """
        active = self._means(y, width, cells, 0)[0]
        slope, ends, width, unit = self._means(y, width, cells, 1)
        # Rounding swamps the moment of a narrow cohort, which has no need of one.
        wide = abs(width) > NARROW_FOR_MOMENT * unit
        moment = (ends - 2 * active) / np.where(wide, width, np.inf)
        if self.steady:
            return active, -slope, moment
        share, length = self.positive[cells], self.positive[cells] * self.scale[cells]
        return active / share, -slope / length, moment / length


def mean_distance(distances: Any) -> float:
    """Return the mean length of the trips that start at time zero."""
    return Cohorts(distances, np.zeros(1)).mean
