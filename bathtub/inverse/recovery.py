"""The entry points of recovery. The fit is loaded only when a call asks for it."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, inflow_rate
from ..forward.hand_over import inflow_on, measured, starting_at
from ..forward.runaway import warn_of_runaway
from ..model import Model, require_model
from ..record import Record, read_record
from ..results import Estimate
from ..trips import Trips, require_trips
from .direct import direct_distances, direct_inflow, is_auto, remedy
from .own_error import large_error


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
    step: float | str | None = None,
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
        The increasing times of the data, as dates or as numbers in the model's unit. They are not
        needed if ``exit_counts`` is dated. ``"explicit"`` needs them evenly spaced, and takes at
        most 200,000. ``"regularized"`` takes at most 20,000 in any stretch of 40 mean trip
        durations. To bound its memory, the number of its time steps, multiplied by the number that
        a long trip spans, may not pass 100 million.
    exit_density : array_like, optional
        :math:`k(t, 0)` at those times: the rate at which trips end, divided by the speed. For
        ``"regularized"``, NaN marks a gap.
    exit_counts : array_like or pandas.Series, optional
        The number of trips that ended in each interval of ``t``, in place of ``exit_density``. NaN
        marks a gap. A Series with dates or periods as its index needs no ``t``, and an absent row
        is then a gap. Each date begins its interval, and must match ``t`` if that is given too.
        This argument and those from ``probes`` to ``progress`` are for ``"regularized"`` only.
    method : {"regularized", "explicit", "collocation"}
        ``"regularized"`` is a penalised, non-negative fit for noisy data. It gives a 95% band,
        which is a confidence interval at each time. ``"explicit"`` is the paper's first-order
        scheme, and ``"collocation"`` a second-order scheme for exact data.
    probes : Trips, optional
        The trips of probe vehicles (floating-car data), with or without distances. They must be a
        fair sample of the counted trips, and at least 10 must have finished. Include those still
        under way when the record stops, as ``read_trips(..., unfinished=True)`` does. They are
        converted to the model's units. Their ``origin`` aligns them with any dates of the counts,
        and otherwise ``t`` counts from it. Their weights matter only in relation to each other,
        unless all the counts are multiples of the least weight: each probe is then a platoon.
    initial : {"model", "estimate"}, optional
        Whether to take the trips under way at ``t[0]`` from the model, or to estimate them.
        By default they come from the model if it has any. If it has none, the data decide whether
        the network is empty at first, and where they cannot tell, the bands allow for both.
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
        stairs. ``"auto"`` fits both, and takes the second if it predicts the data better. The band
        of a staircase also holds that of the smooth fit.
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
        ``force=True`` runs them anyway, unless it is zero. The error of such a run is unknown.
    step : float, str or "auto", optional
        For ``"explicit"`` and ``"collocation"``: how far apart the samples that are used lie, as a
        number or as text such as ``"5min"``. It is rounded to a whole number of mean intervals of
        ``t``, and samples after the last whole step are left out. ``"auto"`` tries every sample,
        every second, every fourth and so on, while eight cells are left. It takes the step with the
        least estimated error. Without a step, all samples are used.

    Returns
    -------
    Estimate
        The inflow in trips per unit of time, averaged over each interval of ``t``.
        ``"regularized"`` adds the number of trips that did start in each interval and the number
        under way, and gives all three with 95% bands. From counts without probes or speeds, it
        assumes that the model's speeds held on that day. It says so, since no warning can check it.
        The other two methods add an estimate of their own ``error``.

    Raises
    ------
    ValueError
        On bad input. Also if a direct method gets a record that begins in mid-traffic, and a model
        without initial trips.

    Warns
    -----
    UserWarning
        If that error passes 0.15 of the peak. The other warnings are those of the fit.
        If the fit does not converge, or contradicts the exits, the probes, or the balance of
        starts, exits and active trips. If the exits may hide a queue, a standstill, or the shape of
        a short burst of starts. If ``initial="model"`` gives an empty network that the first exits
        contradict. If the traffic is far heavier than any that the model was calibrated on.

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
    probes = None if probes is None else require_trips("probes", probes)
    record = read_record(model, t, exit_density, exit_counts, probes)
    model = model and model._on(record.clock)
    if method != "regularized":
        options = {"probes": probes, "initial": initial, "speed": speed, "noise_std": noise_std}
        options |= {"smoothing": smoothing, "penalty": penalty, "draws": draws}
        _refuse_unused(method, exit_counts=exit_counts, **options)
        k = _exit_density(record)
        step = _step_in_time(record, step)
        found = record.label(direct_inflow(require_model(model), record.t, k, step, method, force))
        _warn(large_error(found, remedy(step)))
        return found
    if step is not None:
        raise ValueError(
            "step is given, but method='regularized' uses every sample. Leave it out, or set "
            "smoothing for a coarser answer."
        )

    from ..fit import calls

    data = calls.observations(record, noise_std, speed)
    with calls.settings("inflow", penalty or "smooth", smoothing, progress) as settings:
        estimate, doubts = calls.seek_inflow(model, record, data, probes, initial, draws, settings)
    _warn(doubts)
    if model is not None and estimate.active is not None:
        warn_of_runaway(model, estimate.active.max(), "fit")
    return record.label(measured(estimate, model, probes))


def recover_distances(
    model: Model,
    t: ArrayLike | None = None,
    exit_density: ArrayLike | None = None,
    *,
    exit_counts: ArrayLike | None = None,
    inflow: Inflow,
    step: float | str | None = None,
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
        ``None``. If it has no initial trips, the network must be empty at ``t[0]``: exit densities
        that show otherwise are refused, but in counts such trips can pass for very short ones.
    t : array_like
        Increasing times. ``"explicit"`` needs them evenly spaced. ``"regularized"`` takes at most
        20,000, over at most 800 mean trip durations.
    exit_density, exit_counts : array_like, optional
        One of the two, as for :func:`recover_inflow`.
    inflow : float, callable or Estimate
        The known inflow. ``"explicit"`` needs it positive at ``t[0]``. An estimate brings any trips
        that its fit found under way at first.
    step : float or "auto", optional
        The width of the histogram's bins. ``"regularized"`` begins with 100 bins without it, and
        allows at most 1,600. ``"explicit"`` needs a width, or ``"auto"`` for the one with the least
        estimated error, among widths that double from one to the next.
    method : {"regularized", "explicit"}
        ``"regularized"`` is a penalised fit, whose density is never negative and integrates to at
        most 1. ``"explicit"`` is the paper's two-step scheme. The arguments after ``longest``
        are for ``"regularized"`` only.
    longest : float, optional
        The longest distance at which the density is sought. ``"regularized"`` begins with ten mean
        distances, and doubles that while trips pile up at the end. ``"explicit"`` goes on as far as
        the traffic moves, and its errors grow with the distance, so tell it where the trips end.
    noise_std, speed, smoothing, penalty, progress : optional
        As for :func:`recover_inflow`, but ``smoothing`` is a distance and the default ``penalty``
        is ``"auto"``.

    Returns
    -------
    Estimate
        The density of trip distances. It reaches at most as far as the traffic moves during ``t``,
        since a trip that is longer than that cannot have ended. ``"explicit"`` adds an estimate of
        its own ``error``, and warns if that passes 0.15 of the peak.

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
    record, model = read_record(model, t, exit_density, exit_counts), require_model(model)
    inflow = inflow_on(record.clock, inflow)
    model = starting_at(record.t[0], model, inflow)
    if method == "explicit":
        options = {"noise_std": noise_std, "speed": speed, "smoothing": smoothing}
        _refuse_unused(method, exit_counts=exit_counts, penalty=penalty, **options)
        k, f = _exit_density(record), inflow_rate(inflow, record.t)
        found = record.label(direct_distances(model, record.t, k, f, step, longest))
        cut = "The error grows with the distance, so give longest. " if longest is None else ""
        _warn(large_error(found, cut + remedy(step)))
        return found

    from ..fit import calls
    from ..fit.distances import fit_distances_alone

    width = step if step is None else checks.positive("step", step)
    data = calls.observations(record, noise_std, speed)
    with calls.settings("distances", penalty or "auto", smoothing, progress) as settings:
        estimate, doubts = fit_distances_alone(model, data, inflow, width, longest, settings)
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
        no trip is taken to exceed. The default is 100 bins over about ten mean distances, and twice
        as many while trips pile up at the end.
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
    from ..fit import calls
    from ..fit.distances import fit_demand

    record, model = read_record(model, t, exit_density, exit_counts), require_model(model)
    data = calls.observations(record, noise_std, speed)
    with calls.settings("inflow", "smooth", None, progress) as settings:
        inflow, distances, doubts = fit_demand(model, data, step, longest, settings)
    _warn(doubts)
    return record.label(inflow), record.label(distances)


def _refuse_unused(method: str, **unused: Any) -> None:
    """A direct method must not ignore an argument in silence."""
    for name, value in unused.items():
        if value is not None:
            raise ValueError(
                f"{name} is given, but method={method!r} has no use for it. "
                "Leave it out, or use method='regularized'."
            )


def _step_in_time(record: Record, step: float | str | None) -> float | str | None:
    return step if step is None or is_auto(step) else record.clock.span("step", step)


def _exit_density(record: Record) -> Array:
    return checks.samples("exit_density", record.exits, record.t.size, "time")


def _warn(doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
