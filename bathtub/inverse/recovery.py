"""The entry points of recovery: check the problem, and hand it to a method."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, inflow_rate
from ..fit.gauss_newton import PENALTIES, Settings
from ..fit.observations import Observations, read_observations
from ..fit.regularized import regularized_inflow
from ..fit.regularized_distances import regularized_distances
from ..model import Model
from ..results import Estimate
from .direct import direct_inflow
from .explicit_distances import explicit_distances

# Seconds before a fit shows its progress.
PATIENCE = 10.0


def recover_inflow(
    model: Model,
    t: ArrayLike,
    exit_density: ArrayLike | None = None,
    *,
    exit_counts: ArrayLike | None = None,
    method: str = "regularized",
    noise_std: ArrayLike | None = None,
    speed: ArrayLike | None = None,
    smoothing: float | None = None,
    penalty: str | None = None,
    progress: bool = True,
    force: bool = False,
) -> Estimate:
    r"""Solve :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(s, \xi(t) - \xi(s))\, ds`.

    Parameters
    ----------
    model : Model
        Its initial trips are those under way at ``t[0]``.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced, and takes at most 200,000.
        ``"regularized"`` takes at most 20,000 in any 40 mean trip durations.
    exit_density : array_like, optional
        :math:`k(t, 0)` at those times. For ``"regularized"``, NaN marks a gap.
    exit_counts : array_like, optional
        Instead, the trips that ended in each interval of ``t``. NaN marks a gap. This and the
        arguments from ``noise_std`` to ``progress`` are for ``"regularized"``.
    method : {"regularized", "explicit", "collocation"}
        A penalised, non-negative fit with a 95% band; the paper's first-order scheme; or a
        second-order scheme for exact data.
    noise_std : float or array_like, optional
        The standard deviation of the exits' noise: one for all, or one for each. Without it the
        noise is estimated, as constant for densities and as growing with the count for counts.
    speed : array_like, optional
        Observed speeds, as further data: one at each time, or one mean over each interval. NaN
        marks a gap. Their noise is estimated. Give the network's speed at that time: speeds
        averaged over whole trips lag behind it, and can make the fit worse.
    smoothing : float, optional
        The time per degree of freedom of the fit; larger is smoother. Without it, the data choose.
    penalty : {"smooth", "total_variation", "auto"}, optional
        The default is ``"smooth"``. ``"total_variation"`` keeps jumps sharp, and turns slopes into
        stairs. ``"auto"`` fits both, and takes the second if it clearly predicts the data better.
    progress : bool
        Whether a fit that lasts over ten seconds shows its progress on standard error.
    force : bool
        ``"explicit"`` and ``"collocation"`` divide by :math:`\phi(t, 0)`, and are refused where
        that, times the mean distance, is below 0.001. ``force=True`` runs them anyway, and may
        return nonsense.

    Returns
    -------
    Estimate
        Trips per unit of time, on the cells of ``t``.

    Warns
    -----
    UserWarning
        If the fit does not converge, or the model does not explain the exits.
    """
    checks.one_of("method", method, ("regularized", "explicit", "collocation"))
    t = _check_problem(model, t, exit_density, exit_counts)
    if method == "regularized":
        data = read_observations(t, exit_density, exit_counts, noise_std, speed)
        with _settings(data, penalty or "smooth", smoothing, progress) as settings:
            return regularized_inflow(model, data, settings)
    unused = {"noise_std": noise_std, "speed": speed, "smoothing": smoothing}
    k = _density_alone(method, t, exit_density, exit_counts=exit_counts, penalty=penalty, **unused)
    return direct_inflow(model, t, k, method, force)


def recover_distances(
    model: Model,
    t: ArrayLike,
    exit_density: ArrayLike | None = None,
    *,
    exit_counts: ArrayLike | None = None,
    inflow: Inflow,
    step: float | None = None,
    method: str = "regularized",
    longest: float | None = None,
    noise_std: ArrayLike | None = None,
    speed: ArrayLike | None = None,
    smoothing: float | None = None,
    penalty: str | None = None,
    progress: bool = True,
) -> Estimate:
    r"""Solve :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(\xi(t) - \xi(s))\, ds` for phi.

    Parameters
    ----------
    model : Model
        Its ``distances`` are ignored, and may be ``None``.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced. ``"regularized"`` takes at most
        20,000, over at most 800 mean trip durations.
    exit_density, exit_counts : array_like, optional
        One of the two, as for :func:`recover_inflow`.
    inflow : float, callable or Estimate
        The known inflow. ``"explicit"`` needs it positive at ``t[0]``.
    step : float, optional
        The width of the cells in distance. ``"explicit"`` needs it; ``"regularized"`` makes about
        100 cells without it, and at most 1,600.
    method : {"regularized", "explicit"}
        A penalised fit that is never negative and has a mass of at most 1, or the paper's
        two-step scheme. The arguments below are for ``"regularized"``.
    longest : float, optional
        How far the density is sought. The default is about ten mean distances.
    noise_std, speed, smoothing, penalty, progress : optional
        As for :func:`recover_inflow`, but ``smoothing`` is a distance and the default ``penalty``
        is ``"auto"``.

    Returns
    -------
    Estimate
        The density of trip distances, at most as far as the traffic moves during ``t``.
    """
    checks.one_of("method", method, ("regularized", "explicit"))
    t = _check_problem(model, t, exit_density, exit_counts)
    if method == "regularized":
        step = None if step is None else checks.positive("step", step)
        longest = None if longest is None else checks.positive("longest", longest)
        data = read_observations(t, exit_density, exit_counts, noise_std, speed)
        with _settings(data, penalty or "auto", smoothing, progress) as settings:
            return regularized_distances(model, data, inflow, step, longest, settings)
    unused = {"longest": longest, "noise_std": noise_std, "speed": speed, "smoothing": smoothing}
    k = _density_alone(method, t, exit_density, exit_counts=exit_counts, penalty=penalty, **unused)
    step = checks.positive("step", step)
    edges, values, active = explicit_distances(model, t, k, inflow_rate(inflow, t), step)
    return Estimate(edges, values, "distances", method, active=active)


def _check_problem(model: Model, t: ArrayLike, exit_density: Any, exit_counts: Any) -> Array:
    if model.kernel is not None:
        raise ValueError(
            "model has a kernel, but recovery needs the speed to depend on the number of active "
            "trips alone. Give a Model with kernel=None."
        )
    if (exit_density is None) == (exit_counts is None):
        cause = "missing" if exit_density is None else "given"
        raise ValueError(f"exit_density and exit_counts are both {cause}. Give one of them.")
    return checks.times("t", t)


def _density_alone(method: str, t: Array, exit_density: Any, **unused: Any) -> Array:
    """Check the data of a direct method, which must not ignore an argument in silence."""
    for name, value in unused.items():
        if value is not None:
            raise ValueError(
                f"{name} is given, but method={method!r} has no use for it. "
                "Leave it out, or use method='regularized'."
            )
    return checks.samples("exit_density", exit_density, t.size, "time")


@contextmanager
def _settings(
    data: Observations, penalty: str, smoothing: float | None, progress: bool
) -> Iterator[Settings]:
    checks.one_of("penalty", penalty, PENALTIES)
    smoothing = None if smoothing is None else checks.positive("smoothing", smoothing)
    peak = float(np.nanmax(abs(data.exits))) or 1e-3
    with tqdm(
        desc="Fitting", total=1, unit="window", delay=PATIENCE, miniters=0, disable=not progress
    ) as bar:
        yield Settings(penalty, smoothing, peak, bar)
