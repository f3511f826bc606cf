"""The fit of the density of distances, with the inflow known or sought beside it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse, stats

from .. import checks
from ..checks import Array
from ..demand.inflow import Inflow, trips_started
from ..forward.characteristics.second_order import Characteristics
from ..model import Model
from ..record import check_start
from ..results import Estimate
from .answer.doubts import checked
from .answer.estimates import determined_only, estimate_of, with_trips
from .answer.realised import realised
from .basis import Splines
from .engine import Fit, Settings, shifted_exits, smooth_fit, with_penalty
from .evidence.speeds import check_unit
from .grid import SLACK, middles, overlaps, subdivide
from .log_speed import Speed
from .observations import Observations
from .problem import Problem
from .resolution import MOST_SAMPLES, first_splines, make_grid
from .unknowns import Unknown, unknown_inflow

USUAL_CELLS, FEWEST_BINS, MOST_CELLS, FIRST_PIECES = 100, 300, 1600, 24
# The orders of the penalised differences. Order 0 charges for the density itself, which ties the
# size of a hump that the data may hide to the density's level there.
ORDERS = (0, 2, 4)
# Over this length in log(1 + x / mean), the differences usually have this relative variance.
LENGTH, USUAL = 0.1, 0.17
# The density is first sought up to so many mean distances.
REACH = 10
# Trips pile up if those in the last part of the reach, or beyond it, are more than the share PILED
# and more than CLEARLY times their standard error.
LAST_PART, PILED, CLEARLY = 0.2, 0.01, 2.0
MOST_DURATIONS = 800
# The first guess tries exponential distances, each mean this share of the last, on so many steps.
NEXT_MEAN, MEANS_TRIED, ROUGH_STEPS = 0.6, range(-2, 15), 300
# The law is read backwards on these densities, which suit any units.
DENSITIES = np.geomspace(1e-9, 1e9, 2000)
# Inflow and distances are told apart only if the speed changes by this many times its noise.
LEAST_SLOWDOWN = 8.0
# However exact the speeds, a change below this share of the free speed shows too little.
LEAST_CHANGE = 0.02
# A mean distance is vague if its 95% interval reaches further than this share to each side.
VAGUE = 0.05

VAGUE_MEAN = (
    "The data fix the mean distance, {:.3g}, only to within {:.0%}, and the shape of the distances "
    "less well still. Take them as a first look. If you have a few whole trips, give them to "
    "recover_inflow as probes=."
)
STEADY_SPEED = (
    "The data do not determine the inflow and the distances together: the speed varies by "
    "{change:.1%} of the free speed, with a noise of {noise:.1%}: too little to show how many "
    "trips are under way. Use a record with a rush hour, or give one of the two and use "
    "recover_inflow or recover_distances."
)


def fit_distances_alone(
    model: Model,
    data: Observations,
    inflow: Inflow,
    step: float | None,
    longest: float | None,
    settings: Settings,
) -> tuple[Estimate, list[str]]:
    """Return the density of distances for a known inflow, and any doubts about it."""
    _check(model, data, step=step, longest=longest)
    t, free = data.t, model.speed_at(0.0)
    mean, times, speed = _exponential_fit(model, data, inflow)

    def fit_on(cells: Array) -> Fit:
        problem, guess = _set_up(model, data, cells, mean)
        problem = replace(problem, starts=trips_started(inflow, problem.grid))
        if data.speed is None:
            guess["speed"] = problem.speed.to_log(np.interp(middles(problem.grid), times, speed))
        return smooth_fit(problem, guess, settings)

    farthest = min(longest or np.inf, free * (t[-1] - t[0]))
    cells = _cells(min(longest or REACH * mean, farthest), step)
    smooth, cells = _reaching_out(fit_on, cells, farthest)
    fit = with_penalty(smooth, settings)
    travelled = float(fit.prediction.speed.values @ np.diff(fit.problem.grid))
    checks.step_covered(cells[1], travelled)
    return checked(_density(fit, smooth, cells[cells <= travelled], mean), fit)


def fit_demand(
    model: Model, data: Observations, step: float | None, longest: float | None, settings: Settings
) -> tuple[Estimate, Estimate, list[str]]:
    """Return the inflow and the density of distances, and any doubts about them."""
    if data.speed is None:
        raise ValueError(
            "speed is missing, and exits alone cannot tell the inflow from the distances. Give the "
            "observed speed, or one of the two and use recover_inflow or recover_distances."
        )
    _check(model, data, step=step, longest=longest)
    t, free = data.t, model.speed_at(0.0)
    mean = _mean_by_littles_law(model, data)

    def fit_on(cells: Array) -> Fit:
        problem, guess = _set_up(model, data, cells, mean)
        grid = problem.grid
        sought = unknown_inflow(data, first_splines(t, grid, problem.duration), grid, free)
        guess["inflow"] = shifted_exits(problem)
        return smooth_fit(replace(problem, inflow=sought), guess, settings)

    cells = _cells(longest or REACH * mean, step)
    fit, cells = _reaching_out(fit_on, cells, longest or free * (t[-1] - t[0]))
    inflow = with_trips(estimate_of(fit, fit, "inflow", t, mean / free), fit, realised(fit, None))
    inflow, doubts = checked(inflow, fit)
    distances = replace(_density(fit, fit, cells, mean), explained=inflow.explained)

    change = float(np.ptp(fit.prediction.speed.values)) / free
    noise = float(np.hypot(fit.minimum.scales["speeds"] ** 0.5, model.speed_error))
    if change < max(LEAST_SLOWDOWN * noise, LEAST_CHANGE):
        inflow = determined_only(inflow, np.zeros(inflow.values.size, bool))
        distances = determined_only(distances, np.zeros(distances.values.size, bool))
        return inflow, distances, [STEADY_SPEED.format(change=change, noise=noise)]
    return inflow, distances, doubts + _doubts_about_the_mean(fit)


def _check(model: Model, data: Observations, **lengths: float | None) -> None:
    checks.within_limit("samples in t", data.t.size, MOST_SAMPLES, "Use a part of the record.")
    for name, length in lengths.items():
        if length is not None:
            checks.positive(name, length)
    if not data.counted:
        check_start(model, data.exits)
    if data.speed is not None:
        check_unit(data.speed, model, known_start=True)


def _doubts_about_the_mean(fit: Fit) -> list[str]:
    """The inflow's timing rests on the mean distance, so say if the data leave that vague."""
    bins = fit.unknown("distances").edges
    mean = fit.prediction.functions["distances"].mapped(sparse.csr_array([np.diff(bins**2) / 2]))
    error = stats.norm.ppf(0.975) * fit.variances(mean)[0] ** 0.5 / mean.values[0]
    return [VAGUE_MEAN.format(mean.values[0], error)] if error > VAGUE else []


def _cells(reach: float, step: float | None) -> Array:
    step = step or reach / USUAL_CELLS
    checks.within_limit("cells in x", reach / step, MOST_CELLS, "Use a larger step.")
    return step * np.arange(math.ceil(reach / step * (1 - SLACK)) + 1, dtype=float)


def _reaching_out(
    fit_on: Callable[[Array], Fit], cells: Array, farthest: float
) -> tuple[Fit, Array]:
    """Double the cells until they hold the long trips. Return the last fit, and its cells."""
    step = cells[1]
    most = min(math.ceil(farthest / step * (1 - SLACK)), MOST_CELLS)
    fit = fit_on(cells)
    while (count := cells.size - 1) < most and _piles_up(fit):
        cells = step * np.arange(min(2 * count, most) + 1)
        fit = fit_on(cells)
    return fit, cells


def _piles_up(fit: Fit) -> bool:
    """Tell whether many trips, and more than by chance, lie at the end of the bins or beyond."""
    bins = fit.unknown("distances").edges
    early = overlaps(bins, np.zeros(1), (1 - LAST_PART) * bins[-1:])
    late = fit.prediction.functions["distances"].mapped(-early).plus(1)
    # A reach that is too short leaves a pattern in the misfit, which inflates the standard error.
    chance = 0.0 if fit.has_pattern(0.0, 0.0) else CLEARLY * fit.variances(late)[0] ** 0.5
    return late.values[0] > max(PILED, chance)


def _set_up(
    model: Model, data: Observations, cells: Array, mean: float
) -> tuple[Problem, dict[str, Array]]:
    """Return a problem that lacks only its inflow, and a first guess."""
    t, free = data.t, model.speed_at(0.0)
    duration = mean / free
    durations = min((t[-1] - t[0]) / duration, t.size)
    remedy = "Use a part of the record, such as one day."
    checks.within_limit("mean trip durations in t", durations, MOST_DURATIONS, remedy)
    grid, bins = make_grid(data, duration), subdivide(cells, cells[-1] / FEWEST_BINS)
    # The pieces widen with the distance, as a density's tail is smoother than its hump.
    basis = Splines(0.0, math.log1p(bins[-1] / mean), FIRST_PIECES, stretch=mean)
    density = Unknown(
        "distances",
        basis,
        bins,
        1 / mean,
        LENGTH,
        timed=False,
        orders=ORDERS,
        usual=USUAL,
        proportional=True,
    )
    speed = Speed.on(first_splines(t, grid, duration), grid, free, duration, has_law=True)
    guess = {"distances": np.exp(-middles(bins) / mean) / mean}
    if data.speed is not None:
        guess["speed"] = speed.to_log(data.interpolate(data.speed, middles(grid)))
    return Problem(data, model, grid, speed, duration, bins[-1], distances=density), guess


def _density(fit: Fit, smooth: Fit, cells: Array, mean: float) -> Estimate:
    estimate = estimate_of(fit, smooth, "distances", cells, mean)
    # The bounds are soft, so the mass may pass 1 a little.
    excess = max(estimate.cumulative[-1] * (1 + 1e-12), 1)
    assert estimate.lower is not None
    return replace(estimate, values=estimate.values / excess, lower=estimate.lower / excess)


def _exponential_fit(
    model: Model, data: Observations, inflow: Inflow
) -> tuple[float, Array, Array]:
    """Return the mean of the exponential distances that fit best, and times with their speeds."""
    t = data.t
    times = np.linspace(t[0], t[-1], ROUGH_STEPS + 1)
    starts = trips_started(inflow, times)
    if not starts.any():
        raise ValueError("inflow is 0 throughout t, so no trip shows its distance. Check inflow.")
    tried = []
    for power in MEANS_TRIED:
        mean = model.speed_at(0.0) * (t[-1] - t[0]) * NEXT_MEAN**power
        solver = Characteristics(replace(model, distances=stats.expon(scale=mean)), times)
        active, density, _, exit_density = solver.solve(starts)
        if data.counted:
            exits = np.diff(np.interp(t, times, np.append(0, starts.cumsum()) - active))
        else:
            exits = np.interp(t, times, exit_density)
        tried.append((np.nansum((data.exits - exits) ** 2), mean, model.speeds_at(density)))
    _, mean, speed = min(tried, key=lambda trial: trial[0])
    return mean, times, speed


def _mean_by_littles_law(model: Model, data: Observations) -> float:
    """Estimate the mean distance: what all trips covered, divided by the number that ended.

    The speed law, read backwards, gives the number of trips under way.
    """
    assert data.speed is not None
    t, free = data.t, model.speed_at(0.0)
    speed = np.clip(data.interpolate(data.speed, middles(t)), 0, free)
    law = np.minimum.accumulate(model.speeds_at(DENSITIES))
    density = DENSITIES[np.minimum((-law).searchsorted(-np.maximum(speed, law[-1])), law.size - 1)]
    outflow = data.interpolate(data.outflow(1.0), middles(t)) * (1 if data.counted else speed)
    ended = outflow @ np.diff(t)
    if ended <= 0:
        raise ValueError("No trip ends within t, so none shows its distance. Use a longer record.")
    mean = model.lane_length * (density * speed) @ np.diff(t) / ended
    travelled = free * (t[-1] - t[0])
    return float(np.clip(mean, 2 * travelled / MOST_DURATIONS, travelled))
