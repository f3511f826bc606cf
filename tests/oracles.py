"""Solutions found without the package's solvers."""

import numpy as np
from scipy import special
from scipy.integrate import solve_ivp


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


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
