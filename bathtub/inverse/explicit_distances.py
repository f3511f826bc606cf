"""The paper's two-step scheme for the distance density (section 5.2), in the paper's symbols."""

import numpy as np

from .. import checks
from ..checks import Array
from ..forward.initial import InitialTrips
from ..model import Model

MAX_CELLS = 200_000
# An f(0) below this share of the inflow's peak is zero but for rounding.
ZERO_INFLOW = 1e-9


def integrate_traffic(model: Model, t: Array, k: Array, f: Array) -> tuple[Array, Array, Array]:
    r"""Step one: return :math:`\delta_n`, :math:`v_n` and :math:`\xi_n`, by Euler's method."""
    dt, L, V = checks.even_step(t), model.lane_length, model.speed_at
    delta = np.full(t.size, float(model.initial_trips))
    for n in range(t.size - 1):
        delta[n + 1] = delta[n] + dt * (f[n] - V(delta[n] / L) * k[n])
    v = model.speeds_at(delta / L)
    return delta, v, np.append(0.0, np.cumsum(v[:-1] * dt))


def solve_first_kind(weights: Array, data: Array) -> Array:
    r"""Step two: solve :math:`\sum_{l \le j} \text{weights}_{j-l}\, \phi_l = \text{data}_j`."""
    phi = np.zeros(data.size)
    for j in range(data.size):
        phi[j] = (data[j] - weights[j:0:-1] @ phi[:j]) / weights[0]
    return phi


def explicit_distances(
    model: Model,
    t: Array,
    k: Array,
    f: Array,
    dx: float,
    *,
    longest: float = np.inf,
    as_printed: bool = False,
) -> tuple[Array, Array, Array]:
    r"""Return :math:`x_j`, :math:`\phi_l` and :math:`\delta_n`, given ``k`` and ``f`` at ``t``.

    The paper's sum gives each cell's share of the trips. Unless ``as_printed`` is set, that is
    divided by ``dx`` to give the density. The cells end at ``longest``, or as far as the traffic
    has moved.
    """
    if f[0] <= ZERO_INFLOW * f.max():
        raise ValueError(
            "inflow is 0 at the first time, and the explicit scheme divides by f(0). "
            "Use method='regularized'."
        )
    delta, v, xi = integrate_traffic(model, t, k, f)
    moving = slice(np.append(v, 0).argmin())  # nothing is learnt once the traffic stands still
    length = xi[moving].max(initial=0.0)
    cells = np.floor(min(length, longest) / dx)
    checks.within_limit("cells in x", cells, MAX_CELLS, "Use a larger step, or give longest.")
    checks.step_covered(dx, length)
    x = dx * np.arange(cells + 1)
    k_j, f_j, v_j = (np.interp(x, xi[moving], series[moving]) for series in (k, f, v))
    weights = f_j / v_j if as_printed else f_j / v_j * dx
    return x, solve_first_kind(weights, (k_j - InitialTrips(model).density(x))[1:]), delta
