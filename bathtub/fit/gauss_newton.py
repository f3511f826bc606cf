"""The penalised, non-negative fit of the nonlinear model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import lstsq, qr
from tqdm import tqdm

from ..checks import Array
from .noise import Noise
from .observations import Observations
from .penalties import Linearised, Penalty, Smooth, TotalVariation
from .posterior import gaussian_posterior, likeliest
from .sensitivity import Traffic

PENALTIES = ("smooth", "total_variation", "auto")
# After so many steps the weights and the penalty are held, lest they go round in a cycle.
CHOICES, MOST_STEPS = 25, 50


class Unknown(Protocol):
    """A non-negative function, given by its averages between ``edges``.

    It is of the order of ``typical``, and its integral is at most ``most``. ``length`` is the
    mean trip, in the unit of ``edges``. No detail finer than a cell of ``grid`` is sought.
    """

    data: Observations
    edges: Array
    grid: Array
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
        self.unknown, self.penalty, self.progress = unknown, penalty, settings.progress
        self.noise = Noise(unknown.data, settings.peak)
        self.span = unknown.edges[-1] - unknown.edges[0]
        self.wanted = settings.smoothing and max(self.span / settings.smoothing, 1)
        self.basis = penalty.averages(unknown.edges)
        self.coefficients = np.zeros(penalty.size)
        if start.any():
            self.coefficients = lstsq(self.basis, start, cond=1e-3)[0]
        self.traffic = self._traffic(self.coefficients)
        self.steps, self.caution = 0, 1e-3
        if unknown.data.speed is not None:
            # The same outflow can come from light or from heavy traffic. Speeds tell which.
            self._iterate(5, trust_speed=True)
        self.converged, misfit = self._iterate(MOST_STEPS), np.inf
        # The basis grows while the fit uses most of it, or leaves a pattern that it can lessen.
        while self.steps < CHOICES and penalty.size < penalty.most:
            residual = self.noise.exit_residual(self.traffic.fitted)
            before, misfit = misfit, float(residual @ residual)
            pattern = misfit < 0.9 * before and self.noise.has_pattern(self.traffic.fitted, 1e-5, 0)
            if not pattern and max(penalty.freedom, self.wanted or 0) < penalty.size / 2:
                break
            penalty.size = min(2 * penalty.size, penalty.most)
            self.basis = penalty.averages(unknown.edges)
            self.coefficients = np.pad(self.coefficients, (0, penalty.size))[: penalty.size]
            self.converged = self._iterate(MOST_STEPS)

    def jacobian(self, basis: Array, feedback: bool = True) -> Array:
        """Return the data's derivatives along each column of ``basis``, in standard deviations."""
        response = self.traffic.response(*self.unknown.changes(self.traffic, basis), feedback)
        return response[self.noise.seen] / self.noise.std[:, None]

    def posterior(self, variances: Array) -> tuple[Array, Array]:
        """Return :func:`gaussian_posterior` for the latest step. The constant is all but free."""
        variances = np.append((100 * self.unknown.typical) ** 2, variances)
        return gaussian_posterior(self.matrix / self.penalty.noise**0.5, variances)

    def _iterate(self, most: int, trust_speed: bool = False) -> bool:
        """Take Gauss-Newton steps, and return whether they converged."""
        penalty, size = self.penalty, self.penalty.size
        for taken in range(most):
            self.steps += 1
            self.progress.set_postfix(step=self.steps, refresh=False)
            self.progress.update(0)
            if choosing := (taken == 0 or self.steps <= CHOICES):
                self.noise.update(self.traffic.fitted, penalty.freedom, trust_speed)
            jacobian, residual = self.jacobian(self.basis), self.noise.residual(self.traffic.fitted)
            system = np.column_stack([jacobian, residual + jacobian @ self.coefficients])
            system = qr(system, mode="r")[0][: size + 1]
            system = np.pad(system, ((0, size + 1 - len(system)), (0, 0)))
            self.matrix = system[:-1, :-1]
            if choosing:
                penalty.choose(self._linearised(system, residual), self.wanted)
            step = self._solve(system[:-1, -1]) - self.coefficients
            now = self._objective(residual, self.coefficients)
            promise = now - self._objective(residual - jacobian @ step, self.coefficients + step)
            gained = self._advance(step, now, promise)
            if promise < 0.2 or abs(self.basis @ step).max() < 1e-5 * self.unknown.typical:
                return True
            if not gained:
                break
        # The Jacobian is approximate, so a last step that lies within the band may be out of reach.
        return bool(promise < 1 + penalty.freedom)

    def _linearised(self, system: Array, residual: Array) -> Linearised:
        noise = self.noise
        # Far from the answer, the error of linearising counts as noise.
        floor = max(self.caution * float(residual @ residual) / max(residual.size, 1), noise.least)
        count = max(noise.count + residual.size - noise.exits.sum() - 1, 1)
        rest, known = system[-1, -1] ** 2 + noise.presumed, noise.data.noise_std is not None
        return Linearised(system[1:-1, 1:-1], system[1:-1, -1], rest, count, floor, known)

    def _solve(self, target: Array) -> Array:
        """Return the best coefficients that keep the unknown and its integral within bounds."""
        unknown, (root, gain) = self.unknown, self.posterior(self.penalty.variances)
        rows = np.vstack([self.basis, -np.diff(unknown.edges) @ self.basis / self.span])
        bounds = np.append(np.zeros(len(self.basis)), -unknown.most / self.span)
        mean = gain @ target / self.penalty.noise**0.5
        return likeliest(mean, root, rows, bounds, 1e-8 * unknown.typical)

    def _advance(self, step: Array, now: float, promise: float) -> bool:
        """Take the best of the step, its half, and so on. Return whether any was a gain."""
        start, best = self.coefficients, 0.0
        for share in 0.5 ** np.arange(12 if promise > 1 else 1):
            traffic = self._traffic(trial := start + share * step)
            gain = now - self._objective(self.noise.residual(traffic.fitted), trial)
            if gain > best:
                best, self.coefficients, self.traffic = gain, trial, traffic
            # Stop past the best share, or when half of this one cannot even promise as much.
            if best > 0 and (gain < best or best > promise * share * (1 - share / 4)):
                break
        self.caution = min(max(self.caution * (0.1 if best > promise / 2 else 10), 1e-3), 1)
        return best > 0

    def _traffic(self, coefficients: Array) -> Traffic:
        return self.unknown.traffic(np.maximum(self.basis @ coefficients, 0))

    def _objective(self, residual: Array, coefficients: Array) -> float:
        return float(residual @ residual) / self.penalty.noise + self.penalty.cost(coefficients)


def best_fit(unknown: Unknown, start: Array, settings: Settings) -> Fit:
    """Fit with the user's penalty, beginning at ``start``."""
    grid = unknown.grid
    if settings.penalty == "total_variation":
        return Fit(unknown, start, TotalVariation(grid, unknown.typical), settings)
    smooth = Fit(unknown, start, Smooth(grid, unknown.typical), settings)
    if settings.penalty == "smooth":
        return smooth
    start = np.maximum(smooth.basis @ smooth.coefficients, 0)
    steps = Fit(unknown, start, TotalVariation(grid, unknown.typical), settings)
    # Mallows' estimate of the error in predicting new data. Steps must win it clearly.
    misfits = [np.sum(smooth.noise.residual(fit.traffic.fitted) ** 2) for fit in (smooth, steps)]
    gain = (misfits[0] - misfits[1]) / smooth.penalty.noise
    gain += 2 * smooth.penalty.freedom - 4 * steps.penalty.freedom
    return steps if steps.converged and gain > 10 else smooth
