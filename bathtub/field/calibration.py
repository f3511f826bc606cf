"""A model calibrated on trips."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..model import Model
from ..trips import Trips
from .fits import GROUP_SIZE, Load, SpeedFit, distances_of, fit_distances, fit_speed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAY = 86400


@dataclass(frozen=True)
class DailyDistances:
    """One distribution for each equal period of the day; time zero is ``clock`` after midnight."""

    laws: tuple[Any, ...]
    clock: float

    def __call__(self, t: float) -> Any:
        return self.laws[int((t + self.clock) * len(self.laws) // DAY) % len(self.laws)]


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibratedModel(Model):
    """A :class:`Model` with the report of its fit. Its lane length is 1, so density is a count.

    Attributes
    ----------
    fit : SpeedFit
        How well the speed law fits: ``explained``, ``error``, ``slowdown`` and ``scatter``.
    trips : Trips or None
        The trips that it was calibrated on. A model that was loaded from a file has none.
    effective : bool
        As passed to :func:`calibrate`.
    """

    fit: SpeedFit
    trips: Trips = field(default=None, compare=False)  # type: ignore[assignment]
    effective: bool = False

    def __repr__(self) -> str:
        source = "trips that were not saved" if self.trips is None else f"{len(self.trips):,} rows"
        return (
            f"Model calibrated on {source}, with {self.initial_trips:,.6g} "
            f"initial trips:\n{self.fit!r}"
        )

    def starting_with(self, trips: Trips) -> "CalibratedModel":
        """Return this model with the initial trips and the time of day of another window.

        A trip under way at time zero has the same share of its distance left as of its duration.
        """
        length, distances = trips.distance, self.distances
        if self.effective or length is None:
            load = Load(trips)
            length = load.along_trips(self.fit(load.active))
        running = (trips.start < 0) & (trips.end > 0) & (trips.weight > 0) & (length > 0)
        weight = trips.weight[running]
        left = length[running] / (1 - trips.start[running] / trips.end[running])
        if isinstance(distances, DailyDistances):
            distances = replace(distances, clock=_clock(trips))
        return replace(
            self,
            distances=distances,
            initial_trips=float(weight.sum()),
            initial_distances=fit_distances(left, weight) if running.any() else None,
        )

    def plot(self) -> "Figure":
        """Draw the speed law, the speed through time and the distances, each against the trips."""
        from ..visuals.calibration import plot_calibration

        if self.trips is None:
            raise ValueError(
                "A loaded model has no trips to be drawn against. "
                "Plot dataclasses.replace(model, trips=trips)."
            )
        return plot_calibration(self)


def _clock(trips: Trips) -> float:
    when = trips.origin
    return 3600 * when.hour + 60 * when.minute + when.second if isinstance(when, datetime) else when


def _doubts(trips: Trips, fit: SpeedFit, effective: bool) -> Iterator[str]:
    if fit.explained < 0.5:
        yield (
            f"The trips do not explain the speed: their number accounts for {fit.explained:.0%} of "
            "its variation. They may be a small part of the traffic, or the window may hold no "
            "congestion. Do not use this model to predict congestion."
        )
    if fit.scatter > 0.5 and not effective:
        yield (
            f"The trips do not share one speed: single trips scatter by {fit.scatter:.0%} around "
            "the speed law. Keep to one district and one mode, or pass effective=True."
        )
    # Complete records trail off. Cut ones end in full flow, just after the last start.
    closing = trips.end.max() - trips.mean_duration / 2
    if closing < trips.start.max() and np.count_nonzero(trips.end > closing) > max(
        30, len(trips) / 1000
    ):
        yield (
            f"The records seem to stop at time {trips.end.max():.6g}, without the trips then under "
            "way. If so, cut a window that ends a long trip earlier, with trips.between()."
        )


def calibrate(trips: Trips, *, time_of_day: float = 0, effective: bool = False) -> CalibratedModel:
    r"""Fit :math:`V` in :math:`x_i = \int_{s_i}^{e_i} V(\delta(t))\, dt`, and fit :math:`\phi`.

    The speed law is piecewise linear and never rises. Past the busiest traffic in the records it
    is an extrapolation, which never reaches gridlock. The distances are a histogram. Both use the
    trips' weights and units. Trips that started before time zero become the initial trips.

    Parameters
    ----------
    trips : Trips
        At least 30. If the records begin mid-traffic, cut a later window with
        :meth:`Trips.between`, so that the trips under way at its beginning are known.
    time_of_day : float or bool
        Fit separate distances for periods of this many hours (``True``: one hour), which must
        divide the day. Times must be in seconds. A period with under 30 trips uses them all.
    effective : bool
        Fit :math:`\phi` to the integrals above and not to the recorded :math:`x_i`. This keeps
        the durations right where some trips, such as those on motorways, are much faster.

    Returns
    -------
    CalibratedModel
        Print it for the report, and call ``plot()`` to see the fit.

    Warns
    -----
    UserWarning
        If the number of active trips explains less than half of the variation in speed, if single
        trips scatter by more than half, or if the records seem to lack their last trips.
    """
    if not isinstance(trips, Trips):
        raise ValueError(f"trips is a {type(trips).__name__}. Give Trips, as from read_trips().")
    if np.isinf(trips.end).any():
        raise ValueError("trips holds some that never end. Calibrate on a run without gridlock.")
    hours = checks.positive("time_of_day", time_of_day, or_zero=True)
    if hours and (hours < 0.25 or abs(24 / hours - round(24 / hours)) > 1e-9):
        raise ValueError(f"time_of_day is {hours:g}. Give 0.25 to 24 hours that divide the day.")

    effective = effective or trips.distance is None
    load = Load(trips)
    fit = fit_speed(trips, load)
    for doubt in _doubts(trips, fit, effective):
        warnings.warn(doubt, stacklevel=2)
    distance = load.along_trips(fit(load.active)) if effective else distances_of(trips)
    # Trips already under way are a sample biased towards the long ones.
    new = (trips.start >= 0) & (trips.weight > 0)
    distances = fit_distances(distance[new], trips.weight[new])
    if hours:
        periods = round(24 / hours)
        period = (trips.start + _clock(trips)) * periods // DAY % periods
        laws = [
            fit_distances(distance[rows], trips.weight[rows])
            if rows.sum() >= GROUP_SIZE
            else distances
            for rows in (new & (period == p) for p in range(periods))
        ]
        distances = DailyDistances(tuple(laws), 0.0)
    model = CalibratedModel(1.0, fit, distances, fit=fit, trips=trips, effective=effective)
    return model.starting_with(trips)
