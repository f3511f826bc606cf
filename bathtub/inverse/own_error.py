"""A direct method's error, estimated without the truth by solving again at twice the step."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import checks
from ..checks import Array
from ..results import Estimate

# ``solve(step, 1)`` gives the answer, and ``solve(step, 2)`` the one on every second sample.
Solve = Callable[[float, int], Estimate]
# The size in each cell of an error that the two answers share.
Unseen = Callable[[Estimate], Array]

# A cell whose error passes this share of the peak is undetermined.
LARGE = 0.15
# Only a value that is right to within this share of itself can be the peak.
CREDIBLE = 0.5
# A sixth difference spans seven cells, and is 20 times a lone spike. Half of such a spike shows in
# the mean of its pair, so this gain supplies the other half.
STENCIL, GAIN = 7, 40
# The second cell from either end enters a difference with the weight 6 at most, not 20.
GAIN_NEAR_END = 12
# A step is chosen among those that leave so many cells. With fewer, two answers agree by chance.
FEWEST_CELLS = 8
# How each warning begins, so that a sweep over bad steps can filter it.
WARNING = "The estimated error"


def solve_with_error(
    solve: Solve,
    steps: Iterable[float],
    order: int,
    end: float = np.inf,
    unseen: Unseen | None = None,
) -> Estimate:
    """Return the answer, with its error, at that one of the rising ``steps`` where it is least.

    Cells that begin at ``end`` or later serve the check, and are then dropped.
    """
    trials: list[tuple[Estimate, Array]] = []
    refusals = []
    for step in steps:
        try:
            fine = solve(step, 1)
        except ValueError as refusal:  # the scheme may overflow at one step and not at the next
            refusals.append(refusal)
            continue
        cells = np.count_nonzero(fine.edges[:-1] < end * (1 - checks.ROUNDING))
        if trials and cells < FEWEST_CELLS:
            break
        errors = np.full(cells, np.inf)
        if fine.values.size >= STENCIL:
            with suppress(ValueError, FloatingPointError), np.errstate(over="raise"):
                errors = cell_errors(fine, solve(step, 2), order)[:cells]
                errors = errors if unseen is None else np.maximum(errors, unseen(fine))
        kept = replace(fine, edges=fine.edges[: cells + 1], values=fine.values[:cells])
        trials.append((kept, errors))
    if not trials:
        raise refusals[0]
    return _with_error(*min(trials, key=lambda trial: trial[1].max()))


def cell_errors(fine: Estimate, coarse: Estimate, order: int) -> Array:
    """Estimate the error in each cell of ``fine``. No true value is below zero."""
    return np.maximum(_truncation(fine, coarse, order) + _roughness(fine.values), -fine.values)


def _truncation(fine: Estimate, coarse: Estimate, order: int) -> Array:
    """Compare each pair of fine cells with their coarse one, by Richardson's rule."""
    pairs = min(fine.values.size // 2, coarse.values.size)
    values, widths = (
        each[: 2 * pairs].reshape(-1, 2) for each in (fine.values, np.diff(fine.edges))
    )
    gaps = abs(np.average(values, axis=1, weights=widths) - coarse.values[:pairs])
    return np.pad(gaps.repeat(2), (0, fine.values.size - 2 * pairs), "edge") / (2**order - 1)


def _roughness(values: Array) -> Array:
    """Measure noise and spikes, which cancel within a pair of cells."""
    zigzag = np.pad(abs(np.diff(values, STENCIL - 1)) / GAIN, STENCIL // 2, "edge")
    zigzag[[1, -2]] *= GAIN / GAIN_NEAR_END
    # A true jump has a large difference too, but its values lie between their neighbours.
    standing_out = abs(values - np.median(_with_neighbours(values), axis=1))
    roughness = np.minimum(zigzag, standing_out)
    # The last cell has one neighbour. It is rough if no constant, line or parabola leads to it.
    # As for the others, half of a spike is enough.
    roughness[-1] = min(abs(np.diff(values, order)[-1]) for order in (1, 2, 3)) / 2
    return roughness


def _with_neighbours(values: Array) -> Array:
    """Return a row of three for each cell. SciPy 1.15.0's median filter can crash Python."""
    return sliding_window_view(np.pad(values, 1, "reflect"), 3)


def _with_error(estimate: Estimate, errors: Array) -> Estimate:
    values, largest = estimate.values, float(errors.max())
    # Against a diverged answer's own peak, errors many times the truth would look small.
    peak = values[np.maximum.accumulate(errors) <= CREDIBLE * values].max(initial=0.0)
    # In a bad stretch, one cell's estimate can be small by chance.
    determined = _with_neighbours(errors).max(axis=1) <= LARGE * peak
    size = float(max(peak, np.median(abs(values))))
    error = largest / size if size else np.inf if largest else 0.0
    return replace(estimate, error=error, determined=determined)


def large_error(estimate: Estimate, remedy: str) -> list[str]:
    """Say where the error is large, if it is anywhere, and what to change."""
    assert estimate.determined is not None and estimate.error is not None
    lost, cells = np.flatnonzero(~estimate.determined), estimate.values.size
    if not lost.size:
        return []
    if estimate.error == np.inf and cells < STENCIL:
        return [f"{WARNING} needs {STENCIL} cells, and there are {cells}. Use a smaller step."]
    if estimate.error == np.inf:
        return [f"{WARNING} is unknown, for the scheme is too unstable to be checked. {remedy}"]
    ends = estimate.edges[[lost[0], lost[-1] + 1]]
    if estimate.quantity == "inflow":
        where = " to ".join(map(estimate._clock.show, ends))
    else:
        where = f"the distance {ends[0]:.4g} to {ends[1]:.4g}"
    return [
        f"{WARNING} is {estimate.error:.2g} of the peak. It leaves {lost.size} of the {cells} "
        f"cells undetermined, from {where}. {remedy}"
    ]
