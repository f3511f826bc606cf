"""Two classical bathtub models, solved from their own equations by SciPy's ODE solver.

They share no numerics with ``simulate``, so they serve to check it. Both start from an empty
network at time 0, take the speed law and lane length from ``model``, and need a smooth inflow.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from ..checks import Array
from ..model import Model

__all__ = ["equal_lengths", "vickrey"]

ACCURATE = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}


def vickrey(
    model: Model, inflow: Callable[..., Any], mean: float, t: Array, **options: Any
) -> Array:
    r"""Return :math:`\delta(t)` from :math:`\delta' = f - V(\delta / L)\, \delta / B`.

    Distances are exponential with ``mean`` :math:`B`. The ``options`` go to ``solve_ivp``.

    Examples
    --------
    >>> import numpy as np
    >>> import bathtub as bt
    >>> from bathtub.forward.classical import vickrey
    >>> model = bt.Model(10, bt.greenshields())
    >>> vickrey(model, lambda t: 0.8, mean=2, t=np.array([0, 100])).round(6)
    array([0., 2.])
    """

    def change(time: float, state: Array) -> list[float]:
        active = state[0]
        return [inflow(time) - model.speed_at(active / model.lane_length) * active / mean]

    return solve_ivp(change, (0, t[-1]), [0.0], t_eval=t, **(ACCURATE | options)).y[0]


def equal_lengths(model: Model, inflow: Callable[..., Any], length: float, t: Array) -> Array:
    r"""Return :math:`\delta(t)` from :math:`\delta' = f(t) - f(\eta)\, \eta'`.

    Every trip has the same ``length``. The one that ends at :math:`t` began at :math:`\eta(t)`,
    and :math:`\eta' = v(t) / v(\eta)`. Each stage of the method of steps lasts one trip.

    Examples
    --------
    >>> import numpy as np
    >>> import bathtub as bt
    >>> from bathtub.forward.classical import equal_lengths
    >>> model = bt.Model(10, bt.greenshields())
    >>> equal_lengths(model, lambda t: 0.8, length=2, t=np.array([0, 1, 2])).round(6)
    array([0. , 0.8, 1.6])
    """

    def change(time: float, state: Array, earlier: Any) -> list[float]:
        active, eta, _ = state
        speed = model.speed_at(active / model.lane_length)
        if earlier is None:  # no trip has ended yet
            return [inflow(time), 0.0, speed]
        # The solver's trial steps may overshoot the stage before.
        eta = min(max(eta, earlier.t_min), earlier.t_max)
        pace = speed / model.speed_at(earlier(eta)[0] / model.lane_length)
        return [inflow(time) - inflow(eta) * pace, pace, speed]

    def trip_ends(time: float, state: Array, earlier: Any) -> float:
        return state[2] - length

    trip_ends.terminal = True  # type: ignore[attr-defined]
    active, start, state, earlier = np.zeros(t.size), 0.0, [0.0, 0.0, 0.0], None
    while start < t[-1]:
        options = ACCURATE | {"args": (earlier,), "events": trip_ends, "dense_output": True}
        stage = solve_ivp(change, (start, t[-1]), state, **options)
        inside = (t >= start) & (t <= stage.t[-1])
        if inside.any():
            active[inside] = stage.sol(t[inside])[0]
        start, state, earlier = stage.t[-1], [stage.y[0, -1], start, 0.0], stage.sol
    return active
