"""The generalized bathtub model and its speed laws."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import checks, saving
from .checks import Array
from .clock import Clock
from .demand.distances import describe, require_distances, require_distribution
from .demand.samples import as_distribution
from .units import UNKNOWN, Units, as_units


class _SpeedLaw:
    """A speed law with positive parameters. Unlike a closure, it can be pickled and saved."""

    def __post_init__(self) -> None:
        vars(self).update({key: checks.positive(key, value) for key, value in vars(self).items()})

    def __repr__(self) -> str:
        parameters = ", ".join(f"{key}={value:g}" for key, value in vars(self).items())
        return f"{type(self).__name__}({parameters})"


@dataclass(frozen=True, repr=False)
class greenshields(_SpeedLaw):
    r"""The speed law :math:`V(\rho) = u \max(1 - \rho / \kappa, 0)`.

    Parameters
    ----------
    free_speed : float
        :math:`u`, the speed in an empty network.
    jam_density : float
        :math:`\kappa`, the density at which traffic stops.

    Examples
    --------
    >>> import bathtub as bt
    >>> print(bt.greenshields(free_speed=50, jam_density=120)(30))
    37.5
    """

    free_speed: float = 1.0
    jam_density: float = 1.0

    def __call__(self, density: Any) -> Any:
        return self.free_speed * np.maximum(1 - density / self.jam_density, 0.0)


@dataclass(frozen=True, repr=False)
class trapezoidal(_SpeedLaw):
    r"""The speed law whose flow is :math:`\rho V = \min(u \rho, C, c (\kappa - \rho))`.

    Parameters
    ----------
    free_speed : float
        :math:`u`, the speed in light traffic.
    capacity : float
        :math:`C`, the largest flow per lane.
    wave_speed : float
        :math:`c`, the slope, taken positive, at which flow falls towards the jam.
    jam_density : float
        :math:`\kappa`, the density at which traffic stops.

    Examples
    --------
    >>> import bathtub as bt
    >>> speed = bt.trapezoidal(free_speed=50, capacity=900, wave_speed=15, jam_density=120)
    >>> print(speed(10), speed(30), speed(100))
    50.0 30.0 3.0
    """

    free_speed: float
    capacity: float
    wave_speed: float
    jam_density: float

    def __call__(self, density: Any) -> Any:
        u, c, kappa = self.free_speed, self.wave_speed, self.jam_density
        free_flow_ends = min(self.capacity / u, c * kappa / (u + c))
        rho = np.maximum(density, free_flow_ends)
        return np.clip(np.minimum(self.capacity, c * (kappa - rho)) / rho, 0.0, u)


@dataclass(frozen=True, repr=False)
class Model:
    r"""A network and the distances of its trips: the whole model, except for the inflow.

    The equation is :math:`\partial_t k - V(\rho)\, \partial_x k = f(t)\, \phi(t, x)`. Here
    :math:`k(t, x)` is the density of trips that have the distance :math:`x` left to go, and
    :math:`f` is the inflow, the rate at which trips start. All trips move at one speed, which the
    traffic density :math:`\rho` sets. Any units will do, if they are the same throughout.

    Parameters
    ----------
    lane_length : float
        :math:`L`, the total length of all lanes. Trips may be longer than this.
    speed : callable
        The speed law :math:`V(\rho)`, or macroscopic fundamental diagram. It must be positive at
        :math:`\rho = 0`. A negative value counts as a standstill.
    distances : distribution, float, array_like, callable or None
        :math:`\phi`, the distribution of the lengths of new trips. Give a continuous
        ``scipy.stats`` distribution, one length for all trips, or a function of time that returns
        either. A distribution that reaches below zero, such as the normal, is conditioned on
        positive distances. An array of sampled distances becomes a histogram with the same mean
        and, within their sampling error, the same quantiles. Lengths that lie on a grid of more
        than ten steps count as rounded, and are spread over a step. A ``gaussian_kde`` becomes a
        fine histogram. Discrete distributions are refused. ``None`` will do where the distances
        are not used, as when they are to be recovered.
    initial_trips : float
        :math:`\bar\delta`, the number of trips under way at the start.
    initial_distances : distribution, float or array_like, optional
        The distribution of the distances that those trips have left to go. Its density, times
        ``initial_trips``, is :math:`\bar k(x) = k(0, x)`.
    kernel : callable, optional
        A weight :math:`w(y) \ge 0` for a trip with the distance :math:`y` left, so that
        :math:`\rho = \int k(t, y)\, w(y)\, dy`. Without it, :math:`\rho` is the number of active
        trips divided by :math:`L`.
    speed_error, speed_error_time : float
        How far the real speed strays from the law. The first is the standard deviation of the error
        in the speed's logarithm, so 0.1 is about 10%. The second is the time over which that error
        is correlated. :func:`~bathtub.calibrate` measures both. Recovery allows for them, and
        simulation ignores them. The default is an exact law.
    units : pair of str, optional
        The names of the units of time and distance, such as ``("h", "km")``. Dates, probes and
        estimates are converted to them, so a model without units takes only those that have none.
        Times and rates that you pass as plain numbers are in the model's units.

    Examples
    --------
    >>> import bathtub as bt
    >>> from scipy import stats
    >>> bt.Model(250, bt.greenshields(50, 120), stats.gamma(2, scale=2.5), units=("h", "km"))
    Model(
        lane_length=250,
        speed=greenshields(free_speed=50, jam_density=120),
        distances=gamma(2, scale=2.5),
        units=('h', 'km'),
    )
    """

    lane_length: float
    speed: Callable[..., Any]
    distances: Any = None
    initial_trips: float = 0.0
    initial_distances: Any = None
    kernel: Callable[..., Any] | None = None
    speed_error: float = field(default=0.0, kw_only=True)
    speed_error_time: float = field(default=0.0, kw_only=True)
    units: Units = field(default=UNKNOWN, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(
            distances=as_distribution("distances", self.distances),
            initial_distances=as_distribution("initial_distances", self.initial_distances),
            units=as_units(self.units),
        )
        checks.positive("lane_length", self.lane_length)
        checks.positive("initial_trips", self.initial_trips, or_zero=True)
        checks.positive("speed_error", self.speed_error, or_zero=True)
        checks.positive("speed_error_time", self.speed_error_time, or_zero=self.speed_error == 0)
        if not callable(self.speed):
            raise ValueError("speed is not a function. Give V(density), such as greenshields().")
        if self.speed_at(0.0) == 0:
            raise ValueError("speed is not positive in an empty network. Give a V with V(0) > 0.")
        if self.kernel is not None and not callable(self.kernel):
            raise ValueError("kernel is not a function. Give w(distance), or None.")
        if self.distances is not None:
            require_distances(self.distances)
        if self.initial_distances is not None:
            require_distribution("initial_distances", self.initial_distances)
        elif self.initial_trips > 0:
            raise ValueError(
                "initial_distances is missing, though initial_trips is positive. "
                "Give the distribution of the distances that those trips have left."
            )

    def __repr__(self) -> str:
        shown = {
            "lane_length": self.lane_length,
            "speed": self.speed,
            "distances": self.distances,
            "initial_trips": self.initial_trips if self.initial_trips > 0 else None,
            "initial_distances": self.initial_distances,
            "kernel": self.kernel,
            "speed_error": self.speed_error if self.speed_error > 0 else None,
            "speed_error_time": self.speed_error_time if self.speed_error > 0 else None,
            "units": None if self.units == UNKNOWN else tuple(self.units),
        }
        lines = [
            f"    {key}={describe(part)},\n" for key, part in shown.items() if part is not None
        ]
        return f"Model(\n{''.join(lines)})"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model to a JSON file, for :func:`load_model`.

        The file holds numbers and names alone. A calibrated model keeps the report of its fit,
        which has means over groups of trips, but not its trips.

        Raises
        ------
        FileExistsError
            If the file exists, unless ``overwrite`` is true.
        ValueError
            If the speed law, the distances or the kernel is a function of your own.
        """
        saving.save(self, path, overwrite)

    def _for_counts_alone(self) -> "Model":
        """Return the model that best tells when trips end, if no speed has to be matched."""
        return self

    def _on(self, clock: Clock) -> "Model":
        """Return the model for a record on this clock, if it depends on the time of day."""
        return self

    def _busiest_load(self) -> float:
        """Return the most active trips that the speed law was fitted to: 0 if it was not."""
        return 0.0

    def speed_at(self, density: float) -> float:
        r"""Return :math:`\max(V(\rho), 0)` at one density."""
        try:
            speed = float(self.speed(density))
        except ZeroDivisionError:  # as in a flow divided by the density
            speed = math.nan
        if not math.isfinite(speed):
            raise ValueError(
                f"speed is {speed} at the density {density:g}. Give a speed law that is finite "
                "at every density, that of the empty network too, and 0 past the jam."
            )
        return speed if speed > 0 else 0.0

    def speeds_at(self, densities: Array) -> Array:
        r"""Return :math:`\max(V(\rho), 0)` at an array of densities."""
        return checks.non_negative_values(
            "speed", lambda density: np.maximum(self.speed(density), 0.0), densities
        )


def require_model(model: object) -> Model:
    """Refuse anything but a model."""
    if not isinstance(model, Model):
        given = "None" if model is None else f"a {type(model).__name__}"
        raise ValueError(f"model is {given}. Give a Model, as from calibrate().")
    return model


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that :meth:`Model.save` wrote, in this release or an earlier one.

    Loading runs no code from the file, so unlike a pickle it may come from anyone.

    Parameters
    ----------
    path : str or path
        A JSON file of at most 20 MB.

    Returns
    -------
    Model
        A calibrated model comes back as one, with ``trips`` set to ``None``.

    Raises
    ------
    ValueError
        If the file is not a saved model, is damaged, or comes from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> import bathtub as bt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bt.Model(250, bt.greenshields(50, 120), distances=5).save(f"{folder}/city.json")
    ...     bt.load_model(f"{folder}/city.json").speed
    greenshields(free_speed=50, jam_density=120)
    """
    return saving.load(path, Model)
