"""Recover the inflow with the odometer as the clock, where the distance density may jump."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.signal import fftconvolve

from ... import checks
from ...checks import Array
from ...forward.initial import InitialTrips
from ...model import Model
from ...results import Estimate

MAX_ITERATIONS = 200
# The iteration ends when no time moves by more than this share of the record.
TOLERANCE = 1e-12
# The theory needs a positive least speed. This share of the free speed serves as one.
LEAST_SPEED = 0.01
# The most that the inverse kernel may grow. Past it, rounding keeps the iteration from settling.
MAX_GROWTH = 1e4


def recover_on_odometer(
    model: Model, t: ArrayLike, exit_density: ArrayLike, step: float
) -> Estimate:
    r"""Recover the inflow with the odometer as the clock, where the distance density may jump.

    The odometer reads :math:`z` at the time :math:`\tau(z)`, and :math:`\tau' = 1 / V(\delta / L)`.
    By then, the trips that have started are
    :math:`G = \mu * (k \circ \tau - \bar k)`, where :math:`\mu` is the inverse of :math:`d\phi`
    under convolution. Those under way are :math:`\delta = \bar\delta + G - \int k \circ \tau`.
    The cells are even in :math:`z`, so their edges in time follow the jumps of the inflow.

    This is a tool for studying stability on exact data. It does not smooth, and its answer may
    be negative. For measured data, use :func:`~bathtub.recover_inflow`.

    Parameters
    ----------
    model : Model
        With no kernel, and a speed that is highest in an empty network. Its ``distances`` are one
        distribution, whose density may jump and is positive at 0.
    t, exit_density : array_like
        Increasing times, and :math:`k(t, 0)` at them. It is taken as linear in between.
    step : float
        The width of the cells in distance, of which there may be 2 million. The jumps of the
        density are best at multiples of it.

    Returns
    -------
    Estimate
        The inflow, on uneven cells in time.
    """
    t = checks.times("t", t)
    k = checks.samples("exit_density", exit_density, t.size, "time")
    dz = checks.positive("step", step)
    free_speed, duration = model.speed_at(0.0), t[-1] - t[0]
    cells = free_speed * duration / dz
    checks.within_limit("cells in distance", cells, checks.MAX_POINTS, "Use a larger step.")
    z = dz * np.arange(math.ceil(cells) + 2)
    mu = _inverse_kernel(model, z)
    initial = InitialTrips(model).density(z)

    tau = t[0] + z / free_speed
    for _ in range(MAX_ITERATIONS):
        exits = np.interp(tau, t, k)
        started = np.append(0.0, fftconvolve(mu, (exits - initial)[1:])[: mu.size])
        active = model.initial_trips + started - cumulative_trapezoid(exits, z, initial=0)
        speed = model.speeds_at(np.maximum(active, 0) / model.lane_length)
        pace = 1 / np.maximum(speed, LEAST_SPEED * free_speed)
        previous, tau = tau, t[0] + cumulative_trapezoid(pace, z, initial=0)
        recorded = tau <= t[-1]
        if np.abs(tau - previous)[recorded].max() <= TOLERANCE * duration:
            break
    else:
        raise ValueError(
            f"The odometer did not settle in {MAX_ITERATIONS} iterations. Use a shorter record "
            "or smoother data, or recover_inflow."
        )

    if recorded.all():
        raise ValueError(
            "speed rises above its value in an empty network. Give a speed law that does not."
        )
    if speed[recorded].min() < LEAST_SPEED * free_speed:
        raise ValueError(
            "exit_density implies that the traffic all but stops, and the odometer is then no "
            "clock. End the record before the gridlock."
        )
    if np.count_nonzero(recorded) < 2:
        raise ValueError(f"step is {dz:g}, more than the traffic covers. Use a smaller step.")
    values = np.diff(started[recorded]) / np.diff(tau[recorded])
    edges = np.append(tau[recorded][:-1], t[-1])  # the last whole cell takes in what is left
    return Estimate(edges, values, "inflow", "odometer", active=np.interp(t, tau, active))


def inflow_difference(one: Estimate, other: Estimate, p: float) -> float:
    """Return the :math:`L^p` distance between two inflows, over the time that they share.

    Parameters
    ----------
    one, other : Estimate
        Their cells may differ. Each is constant on its own, so the integral is exact.
    p : float
        At least 1, and ``np.inf`` for the maximum norm.
    """
    if not p >= 1:
        raise ValueError(f"p is {p!r}. Give a number of at least 1, or np.inf.")
    first, last = max(one.edges[0], other.edges[0]), min(one.edges[-1], other.edges[-1])
    if first >= last:
        raise ValueError("The two estimates share no time. Give estimates of the same record.")
    edges = np.unique(np.clip(np.append(one.edges, other.edges), first, last))
    f, g = (each.values[each.edges.searchsorted(edges[:-1], "right") - 1] for each in (one, other))
    gap = np.abs(f - g)
    largest = float(gap.max())
    if p == np.inf or largest == 0:
        return largest
    return largest * float((gap / largest) ** p @ np.diff(edges)) ** (1 / p)


def _inverse_kernel(model: Model, z: Array) -> Array:
    r"""Return the masses of :math:`\mu` at the readings ``z[:-1]``."""
    if model.kernel is not None or not hasattr(model.distances, "cdf"):
        raise ValueError(
            "model has a kernel, or its distances are not one distribution. Give a Model with "
            "kernel=None and distances such as stats.uniform(0, 10)."
        )
    shorter = model.distances.cdf(z)
    phi = np.diff(shorter) / np.diff(z) / (1 - shorter[0])
    too_few_short_trips = ValueError(
        "distances has too small a density at 0: its inverse grows too fast for this record. "
        "Use recover_inflow, which regularizes."
    )
    if phi[0] * MAX_GROWTH <= phi.max():
        raise too_few_short_trips
    # Newton's method for the reciprocal of a power series doubles the known terms each time.
    nu, mu = np.diff(phi, prepend=0), np.array([1 / phi[0]])
    while mu.size < nu.size:
        size = min(2 * mu.size, nu.size)
        defect = fftconvolve(nu[:size], mu)[mu.size : size]
        mu = np.append(mu, -fftconvolve(mu, defect)[: defect.size])
        if np.abs(mu).sum() * phi[0] > MAX_GROWTH:
            raise too_few_short_trips
    return mu
