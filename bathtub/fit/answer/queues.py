"""The queue that counts alone cannot see: near capacity, a heavier load has the same outflow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...results import Estimate
from ..engine import Fit

# Exits cannot show a queue if a load heavier by the first factor sends out at most the second.
HEAVIER, SAME_OUTFLOW = 1.5, 1.1
# Such a queue builds and drains over about this many mean trips.
DRAINING = 3.0

#: Writes a time as the user's clock shows it.
Clock = Callable[[float], str]


def allow_for_queue(estimate: Estimate, fit: Fit, clock: Clock) -> tuple[Estimate, list[str]]:
    """Warn where the exits may hide a queue. Unless the law is exact, widen the bands by it too.

    The linearised posterior sees only the neighbourhood of the light load that the fit found.
    """
    problem, model, data = fit.problem, fit.problem.model, fit.problem.data
    if model is None or not data.counted or data.speed is not None or problem.probes is not None:
        return estimate, []
    t, active = data.t, np.maximum(problem.to_times @ fit.prediction.active.values, 0)
    speed, slower = (model.speeds_at(x * active / model.lane_length) for x in (1, HEAVIER))
    saturated = HEAVIER * slower <= SAME_OUTFLOW * speed
    if not saturated.any():
        return estimate, []
    doubt = (
        f"The exits may hide a queue from {clock(t[saturated][0])} to {clock(t[saturated][-1])}: "
        "the network is near capacity, where a much heavier load ends trips at the same rate. "
        "Trips may have started earlier than estimated, and more may be under way than the band "
        "allows. Give a few complete trips as probes=, or the observed speed=."
    )
    if model.speed_error == 0 or not speed.all():
        return estimate, [doubt]

    # For each time, the queue that the latest saturated time may hide, until it has drained.
    latest = np.maximum.accumulate(np.where(saturated, np.arange(t.size), 0))
    draining = DRAINING * problem.duration * problem.speed.free / speed[latest]
    queue = (HEAVIER - 1) * active[latest] * (saturated[latest] & (t - t[latest] < draining))
    rate = (queue / draining)[:-1]
    wider = {}
    for centre, prefix, extra in (
        ("values", "", rate),
        ("starts", "starts_", rate * np.diff(t)),
        ("active", "active_", queue),
    ):
        middle, lower, upper = (
            getattr(estimate, n) for n in (centre, f"{prefix}lower", f"{prefix}upper")
        )
        wider[f"{prefix}upper"] = middle + np.hypot(upper - middle, extra)
        if centre != "active":  # a hidden queue only adds active trips
            wider[f"{prefix}lower"] = np.maximum(middle - np.hypot(middle - lower, extra), 0)
    return replace(estimate, **wider), [doubt]
