"""Search for the fit from a first guess, and refine the splines as far as the data need."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from tqdm import tqdm

from ..checks import Array
from .basis import Steps
from .evidence.exits import count_variances
from .evidence.probe_paces import FIRST_SCATTER
from .evidence.smoothness import first_scales
from .grid import middles
from .log_speed import LONGEST_STEP
from .objective import objective_at
from .prediction import Prediction
from .problem import Problem
from .resolution import finest_piece
from .solver.banded import Banded
from .solver.gauss_newton import Minimum, Objective, minimise
from .solver.linear import Linear, stack
from .solver.rows import KNOWN, Data, Scales, weights_of
from .unknowns import Unknown

PENALTIES = ("smooth", "total_variation", "auto")
# The basis is refined while the fit uses more than this share of its functions.
CROWDED = 1 / 3
# A smoothing that the user sets may use this share at most.
FULL = 0.9
# It is also refined while neighbouring residuals are correlated, and that lowers the noise by this.
PROGRESS = 0.9
# Correlation counts from this many standard errors, in residuals above this share of the peak.
SIGNIFICANT, VISIBLE = 3.0, 1e-5
# The growths that are tried for the counts' variance, over the mean count. Poisson's stands unless
# another lowers the deviance clearly, with enough spare counts to judge by.
GROWTHS, CLEARLY, ENOUGH_COUNTS = (0.0, 0.3, 1.0, 3.0, 10.0), 6.0, 30
FIRST_NOISE = {"speeds": 0.01**2, "probes": FIRST_SCATTER**2, KNOWN: 1.0}  # relative variances
# The first guess averages whole counts over the time in which so many trips end.
POOLED = 10
# There may be far more coefficients than values, so draws are made in batches, to spare memory.
DRAWN_AT_ONCE = 256


@dataclass(frozen=True)
class Settings:
    """A user's choices. ``penalty`` and ``smoothing`` apply to the unknown named ``sought``."""

    sought: str
    penalty: str
    smoothing: float | None
    progress: tqdm


@dataclass(frozen=True)
class Fit:
    """A problem with its solution."""

    problem: Problem
    minimum: Minimum

    @property
    def prediction(self) -> Prediction:
        return self.minimum.objective.source

    @property
    def exit_rows(self) -> Data:
        rows = self.minimum.objective.rows[0]
        assert isinstance(rows, Data)
        return rows

    @property
    def exit_variances(self) -> Array:
        """The variance of each observed exit."""
        return self.exit_rows.shape * self.minimum.scales["exits"]

    @property
    def spare(self) -> float:
        """The number of exit data less the fit's degrees of freedom: what is left for the noise."""
        rows = self.exit_rows
        count = np.sum(rows.bearing * np.ones(rows.misfit.values.size)) + rows.presumed
        used = sum(n for name, n in self.minimum.freedom.items() if name in ("inflow", "distances"))
        return float(count - used)

    def unknown(self, name: str) -> Unknown:
        return next(unknown for unknown in self.problem.unknowns if unknown.name == name)

    def has_steps(self, name: str) -> bool:
        return isinstance(self.unknown(name).basis, Steps)

    def variances(self, quantity: Linear) -> Array:
        """Return the posterior variance of each value of a quantity."""
        system, factors = self._posterior(quantity)
        return system.variances(factors)[-quantity.values.size :]

    def deviations(self, quantity: Linear, count: int, random: np.random.Generator) -> Array:
        r"""Draw a quantity's error from the posterior, in standard deviations, one draw a row.

        The coefficients have the covariance :math:`(R^\top R)^{-1}`, and so has :math:`R^{-1} z`
        for white noise :math:`z`.
        """
        system, factors = self._posterior(quantity)
        errors = np.empty((count, quantity.values.size))
        for batch in np.split(errors, range(DRAWN_AT_ONCE, count, DRAWN_AT_ONCE)):
            noise = random.standard_normal((len(batch), self.minimum.coefficients.size))
            batch[:] = (quantity.jacobian @ system.back_substitute(factors, noise.T)).T
        return errors / np.sqrt(system.variances(factors)[-quantity.values.size :])

    def _posterior(self, quantity: Linear) -> tuple[Banded, list[Array]]:
        """Factorise the least-squares matrix, with the quantity appended as rows of zero weight."""
        rows, scales = self.minimum.objective.rows, self.minimum.scales
        weights = np.append(weights_of(rows, scales), np.zeros(quantity.values.size))
        system = Banded(stack([*(r.misfit for r in rows), quantity]).jacobian, self.problem.times)
        return system, system.factorise(weights, np.zeros(weights.size))

    def has_pattern(self, size: float, correlation: float) -> bool:
        """Tell whether the exits' misfit looks systematic, and not like noise.

        It must somewhere pass ``size`` times the largest exit. The correlation of neighbouring
        misfits must be significant, and above ``correlation``.
        """
        misfit = self.exit_rows.misfit.values
        if abs(misfit).max() <= size * self.problem.data.peak:
            return False
        z = misfit / np.sqrt(self.exit_variances)
        return bool(z[1:] @ z[:-1] > max(correlation, SIGNIFICANT / z.size**0.5) * (z @ z))


def shifted_exits(problem: Problem) -> Array:
    """Return a first guess at the inflow: the outflow of one mean trip later."""
    data, grid = problem.data, problem.grid
    guess = data.interpolate(data.outflow(problem.speed.free), middles(grid) + problem.duration)
    if data.whole_counts:  # The guess sets the first variances, and a chance 0 would have none.
        per_cell = np.nanmean(data.outflow(1.0)) * np.diff(grid).mean()
        guess = uniform_filter1d(guess, int(np.clip(POOLED / per_cell, 1, guess.size)))
    return np.maximum(guess, 0)


def smooth_fit(problem: Problem, guess: dict[str, Array], settings: Settings) -> Fit:
    """Return the fit on splines. ``guess`` has the values of each unknown on its cells."""
    smooth = _search(problem, guess, _starting_scales(problem), settings)
    noise = np.inf
    while (finer := _refined(smooth, noise, settings)) is not None:
        noise = float(smooth.minimum.scales["exits"])
        smooth = _continue(smooth, finer, settings)
    if (growth := _likeliest_growth(smooth)) > 0:
        smooth = _continue(smooth, replace(smooth.problem, growth=growth), settings)
    return smooth


def with_penalty(smooth: Fit, settings: Settings) -> Fit:
    """Return the fit with the user's penalty: the smooth one, or a staircase that begins there."""
    if settings.penalty == "smooth":
        return smooth
    by_the_data = replace(settings, smoothing=None)
    steps = _continue(smooth, _with_steps(smooth, settings.sought), by_the_data)
    if settings.smoothing is not None:  # add or remove jumps, from where the data put them
        steps = _continue(steps, steps.problem, settings)
    if settings.penalty == "total_variation" or _predicts_better(steps, smooth, settings.sought):
        return steps
    return smooth


def _search(problem: Problem, guess: dict[str, Array], scales: Scales, settings: Settings) -> Fit:
    def objective(x: Array) -> Objective:
        settings.progress.update()
        return objective_at(problem, x)

    unknowns, wanted = problem.unknowns, {}
    start = np.concatenate([unknown.project(guess[unknown.name]) for unknown in unknowns])
    longest = [
        np.full(u.basis.size, LONGEST_STEP if u.name == "speed" else np.inf) for u in unknowns
    ]
    for unknown in unknowns:
        if unknown.name == settings.sought and settings.smoothing is not None:
            freedom = float(np.ptp(unknown.edges)) / settings.smoothing
            wanted[unknown.name] = min(freedom, FULL * unknown.basis.size)
    minimum = minimise(objective, start, scales, problem.times, np.concatenate(longest), wanted)
    return Fit(problem, minimum)


def _continue(fit: Fit, problem: Problem, settings: Settings) -> Fit:
    """Solve a changed problem, from the answer to the one before."""
    guess = {name: function.values for name, function in fit.prediction.functions.items()}
    scales = dict(fit.minimum.scales)
    for unknown in problem.unknowns:
        before = fit.unknown(unknown.name).basis
        if type(unknown.basis) is not type(before):
            scales |= first_scales(unknown)
        else:  # carry the local factors over to the new basis
            local = scales[unknown.name]
            scales[unknown.name] = np.interp(unknown.basis.centres, before.centres, local)
    return _search(problem, guess, scales, settings)


def _starting_scales(problem: Problem) -> Scales:
    """Take whole counts to be Poisson. Other exits begin as exact as the solver allows."""
    first = {name: np.array(scale) for name, scale in FIRST_NOISE.items()}
    first["exits"] = np.array(float(problem.data.whole_counts))
    for unknown in problem.unknowns:
        first |= first_scales(unknown)
    return first


def _refined(fit: Fit, noise_before: float, settings: Settings) -> Problem | None:
    """Return the problem on finer splines, or None if these suffice or are the finest."""
    problem = fit.problem
    improving = fit.minimum.scales["exits"] < PROGRESS * noise_before
    patterned = improving and fit.has_pattern(VISIBLE, 0.0)

    def needs_more(unknown: Unknown | None) -> bool:
        if unknown is None:
            return False
        return patterned or fit.minimum.freedom[unknown.name] > CROWDED * unknown.basis.size

    if problem.distances is not None and needs_more(problem.distances):
        bins = problem.distances.edges
        finest = 2 * bins[1] * problem.distances.typical  # two bins, in the stretched coordinate
        problem = replace(problem, distances=problem.distances.refined(finest))
    # With the inflow known, the speed is seldom at fault, so it waits for the distances.
    waits = problem.inflow is None and problem.times.size > fit.problem.times.size
    if not waits and (needs_more(problem.inflow) or needs_more(problem.speed.unknown)):
        finest = finest_piece(problem.data.t, problem.grid)
        speed = replace(problem.speed, unknown=problem.speed.unknown.refined(finest))
        inflow = None if problem.inflow is None else problem.inflow.refined(finest)
        problem = replace(problem, speed=speed, inflow=inflow)
    return problem if problem.times.size > fit.problem.times.size else None


def _likeliest_growth(fit: Fit) -> float:
    """Return how fast the counts' variance outgrows Poisson's, as the residuals suggest."""
    data = fit.problem.data
    if not data.counted or data.noise_std is not None or np.nansum(data.exits) == 0:
        return 0.0
    # A misfit would pass for growth, and the peaks would then lose their weight.
    if fit.spare < ENOUGH_COUNTS or fit.has_pattern(0.0, 0.0):
        return 0.0
    misfit, observed = fit.exit_rows.misfit.values, data.exits[data.seen]
    growths, deviances = np.array(GROWTHS) / observed.mean(), []
    for growth in growths:
        shape, bearing = count_variances(observed + misfit, observed.mean(), growth)
        # Growth adds to Poisson's variance. In its place, it would overfit counts of 0 and 1.
        lowest = 1.0 if data.whole_counts and growth > 0 else fit.exit_rows.lowest
        scale = max(np.sum(misfit**2 / shape) / bearing.sum(), lowest)
        deviances.append(bearing @ np.log(scale * shape) + np.sum(misfit**2 / shape) / scale)
    deviances[0] -= CLEARLY
    return float(growths[np.argmin(deviances)])


def _with_steps(fit: Fit, name: str) -> Problem:
    """Return the problem with steps in place of the splines of one unknown."""
    problem, unknown = fit.problem, fit.unknown(name)
    if name == "distances":
        return replace(problem, distances=replace(unknown, basis=Steps(unknown.edges), orders=(1,)))
    t, grid = problem.data.t, problem.grid
    edges = grid[(grid < t[0]) | np.isin(grid, t)]
    return replace(problem, inflow=replace(unknown, basis=Steps(edges), orders=(1,)))


def _predicts_better(steps: Fit, smooth: Fit, name: str) -> bool:
    """Tell whether the steps would predict new data better, by Mallows' criterion.

    A jump pays for its height, and for its place: the best of n places lowers the misfit by about
    2 log n, by chance alone.
    """
    misfits = [
        np.sum(f.exit_rows.misfit.values**2 / smooth.exit_variances) for f in (smooth, steps)
    ]
    jumps, places = steps.minimum.freedom[name] - 1, steps.unknown(name).basis.size
    spared = smooth.minimum.freedom[name] - steps.minimum.freedom[name]
    gain = misfits[0] - misfits[1] + 2 * spared - 2 * jumps * np.log(places)
    return bool(steps.minimum.converged and gain > 0)
