"""The fit's rival: the paper's scheme on filtered data, as its Remark 4.2 proposes."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from bathtub.checks import Array
from bathtub.forward.initial import InitialTrips
from bathtub.paper.examples import Example
from bathtub.paper.experiments import (
    CASES,
    FINE_STEP,
    Recovery,
    against_truth,
    distance_recovery,
    inflow_recovery,
    observe,
    on_cells,
)
from bathtub.results import Estimate

ORDER = 3
# From no smoothing to nearly a parabola through a few thousand samples, ten to a decade.
PENALTIES = np.logspace(-2, 18, 201)


def whittaker(samples: Array, first: float = 0.0) -> Array:
    """Smooth even samples by least squares, with a penalty on their third differences.

    The curve starts at the known value ``first``: the scheme would take any other for a burst of
    trips. The penalty's weight is the one with the least generalised cross-validation score.
    """
    roughness, modes = _rough_modes(samples.size)
    # The penalty ignores a parabola. Taking it out first keeps rounding errors small.
    x, rise = np.linspace(0, 1, samples.size)[1:], samples[1:] - first
    parabola = polynomial.polyfit(x, rise, range(1, ORDER))
    amplitudes = modes @ (rise - polynomial.polyval(x, parabola))
    removed = 1 - 1 / (1 + np.outer(PENALTIES, roughness))
    scores = removed**2 @ amplitudes**2 / removed.sum(axis=1) ** 2
    return np.append(first, samples[1:] - (removed[scores.argmin()] * amplitudes) @ modes)


@cache
def _rough_modes(size: int) -> tuple[Array, Array]:
    """Diagonalise the penalty. Its own eigenvalues would be lost to rounding, so use the SVD."""
    differences = np.diff(np.eye(size), ORDER, axis=0)
    _, values, modes = np.linalg.svd(differences[:, 1:], full_matrices=False)
    return values**2, modes


def _filtered(example: Example, k: Array) -> Array:
    r"""Filter an exit density, which is known to start from :math:`\bar k(0)`."""
    return whittaker(k, float(InitialTrips(example.model).density(0.0)))


def filtered_distances(example: Example, t: Array, k: Array) -> Estimate:
    """Run the paper's scheme for the distances on filtered data, with cells of 0.01."""
    return distance_recovery(example, t, _filtered(example, k), FINE_STEP).estimate


def fairest_reading(label: str, edges: Array, seed: int = 0) -> Recovery:
    """Return the paper's scheme on filtered data, on another method's cells.

    Its Remark 4.2 suggests a filter, and names none. This one is our choice. The samples, one every
    0.01, pass through a Whittaker smoother. That penalises their third differences, with a weight
    from generalised cross-validation, and never sees the truth. The scheme then runs at the step
    0.01, and its answer is averaged over the cells.

    The data of Example 1(b) have a corner, which a filter would round off. So that case is solved
    by the delay equation, and the smoother is applied to its cumulative inflow.
    """
    example, (t, k) = CASES[label], observe(label, FINE_STEP, seed)
    if label == "1b":
        rough = inflow_recovery(example, t, k, "delay").estimate
        fine = replace(rough, values=np.diff(whittaker(rough.cumulative)) / np.diff(t))
    elif label.startswith("4"):
        fine = filtered_distances(example, t, k)
    else:
        fine = inflow_recovery(example, t, _filtered(example, k)).estimate
    return against_truth(on_cells(replace(fine, method="filtered"), edges), example)
