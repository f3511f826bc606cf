"""Smoothness: neighbouring coefficients of an unknown should differ little."""

import numpy as np
from scipy import sparse

from ..basis import Steps
from ..grid import overlaps
from ..solver.linear import Linear
from ..solver.rows import KNOWN, Penalty, Prior, Rows, Scales
from ..unknowns import LEVEL, Unknown

# The search starts rough, since from too smooth a start all detail would pass for noise.
ROUGH = 0.1
# No difference is held tighter than this share of the typical size: rounding would take over.
TIGHTEST = 1e-7
# A jump is kept if it is three standard errors high.
JUMP_PRICE = 3.0**2
# A row's local factor and its level are means over this many coefficients to each side.
LOCAL_REACH = 2
# A proportional unknown keeps this share of its variance where it is zero.
QUIET = 0.1


def prior_rows(unknown: Unknown, coefficients: Linear) -> list[Rows]:
    """Return the prior: a weak bound on the unknown's size, and penalties on its differences."""
    penalties = [_penalty(unknown, coefficients, order) for order in unknown.orders]
    level = (LEVEL * unknown.typical) ** 2 * unknown.basis.size
    return [Prior(KNOWN, coefficients, level, unknown.name), *penalties]


def first_scales(unknown: Unknown) -> Scales:
    """Return the starting scale of each penalty (for steps, of each jump), and local factors."""
    size, first = unknown.basis.size, min(ROUGH, unknown.roughest)
    shape = (size - 1,) if isinstance(unknown.basis, Steps) else ()
    scales = {f"{unknown.name} {order}": np.full(shape, first) for order in unknown.orders}
    return scales | {unknown.name: np.ones(size)}


def _penalty(unknown: Unknown, coefficients: Linear, order: int) -> Penalty:
    name, size, typical = f"{unknown.name} {order}", unknown.basis.size, unknown.typical
    stencil = np.diff(np.eye(order + 1), order)[:, 0]
    matrix = sparse.diags_array(stencil, offsets=range(order + 1), shape=(size - order, size))
    misfit = coefficients.mapped(matrix.tocsr())
    if isinstance(unknown.basis, Steps):
        return Penalty(name, misfit, typical**2, unknown.name, (TIGHTEST**2, 1), JUMP_PRICE)
    # With this shape, the sum of squares tends to the integral of the squared derivative.
    shape = (unknown.basis.spacing / unknown.length) ** (2 * order - 1)
    limits = TIGHTEST**2 / shape, min(4**order / shape, unknown.roughest)
    centres = np.arange(size - order) + (order + 1) / 2
    near = overlaps(np.arange(size + 1.0), centres - LOCAL_REACH, centres + LOCAL_REACH)
    near /= 2 * LOCAL_REACH
    if unknown.proportional:
        shape = shape * (near @ np.maximum(coefficients.values, 0) / typical + QUIET)
    local = near if unknown.local else None
    return Penalty(
        name, misfit, typical**2 * shape, unknown.name, limits, near=local, usual=unknown.usual
    )
