r"""The solver for smooth problems: collocation with polynomials of high degree.

It solves the same equations along the characteristics as the second-order solver,

.. math:: \delta(t) = K(\xi(t)) + \int_0^t f(s)\, S(\xi(t) - \xi(s))\, ds, \quad \xi' = V(\delta/L).

Time is cut into panels. On each, the speed is a polynomial, whose values at Chebyshev points come
from Newton's method, and the integral is a Gauss rule. Distances must have a smooth density that
does not change in time. A jump of :math:`f` or a kink of :math:`V` only costs some short panels.
"""

import math
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from ...checks import Array
from ...demand.distances import ExactLaw, has_formula
from ...demand.inflow import Inflow, inflow_rate
from ...model import Model
from ..solution import Solution, gridlock_time, relative_gap
from .polynomials import Rule, rule_of

# The panels are chosen at one degree. A second solution, of a higher one, shows the error.
DEGREE, HIGHER_DEGREE = 32, 40
# Each panel's error over the whole run's, at the first attempt and at the second.
LOCAL_SHARES = (0.3, 0.003)
# Smooth problems gain little from a local error above the first; rounding allows none below the
# second.
LOOSEST, TIGHTEST = 1e-7, 1e-12
LEAST_ERROR = 10 * TIGHTEST
# The part of a panel's error that is spent on Newton's method, and on dropping old trips.
MINOR_SHARE = 0.1
NEWTON_STEPS = 8
# The relative step of the difference quotient for V'.
NUDGE = 1e-7
# A panel's error is judged by its last Chebyshev coefficients, an even and an odd one.
LAST_TERMS = 2
# The next width over the last: a margin below the ideal, and its bounds.
MARGIN, MOST_GROWTH, LEAST_CUT, DEEPEST_CUT = 0.9, 4.0, 0.7, 0.25
# The widest panel is sought among these multiples of the median distance, each at so many places.
WIDTHS, PLACES = 2.0 ** np.arange(5, -3, -1), 24
# Tries allowed: some for each widest panel, and spare ones for rough spots. The spare ones grow as
# the other solver's steps would, with the cube root of 1 / tolerance.
TRIES_PER_WIDEST, SPARE_TRIES = 6, 1.5
# A panel need not end closer to a rough spot of the inflow, once it uses this much of its error.
NEAR_ENOUGH = 1e-3
MAX_PANELS = 10_000
# No trip has come less far, in median distances: SciPy is slow at 0, where phi may be infinite.
BARELY = 1e-100
TINY = float(np.finfo(float).tiny)


class NotSmooth(Exception):
    """The problem is not smooth enough for this solver, so the second-order one must take it."""


class Panel(NamedTuple):
    """The solution at a panel's nodes, and the trips that start at its Gauss points."""

    t: Array
    speed: Array
    odometer: Array
    active: Array
    exit_density: Array
    started: Array
    trips: Array
    # How far the trips of the last row have come at the panel's end.
    covered: Array


class History:
    """The panels solved so far, each to the relative error ``tolerance``, and sums over them."""

    def __init__(self, model: Model, rule: Rule, tolerance: float) -> None:
        self.rule, self.tolerance = rule, tolerance
        self.law = ExactLaw(model.distances)
        self.median, self.reach = self.law.exceeded_by(np.array([0.5, MINOR_SHARE * tolerance]))
        self.initial_trips = model.initial_trips
        self.initial = ExactLaw(model.initial_distances) if model.initial_trips > 0 else None
        self.panels: list[Panel] = []

    def terms(self, count: int, new_trips: Array) -> tuple[Array, Array]:
        """Return the trips in the sum at each node of the panel that follows the first ``count``.

        Also returns how far those of earlier panels, which come first, have come at its start.
        """
        if count == 0:
            return new_trips, np.zeros(0)
        now = self.panels[count - 1].odometer[-1]
        first = bisect_left(self.panels, now - self.reach, hi=count, key=lambda p: p.odometer[-1])
        live = self.panels[first:count]
        old = np.concatenate([panel.trips[-1] for panel in live])
        covered = np.concatenate([panel.covered + (now - panel.odometer[-1]) for panel in live])
        return np.hstack([np.broadcast_to(old, (len(new_trips), old.size)), new_trips]), covered

    def distances(self, covered: Array, moves: Array) -> Array:
        """Return how far those trips have come at each node. ``moves`` is speed times width."""
        advance = self.rule.integral @ moves
        y = np.hstack([covered + advance[:, None], self.rule.lags @ moves])
        return np.maximum(y, BARELY * self.median)

    def series(self, t: Array) -> Array:
        """Return the active trips, odometer, exit density and trips started at the times ``t``."""
        values = [[p.active, p.odometer, p.exit_density, p.started] for p in self.panels]
        return self._interpolate(np.swapaxes(values, 0, 1), t)

    def field(self, t: Array, x: Array) -> Array:
        """Return :math:`k(t, x)`."""
        k = np.empty((x.size, len(self.panels), self.rule.nodes.size))
        for count, panel in enumerate(self.panels):
            trips, covered = self.terms(count, panel.trips)
            y = self.distances(covered, (panel.t[-1] - panel.t[0]) * panel.speed)
            for row, distance in enumerate(x):
                k[row, count] = np.vecdot(trips, self.law.density(y + distance))
        found = np.column_stack([self._interpolate(values, t) for values in k])
        if self.initial is not None:
            found += self.initial_trips * self.initial.density(self.series(t)[1][:, None] + x)
        return found

    def _interpolate(self, values: Array, t: Array) -> Array:
        edges = np.array([0.0] + [panel.t[-1] for panel in self.panels])
        return np.maximum(self.rule.interpolate(edges, values, t), 0)


def solve_on_panels(
    model: Model, inflow: Inflow, started: PPoly, t: Array, tolerance: float
) -> tuple[Solution, float]:
    """Return the solution at the times ``t`` and its error, or raise :class:`NotSmooth`."""
    laws = [model.distances] + ([model.initial_distances] if model.initial_trips > 0 else [])
    if model.kernel is not None or not all(map(has_formula, laws)):
        raise NotSmooth
    spare_tries = SPARE_TRIES / max(tolerance, LEAST_ERROR) ** (1 / 3)
    for share in LOCAL_SHARES:
        local = min(max(share * tolerance, TIGHTEST), LOOSEST)
        first = History(model, rule_of(DEGREE), local)
        march(model, inflow, started, first, spare_tries)
        second = History(model, rule_of(HIGHER_DEGREE), MINOR_SHARE * local)
        error = max(repeat(model, inflow, first, second), local)
        if error <= max(tolerance, LEAST_ERROR):
            return _solution(model, second, t), error
    raise NotSmooth


def _solution(model: Model, history: History, t: Array) -> Solution:
    active, odometer, exit_density, started = history.series(t)
    active[0], odometer[0], started[0] = model.initial_trips, 0, 0
    exit_density[0] = history.panels[0].exit_density[0]
    nodes, at_nodes = np.hstack([[panel.t, panel.active] for panel in history.panels])
    return Solution(
        active,
        active / model.lane_length,
        np.maximum.accumulate(odometer),
        exit_density,
        np.maximum.accumulate(started),
        gridlock_time(model, nodes, at_nodes / model.lane_length),
        partial(history.field, t),
    )


def march(
    model: Model, inflow: Inflow, started: PPoly, history: History, spare_tries: float
) -> None:
    """Fill ``history`` with panels that are as wide as its tolerance allows."""
    rule, free_speed, horizon = history.rule, model.speed_at(0.0), started.x[-1]
    widest = _widest(history, free_speed * horizon)
    if free_speed * horizon / widest > MAX_PANELS:
        raise NotSmooth
    duration = min(history.median / free_speed, horizon)
    # A guess of the peaks, so that a nearly empty network is not resolved for its own sake.
    first = np.minimum(started.x, horizon - duration)
    trips = max((started(first + duration) - started(first)).max(), model.initial_trips)
    peaks = np.array([trips, trips / history.median]) + TINY
    time, width, tries = 0.0, widest / free_speed / 2, 0
    while time < horizon:
        tries += 1
        pieces = math.ceil((horizon - time) / width)
        end = horizon if pieces <= 1 else time + (horizon - time) / pieces
        if end == time or tries > spare_tries + TRIES_PER_WIDEST * free_speed * time / widest:
            raise NotSmooth
        planned = end
        end = _smooth_until(inflow, started, history, time, end, peaks[0])
        panel, span = solve_panel(model, inflow, history, time, end), end - time
        if panel is None:
            width = span / 2
            continue
        series = np.array([panel.active, panel.exit_density, panel.speed])
        last_terms = abs(series @ rule.to_series[-LAST_TERMS:].T).max(axis=1)
        # The speed's error counts through the odometer, so a short panel may have a larger one.
        scales = np.append(peaks, free_speed * max(duration / span, 1))
        excess = max((last_terms / scales).max() / history.tolerance, TINY)
        ideal = MARGIN * excess ** (-2 / DEGREE)
        if excess <= 1:
            history.panels.append(panel)
            time, peaks = end, np.maximum(peaks, series[:2].max(axis=1))
            if end == planned:  # a panel that the inflow cut short says nothing of the next
                width = span * min(ideal, MOST_GROWTH)
        else:
            width = span * min(max(ideal, DEEPEST_CUT), LEAST_CUT)
        if width * panel.speed.max() > widest:
            width = widest / panel.speed.max()


def _smooth_until(
    inflow: Inflow, started: PPoly, history: History, start: float, end: float, peak: float
) -> float:
    """Return how far towards ``end`` a polynomial follows the inflow, given the ``peak`` in trips.

    Bisection stops just short of a jump. The next panel is then a very short one across it.
    """
    rule, allowed = history.rule, MINOR_SHARE * history.tolerance * peak

    def misfit(stop: float) -> float:
        width = stop - start
        trips = width * inflow_rate(inflow, start + width * rule.nodes)
        if (rough := abs(rule.to_series[-LAST_TERMS:] @ trips).max()) > allowed:
            return rough
        # A pulse between the nodes shows in the cumulative inflow.
        times = np.append(started.x[(started.x > start) & (started.x < stop)], stop)
        seen = rule.basis((times - start) / width) @ (rule.to_series @ (rule.integral @ trips))
        missed = abs(started(times) - started(start) - seen).max()
        return math.inf if missed > LOOSEST * peak else rough

    if misfit(end) <= allowed:
        return end
    good, bad = start, end
    while good < (middle := (good + bad) / 2) < bad:
        found = misfit(middle)
        if found > allowed:
            bad = middle
        elif found > NEAR_ENOUGH * allowed:
            return middle
        else:
            good = middle
    return good if good > start else bad


def repeat(model: Model, inflow: Inflow, first: History, second: History) -> float:
    """Fill ``second`` on the panels of ``first``, and return how far the two are apart."""
    to_new_nodes = (first.rule.basis(second.rule.nodes) @ first.rule.to_series).T
    before, after = [], []
    for old in first.panels:
        new = solve_panel(model, inflow, second, old.t[0], old.t[-1], old.speed @ to_new_nodes)
        if new is None:
            raise NotSmooth
        second.panels.append(new)
        series = np.array([old.active, old.odometer, old.exit_density, old.started]) @ to_new_nodes
        before.append([*series, model.speeds_at(np.maximum(series[0], 0) / model.lane_length)])
        after.append([new.active, new.odometer, new.exit_density, new.started, new.speed])
    return relative_gap(np.hstack(before), np.hstack(after))


def _widest(history: History, travel: float) -> float:
    """Return the longest stretch over which the Gauss rule integrates phi, wherever it lies."""
    law, ages, weights = history.law, 1 - history.rule.points[-1], history.rule.weights[-1]
    for width in history.median * WIDTHS:
        # The stretches overlap near 0, and lie further apart in a long tail.
        spread = np.log1p(min(history.reach, travel) / width)
        first = width * np.expm1(np.linspace(0, spread, PLACES))
        found = width * law.density(first[:, None] + width * ages) @ weights
        before, after = law.survival(np.array([first, first + width]))
        if abs(found - (before - after)).max() <= history.tolerance:
            return width
    raise NotSmooth


def solve_panel(
    model: Model,
    inflow: Inflow,
    history: History,
    start: float,
    end: float,
    guess: Array | None = None,
) -> Panel | None:
    """Return the next panel, or ``None`` if Newton's method does not converge on it."""
    rule, width = history.rule, end - start
    if history.panels:
        last = history.panels[-1]
        reading, started, speed = last.odometer[-1], last.started[-1], last.speed[-1]
    else:
        reading, started, speed = 0.0, 0.0, model.speed_at(model.initial_trips / model.lane_length)
    speed = np.full(rule.nodes.size, speed) if guess is None else guess
    small = MINOR_SHARE * history.tolerance * model.speed_at(0.0)
    new_trips = inflow_rate(inflow, start + width * rule.points) * (width * rule.weights)
    trips, covered = history.terms(len(history.panels), new_trips)
    for _ in range(NEWTON_STEPS):
        odometer = reading + width * (rule.integral @ speed)
        y = history.distances(covered, width * speed)
        active = np.vecdot(trips, history.law.survival(y))
        exiting = trips * history.law.density(y)
        older, newer = exiting[:, : covered.size].sum(axis=1), exiting[:, covered.size :]
        if history.initial is not None:
            active += model.initial_trips * history.initial.survival(odometer)
            older += model.initial_trips * history.initial.density(odometer)
        exit_density = older + newer.sum(axis=1)
        if not np.isfinite(exit_density).all():
            raise NotSmooth
        nudge = NUDGE * active.max() + TINY
        wanted, nudged = model.speeds_at(np.array([active, active + nudge]) / model.lane_length)
        # How many more trips have ended by each node, if the speed rises at each node.
        ended = width * (older[:, None] * rule.integral + (newer[:, None] @ rule.lags)[:, 0])
        jacobian = np.eye(speed.size) + ((nudged - wanted) / nudge)[:, None] * ended
        change = np.linalg.solve(jacobian, wanted - speed)
        if abs(change).max() <= small:
            t = np.append(start + width * rule.nodes[:-1], end)
            started = started + new_trips.sum(axis=1)
            covered = y[-1, covered.size :].copy()
            return Panel(t, wanted, odometer, active, exit_density, started, new_trips, covered)
        speed = speed + change
    return None
