"""Users' distance distributions, as a shape that is shifted and stretched through time."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .. import checks
from ..checks import Array
from .tabulation import integral_pieces, refine

MAX_SHAPES = 10_000
# The share of trips, in the far tail, that the solvers leave out.
TAIL = 1e-10
SURVIVAL_AT_KNOTS = np.array([1 - TAIL, 1 - 1e-5, 0.99, 0.8, 0.5, 0.2, 1e-2, 1e-4, 1e-7, TAIL])


def is_time_dependent(distances: Any) -> bool:
    """Tell a function of time from a distribution, which may be callable too."""
    return callable(distances) and not hasattr(distances, "support")


def require_distribution(name: str, law: Any) -> None:
    """Refuse all but one positive length or one continuous distribution."""
    if isinstance(law, Real | np.ndarray):
        checks.positive(name, law)
        return
    try:
        lower, upper = law.support()
        valid = np.ndim(lower) == 0 and lower < upper and upper > 0
        valid = valid and np.isfinite(law.pdf(np.nextafter(min(upper, 1e9), 0)) > 0)
    except (AttributeError, TypeError):
        valid = False
    if not valid:
        raise ValueError(
            f"{name} is not one continuous distribution of positive distances, or its parameters "
            "are invalid. Give a frozen SciPy distribution, such as stats.expon(scale=3), "
            "or one trip length."
        )


@dataclass(frozen=True)
class Shape:
    """A SciPy distribution and its arguments, or (``law=None``) all mass at ``arguments[0]``."""

    law: Any
    arguments: tuple[float, ...] = ()

    def pdf(self, z: Array) -> Array:
        if self.law is None:
            return np.zeros_like(z)
        return self.law.pdf(z, *self.arguments)

    def survival(self, z: Array) -> Array:
        # SciPy's newer classes, such as Mixture, have other names for sf and isf.
        return (getattr(self.law, "sf", None) or self.law.ccdf)(z, *self.arguments)

    def pieces(self, start: float, name: str) -> Array:
        """Tabulate the integral of the survival function, for use to the right of ``start``."""
        if self.law is None:
            pieces = integral_pieces(self.arguments[0] + np.array([-1.0, 0.0]), np.ones((1, 7)))
            pieces[3, -1] = 0
            return pieces
        knots = np.array(self.law.support(*self.arguments), dtype=float)
        if np.isinf(knots).any():
            inverse = getattr(self.law, "isf", None) or self.law.iccdf
            quantiles = inverse(SURVIVAL_AT_KNOTS, *self.arguments)
            # A call to SciPy costs as much as a thousand more points, so start fine.
            between = quantiles[:-1, None] + np.diff(quantiles)[:, None] * np.arange(1, 8) / 8
            knots = np.concatenate([knots[np.isfinite(knots)], quantiles, between.ravel()])
        # A histogram's edges are its kinks; they would be found without this, but slowly.
        knots = np.unique(np.maximum(np.append(knots, getattr(self.law, "_hbins", [])), start))
        if knots.size < 2 or not np.isfinite(knots).all():
            raise ValueError(
                f"{name} has invalid parameters, or no positive distances. Check its arguments."
            )
        knots, values = refine(
            lambda z: checks.non_negative_values(f"The survival of {name}", self.survival, z),
            knots,
            TAIL,
        )
        return integral_pieces(knots, values - values[-1, -1])


def standardise(law: Any) -> tuple[Shape, Any, Any]:
    """Write a distribution as ``location + scale * shape``."""
    if isinstance(law, Real | np.ndarray):
        return Shape(None, (0.0,)), law, 1.0
    own = getattr(law, "dist", None)
    family: Any = getattr(stats, getattr(own, "name", ""), None)
    if not isinstance(own, stats.rv_continuous) or type(family) is not type(own):
        return Shape(law), 0.0, 1.0
    names = family.shapes.split(", ") if family.shapes else []
    given = dict(zip([*names, "loc", "scale"], law.args, strict=False)) | law.kwds
    shape = Shape(family, tuple(float(given[name]) for name in names))
    return shape, given.get("loc", 0.0), given.get("scale", 1.0)


def through_time(function: Any, t: Array) -> tuple[list[Shape], NDArray[np.intp], Array, Array]:
    """Return the shapes that ``function`` takes; and each time's shape, location and scale."""
    require_distribution(f"distances({t[0]:g})", function(t[0]))
    # Freezing a SciPy distribution is slow, so first try all times in one call.
    with suppress(Exception):
        shape, location, scale = standardise(function(t))
        if t.shape == np.broadcast_shapes(np.shape(location), np.shape(scale)):
            location, scale = np.broadcast_arrays(location, scale)
            if standardise(function(t[-1])) == (shape, location[-1], scale[-1]):
                return [shape], np.zeros(t.size, np.intp), location * 1.0, scale * 1.0
    numbers: dict[Shape, int] = {}
    which, location, scale = np.empty(t.size, np.intp), np.empty(t.size), np.empty(t.size)
    for n, time in enumerate(t):
        law = function(time)
        shape, location[n], scale[n] = standardise(law)
        if shape not in numbers:
            require_distribution(f"distances({time:g})", law)
            remedy = "Use a larger step, or vary only loc and scale."
            checks.within_limit("shapes of distances", len(numbers) + 1, MAX_SHAPES, remedy)
        which[n] = numbers.setdefault(shape, len(numbers))
    return list(numbers), which, location, scale
