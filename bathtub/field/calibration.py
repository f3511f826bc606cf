"""A model calibrated on trips."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..clock import Clock
from ..demand.distances import require_distribution
from ..demand.histogram import fit_distances, stand_ins
from ..model import Model
from ..trips import Trips, require_trips
from ..units import MEAN_TRIP, SECONDS
from .load import Load
from .speed_law import GROUP_SIZE, SpeedFit, distances_of, fit_speed, law_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAY = SECONDS["day"]
SHORTEST_PERIOD = 0.25  # hours
# A law is doubted if it explains less of the speed than this, or single trips scatter by more.
LEAST_EXPLAINED, MOST_SCATTER = 0.5, 0.5
# A misfit is more than chance if it is this many times what the groups' sampling gives. If it is
# not, the law need only explain this share.
BEYOND_CHANCE, EXPLAINED_BESIDE_CHANCE = 1.5, 1 / 3
# Records seem cut if more trips than this number, and this share, end in the last half a trip.
CLOSING_TRIPS, CLOSING_SHARE = 30, 1e-3


@dataclass(frozen=True)
class DailyDistances:
    """One distribution for each equal period of the ``day``. Time zero is ``clock`` into it."""

    laws: tuple[Any, ...]
    clock: float
    day: float = DAY

    def __post_init__(self) -> None:
        checks.vector("clock", self.clock)
        checks.positive("day", self.day)
        if not self.laws:
            raise ValueError("The distances have no period of the day.")
        for law in self.laws:
            require_distribution("distances", law)

    def __call__(self, t: float) -> Any:
        return self.laws[int((t + self.clock) * len(self.laws) // self.day) % len(self.laws)]


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibratedModel(Model):
    """A :class:`~bathtub.Model` that was fitted to trips, with the report of that fit.

    Its lane length is 1, so the density in its speed law is simply the number of active trips.

    Attributes
    ----------
    fit : SpeedFit
        How well the speed law fits: ``explained``, ``error``, ``slowdown`` and ``scatter``.
    trips : Trips or None
        The trips that it was calibrated on. A model that was loaded from a file has none.
    effective : bool
        As passed to :func:`~bathtub.calibrate`.
    by_durations : CalibratedModel or None
        A second calibration, from the trips' starts and ends alone, so that detours and slow
        drivers count as part of the delay. :func:`~bathtub.recover_inflow` uses it for counts
        without observed speeds. Simulate with it to predict the effect of a change in demand. It is
        ``None`` if the trips had no distances, or after ``dataclasses.replace``.
    """

    fit: SpeedFit
    trips: Trips = field(default=None, compare=False)  # type: ignore[assignment]
    effective: bool = False
    by_durations: "CalibratedModel | None" = field(default=None, init=False, compare=False)

    def __repr__(self) -> str:
        source = "trips that were not saved" if self.trips is None else f"{len(self.trips):,} rows"
        return (
            f"Model calibrated on {source}, with {self.initial_trips:,.6g} "
            f"initial trips:\n{self.fit!r}"
        )

    def _for_counts_alone(self) -> Model:
        return self.by_durations or self

    def _on(self, clock: Clock) -> "CalibratedModel":
        daily = self.distances
        if clock.origin is None or not isinstance(daily, DailyDistances):
            return self
        model = replace(self, distances=replace(daily, clock=clock.time_of_day * daily.day / DAY))
        return model._with(self.by_durations and self.by_durations._on(clock))

    def _with(self, by_durations: "CalibratedModel | None") -> "CalibratedModel":
        """Complete a new model. ``replace`` must drop this part, so it is no argument."""
        object.__setattr__(self, "by_durations", by_durations)
        return self

    def _busiest_load(self) -> float:
        return float(self.fit.active.max()) * self.lane_length

    def starting_with(self, trips: Trips) -> "CalibratedModel":
        """Return this model with the initial trips and the time of day of another window of trips.

        The initial trips are those under way at time zero. One that has a third of its duration
        still to come is taken to have a third of its distance left.
        """
        clock = require_trips("trips", trips)._clock.for_model(self.units)
        trips = (replace(trips, distance=None) if self.effective else trips)._on(clock, "trips")
        if (length := trips.distance) is None:
            load = Load(trips)
            length = load.along_trips(self.fit(load.active))
        running = (trips.start < 0) & (trips.end > 0) & (trips.weight > 0) & (length > 0)
        weight = trips.weight[running]
        left = length[running] / (1 - trips.start[running] / trips.end[running])
        model = replace(
            self._on(clock),
            initial_trips=float(weight.sum()),
            initial_distances=fit_distances(left, weight) if running.any() else None,
        )
        return model._with(self.by_durations and self.by_durations.starting_with(trips))

    def plot(self, *, outflow: bool = False) -> "Figure":
        """Draw the speed law, the speed through time and the distances, each against the trips.

        ``outflow=True`` draws the outflow against the load instead: the network's macroscopic
        fundamental diagram, whose top is its capacity.
        """
        from ..visuals.calibration import plot_calibration, plot_outflow

        if self.trips is None:
            raise ValueError(
                "A loaded model has no trips to be drawn against. "
                "Plot dataclasses.replace(model, trips=trips)."
            )
        return plot_outflow(self) if outflow else plot_calibration(self)


def _doubts(trips: Trips, fit: SpeedFit, effective: bool) -> Iterator[str]:
    # Without distances, the trips' unequal lengths scatter the groups' speeds by chance.
    chance = fit.scatter * (fit.time.size / len(trips)) ** 0.5 if trips.distance is None else 0.0
    least = LEAST_EXPLAINED if fit.error > BEYOND_CHANCE * chance else EXPLAINED_BESIDE_CHANCE
    if fit.explained < least:
        yield (
            f"The trips do not explain the speed: their number accounts for {fit.explained:.0%} of "
            "its variation. They may be too few, or a small part of the traffic, or the window may "
            "hold no congestion. Do not use this model to predict congestion."
        )
    if fit.scatter > MOST_SCATTER and not effective:
        yield (
            f"The trips do not share one speed: single trips scatter by {fit.scatter:.0%} around "
            "the speed law. Keep to one district and one mode, or pass effective=True."
        )
    # Complete records trail off. Cut ones end in full flow, just after the last start.
    closing = trips.end.max() - trips.mean_duration / 2
    late = np.count_nonzero(trips.end > closing)
    if closing < trips.start.max() and late > max(CLOSING_TRIPS, CLOSING_SHARE * len(trips)):
        yield (
            f"The records seem to stop at time {trips.end.max():.6g}, without the trips then under "
            "way. If so, cut a window that ends a long trip earlier, with trips.between()."
        )


def calibrate(trips: Trips, *, time_of_day: float = 0, effective: bool = False) -> CalibratedModel:
    r"""Fit a model to a table of trips: its speed law, its distances and its initial trips.

    A trip with the start :math:`s_i`, the end :math:`e_i` and the distance :math:`x_i` should
    satisfy :math:`x_i = \int_{s_i}^{e_i} V(\delta(t))\, dt`, where :math:`\delta` is the number of
    active trips. The speed law :math:`V` is fitted to these equations.

    The speed law is piecewise linear and never rises. Past the busiest traffic in the records it is
    an extrapolation, which never reaches gridlock. The distances are a histogram. Both use the
    trips' weights and units. Trips that started before time zero become the initial trips. The
    model's ``speed_error`` and ``speed_error_time`` say how far the speed strayed from the law.

    Records of starts and ends alone will do, as from tolls, shared bikes or an airport. The unit of
    distance is then the mean length of a trip. Unfinished trips count as active. They tend to be
    the long ones, and the fitted distances correct for that.

    Parameters
    ----------
    trips : Trips
        At least 30. If the records begin mid-traffic, cut a later window with
        :meth:`Trips.between`, so that the trips under way at its beginning are known.
    time_of_day : float or bool
        Fit separate distances for periods of this many hours (``True``: one hour), which must
        divide the day. A period with under 30 trips takes the distances of the whole day. The trips
        must name their unit of time. Without dates, 0 is midnight. The model follows the time of
        day of any dated data that it is given.
    effective : bool
        Fit the distribution of distances to the integrals above, and not to the recorded
        :math:`x_i`. This keeps the durations right where some trips, such as those on motorways,
        are much faster.

    Returns
    -------
    CalibratedModel
        Print it for the report, and call ``plot()`` to see the fit.

    Warns
    -----
    UserWarning
        If the number of active trips explains less than half of the variation in speed. Without
        distances a third will do, if the trips' unequal lengths account for the rest. If the
        distances of single trips scatter around the integrals above by more than half the mean
        distance. If the records seem to lack the trips that were under way when they stopped.

    Examples
    --------
    >>> import bathtub as bt
    >>> from bathtub.data import street_grid
    >>> model = bt.calibrate(bt.read_trips(street_grid("usual_0")))
    >>> bool(model.speed(4000) < model.speed(1000))
    True
    """
    require_trips("trips", trips)
    hours = checks.positive("time_of_day", time_of_day, or_zero=True)
    if hours > 0 and (hours < SHORTEST_PERIOD or not math.isclose(24 / hours, round(24 / hours))):
        raise ValueError(f"time_of_day is {hours:g}. Give 0.25 to 24 hours that divide the day.")

    load = Load(trips)
    model = _fit_model(trips, load, hours, effective)
    for doubt in _doubts(trips, model.fit, model.effective):
        warnings.warn(doubt, stacklevel=2)
    if trips.distance is not None:
        times_alone = _fit_model(_without_own_distances(trips, hours), load, hours, effective=True)
        model = model._with(times_alone)
    return model.starting_with(trips)


def _fit_model(trips: Trips, load: Load, hours: float, effective: bool) -> CalibratedModel:
    effective = effective or trips.distance is None
    fit = fit_speed(trips, load)
    at_start, at_end = load.odometer(fit(load.active))
    distance = at_end - at_start if effective else distances_of(trips)
    # Trips already under way are a sample biased towards the long ones.
    new = (trips.start >= 0) & (trips.weight > 0)
    weight = trips.weight
    if not trips.finished[new].all():
        weight = weight * stand_ins(at_end - at_start, at_end.max() - at_start[new])
    new &= trips.finished

    distances = whole_day = fit_distances(distance[new], weight[new])
    if hours > 0:
        period = _period(trips, hours)
        laws = [
            fit_distances(distance[rows], weight[rows]) if rows.sum() >= GROUP_SIZE else whole_day
            for rows in (new & (period == p) for p in range(round(24 / hours)))
        ]
        distances = DailyDistances(tuple(laws), 0.0, DAY / trips._clock.seconds)
    error, error_time = law_error(fit, trips.mean_duration)
    return CalibratedModel(
        1.0,
        fit,
        distances,
        fit=fit,
        trips=trips,
        effective=effective,
        speed_error=error,
        speed_error_time=error_time,
        units=trips.units._replace(distance=MEAN_TRIP) if trips.distance is None else trips.units,
    )


def _without_own_distances(trips: Trips, hours: float) -> Trips:
    """Give each trip the mean distance of its period of the day, in mean trips.

    Longer trips at some hours would otherwise pass for slower traffic.
    """
    period, weight = _period(trips, hours), trips.weight * trips.finished
    totals, sizes = (np.bincount(period, w) for w in (weight * distances_of(trips), weight))
    means = np.divide(totals, sizes, where=sizes > 0, out=np.zeros(sizes.size))
    relative = means[period] * sizes.sum() / totals.sum()
    return replace(trips, distance=relative, units=trips.units._replace(distance=MEAN_TRIP))


def _period(trips: Trips, hours: float) -> np.ndarray:
    """Number the period of the day in which each trip starts."""
    if hours == 0:
        return np.zeros(len(trips), int)
    periods, clock = round(24 / hours), trips._clock
    since_midnight = trips.start * clock.seconds + clock.time_of_day
    return (since_midnight * periods // DAY % periods).astype(int)
