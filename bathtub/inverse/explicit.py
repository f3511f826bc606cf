"""The paper's explicit scheme for the inflow (section 4), in the paper's symbols."""

import numpy as np

from .. import checks
from ..checks import Array
from ..demand.cohorts import Cohorts
from ..forward.initial import InitialTrips
from ..model import Model

__all__ = ["explicit_inflow"]

MAX_SAMPLES = 200_000


def explicit_inflow(model: Model, t: Array, k: Array, cohorts: Cohorts) -> tuple[Array, Array]:
    r"""Return :math:`f_n` and :math:`\delta_n` from the samples ``k`` of :math:`k(t_n, 0)`."""
    checks.within_limit("samples in t", t.size, MAX_SAMPLES, "Thin the data.")
    dt, L, V = checks.even_step(t), model.lane_length, model.speed_at
    k_bar, delta_bar = InitialTrips(model).density, model.initial_trips
    xi, delta, v = np.zeros(t.size), np.zeros(t.size), np.zeros(t.size)
    delta[0], v[0] = delta_bar, V(delta_bar / L)
    for n in range(1, t.size):
        xi[n] = xi[n - 1] + v[n - 1] * dt
        # phi[m] is phi(t_m, xi_n - xi_m), for m = 0, ..., n.
        phi = cohorts.exact_density(xi[n] - xi[: n + 1], slice(n + 1))
        delta[n] = (
            k[n]
            - k_bar(xi[n])
            + delta_bar * phi[0]
            - np.sum(v[:n] * k[:n] * phi[:n]) * dt
            + np.sum(delta[:n] * (phi[1:] - phi[:n]))
        ) / phi[n]
        v[n] = V(delta[n] / L)
    f = np.diff(delta) / dt + v[:-1] * k[:-1]
    return f, delta
