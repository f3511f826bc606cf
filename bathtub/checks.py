"""Checks of users' input. Each error names the argument, the cause and the remedy."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

MAX_POINTS = 2_000_000
MAX_WORK = 50_000_000_000
# Steps that differ by less than this share count as even.
UNEVENNESS = 1e-6
# A value this far below 0, relative to the largest, is rounding, as in 1 + sin(t).
ROUNDING = 1e-12


class TooLarge(ValueError):
    """A problem is past one of the limits on size."""


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return ``value`` as a float, if it is a finite number above (or at) zero."""
    try:
        number = math.nan if isinstance(value, str) or np.ndim(value) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        wanted = "non-negative" if or_zero else "positive"
        raise ValueError(f"{name} is {value!r}. Give one finite, {wanted} number.")
    return number


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    """Refuse a ``value`` that is not among the ``choices``."""
    if value not in choices:
        raise ValueError(f"{name}={value!r} is unknown. Use {' or '.join(map(repr, choices))}.")


def within_limit(what: str, size: float, limit: int, remedy: str) -> None:
    """Refuse a problem that is too large. Call this before its memory is taken."""
    if size > limit:
        raise TooLarge(f"Too many {what}: {size:,.7g}, past the limit of {limit:,}. {remedy}")


def vector(name: str, values: ArrayLike, *, gaps: bool = False) -> Array:
    """Return a finite one-dimensional copy of ``values``. With ``gaps``, NaN is allowed."""
    try:
        array = np.atleast_1d(np.asanyarray(values))
        numeric = array.dtype.kind not in "mMc"
        if numeric and array.size <= MAX_POINTS:
            array = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        numeric = False
    if not numeric:
        raise ValueError(f"{name} does not hold real numbers. Convert it to an array of floats.")
    within_limit(f"values in {name}", array.size, MAX_POINTS, "Thin or split the data.")
    if array.ndim != 1:
        raise ValueError(
            f"{name} has shape {array.shape}. Give a one-dimensional array, or a Series."
        )
    bad = np.flatnonzero(np.isinf(array) if gaps else ~np.isfinite(array))
    if bad.size:
        cause = "NaN" if np.isnan(array[bad[0]]) else "infinite"
        raise ValueError(f"{name}[{bad[0]}] is {cause}. Remove or replace that value.")
    return array


def times(name: str, values: ArrayLike) -> Array:
    """Return at least two finite, strictly increasing times."""
    t = vector(name, values)
    if t.size < 2:
        raise ValueError(f"{name} holds {t.size} time(s). Give at least two.")
    unsorted = np.flatnonzero(np.diff(t) <= 0)
    if unsorted.size:
        n = unsorted[0]
        raise ValueError(
            f"{name} is not strictly increasing: {t[n]:g} is followed by {t[n + 1]:g}. "
            "Sort the samples by time and drop repeated times."
        )
    return t


def samples(name: str, values: ArrayLike, length: int, per: str, *, gaps: bool = False) -> Array:
    """Return the ``length`` values of a series that has one value ``per`` time or interval."""
    array = vector(name, values, gaps=gaps)
    if array.size != length:
        raise ValueError(
            f"{name} has length {array.size}, but t has {length} {per}s. Give one value per {per}."
        )
    return array


def even_step(t: Array) -> float:
    """Return the step of an evenly spaced grid."""
    step = float(t[-1] - t[0]) / (t.size - 1)
    steps = np.diff(t)
    if np.abs(steps - step).max() > UNEVENNESS * step:
        raise ValueError(
            f"t is uneven (steps from {steps.min():g} to {steps.max():g}), and this scheme needs "
            "an even grid. Resample the data, or use method='regularized'."
        )
    return step


def step_covered(step: float, travelled: float) -> None:
    """Refuse a step in distance that is longer than the traffic moves during the record."""
    if step > travelled:
        raise ValueError(
            f"step is {step:g}, but the traffic covers only {travelled:g} in these data. "
            "Use a smaller step or a longer record."
        )


def call_on(function: Callable[..., Any], points: Array) -> Array:
    """Evaluate a user's function on an array, point by point if it takes only numbers."""
    try:
        values = np.asarray(function(points), dtype=float)
        if values.shape == points.shape:
            return values
    except (TypeError, ValueError):
        pass
    return np.array([function(point) for point in points.ravel()], float).reshape(points.shape)


def non_negative_values(name: str, function: Callable[..., Any], points: Array) -> Array:
    """Evaluate a user's function that must be finite and at least zero."""
    values = call_on(function, points)
    lowest, highest = values.min(), values.max()
    if lowest >= 0 and highest < np.inf:
        return values
    if np.isfinite(highest) and lowest >= -ROUNDING * highest:
        return np.maximum(values, 0)
    bad = values.argmin() if np.isfinite(highest) else np.isfinite(values).argmin()
    cause = "negative" if np.isfinite(highest) else "NaN or infinite"
    raise ValueError(
        f"{name} is {cause} at {points.flat[bad]:g} (it is {values.flat[bad]:g}). "
        "Give values that are finite and at least 0."
    )
