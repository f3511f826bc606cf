"""A simple guess at the starts that uses the same exits and probes as the fit, and no model."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

import bathtub as bt

REACHES, WIDTHS = (0.25, 1, 4, 16), (0.01, 0.5, 1, 2, 4, 8)  # in intervals, which must be equal


def spread_back(edges, counts, probes, reach):
    """Move each interval's exits back by the durations of the probes that end nearby."""
    distance = (edges[:-1, None] - probes.end) / (edges[1] - edges[0]) + 0.5
    shares = softmax(-((distance / reach) ** 2) / 2, axis=1)
    ended = np.cumsum(counts[:, None] * shares, axis=0)
    moves = zip(probes.duration, ended.T, strict=True)
    return np.diff(sum(np.interp(edges + d, edges, np.append(0, n)) for d, n in moves))


def guesses(edges, counts, probes):
    """Scale up the probes' own starts, or spread the exits back. Then smooth, more or less."""
    rough = [probes.start_counts(edges) * counts.sum() / probes.exit_counts(edges).sum()]
    rough += [spread_back(edges, counts, probes, reach) for reach in REACHES]
    return np.array([gaussian_filter1d(guess, width) for guess in rough for width in WIDTHS])


def simple_rival(edges, counts, probes, folds=10, best=3):
    """Average the few guesses that best predict the starts of probes that they did not see."""
    fold = np.random.default_rng(0).permutation(len(probes)) % folds
    scale = folds * counts.sum() / np.histogram(probes.end, edges)[0].sum()
    settled = edges[1:] <= edges[-1] - 3 * probes.mean_duration  # most of these trips have ended
    loss = 0
    for n in range(folds):
        seen, unseen = (bt.Trips(probes.start[k], probes.end[k]) for k in (fold != n, fold == n))
        misses = guesses(edges, counts, seen) - scale * unseen.start_counts(edges)
        loss += np.sum(misses[:, settled] ** 2, axis=1)
    return guesses(edges, counts, probes)[loss.argsort()[:best]].mean(axis=0)


def errors(runs):
    """Return the rival's RMS error, and that of the one guess that is best for these runs.

    A run is a day, its probes and the intervals that are scored. The best guess is found with the
    true starts, a help that no user has.
    """
    squares = []
    for day, probes, scored in runs:
        data = day.edges, day.counts, probes
        misses = np.vstack([simple_rival(*data), guesses(*data)]) - day.trips.start_counts(
            day.edges
        )
        squares.append(np.mean(misses[:, scored] ** 2, axis=1))
    honest, *each = np.sqrt(np.mean(squares, axis=0))
    return {"cross-validated": honest, "with hindsight": min(each)}
