r"""Let the data choose the noise and the smoothing, by raising the marginal likelihood.

Each set of rows has a *scale*, a factor on its variances. The Fellner-Schall update multiplies it
by :math:`\sum r_i^2 / \sum \gamma_i` over those rows. Here :math:`r_i` is a weighted residual of
the linearised problem, and :math:`\gamma_i` is what its square should be on average. That is the
row's leverage under the prior alone (1 for an observation), less its leverage in the full fit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array
from .banded import Banded
from .linear import stack
from .rows import Data, Penalty, Prior, Rows, Scales, weights_of

MOST_UPDATES = 12
# The updates stop when they promise less than this, in twice the log of the marginal likelihood.
SETTLED, SETTLED_PER_FREEDOM = 0.01, 5e-5
# A penalty that leaves or takes less freedom than this is as strong, or as weak, as it need be.
NEGLIGIBLE = 1e-6
# One update changes a scale by at most this factor.
LARGEST_FACTOR, LONGEST_STRIDE = 100.0, 16
# Far from the answer, the error of linearising acts as noise: this share of the mean square misfit.
LINEARISATION = 1e-3
# A local factor is presumed to be 1, with the weight of this many degrees of freedom.
LOCAL_PRESUMED = 0.7
# Noisy data hide roughness, and would pass for proof that there is none. So a penalty that is
# tighter than usual leaves this many degrees of freedom more than the data ask for.
UNSEEN_ROUGHNESS = 2.0


@dataclass(frozen=True)
class Residuals:
    r"""A set of rows, with :math:`r_i^2` and :math:`\gamma_i` for each."""

    rows: Rows
    squares: Array
    expected: Array


@dataclass(frozen=True)
class Update:
    """The proposed value of one scale, and the degrees of freedom that it rests on.

    Only a scale with ``limits`` may be moved further than proposed.
    """

    name: str
    scale: Array
    freedom: Array
    limits: tuple[float, float] | None = None


def choose_scales(
    rows: list[Rows], scales: Scales, times: Array, wanted: dict[str, float]
) -> tuple[Scales, dict[str, float], bool]:
    """Return better scales, each unknown's degrees of freedom, and whether nothing changed.

    ``times`` has the time of each coefficient, which orders the banded matrix. ``wanted``
    prescribes the degrees of freedom of some unknowns, by name.
    """
    whole = stack([r.misfit for r in rows])
    sizes = [r.misfit.values.size for r in rows]
    names = {r.unknown for r in rows if isinstance(r, Penalty)}
    is_prior = np.repeat([isinstance(r, Prior) and r.unknown in names for r in rows], sizes)
    system = Banded(whole.jacobian, times)
    penalised = np.unique(whole.jacobian[is_prior].indices)
    prior = Banded(whole.jacobian[is_prior][:, penalised], times[penalised])

    def residuals_at(scales: Scales) -> list[Residuals]:
        weights = weights_of(rows, scales)
        factors = system.factorise(weights, -whole.values)
        squares = (weights * (whole.values + whole.jacobian @ system.solve(factors))) ** 2
        without_data = np.ones(weights.size)
        prior_factors = prior.factorise(weights[is_prior], np.zeros(prior.height))
        without_data[is_prior] = weights[is_prior] ** 2 * prior.variances(prior_factors)
        without_data = without_data.clip(max=1)  # rounding takes a tight penalty's leverage past 1
        expected = np.maximum(without_data - weights**2 * system.variances(factors), 0)
        parts = (np.split(values, np.cumsum(sizes)[:-1]) for values in (squares, expected))
        return [Residuals(*each) for each in zip(rows, *parts, strict=True)]

    floors = {r.name: _floor(r) for r in rows if isinstance(r, Data)}
    scales = scales | {name: np.maximum(scales[name], floor) for name, floor in floors.items()}
    strides: dict[str, Array] = {}
    for number in range(MOST_UPDATES):
        updates = []
        penalties: dict[str, list[Residuals]] = {
            r.unknown: [] for r in rows if isinstance(r, Prior)
        }
        for residuals in residuals_at(scales):
            if isinstance(residuals.rows, Data):
                updates.append(_noise(residuals, scales, floors[residuals.rows.name]))
            elif isinstance(residuals.rows, Penalty):
                penalties[residuals.rows.unknown].append(residuals)
        freedom = {u: 1.0 + sum(r.expected.sum() for r in own) for u, own in penalties.items()}
        for unknown, own in penalties.items():
            if unknown in wanted:
                own = _balanced(own)
            updates += _smoothing(own, scales, wanted.get(unknown)) + _local(own, scales)
        if _promise(updates, scales) < SETTLED + SETTLED_PER_FREEDOM * sum(freedom.values()):
            return scales, freedom, number == 0
        scales, strides = _advance(updates, scales, strides)
    return scales, freedom, False


def _advance(updates: list[Update], scales: Scales, strides: Scales) -> tuple[Scales, Scales]:
    """Apply the updates, and speed up each penalty's scale while it keeps moving the same way.

    Plain updates converge slowly where penalties overlap. So the proposed factor is raised to a
    power, which doubles each time. A *stride* is that power, signed by the direction of the move.
    """
    scales, strides = dict(scales), dict(strides)
    for update in updates:
        name, factor = update.name, update.scale / scales[update.name]
        if update.limits is None:
            scales[name] = update.scale
            continue
        direction, before = np.sign(np.log(factor)), strides.get(name, np.zeros(()))
        power = np.where(direction * before > 0, np.minimum(2 * abs(before), LONGEST_STRIDE), 1)
        strides[name] = direction * power
        scales[name] = np.clip(scales[name] * _limited(factor**power), *update.limits)
    return scales, strides


def _floor(rows: Data) -> float:
    return max(rows.lowest, LINEARISATION * float(np.mean(rows.misfit.values**2 / rows.shape)))


def _factor(squares: Array, expected: Array) -> Array:
    return (squares + NEGLIGIBLE) / (expected + NEGLIGIBLE)


def _limited(factor: Array) -> Array:
    return np.clip(factor, 1 / LARGEST_FACTOR, LARGEST_FACTOR)


def _noise(residuals: Residuals, scales: Scales, floor: float) -> Update:
    rows = residuals.rows
    assert isinstance(rows, Data)
    if not np.any(rows.bearing):
        return Update(rows.name, np.array(floor), np.asarray(residuals.expected.sum()))
    squares = residuals.squares.sum() + rows.presumed / scales[rows.name]
    expected = np.asarray(np.sum(residuals.expected * np.asarray(rows.bearing)) + rows.presumed)
    scale = scales[rows.name] * _limited(_factor(squares, expected))
    return Update(rows.name, np.maximum(scale, floor), expected)


def _balanced(penalties: list[Residuals]) -> list[Residuals]:
    """Rescale the squares, so that in total they ask for neither more smoothing nor less.

    Where the user sets the smoothing, the data then only share it out, among the orders and
    along the record. Otherwise the local factors would loosen whatever the scales tighten.
    """
    freedom = sum(r.expected.sum() for r in penalties) + NEGLIGIBLE
    roughness = sum(r.squares.sum() for r in penalties) + NEGLIGIBLE
    return [replace(r, squares=r.squares * freedom / roughness) for r in penalties]


def _smoothing(penalties: list[Residuals], scales: Scales, wanted: float | None) -> list[Update]:
    """Update the scale of each penalty of one unknown."""
    common = 1.0
    if wanted is not None:
        freedom = sum(r.expected.sum() for r in penalties) + NEGLIGIBLE
        common = (max(wanted - 1, SETTLED) / freedom) ** 2
    updates = []
    for residuals in penalties:
        rows, squares, expected = residuals.rows, residuals.squares, residuals.expected
        assert isinstance(rows, Penalty)
        if scales[rows.name].ndim == 0:
            squares, expected = np.asarray(squares.sum()), np.asarray(expected.sum())
        if wanted is None:
            unseen = UNSEEN_ROUGHNESS * rows.usual / (rows.usual + scales[rows.name])
            squares = squares / rows.price + unseen
        scale = scales[rows.name] * _limited(common * _factor(squares, expected))
        limits = rows.limits if wanted is None else None
        updates.append(Update(rows.name, np.clip(scale, *rows.limits), expected, limits))
    return updates


def _local(penalties: list[Residuals], scales: Scales) -> list[Update]:
    """Update one unknown's local factors, which loosen all its penalties where it bends most."""
    name, squares, expected = None, LOCAL_PRESUMED, LOCAL_PRESUMED
    for residuals in penalties:
        rows = residuals.rows
        if isinstance(rows, Penalty) and rows.near is not None:
            name = rows.unknown
            squares = squares + (residuals.squares * (rows.near @ scales[name])) @ rows.near
            expected = expected + residuals.expected @ rows.near
    if name is None:
        return []
    return [Update(name, np.asarray(squares / expected), np.asarray(expected - LOCAL_PRESUMED))]


def _promise(updates: list[Update], scales: Scales) -> float:
    """Return the gain in twice the log marginal likelihood that the updates promise."""
    gain = 0.0
    for update in updates:
        factor = update.scale / scales[update.name]
        gain += np.sum((update.freedom + NEGLIGIBLE) * (factor - 1) * np.log(factor))
    return gain
