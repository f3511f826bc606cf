"""The paper's explicit scheme for the inflow (section 4), in the paper's symbols."""

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..forward.initial import InitialTrips
from ..model import Model

MAX_SAMPLES = 200_000
# Steps kept past the longest trip: one to see a jump of phi there, and one for rounding.
MARGIN = 2


def explicit_inflow(model: Model, t: Array, k: Array, cohorts: Cohorts) -> tuple[Array, Array]:
    r"""Return :math:`f_n` and :math:`\delta_n` from the samples ``k`` of :math:`k(t_n, 0)`."""
    checks.within_limit("samples in t", t.size, MAX_SAMPLES, "Give a larger step.")
    dt, L, V = checks.even_step(t), model.lane_length, model.speed_at
    k_bar, delta_bar = InitialTrips(model).density, model.initial_trips
    xi, delta, v = np.zeros(t.size), np.zeros(t.size), np.zeros(t.size)
    delta[0], v[0] = delta_bar, V(delta_bar / L)
    for n in range(1, t.size):
        xi[n] = xi[n - 1] + v[n - 1] * dt
        # The trips that began before t_first have all ended, so their terms are zero.
        first = max(xi[:n].searchsorted(xi[n] - cohorts.reach) - MARGIN, 0)
        m, m_and_n = slice(first, n), slice(first, n + 1)
        phi = cohorts.exact_density(xi[n] - xi[m_and_n], m_and_n)  # phi(t_m, xi_n - xi_m)
        delta[n] = (
            k[n]
            - k_bar(xi[n])
            + delta_bar * phi[0]
            - np.sum(v[m] * k[m] * phi[:-1]) * dt
            + np.sum(delta[m] * (phi[1:] - phi[:-1]))
        ) / phi[-1]
        v[n] = V(delta[n] / L)
    f = np.diff(delta) / dt + v[:-1] * k[:-1]
    return f, delta
