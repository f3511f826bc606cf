"""How much each datum weighs in a fit, and what the residuals say about the noise."""

import numpy as np

from ..checks import Array
from .observations import Observations

# No data are fitted more closely than this, relative to the largest: the solver is not exact.
EXACT = 1e-6
# Whole-number counts are presumed to be Poisson, with the weight of this many data.
POISSON_WEIGHT = 4


class Noise:
    r"""The data's variances, up to one factor that the fit estimates (or 1, given ``noise_std``).

    A count of mean :math:`\mu` has a variance proportional to :math:`\mu (1 + c \mu)`.

    Attributes
    ----------
    variances, real : ndarray
        The exits' variances, padded so that no weight is infinite, and the share that is not
        padding. A count that is fitted as 0 says nothing about the factor.
    std : ndarray
        The standard deviations of all data outside the gaps: the exits, then the speeds.
    count, presumed : float
        The number of exits that bear on the factor, and the presumed ones' sum of squares.
    least : float
        The smallest factor allowed.
    """

    def __init__(self, data: Observations, peak: float) -> None:
        self.data, self.peak = data, peak
        self.seen, self.exits = ~np.isnan(data.values), ~np.isnan(data.exits)
        self.count = 0.0

    def update(self, fitted: Array, freedom: float, trust_speed: bool) -> None:
        """Weigh the data by a fit that has ``freedom`` degrees of freedom."""
        data, (means, speed) = self.data, np.split(fitted, [self.exits.size])
        self.real = np.ones(means.size)
        if not self.count:  # nothing is fitted yet
            means = np.nan_to_num(data.exits)
        if data.noise_std is not None:
            self.variances = np.maximum(data.noise_std, EXACT * self.peak) ** 2
        elif data.counted and np.nansum(data.exits) > 0:
            # Misfit would pass for c > 0, and the peaks would then lose their weight.
            noise_only = self.count - freedom > 30 and not self.has_pattern(fitted, 0, 0)
            self._weigh_counts(means, [0, 0.3, 1, 3, 10] if noise_only else [0])
        else:
            self.variances = np.ones(means.size)
        self.least = max(
            (EXACT * self.peak) ** 2 / self.variances.max(), data.noise_std is not None
        )
        weight = POISSON_WEIGHT * data.whole_counts
        self.count = self.real[self.exits].sum() + weight
        self.presumed = weight * means.sum() / (self.variances @ self.real)
        variances = self.variances
        if data.speed is not None and self.seen[means.size :].any():
            observed = data.speed[self.seen[means.size :]]
            # The second differences of white noise have six times its variance.
            rough = np.sum(np.diff(observed, 2) ** 2) / (6 * observed.size)
            misfit = 0 if trust_speed else np.nanmean((data.speed - speed) ** 2)
            variance = max(misfit, rough, (1e-4 * speed.max()) ** 2, 1e-30)
            variances = np.append(variances, variance / self.factor(fitted, freedom))
        self.std = np.sqrt(np.pad(variances, (0, fitted.size - variances.size), "edge")[self.seen])

    def _weigh_counts(self, means: Array, growths: list[float]) -> None:
        """Take the :math:`c`, in units of one over the mean count, that suits the residuals."""
        counts, seen = self.data.exits, self.exits
        typical = counts[seen].mean()
        padded = np.maximum(means, 0) + typical / 50
        self.real = np.maximum(means / padded, 1e-9)
        candidates = padded * (1 + np.outer(growths, padded / typical))
        squares = ((counts - means) ** 2 + (EXACT * self.peak) ** 2) / candidates
        factors = squares[:, seen].sum(axis=1, keepdims=True) / self.real[seen].sum()
        deviance = np.log(factors * candidates[:, seen]) @ self.real[seen]
        deviance[0] -= 4  # c = 0 stands unless the evidence against it is clear
        self.variances = candidates[deviance.argmin()]

    def residual(self, fitted: Array) -> Array:
        """Return the data less the fit, in standard deviations."""
        return (self.data.values - fitted)[self.seen] / self.std

    def exit_residual(self, fitted: Array) -> Array:
        """Return the exits less the fit."""
        return (self.data.exits - fitted[: self.exits.size])[self.exits]

    def factor(self, fitted: Array, freedom: float) -> float:
        """Return the factor on ``variances`` that the exits' residuals imply."""
        squares = np.sum(self.exit_residual(fitted) ** 2 / self.variances[self.exits])
        return max((squares + self.presumed) / max(self.count - freedom, 1), self.least)

    def has_pattern(self, fitted: Array, tolerance: float, correlation: float) -> bool:
        """Tell whether the exits' residuals pass ``tolerance``, and neighbours are correlated."""
        residual = self.exit_residual(fitted)
        if abs(residual).max(initial=0) <= tolerance * self.peak:
            return False
        z = residual / self.std[: residual.size]
        return bool(z[1:] @ z[:-1] > max(correlation, 3 / z.size**0.5) * (z @ z))
