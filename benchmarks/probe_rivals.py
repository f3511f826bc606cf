"""Simple guesses at the starts that use the same exits and probes as the fit, and no model.

Each returns the starts in each of some evenly spaced intervals.
"""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

# In intervals: how near a probe must end to speak for an exit, and how much a guess is smoothed.
REACHES = (0.25, 0.5, 1, 2, 4, 8, 16, 32)
SMOOTHINGS = (0, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6)


def scaled_probes(edges, counts, probes, reach):
    """Scale up the probes' own starts, by their share of all the exits."""
    return probes.start_counts(edges) * counts.sum() / probes.exit_counts(edges).sum()


def varying_shift(edges, counts, probes, reach):
    """Move the curve of total exits back by the mean duration of the probes that end nearby."""
    begun = np.sort(edges - _nearness(edges, probes, reach * _step(edges)) @ probes.duration)
    return np.diff(np.interp(edges, begun, np.append(0, np.cumsum(counts))))


def spread_back(edges, counts, probes, reach):
    """Give each interval's exits the durations of the probes that end nearby."""
    step = _step(edges)
    exits = counts[:, None] * _nearness(edges[:-1] + step / 2, probes, reach * step)
    # An interval that is moved back overlaps two others.
    first, into_next = np.divmod(np.arange(counts.size)[:, None] - probes.duration / step, 1)
    cells = np.arange(counts.size + 1) - 0.5
    return sum(
        np.histogram(first + later, cells, weights=exits * share)[0]
        for later, share in ((0, 1 - into_next), (1, into_next))
    )


RIVALS = {
    "scaled probes": scaled_probes,
    "varying shift": varying_shift,
    "spread back": spread_back,
}


def best_errors(runs):
    """Return each rival's RMS error, at the one reach and smoothing that are best for these runs.

    A run is a day, its probes and the intervals that are scored. Choosing by the true starts
    favours the rivals: the fit has no such help.
    """
    errors = {}
    for name, rival in RIVALS.items():
        squares = [_mean_squares(rival, *run) for run in runs]
        errors[name] = float(np.sqrt(np.mean(squares, axis=0).min()))
    return errors


def _mean_squares(rival, day, probes, scored):
    truth = day.trips.start_counts(day.edges)
    guesses = [rival(day.edges, day.counts, probes, reach) for reach in REACHES]
    return [
        np.mean(((gaussian_filter1d(guess, width) if width else guess) - truth)[scored] ** 2)
        for guess, width in product(guesses, SMOOTHINGS)
    ]


def _step(edges):
    return edges[1] - edges[0]


def _nearness(times, probes, reach):
    """Return weights on the probes, which for each time add up to 1."""
    return softmax(np.log(probes.weight) - ((times[:, None] - probes.end) / reach) ** 2 / 2, axis=1)
