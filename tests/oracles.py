"""Solutions found without the package's solvers."""

import numpy as np
from scipy import special, stats
from scipy.integrate import solve_ivp

import bathtub as bt

ERLANG = bt.Model(10, bt.greenshields(), stats.gamma(2))


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def waves(t):
    return 0.5 + 0.3 * np.sin(t)


def mean_of_waves(edges):
    return 0.5 - 0.3 * np.diff(np.cos(edges)) / np.diff(edges)


def example_1a(t, f=0.15, length=10):
    """Until the edge of phi arrives, k(t, 0) = f t / L and the equation for delta is linear."""
    root = np.sqrt(f / 2) / length
    integral = np.sqrt(np.pi) / (2 * root) * special.erf(root * t)
    return length - np.exp((root * t) ** 2) * (length - f * integral)


def phases(t, generator, entry, inflow=waves, start=None, weights=None):
    """Active trips and exit density when distances are of phase type, with V = 1 - density.

    The trips in each exponential phase obey an ODE. ``weights`` turn them into the density.
    """
    generator = np.array(generator, dtype=float)
    weights = np.full(len(generator), 0.1) if weights is None else weights

    def change(time, trips):
        speed = max(1 - trips @ weights, 0)
        return inflow(time) * np.array(entry) + speed * trips @ generator

    start = np.zeros(len(generator)) if start is None else start
    trips = solve_ivp(change, (t[0], t[-1]), start, "DOP853", t, rtol=1e-12, atol=1e-14).y
    return trips.sum(axis=0), -generator.sum(axis=1) @ trips


def erlang(t, inflow, model=ERLANG, start=(0, 0), breaks=(), weights=(0.1, 0.1)):
    """Active trips and exit density from the two phases' ODE, which restarts at ``breaks``."""

    def change(time, trips):
        speed = model.speed_at(trips @ weights)
        return [inflow(time) - speed * trips[0], speed * (trips[0] - trips[1])]

    edges, found = [0, *breaks, t[-1]], np.empty((2, t.size))
    for span in zip(edges, edges[1:], strict=False):
        part = solve_ivp(change, span, start, "DOP853", None, True, rtol=1e-13, atol=1e-14)
        start, inside = part.y[:, -1], t >= span[0]
        found[:, inside] = part.sol(np.minimum(t[inside], span[1]))
    return np.array([found.sum(axis=0), found[1]])


def true_error(run, exact):
    errors = abs(np.array([run.active, run.exit_density]) - exact).max(axis=1)
    return (errors / np.max(exact, axis=1)).max()
