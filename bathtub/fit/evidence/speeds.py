r"""Observed speeds: a check of their unit, and their misfits.

Speeds from the field are seldom the network's speed at the stated time. Means over whole trips
trail it, and detectors favour some streets. So the fit may also seek a *distortion*: a lag
:math:`\ell` and a bias :math:`b`. The observed log speed is then :math:`u(t - \ell) + b`.
"""

import numpy as np
from scipy import sparse

from ...checks import Array
from ...model import Model
from ..basis import Splines, Steps
from ..grid import overlaps
from ..log_speed import CUSHION, Speed
from ..solver.linear import Linear, scale_rows
from ..solver.rows import Data
from ..unknowns import LEVEL, Unknown

# No speeds are fitted more closely than this share of the free speed. Distorted ones get more
# room, or the speed would follow their every wiggle and leave the lag where it began.
CLOSEST, CLOSEST_IF_DISTORTED = 1e-4, 0.03
# The prior standard deviation of the bias.
BIAS = 0.05
# The prior mean and standard deviation of the lag, in mean trips at the observed speed. It is 0
# for a detector, and about a half for means over whole trips.
USUAL_LAG, LAG = 0.35, 0.15
# The slope of the speed is taken over this share of a piece, to each side.
SLOPE_STEP = 0.25
# Usual units of speed differ by 1.6 at least. Speeds are in another unit if this share of them is
# too fast by the factor below, or if all are as much too slow though the first traffic is light.
FAST_SHARE, OTHER_UNIT = 0.1, 1.45
# Where the traffic is not known, a record that is this much too slow throughout is refused.
ALWAYS_SLOW = 3.0
# The initial traffic is known to hold for so many of the first samples.
FIRST_SAMPLES = 3


def distortion() -> Unknown:
    """Return the lag and the bias as an unknown, each in units of its prior standard deviation."""
    edges, typical = np.arange(3.0), 1 / (LEVEL * 2**0.5)
    return Unknown("distortion", Steps(edges), edges, typical, 1.0, timed=False)


def errors_of_distortion(found: Array) -> tuple[float, float]:
    """Return how far the bias and the lag may be off, given those that were ``found``.

    The fit finds them by trusting the speed law, whose own error can pass for either. So their
    uncertainty is never taken to be less than it was before the fit.
    """
    lag, bias = np.hypot(1, found)
    return BIAS * bias, LAG * lag


def speed_rows(
    observed: Array, t: Array, speed: Speed, coefficients: dict[str, Linear], duration: float
) -> Data:
    """Compare the speed with the observed one, at the times ``t`` or over their intervals."""
    unknown, basis, seen = speed.unknown, speed.unknown.basis, ~np.isnan(observed)
    assert isinstance(basis, Splines)

    def read(lag: Array | float) -> Linear:
        if observed.size == t.size:
            return coefficients["speed"].mapped(basis.at(t - lag))
        cells = overlaps(unknown.edges, t[:-1] - lag, t[1:] - lag)
        return coefficients["speed"].mapped(scale_rows(1 / np.diff(t), cells) @ unknown.to_cells)

    if "distortion" in coefficients:
        trip = duration * speed.free / np.fmax(observed, CUSHION * speed.free)
        parameters = coefficients["distortion"].times(np.array([LAG, BIAS]))
        lag, bias = (USUAL_LAG + parameters.values[0]) * trip, parameters.values[1]
        step = SLOPE_STEP * basis.spacing
        by_lag = trip * (read(lag + step).values - read(lag - step).values) / (2 * step)
        slopes = sparse.csr_array(np.column_stack([by_lag, np.ones(by_lag.size)]))
        u = read(lag) + Linear(np.full(by_lag.size, bias), slopes @ parameters.jacobian)
        closest = CLOSEST_IF_DISTORTED
    else:
        u, closest = read(0.0), CLOSEST
    return Data("speeds", speed.from_log(u)[seen].plus(-observed[seen]), speed.free**2, closest**2)


def check_unit(speed: Array, model: Model, *, known_start: bool) -> None:
    """Refuse observed speeds that cannot be in the model's unit."""
    free = model.speed_at(0.0)
    slowest = free / ALWAYS_SLOW
    if known_start and not np.isnan(speed[:FIRST_SAMPLES]).all():
        slowest = model.speed_at(model.initial_trips / model.lane_length) / OTHER_UNIT
    _refuse_outside(speed, slowest, OTHER_UNIT * free, f"the model's free speed is {free:.3g}")


def check_unit_by_probes(speed: Array, pace: float) -> None:
    """Refuse observed speeds that cannot be in the unit of probes with this mean speed."""
    known = f"the probes' mean speed is {pace:.3g}"
    if not 1 / OTHER_UNIT < np.nanmean(speed) / pace < ALWAYS_SLOW:
        _refuse_outside(speed, np.inf, np.inf, known)


def _refuse_outside(speed: Array, slowest: float, fastest: float, known: str) -> None:
    if np.nanquantile(speed, 1 - FAST_SHARE) > fastest or np.nanmax(speed) < slowest:
        raise ValueError(
            f"speed seems to be in another unit: it runs from {np.nanmin(speed):.3g} to "
            f"{np.nanmax(speed):.3g}, and {known}. Convert it: km/h over 3.6, or mph over 2.237, "
            "gives the metres a second that read_trips uses."
        )
