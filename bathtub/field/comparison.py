"""Judge a recovered inflow against the recorded starts, and against simpler guesses."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_smoothing_spline

from ..checks import Array
from ..results import Estimate
from ..trips import Trips

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Three guesses at the starts, all in trips per unit of time.

    Attributes
    ----------
    estimate : Estimate
        The bathtub's answer.
    starts : ndarray
        The recorded starts.
    guesses : dict
        The values of ``"bathtub"``, ``"shift"`` and ``"smoothed shift"``.
    scored : ndarray
        Marks the intervals that count: those that end three mean durations before the last.
    """

    estimate: Estimate
    starts: Array
    guesses: dict[str, Array]
    scored: NDArray[np.bool_]

    @property
    def errors(self) -> dict[str, float]:
        """Root mean square error of each guess, in trips per interval."""
        widths = np.diff(self.estimate.edges)
        return {
            name: float(np.sqrt(np.mean(((guess - self.starts) * widths)[self.scored] ** 2)))
            for name, guess in self.guesses.items()
        }

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {error:.3g}" for name, error in self.errors.items())
        return f"RMS error in starts per interval: {errors}"

    def plot(self) -> "Figure":
        """Draw the recorded starts, the estimate with its band, and the smoothed shift."""
        from ..visuals.calibration import plot_comparison

        return plot_comparison(self)


def compare_starts(estimate: Estimate, trips: Trips) -> Comparison:
    r"""Compare a recovered inflow with the starts, and with :math:`f(t) \approx g(t + \bar\tau)`.

    The *shift* moves the exit counts :math:`g` back by the mean duration :math:`\bar\tau` of these
    very trips. The *smoothed shift* first fits them with a spline, by generalised
    cross-validation. A model is worth its trouble only if it beats both.

    Parameters
    ----------
    estimate : Estimate
        From :func:`recover_inflow`.
    trips : Trips
        The trips whose exits it was recovered from.
    """
    edges, delay = estimate.edges, trips.mean_duration
    scored = edges[1:] <= edges[-1] - 3 * delay
    if not scored.any() or scored.size < 5:
        raise ValueError(
            "estimate must cover five intervals, and more than three mean trip durations "
            f"({3 * delay:.3g}). Use a longer window."
        )
    widths = np.diff(edges)
    exits = trips.exit_counts(edges) / widths
    centres = (edges[1:] - widths / 2) / widths.mean()  # the spline's search expects steps near 1

    def shifted(rate: Array) -> Array:
        return (
            np.diff(np.interp(edges + delay, edges, np.append(0, np.cumsum(rate * widths))))
            / widths
        )

    guesses = {
        "bathtub": estimate.values,
        "shift": shifted(exits),
        "smoothed shift": shifted(make_smoothing_spline(centres, exits)(centres)),
    }
    return Comparison(estimate, trips.start_counts(edges) / widths, guesses, scored)
