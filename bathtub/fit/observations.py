"""The data of a regularized fit: what was observed, and how its noise varies."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from .. import checks
from ..checks import Array

FEWEST = 3


@dataclass(frozen=True)
class Observations:
    """Exits and speeds, each at the times ``t`` or over its intervals, with NaN in the gaps."""

    t: Array
    exits: Array
    noise_std: Array | None
    speed: Array | None

    @property
    def counted(self) -> bool:
        return self.exits.size < self.t.size

    @property
    def whole_counts(self) -> bool:
        """Whether the exits are numbers of single trips, with a noise that is to be estimated."""
        whole = np.nansum(self.exits) > 0 and np.nansum(self.exits % 1) == 0
        return bool(self.counted and whole and self.noise_std is None)

    @property
    def values(self) -> Array:
        """The exits, then the speeds."""
        return self.exits if self.speed is None else np.append(self.exits, self.speed)

    def between(self, first: int, last: int) -> "Observations":
        """Return the part from ``t[first]`` to ``t[last]``."""
        series = {
            "t": self.t,
            "exits": self.exits,
            "noise_std": self.noise_std,
            "speed": self.speed,
        }
        parts = {
            name: values[first : last + (values.size == self.t.size)]
            for name, values in series.items()
            if values is not None
        }
        return replace(self, **parts)

    def observe(
        self, times: Array, finished: Array, exit_density: Array, odometer: Array, speed: Array
    ) -> Array:
        """Turn a solution at ``times``, or columns of changes to one, into ``values``."""

        def at_t(series: Array) -> Array:
            return make_interp_spline(times, series, k=1)(self.t)

        exits = np.diff(at_t(finished), axis=0) if self.counted else at_t(exit_density)
        if self.speed is None:
            return exits
        if self.speed.size == self.t.size:
            return np.concatenate([exits, at_t(speed)])
        return np.concatenate([exits, (np.diff(at_t(odometer), axis=0).T / np.diff(self.t)).T])


def read_observations(
    t: Array,
    exit_density: ArrayLike | None,
    exit_counts: ArrayLike | None,
    noise_std: ArrayLike | None,
    speed: ArrayLike | None,
) -> Observations:
    """Check a user's series."""
    if exit_counts is not None:
        name, per, size, given = "exit_counts", "interval", t.size - 1, exit_counts
    else:
        assert exit_density is not None
        name, per, size, given = "exit_density", "time", t.size, exit_density
    exits = checks.samples(name, given, size, per, gaps=True)
    if (seen := np.count_nonzero(~np.isnan(exits))) < FEWEST:
        raise ValueError(f"{name} has {seen} value(s) that are not NaN. Give at least {FEWEST}.")
    if exit_counts is not None:
        _refuse_negative(name, exits, 1e-9 * float(np.nanmax(exits)), "Mark missing counts as NaN.")
    if noise_std is not None:
        if np.ndim(noise_std) == 0:
            noise_std = np.full(size, checks.positive("noise_std", noise_std, or_zero=True))
        noise_std = checks.samples("noise_std", noise_std, size, per, gaps=True)
        noise_std = checks.vector("noise_std", np.where(np.isnan(exits), 0, noise_std))
        _refuse_negative("noise_std", noise_std, 0, "Give standard deviations.")
    if speed is not None:
        speed = checks.vector("speed", speed, gaps=True)
        if speed.size not in (t.size, t.size - 1):
            raise ValueError(
                f"speed has length {speed.size}, but t has {t.size} times. Give one speed per "
                "time, or one mean speed per interval."
            )
        # Noise may take a speed near a standstill a little below zero.
        slack = np.nan_to_num(speed).max() / 4
        _refuse_negative("speed", speed, slack, "Mark missing speeds as NaN.")
    return Observations(t, exits, noise_std, speed)


def _refuse_negative(name: str, values: Array, slack: float, remedy: str) -> None:
    bad = np.flatnonzero(values < -slack)
    if bad.size:
        raise ValueError(f"{name}[{bad[0]}] is negative ({values[bad[0]]:g}). {remedy}")
