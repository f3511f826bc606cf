"""What the solvers return."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .checks import Array
from .clock import Clock, import_pandas
from .units import UNKNOWN, Units, as_units

if TYPE_CHECKING:
    import pandas as pd

MAX_FIELD = 50_000_000
# A smaller error may be rounding, whose digits differ between machines.
NEGLIGIBLE = 1e-6
# Counts alone cannot show a change in the speed law, so no warning can check this.
_ASSUMPTION = "Assumes that the model's speeds held on this day: counts cannot check that."


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    r"""The traffic that :func:`~bathtub.simulate` finds. Each array has one value for each time.

    Attributes
    ----------
    t : ndarray
        The times, from the start to the horizon.
    active : ndarray
        :math:`\delta(t)`, the number of trips under way.
    speed : ndarray
        :math:`v(t)`, their common speed.
    odometer : ndarray
        :math:`\xi(t)`, the distance covered at that speed since the start.
    exit_density : ndarray
        :math:`k(t, 0)`, the rate at which trips end, divided by the speed.
    started : ndarray
        :math:`F(t)`, the number of trips that have started since ``t[0]``.
    gridlock_time : float or None
        When the speed first fell to zero, if it did.
    method : str
        The solver.
    error : float or None
        The estimated numerical error: the largest in any series, as a share of that series' peak.
        It is ``None`` with ``tolerance=math.inf``, and for upwind with a step and no tolerance.
    origin : datetime or None
        The date and time at time zero, if the inflow was a dated estimate.
    units : Units
        The units of time and distance, where they are known.

    Examples
    --------
    >>> import bathtub as bt
    >>> run = bt.simulate(bt.Model(10, bt.greenshields(), distances=2), 0.8, horizon=60)
    >>> print(f"{run.active[-1]:.2f} trips at the speed {run.speed[-1]:.2f}")
    2.00 trips at the speed 0.80
    """

    t: Array
    active: Array
    speed: Array
    odometer: Array
    exit_density: Array
    started: Array
    gridlock_time: float | None
    method: str
    _density: Callable[[Array], Array]
    _: KW_ONLY
    error: float | None = None
    origin: datetime | None = None
    units: Units = UNKNOWN

    def __post_init__(self) -> None:
        vars(self).update(units=as_units(self.units))

    @property
    def outflow(self) -> Array:
        r""":math:`v(t)\, k(t, 0)`, the rate at which trips end."""
        return self.speed * self.exit_density

    @property
    def finished(self) -> Array:
        """The number of trips that have ended. Its differences are exit counts."""
        return np.maximum.accumulate(self.active[0] + self.started - self.active)

    def density(self, x: ArrayLike) -> Array:
        """Return :math:`k(t, x)`, the density of active trips with the distance ``x`` left to go.

        The result has the shape ``(len(t), len(x))``, and at most 50 million values. It is not
        stored, but computed at each call. For ``"upwind"``, that runs the scheme again.
        """
        x = checks.vector("x", x)
        if (x < 0).any():
            raise ValueError("x is negative. Give remaining distances, which are at least 0.")
        remedy = "Ask for fewer x, or simulate with a larger step."
        checks.within_limit("values of k(t, x)", x.size * self.t.size, MAX_FIELD, remedy)
        return self._density(x) if x.size else np.empty((self.t.size, 0))

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table with a row for each time, dated if ``origin`` is set.

        Its columns are named as the attributes are, and ``attrs["units"]`` holds the units.
        """
        names = ["active", "speed", "odometer", "exit_density", "outflow", "started", "finished"]
        columns = {name: getattr(self, name) for name in names}
        index = Clock(self.origin, self.units).index(self.t).rename("time")
        return _frame(columns, index, self.units)

    def plot(self) -> Any:
        """Draw the flows, the active trips and the speed, and return the figure."""
        from .visuals.plots import plot_run

        return plot_run(self)

    def __repr__(self) -> str:
        jam = "" if self.gridlock_time is None else f", gridlock from t = {self.gridlock_time:.4g}"
        error = "" if self.error is None else f", error {self.error:.0e}"
        return (
            f"Run({self.method}, {self.t.size - 1} steps to t = {self.t[-1]:g}, at most "
            f"{self.active.max():.4g} active trips, lowest speed {self.speed.min():.4g}"
            f"{jam}{error})"
        )


class FoundTrips(NamedTuple):
    """The trips that a fit found under way at first, in place of ``overruled`` in its model.

    ``counts`` has those whose distance left lies between the ``edges``. These are in mean trips,
    and ``means`` has the length of a mean trip in each unit of distance in which it is known.
    """

    edges: Array
    counts: Array
    means: Mapping[str | None, float] = {}
    overruled: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    r"""A recovered inflow, or a recovered density of trip distances.

    It is given as averages over *cells*: intervals of time for an inflow, and of distance for a
    density. The direct methods give an ``error``, and the method ``"regularized"`` gives the
    attributes from ``lower`` onwards.

    Attributes
    ----------
    edges, values : ndarray
        The cells' edges and the average over each, ready for ``plt.stairs(values, edges)``.
    quantity : str
        ``"inflow"`` or ``"distances"``.
    method : str
        The method of recovery.
    origin : datetime or None
        The date and time at time zero, if the data were dated.
    units : Units
        The units of time and distance, where they are known.
    active : ndarray or None
        The recovered number of trips under way, :math:`\delta`, at the times of the data.
    error : float or None
        The estimated largest error over all cells, as a share of the peak. It comes from solving
        again at twice the step, and is no bound: it takes the model to be right. Above 1, it only
        says that the answer is lost. It is infinite, for unknown, if that check cannot be made.
    determined : ndarray or None
        False in the cells whose value is not to be trusted. For a direct method, the estimated
        error passes 0.15 of the peak there or next door. For the fit, the data say too little, as
        when the trips end after the record. Its band then runs from 0 to at least twice the
        largest value.
    lower, upper : ndarray or None
        The 95% band: a confidence interval for each value.
    draws : ndarray or None
        Plausible inflows, one in each row, if ``draws=`` asked for them. Unlike the band, they can
        be added up over time, or simulated with ``dataclasses.replace(estimate, values=row)``. In
        each cell they spread as widely as the band, so in an undetermined cell they only say that
        little is known. They assume that the model is right: after a warning, doubt them as you
        doubt the band.
    starts, starts_lower, starts_upper : ndarray or None
        The number of trips that did start in each cell, with a 95% band. They scatter around
        ``values`` times the cell's width, which is the underlying demand.
    active_lower, active_upper : ndarray or None
        A 95% band for ``active``.
    t, observed, fitted : ndarray or None
        The times of the data, the exit densities or counts as given, and their fitted values.
    smoothing : float or None
        The time (or distance) per degree of freedom of the fit: finer detail is smoothed away.
    noise_std : float or None
        The root mean square of the noise in the exits. It is estimated, unless it was given.
    dispersion : float or None
        For counts, the variance of their noise divided by their mean. It is 1 for Poisson counts.
    converged, explained : bool or None
        Whether the fit converged, and whether it agrees with all the evidence: the exits, the
        balance of starts, exits and active trips, and the probes' starts and durations.

    Examples
    --------
    >>> import bathtub as bt
    >>> from scipy import stats
    >>> model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    >>> run = bt.simulate(model, 0.15, horizon=8, step=1)
    >>> estimate = bt.recover_inflow(model, run.t, run.exit_density, method="collocation")
    >>> estimate.to_frame()["inflow"].round(3).head(3).to_dict()
    {0.0: 0.15, 1.0: 0.15, 2.0: 0.15}
    """

    edges: Array
    values: Array
    quantity: str
    method: str
    _: KW_ONLY
    origin: datetime | None = None
    units: Units = UNKNOWN
    active: Array | None = None
    error: float | None = None
    lower: Array | None = None
    upper: Array | None = None
    determined: NDArray[np.bool_] | None = None
    starts: Array | None = None
    starts_lower: Array | None = None
    starts_upper: Array | None = None
    active_lower: Array | None = None
    active_upper: Array | None = None
    t: Array | None = None
    observed: Array | None = None
    fitted: Array | None = None
    smoothing: float | None = None
    noise_std: float | None = None
    dispersion: float | None = None
    converged: bool | None = None
    explained: bool | None = None
    draws: Array | None = None
    _found_trips: FoundTrips | None = None
    # Whether it comes from counts, with neither probes nor observed speeds.
    _assumes_speeds: bool = False
    # What the data said of time zero, though the user asked for times as numbers.
    _unshown_origin: datetime | float | None = None

    def __post_init__(self) -> None:
        vars(self).update(units=as_units(self.units))

    @property
    def _clock(self) -> Clock:
        return Clock(self.origin or self._unshown_origin, self.units, numbered=self.origin is None)

    @property
    def _error_in_words(self) -> str:
        assert self.error is not None
        if self.error == np.inf:
            return "estimated error unknown"
        size = f"under {NEGLIGIBLE:g}" if self.error < NEGLIGIBLE else f"{self.error:.2g}"
        return f"estimated error {size} of the peak"

    @property
    def cumulative(self) -> Array:
        """The integral up to each edge: the cumulative inflow, or the distribution function."""
        return np.append(0.0, np.cumsum(self.values * np.diff(self.edges)))

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table with a row for each cell, dated if ``origin`` is set.

        The index is where the cell begins, and the column ``end`` where it ends. ``values`` are in
        the column ``inflow`` or ``density``. The other columns are named as the attributes are,
        and those that the estimate lacks are left out. What is known at single times, such as
        ``active``, is given for the cell's beginning. ``attrs["units"]`` holds the units.
        """
        names = ["lower", "upper", "determined"]
        if self.quantity == "inflow":
            edges, heading = Clock(self.origin, self.units).index(self.edges), "inflow"
            names += ["starts", "starts_lower", "starts_upper"]
            names += ["active", "active_lower", "active_upper", "observed", "fitted"]
        else:
            edges, heading = Clock().index(self.edges), "density"
        columns = {"end": edges[1:], heading: self.values}
        for name in names:
            if getattr(self, name) is not None:
                columns[name] = getattr(self, name)[: self.values.size]
        index = edges[:-1].rename("time" if self.quantity == "inflow" else "distance")
        return _frame(columns, index, self.units)

    def plot(self, ax: Any = None, *, trips: bool = False, truth: Any = None) -> Any:
        """Draw the estimate, and return the figure.

        Without ``ax``, a second panel compares the fitted exits, if there are any, with the data.
        ``trips=True`` puts the trips that started and the active trips between the two.

        ``truth`` adds the true curve, averaged over each cell, and without ``ax`` a panel of the
        error. Give a number if it is constant, a function, one value for each cell, or, for
        distances, their distribution.
        """
        from .visuals.plots import plot_estimate

        return plot_estimate(self, ax, trips=trips, truth=truth)

    def __repr__(self) -> str:
        notes = [f"values from {self.values.min():.3g} to {self.values.max():.3g}"]
        if self.error is not None:
            notes.append(self._error_in_words)
        if self.determined is not None:
            notes.append(f"{np.count_nonzero(~self.determined)} undetermined")
        if self.smoothing is not None:
            notes.append(f"smoothing {self.smoothing:.2g}")
        if self.noise_std is not None:
            notes.append(f"noise {self.noise_std:.2g}")
        if self.converged is not None and not self.converged:
            notes.append("NOT CONVERGED")
        if self.explained is not None and not self.explained:
            notes.append("THE MODEL DOES NOT EXPLAIN THE DATA")
        return (
            f"Estimate({self.quantity}, {self.method}, {self.values.size} cells on "
            f"[{self.edges[0]:g}, {self.edges[-1]:.4g}], {', '.join(notes)})"
        ) + (f"\n{_ASSUMPTION}" if self._assumes_speeds else "")


def _frame(columns: dict[str, Any], index: "pd.Index", units: Units) -> "pd.DataFrame":
    frame = import_pandas().DataFrame(columns, index=index)
    frame.attrs["units"] = units._asdict()
    return frame
