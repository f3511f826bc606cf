"""Two classical bathtub models, solved from their own equations by SciPy's ODE solver.

They take no numbers from ``simulate``, so they serve to check it. Both start from an empty network
at time 0, and take the speed law and lane length from ``model``. Their steps shorten near any pulse
of the inflow that lasts a 20,000th of the run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853, solve_ivp

from ..checks import Array
from ..demand.inflow import cumulative_inflow
from ..demand.tabulation import BRIEFEST
from ..model import Model

ACCURATE = {"rtol": 1e-11, "atol": 1e-13}
# A step goes at most halfway to this many knots ahead in the table of the inflow.
KNOTS_AHEAD = 10


def _watching(inflow: Callable[..., Any], t: Array, *, delayed: bool = False) -> dict[str, Any]:
    """Return options for a DOP853 that steps over no pulse, nor over its ``delayed`` exit."""
    knots = cumulative_inflow(inflow, np.array([0.0, t[-1]])).x

    def room(time: float) -> float:
        ahead = knots.take(knots.searchsorted(time) + KNOTS_AHEAD, mode="clip")
        return max((ahead - time) / 2, BRIEFEST * t[-1])

    class Watching(DOP853):
        def step(self) -> Any:
            self.max_step = room(self.t)
            if delayed:  # the second unknown is when the trips that now end began
                self.max_step = min(self.max_step, room(self.y[1]) / max(self.f[1], 1))
            return super().step()

    return ACCURATE | {"method": Watching}


def vickrey(
    model: Model, inflow: Callable[..., Any], mean: float, t: Array, **options: Any
) -> Array:
    r"""Return the active trips of Vickrey's model, in which the distances are exponential.

    With the ``mean`` distance :math:`B`, :math:`\delta' = f - V(\delta / L)\, \delta / B`.
    The ``options`` go to ``solve_ivp``.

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

    return solve_ivp(change, (0, t[-1]), [0.0], t_eval=t, **(_watching(inflow, t) | options)).y[0]


def equal_lengths(model: Model, inflow: Callable[..., Any], length: float, t: Array) -> Array:
    r"""Return the active trips if every trip has the same ``length``.

    The trip that ends at :math:`t` began at :math:`\eta(t)`, where :math:`\eta' = v(t) / v(\eta)`.
    Then :math:`\delta' = f(t) - f(\eta)\, \eta'`. Each stage of the method of steps lasts one trip.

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
    options = _watching(inflow, t, delayed=True) | {"events": trip_ends, "dense_output": True}
    while start < t[-1]:
        stage = solve_ivp(change, (start, t[-1]), state, args=(earlier,), **options)
        inside = (t >= start) & (t <= stage.t[-1])
        if inside.any():
            active[inside] = stage.sol(t[inside])[0]
        start, state, earlier = stage.t[-1], [stage.y[0, -1], start, 0.0], stage.sol
    return active
