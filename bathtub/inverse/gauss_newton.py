"""The penalised, non-negative fit of the nonlinear model, with its band and its diagnosis."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import stats
from scipy.linalg import lstsq, qr, solve_triangular
from scipy.optimize import nnls
from tqdm import tqdm

from ..checks import Array
from .observations import Observations
from .penalties import Linearised, Penalty, Smooth, TotalVariation, peaks
from .sensitivity import Traffic

PENALTIES = ("smooth", "total_variation", "auto")
MOST_ITERATIONS = 60
# Whole-number counts are presumed to be Poisson, with the weight of this many data.
POISSON_WEIGHT = 4


class Unknown(Protocol):
    """A non-negative function, given by its averages between ``edges``.

    It is of the order of ``typical``, and its integral is at most ``most``. ``length`` is the
    mean trip, in the unit of ``edges``.
    """

    data: Observations
    edges: Array
    typical: float
    length: float
    most: float

    def traffic(self, values: Array) -> Traffic: ...

    def changes(self, traffic: Traffic, basis: Array) -> tuple[Array, Array, Array]:
        """Return the changes in started trips, active trips and exit density, odometer fixed."""


@dataclass(frozen=True)
class Settings:
    """A user's choices, the size of a large exit in the data, and the progress bar."""

    penalty: str
    smoothing: float | None
    peak: float
    progress: tqdm


class Fit:
    """Minimise the weighted misfit plus the penalty, which is chosen anew at each step."""

    def __init__(
        self, unknown: Unknown, start: Array, penalty: Penalty, settings: Settings
    ) -> None:
        self.unknown, self.penalty, self.settings = unknown, penalty, settings
        self.data = data = unknown.data
        self.span = unknown.edges[-1] - unknown.edges[0]
        self.wanted = settings.smoothing and max(self.span / settings.smoothing, 1)
        self.seen = ~np.isnan(data.values)
        self.basis, self.noise = penalty.averages(unknown.edges), 0.0
        self.coefficients = np.zeros(1)
        if start.any():
            self.coefficients = lstsq(self.basis, start, cond=1e-3)[0]
            start = np.maximum(self.basis @ self.coefficients, 0)
        self.traffic = unknown.traffic(start)
        while True:
            self.basis = penalty.averages(unknown.edges)
            self.coefficients = np.pad(
                self.coefficients, (0, penalty.size - self.coefficients.size)
            )
            self.converged = self._iterate()
            crowded = max(penalty.freedom, self.wanted or 0) > penalty.size / 2
            if penalty.size == penalty.most or not (crowded or self._has_pattern(1e-5, 0)):
                break
            penalty.size = min(2 * penalty.size, penalty.most)

    @property
    def residual(self) -> Array:
        return (self.data.values - self.traffic.fitted)[self.seen]

    def _weigh(self) -> None:
        """Set the data's standard deviations, up to the factor ``sqrt(noise)``."""
        data, (exits, speed) = self.data, np.split(self.traffic.fitted, [self.data.exits.size])
        least = 1e-7 * self.settings.peak
        means = exits if self.noise else np.nan_to_num(data.exits)  # before the first step
        variances = self.variances = data.exit_variances(means, least)
        self.least = max(least**2 / variances.max(), data.noise_std is not None)
        self.presumed = (
            POISSON_WEIGHT * data.whole_counts * np.array([np.mean(means / variances), 1])
        )
        if data.speed is not None:
            squares = np.nansum((data.exits - exits) ** 2 / variances) + self.presumed[0]
            spare = max(np.isfinite(data.exits).sum() - self.penalty.freedom, 1) + self.presumed[1]
            relative = data.speed_variance(speed) / max(squares / spare, self.least)
            variances = np.append(variances, np.full(speed.size, relative))
        self.std = np.sqrt(variances[self.seen])

    def _jacobian(self, basis: Array, feedback: bool = True) -> Array:
        changes = self.unknown.changes(self.traffic, basis)
        return self.traffic.response(*changes, feedback)[self.seen] / self.std[:, None]

    def _iterate(self) -> bool:
        """Take Gauss-Newton steps, and return whether they converged."""
        penalty, size = self.penalty, self.penalty.size
        for iteration in range(MOST_ITERATIONS):
            self.settings.progress.update(0)
            settled = iteration >= MOST_ITERATIONS // 3  # in case the choices go round in a cycle
            if not settled:
                self._weigh()
            jacobian, residual = self._jacobian(self.basis), self.residual / self.std
            system = np.column_stack([jacobian, residual + jacobian @ self.coefficients])
            system = qr(system, mode="r")[0][: size + 1]
            system = np.pad(system, ((0, size + 1 - len(system)), (0, 0)))
            self.matrix, target = system[:-1, :-1], system[:-1, -1]
            if not settled:
                penalty.choose(self._linearised(system, residual), self.wanted)
                self.noise = penalty.noise
            root, gain = self._posterior(penalty.variances)
            step = self._constrain(gain @ target, root) - self.coefficients
            now = self._objective(self.traffic, self.coefficients)
            hoped = np.sum((residual - jacobian @ step) ** 2) / self.noise
            promise = now - hoped - penalty.cost(self.coefficients + step)
            for share in 0.5 ** np.arange(12 if promise > 1 else 1):
                trial = self.coefficients + share * step
                traffic = self.unknown.traffic(np.maximum(self.basis @ trial, 0))
                if now - self._objective(traffic, trial) > 0.1 * share * max(promise, 0):
                    self.coefficients, self.traffic = trial, traffic
                    break
            else:
                # The Jacobian is approximate, so the last fraction of a band may be out of reach.
                return promise < 1 + penalty.freedom or self._negligible(step)
            if promise < 0.2 or self._negligible(step):
                return True
        return promise < 1 + penalty.freedom

    def _negligible(self, step: Array) -> bool:
        return abs(self.basis @ step).max() < 1e-5 * self.unknown.typical

    def _objective(self, traffic: Traffic, coefficients: Array) -> float:
        residual = (self.data.values - traffic.fitted)[self.seen] / self.std
        return residual @ residual / self.noise + self.penalty.cost(coefficients)

    def _linearised(self, system: Array, residual: Array) -> Linearised:
        # Far from the answer, the error of linearising counts as noise.
        floor = max(1e-3 * residual @ residual / max(residual.size, 1), self.least)
        rest, count = self.presumed + (system[-1, -1] ** 2, max(residual.size - 1, 1))
        known = self.data.noise_std is not None
        return Linearised(system[1:-1, 1:-1], system[1:-1, -1], rest, count, floor, known)

    def _posterior(self, variances: Array) -> tuple[Array, Array]:
        """Return a square root of the coefficients' covariance, and the map from data to mean."""
        prior = np.sqrt(np.append((100 * self.unknown.typical) ** 2, variances))
        used = np.flatnonzero(prior)
        scaled = self.matrix[:, used] * (prior[used] / self.noise**0.5)
        q = qr(np.vstack([scaled, np.eye(used.size)]), mode="economic")[0]
        root = np.zeros((prior.size, used.size))
        root[used] = prior[used, None] * q[prior.size :]  # this block of Q is the inverse of R
        return root, root @ q[: prior.size].T / self.noise**0.5

    def _constrain(self, mean: Array, root: Array) -> Array:
        """Return the likeliest coefficients that keep the unknown and its integral in bounds."""
        unknown = self.unknown
        average = np.diff(unknown.edges) @ self.basis / self.span
        rows = np.vstack([self.basis, -average])
        bounds = np.append(np.zeros(len(self.basis)), -unknown.most / self.span)
        directions, shortfall = rows @ root, bounds - rows @ mean
        norms = np.linalg.norm(directions, axis=1)
        held, shift = np.zeros(bounds.size, bool), np.zeros(root.shape[1])
        for _ in range(50):
            left = np.where(held, -np.inf, shortfall - directions @ shift)
            broken = left > 1e-8 * unknown.typical
            if not broken.any():
                break
            held |= broken & peaks(left)
            # The shortest shift that meets linear inequalities, from its non-negative dual.
            dual = np.vstack([directions[held].T, shortfall[held]]) / norms[held]
            dual[-1] /= (unit := dual[-1].max())
            weights = nnls(dual, np.eye(1, len(dual), len(dual) - 1)[0], maxiter=30 * held.sum())[0]
            shift = unit * (dual[:-1] @ weights) / max(1 - dual[-1] @ weights, 1e-14)
        return mean + root @ shift

    def _has_pattern(self, tolerance: float, correlation: float) -> bool:
        """Tell whether the exits' residuals are both correlated and not negligible."""
        residual = self.residual[: np.count_nonzero(~np.isnan(self.data.exits))]
        if not residual.size or abs(residual).max() <= tolerance * self.settings.peak:
            return False
        z = residual / self.std[: residual.size]
        return bool(z[1:] @ z[:-1] > max(correlation, 3 / z.size**0.5) * (z @ z))

    def explains_data(self) -> bool:
        """Tell whether what is left of the exits looks like their noise."""
        if self.data.noise_std is None:
            return not self._has_pattern(1e-3, 0.5)
        std = np.maximum(self.data.noise_std, 1e-4 * self.settings.peak)
        z = (self.data.exits - self.traffic.fitted[: std.size]) / std
        count = max(np.count_nonzero(~np.isnan(z)), 1)
        return bool(np.nansum(z**2) <= max(2 * count, stats.chi2.isf(1e-4, count)))

    def summary(self, cells: Array) -> tuple[Array, Array, Array]:
        """Return each cell's average, half its 95% band, and whether the exits bear on it."""
        averages = self.penalty.averages(cells)
        values = np.maximum(averages @ self.coefficients, 0)
        spread = np.linalg.norm(averages @ self._posterior(self.penalty.spread)[0], axis=1)
        spare = max(self.seen.sum() - self.penalty.freedom, POISSON_WEIGHT)
        quantile = stats.t.ppf(0.975, spare if self.data.noise_std is None else np.inf)
        return values, quantile * spread, self._recovered_share(cells)

    def _recovered_share(self, cells: Array) -> Array:
        """Return how much of a uniform rise in the unknown the exits reveal, cell by cell.

        The prior here is white noise, so unlike the penalty it carries nothing from a cell to
        its neighbours. Its average over one mean trip is as uncertain as the unknown is large.
        """
        edges = self.unknown.edges
        group = np.arange(edges.size - 1) // -(-(edges.size - 1) // 800)
        basis = np.eye(group[-1] + 1)[group]
        jacobian = self._jacobian(basis, feedback=False)
        width = np.diff(edges) @ basis
        # However exact the data, a trace from the far tail of the distances is not enough.
        noise = np.maximum(self.noise**0.5, 1e-3 * self.settings.peak / self.std)[:, None]
        jacobian *= self.unknown.typical * np.sqrt(self.unknown.length / width) / noise
        r = qr(np.vstack([jacobian, np.eye(width.size)]), mode="r")[0][: width.size]
        missed = solve_triangular(r, solve_triangular(r, width**0.5, trans="T")) / width**0.5
        total = np.append(0, np.cumsum((1 - missed[group]) * np.diff(edges)))
        return np.diff(np.interp(cells, edges, total)) / np.diff(cells)


def best_fit(unknown: Unknown, grid: Array, start: Array, settings: Settings) -> Fit:
    """Fit with the user's penalty, whose finest detail is a cell of ``grid``."""
    if settings.penalty == "total_variation":
        return Fit(unknown, start, TotalVariation(grid, unknown.typical), settings)
    smooth = Fit(unknown, start, Smooth(grid, unknown.typical), settings)
    if settings.penalty == "smooth":
        return smooth
    start = np.maximum(smooth.basis @ smooth.coefficients, 0)
    steps = Fit(unknown, start, TotalVariation(grid, unknown.typical), settings)
    # Mallows' estimate of the error in predicting new data. Steps must win it clearly.
    misfits = [np.sum((fit.residual / smooth.std) ** 2) / smooth.noise for fit in (smooth, steps)]
    gain = misfits[0] + 2 * smooth.penalty.freedom - misfits[1] - 4 * steps.penalty.freedom
    return steps if steps.converged and gain > 10 else smooth
