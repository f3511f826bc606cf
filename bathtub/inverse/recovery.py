"""The entry points of recovery: check the problem, and hand it to a method."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, inflow_rate
from ..fit.distances import fit_demand, fit_distances_alone
from ..fit.engine import PENALTIES, Settings
from ..fit.evidence.speeds import check_unit
from ..fit.inflow import fit_inflow
from ..fit.observations import Observations, read_observations
from ..model import Model
from ..results import Estimate
from ..trips import Trips
from ..units import MEAN_TRIP
from .direct import direct_inflow
from .explicit_distances import explicit_distances
from .given import Record, read_probes, read_record
from .progress import progress_bar

# A recovery is not trusted past this multiple of the busiest traffic in the calibration.
FAR_BUSIER = 2.0
MAX_DRAWN = 20_000_000


def recover_inflow(
    model: Model | None,
    t: ArrayLike | None = None,
    exit_density: ArrayLike | None = None,
    *,
    exit_counts: ArrayLike | None = None,
    method: str = "regularized",
    probes: Trips | None = None,
    initial: str | None = None,
    noise_std: ArrayLike | None = None,
    speed: ArrayLike | None = None,
    smoothing: float | None = None,
    penalty: str | None = None,
    draws: int | None = None,
    progress: bool = True,
    force: bool = False,
) -> Estimate:
    r"""Recover the rate at which trips start from the trips that end.

    This solves :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(s, \xi(t) - \xi(s))\, ds` for
    the inflow :math:`f`. Here :math:`\xi` is the odometer, the distance that the traffic has
    covered so far. The other symbols are those of :class:`Model`.

    Parameters
    ----------
    model : Model or None
        The network and its trip distances. Its initial trips are those under way at ``t[0]``. It
        may be ``None`` if there are ``probes``, from which the speed and distances are then learnt.
    t : array_like, optional
        The increasing times of the data, not needed if ``exit_counts`` is dated. ``"explicit"``
        needs them evenly spaced, and takes at most 200,000. ``"regularized"`` takes at most 20,000
        in any stretch of 40 mean trip durations. To bound its memory, the number of its time steps,
        multiplied by the number that a long trip spans, may not pass 100 million.
    exit_density : array_like, optional
        :math:`k(t, 0)` at those times: the rate at which trips end, divided by the speed. For
        ``"regularized"``, NaN marks a gap.
    exit_counts : array_like or pandas.Series, optional
        The number of trips that ended in each interval of ``t``, in place of ``exit_density``. NaN
        marks a gap. A Series with a ``DatetimeIndex`` needs no ``t``. Each timestamp then begins
        its interval, an absent row is a gap, and a model that does not name its unit of time is
        taken to be in seconds. This argument and those from ``probes`` to ``progress`` are for
        ``"regularized"`` only.
    method : {"regularized", "explicit", "collocation"}
        ``"regularized"`` is a penalised, non-negative fit for noisy data. It gives a 95% band,
        which is a confidence interval at each time. ``"explicit"`` is the paper's first-order
        scheme, and ``"collocation"`` a second-order scheme for exact data.
    probes : Trips, optional
        The trips of probe vehicles (floating-car data), with or without distances. They must be a
        fair sample of the counted trips, and at least 10 must have finished. Include those still
        under way when the record stops, with an infinite end. Their times are on the clock of
        ``t``. With dated counts, their ``origin`` aligns the two clocks.
    initial : {"model", "estimate"}, optional
        Whether to take the trips under way at ``t[0]`` from the model, or to estimate them.
        Estimate them if the record begins in mid-traffic. The default is ``"model"`` if there is a
        model.
    noise_std : float or array_like, optional
        The standard deviation of the noise in the exits: one number, or one for each value. Without
        it the noise is estimated. It is then taken to be constant for exit densities, and to grow
        with the count for counts.
    speed : array_like, optional
        Observed speeds in the model's unit: one at each time, or one mean over each interval. NaN
        marks a gap. Their noise is estimated. Measured speeds may also be biased, or lag behind the
        traffic as means over whole trips do. The fit estimates both effects, unless the model's
        speed law is exact (``speed_error=0``).
    smoothing : float, optional
        The time per degree of freedom of the fit: finer detail is smoothed away. Without it, the
        data choose. It cannot be much below two intervals of ``t``, and the result's ``smoothing``
        says what was reached.
    penalty : {"smooth", "total_variation", "auto"}, optional
        The default is ``"smooth"``. ``"total_variation"`` keeps jumps sharp, and turns slopes into
        stairs. ``"auto"`` fits both, and takes the second if it clearly predicts the data better.
    draws : int, optional
        The number of plausible inflows to draw at random, as ``draws`` of the result. Use them to
        find a band for a total or a prediction. The same call gives the same draws. Their number,
        multiplied by the number of intervals in ``t``, may be 20 million at most.
    progress : bool
        Whether a fit that lasts over ten seconds shows its progress on standard error. It never
        does in a notebook that a tool such as nbconvert runs.
    force : bool
        ``"explicit"`` and ``"collocation"`` divide by :math:`\phi(t, 0)`, the density of trips of
        zero length. They are refused if that density, times the mean distance, falls below 0.001.
        ``force=True`` runs them anyway, unless it is zero, and may return nonsense.

    Returns
    -------
    Estimate
        The inflow in trips per unit of time, averaged over each interval of ``t``.
        ``"regularized"`` adds the number of trips that did start in each interval and the number
        under way, and gives all three with 95% bands.

    Warns
    -----
    UserWarning
        If the fit does not converge, or contradicts the exits, the probes, or the balance of
        starts, exits and active trips. If the exits may hide a queue, or the shape of a short burst
        of starts. If the first exits are too many for a network that is empty at first. If the
        traffic is far heavier than any that the model was calibrated on.

    Examples
    --------
    >>> import bathtub as bt
    >>> from bathtub.data import street_grid
    >>> trips = bt.read_trips(street_grid("usual_11"))
    >>> edges, probes = trips.edges(120), trips.sample(0.05, seed=0)
    >>> counts = trips.exit_counts(edges)
    >>> estimate = bt.recover_inflow(None, edges, exit_counts=counts, probes=probes)
    >>> round(float(estimate.starts.sum() / trips.weight.sum()), 1)
    1.0
    """
    checks.one_of("method", method, ("regularized", "explicit", "collocation"))
    record = read_record(model, t, exit_density, exit_counts)
    if method != "regularized":
        options = {"probes": probes, "initial": initial, "speed": speed, "noise_std": noise_std}
        options |= {"smoothing": smoothing, "penalty": penalty, "draws": draws}
        _refuse_unused(method, exit_counts=exit_counts, **options)
        k = _exit_density(record, exit_density)
        return record.label(direct_inflow(_required(model), record.t, k, method, force))

    _check_draws(draws, record.t.size - 1)
    data = _observations(record, exit_density, noise_std, speed)
    seek_initial = _seeks_initial_trips(model, initial)
    if model is None:
        _check_without_model(data, probes)
        with_distances = not data.counted or data.speed is not None
    else:
        _check_speed(data, model, known_start=not seek_initial)
        # A calibration on durations tells better when trips end, but speeds need real distances.
        if data.counted and data.speed is None:
            model = model._for_counts_alone()
        with_distances = model.units.distance != MEAN_TRIP
    if probes is not None:
        probes = read_probes(probes, record, with_distances=with_distances)
    with _settings("inflow", penalty or "smooth", smoothing, progress) as settings:
        estimate, doubts = fit_inflow(
            model, data, probes, seek_initial, settings, record.clock, draws
        )
    _warn(doubts + _beyond_calibration(model, estimate))
    return record.label(estimate)


def recover_distances(
    model: Model,
    t: ArrayLike | None = None,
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
    r"""Recover the distribution of trip distances from the inflow and the trips that end.

    This solves :math:`k(t, 0) = \bar k(\xi(t)) + \int_0^t f(s)\, \phi(\xi(t) - \xi(s))\, ds` for
    :math:`\phi`, the probability density of trip lengths. The result is a histogram.

    Parameters
    ----------
    model : Model
        Gives the speed law and the initial trips. Its ``distances`` are ignored, and may be
        ``None``.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced. ``"regularized"`` takes at most
        20,000, over at most 800 mean trip durations.
    exit_density, exit_counts : array_like, optional
        One of the two, as for :func:`recover_inflow`.
    inflow : float, callable or Estimate
        The known inflow. ``"explicit"`` needs it positive at ``t[0]``.
    step : float, optional
        The width of the histogram's bins. ``"explicit"`` needs it. ``"regularized"`` makes about
        100 bins without it, and allows at most 1,600.
    method : {"regularized", "explicit"}
        ``"regularized"`` is a penalised fit, whose density is never negative and integrates to at
        most 1. ``"explicit"`` is the paper's two-step scheme. The arguments below are for
        ``"regularized"`` only.
    longest : float, optional
        The longest distance at which the density is sought. The default is about ten mean
        distances.
    noise_std, speed, smoothing, penalty, progress : optional
        As for :func:`recover_inflow`, but ``smoothing`` is a distance and the default ``penalty``
        is ``"auto"``.

    Returns
    -------
    Estimate
        The density of trip distances. It reaches at most as far as the traffic moves during ``t``,
        since a trip that is longer than that cannot have ended.

    Examples
    --------
    >>> import bathtub as bt
    >>> from scipy import stats
    >>> model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
    >>> run = bt.simulate(model, inflow=0.15, horizon=8, step=0.05)
    >>> phi = bt.recover_distances(model, run.t, run.exit_density, inflow=0.15, step=2)
    >>> phi.values.round(3)
    array([0.1, 0.1, 0.1])
    """
    checks.one_of("method", method, ("regularized", "explicit"))
    record, model = read_record(model, t, exit_density, exit_counts), _required(model)
    if method == "explicit":
        options = {"longest": longest, "noise_std": noise_std, "speed": speed}
        _refuse_unused(
            method, exit_counts=exit_counts, smoothing=smoothing, penalty=penalty, **options
        )
        k, f = _exit_density(record, exit_density), inflow_rate(inflow, record.t)
        step = checks.positive("step", step)
        edges, values, active = explicit_distances(model, record.t, k, f, step)
        return record.label(Estimate(edges, values, "distances", method, active=active))

    step, longest = _optional("step", step), _optional("longest", longest)
    data = _observations(record, exit_density, noise_std, speed)
    _check_speed(data, model)
    with _settings("distances", penalty or "auto", smoothing, progress) as settings:
        estimate, doubts = fit_distances_alone(model, data, inflow, step, longest, settings)
    _warn(doubts)
    return record.label(estimate)


def recover_demand(
    model: Model,
    t: ArrayLike | None = None,
    exit_density: ArrayLike | None = None,
    *,
    exit_counts: ArrayLike | None = None,
    speed: ArrayLike | None = None,
    step: float | None = None,
    longest: float | None = None,
    noise_std: ArrayLike | None = None,
    progress: bool = True,
) -> tuple[Estimate, Estimate]:
    r"""Recover both the inflow and the distances, from the exits and the speed.

    Through the speed law, the speed shows how many trips are under way. The inflow is the rate of
    change of that number, plus the rate of exits. The delay between starts and exits then gives the
    distances. The record must hold a slowdown well above the noise of the speeds.

    Parameters
    ----------
    model : Model
        Gives the speed law and the initial trips. Its ``distances`` are ignored.
    t, exit_density, exit_counts : array_like, optional
        As for :func:`recover_distances`, with the same size limits.
    speed : array_like
        The network's speed: one at each time, or one mean over each interval. NaN marks a gap.
    step, longest : float, optional
        The distances come as a histogram. These are the width of its bins and its upper end, which
        no trip is taken to exceed. The default is 100 bins, over about ten mean distances.
    noise_std, progress : optional
        As for :func:`recover_inflow`.

    Returns
    -------
    inflow, distances : Estimate
        Each with its 95% band.

    Warns
    -----
    UserWarning
        If the speed varies too little to determine the answer. ``determined`` is then false
        throughout. Also if the 95% interval for the mean distance is wider than 5% to each side.

    Examples
    --------
    >>> import bathtub as bt
    >>> import numpy as np
    >>> from scipy import stats
    >>> model = bt.Model(10, bt.greenshields(), stats.gamma(2, scale=0.5))
    >>> run = bt.simulate(model, lambda t: 2.4 * np.exp(-((t - 6) ** 2) / 8), 16, step=0.1)
    >>> counts = np.diff(run.finished)
    >>> inflow, distances = bt.recover_demand(model, run.t, exit_counts=counts, speed=run.speed)
    >>> round(float(np.interp(1, distances.edges, distances.cumulative)), 1)
    0.6
    """
    record, model = read_record(model, t, exit_density, exit_counts), _required(model)
    step, longest = _optional("step", step), _optional("longest", longest)
    data = _observations(record, exit_density, noise_std, speed)
    if data.speed is None:
        raise ValueError(
            "speed is missing, and exits alone cannot tell the inflow from the distances. Give the "
            "observed speed, or one of the two and use recover_inflow or recover_distances."
        )
    _check_speed(data, model)
    with _settings("inflow", "smooth", None, progress) as settings:
        inflow, distances, doubts = fit_demand(model, data, step, longest, settings)
    _warn(doubts)
    return record.label(inflow), record.label(distances)


def _required(model: Model | None) -> Model:
    if model is None:
        raise ValueError("model is None, which only the regularized inflow allows. Give a Model.")
    return model


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else checks.positive(name, value)


def _refuse_unused(method: str, **unused: Any) -> None:
    """A direct method must not ignore an argument in silence."""
    for name, value in unused.items():
        if value is not None:
            raise ValueError(
                f"{name} is given, but method={method!r} has no use for it. "
                "Leave it out, or use method='regularized'."
            )


def _exit_density(record: Record, exit_density: Any) -> Array:
    return checks.samples("exit_density", exit_density, record.t.size, "time")


def _observations(record: Record, exit_density: Any, noise_std: Any, speed: Any) -> Observations:
    noise_std, speed = record.align("noise_std", noise_std), record.align("speed", speed)
    return read_observations(record.t, exit_density, record.exit_counts, noise_std, speed)


def _seeks_initial_trips(model: Model | None, initial: str | None) -> bool:
    if initial is None:
        return model is None
    checks.one_of("initial", initial, ("model", "estimate"))
    if initial == "model" and model is None:
        raise ValueError(
            "initial='model' takes the trips under way at the start from the model, but model is "
            "None. Give a Model, or leave initial out to have them estimated."
        )
    return initial == "estimate"


def _check_draws(draws: Any, cells: int) -> None:
    if draws is None:
        return
    if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < 1:
        raise ValueError(f"draws is {draws!r}. Give a whole number, such as 200, or leave it out.")
    remedy = "Ask for fewer draws, or split the record."
    checks.within_limit("values (draws times cells)", int(draws) * cells, MAX_DRAWN, remedy)


def _check_without_model(data: Observations, probes: Trips | None) -> None:
    if probes is None:
        raise ValueError(
            "model is None, and nothing says how long trips take. Give a Model, as from "
            "calibrate(), or a sample of complete trips as probes=."
        )
    needs_distances = not data.counted or data.speed is not None
    if needs_distances and isinstance(probes, Trips) and probes.distance is None:
        raise ValueError(
            "probes has no distances, so without a model neither speed nor exit_density has a "
            "unit. Give probes with distances, or exit_counts alone."
        )


def _check_speed(data: Observations, model: Model, *, known_start: bool = True) -> None:
    if data.speed is not None:
        check_unit(data.speed, model, known_start=known_start)


def _beyond_calibration(model: Model | None, estimate: Estimate) -> list[str]:
    """Doubt a recovery whose traffic is far heavier than any that the speed law was fitted to."""
    if model is None or estimate.active is None:
        return []
    found, seen = estimate.active.max(), model._busiest_load()
    if seen == 0 or found <= FAR_BUSIER * seen:
        return []
    return [
        f"The fit has up to {found:,.0f} active trips, but the speed law was calibrated on at most "
        f"{seen:,.0f}. Calibrate on a busier day, and check that the counts and the calibration's "
        "trips cover the same traffic."
    ]


def _warn(doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


@contextmanager
def _settings(
    sought: str, penalty: str, smoothing: float | None, progress: bool
) -> Iterator[Settings]:
    checks.one_of("penalty", penalty, PENALTIES)
    smoothing = _optional("smoothing", smoothing)
    with progress_bar(progress) as bar:
        yield Settings(sought, penalty, smoothing, bar)
