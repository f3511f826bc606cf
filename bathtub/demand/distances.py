"""Users' distance distributions, as a shape that is shifted and stretched through time."""

import inspect
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .. import checks
from ..checks import Array
from .tabulation import NODES, VALUE, integral_pieces, refine

MAX_SHAPES = 10_000
# So many times are tried first, to refuse a shape that changes at every step without delay.
PROBES = 100
# A distribution must give at least this share to positive distances. It admits the half-normal.
LEAST_POSITIVE = 0.499
# Each stretch between two quantiles starts with so many pieces.
FIRST_PIECES = 8
# The share of trips, in the far tail, that the solvers leave out.
TAIL = 1e-10
SURVIVAL_AT_KNOTS = np.array([1 - TAIL, 1 - 1e-5, 0.99, 0.8, 0.5, 0.2, 1e-2, 1e-4, 1e-7, TAIL])


def is_time_dependent(distances: Any) -> bool:
    """Tell a function of time from a distribution, which may be callable too."""
    return callable(distances) and not hasattr(distances, "support")


def require_distances(distances: Any) -> None:
    """Refuse all but one length, one continuous distribution, or a function of time alone."""
    if not is_time_dependent(distances):
        require_distribution("distances", distances)
    elif getattr(distances, "__name__", None) in ("pdf", "cdf", "sf"):
        raise ValueError(
            f"distances is a distribution's {distances.__name__}. Give the distribution itself."
        )
    elif not _takes_one_argument(distances):
        raise ValueError(
            "distances is not a function of time alone. For a density phi(t, x), give "
            "lambda t: stats.rv_histogram((phi(t, x[:-1] + np.diff(x) / 2), x), density=True), "
            "with x a fine grid of distances."
        )


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(0.0)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True


def require_distribution(name: str, law: Any) -> None:
    """Refuse all but one positive length or one continuous distribution."""
    if isinstance(law, Real | np.ndarray):
        checks.positive(name, law)
    elif _is_discrete(law):
        raise ValueError(
            f"{name} is not one continuous distribution: it is discrete. Give a continuous one, "
            "or an array of distances drawn from it, which the Model spreads into a histogram."
        )
    elif not _is_continuous(law):
        raise ValueError(
            f"{name} is not one continuous distribution of positive distances, or its parameters "
            "are invalid. Give a frozen SciPy distribution, such as stats.expon(scale=3), "
            "or one trip length."
        )


def _is_discrete(law: Any) -> bool:
    """Tell a discrete law by its class. All SciPy's newer laws have a pmf, and some pmfs hang."""
    is_newer_discrete = any(cls.__name__ == "DiscreteDistribution" for cls in type(law).__mro__)
    return is_newer_discrete or isinstance(getattr(law, "dist", law), stats.rv_discrete)


def _is_continuous(law: Any) -> bool:
    try:
        lower, upper = law.support()
    except (AttributeError, TypeError):
        return False
    return hasattr(law, "pdf") and np.ndim(lower) == 0 and bool(max(lower, 0) < upper)


def describe(part: Any) -> str:
    """Write a distribution, a length or a function briefly, and without its address in memory."""
    family = getattr(part, "dist", part)
    if isinstance(family, stats.rv_histogram):
        return f"<histogram with mean {part.mean():.4g}>"
    if isinstance(family, stats.rv_continuous):
        arguments = [describe(value) for value in getattr(part, "args", ())]
        arguments += [
            f"{key}={describe(value)}" for key, value in getattr(part, "kwds", {}).items()
        ]
        return f"{family.name}({', '.join(arguments)})"
    if isinstance(part, Real):
        return f"{float(part):g}"
    if inspect.isroutine(part):
        return f"<function {part.__name__.strip('<>')}>"
    return " ".join(repr(part).split())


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
        if hasattr(self.law, "sf"):
            return self.law.sf(z, *self.arguments)
        return self.law.ccdf(z)

    def exceeded_by(self, share: Array) -> Array:
        if hasattr(self.law, "isf"):
            return self.law.isf(share, *self.arguments)
        return self.law.iccdf(share)

    def pieces(self, start: float, name: str) -> Array:
        """Tabulate the integral of the survival function, for use to the right of ``start``."""
        if self.law is None:
            before = self.arguments[0] + np.array([-1.0, 0.0])
            pieces = integral_pieces(before, np.ones((1, NODES.size)))
            pieces[VALUE, -1] = 0
            return pieces
        knots = np.array(self.law.support(*self.arguments), dtype=float)
        if np.isinf(knots).any():
            quantiles = self.exceeded_by(SURVIVAL_AT_KNOTS)
            # A call to SciPy costs as much as a thousand more points, so start fine.
            fractions = np.arange(1, FIRST_PIECES) / FIRST_PIECES
            between = quantiles[:-1, None] + np.diff(quantiles)[:, None] * fractions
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


class ExactLaw:
    """A distribution conditioned on positive distances, straight from SciPy, with no table."""

    def __init__(self, law: Any) -> None:
        self.shape = Shape(law)
        self.positive = float(self.shape.survival(np.zeros(1))[0])

    def survival(self, y: Array) -> Array:
        """Return :math:`S(y)`, the share of trips longer than ``y``."""
        return self.shape.survival(y) / self.positive

    def density(self, y: Array) -> Array:
        r"""Return :math:`\phi(y)`, which may be infinite at 0."""
        with np.errstate(divide="ignore"):
            return self.shape.pdf(y) / self.positive

    def exceeded_by(self, share: Array) -> Array:
        """Return the distance that this ``share`` of the trips exceeds."""
        return self.shape.exceeded_by(share * self.positive)


def has_formula(distances: Any) -> bool:
    """Tell whether :class:`ExactLaw` can serve: one valid law that is quick to evaluate."""
    if not hasattr(distances, "support"):
        return False
    family = getattr(distances, "dist", distances)
    # Given only a density, SciPy integrates it afresh for each value.
    by_quadrature = getattr(type(family), "_cdf", None) is stats.rv_continuous._cdf
    if by_quadrature or isinstance(family, stats.rv_histogram):
        return False
    return distances.support()[0] >= 0 or ExactLaw(distances).positive >= LEAST_POSITIVE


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
    _refuse_restless_shape(function, t)
    numbers: dict[Shape, int] = {}
    which, location, scale = np.empty(t.size, np.intp), np.empty(t.size), np.empty(t.size)
    for n, time in enumerate(t):
        law = function(time)
        shape, location[n], scale[n] = standardise(law)
        if shape not in numbers:
            require_distribution(f"distances({time:g})", law)
            _require_few_shapes(len(numbers) + 1)
        which[n] = numbers.setdefault(shape, len(numbers))
    return list(numbers), which, location, scale


def _require_few_shapes(count: int) -> None:
    remedy = "Use a larger step, or vary only loc and scale."
    checks.within_limit("shapes of distances", count, MAX_SHAPES, remedy)


def _refuse_restless_shape(function: Any, t: Array) -> None:
    """Refuse distances that take too many shapes. Sample a few times, since trying all is slow."""
    if t.size <= MAX_SHAPES:
        return
    # Random times, because even ones could fall in step with a daily pattern.
    probes = 2 * np.random.default_rng(0).choice(t.size // 2, PROBES, replace=False)
    pairs = [[standardise(function(time))[0] for time in t[n : n + 2]] for n in probes]
    changing = [shape for shape, following in pairs if shape != following]
    never_returns = len(set(changing)) == len(changing)
    if never_returns and len(changing) > PROBES / 4:
        _require_few_shapes(t.size * len(changing) // PROBES)
