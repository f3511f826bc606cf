"""Bad input is refused by the name of its argument, and too large a problem before it is built."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import bathtub as bt

T = np.linspace(0, 1, 11)
K = T / 10


def model(**changes):
    usual = {"lane_length": 10, "speed": bt.greenshields(), "distances": stats.uniform(0, 10)}
    return bt.Model(**usual | changes)


def simulate(inflow=1, horizon=1, step=0.1, method="characteristics", **changes):
    return bt.simulate(model(**changes), inflow, horizon, step, method)


def recover(t=T, k=K, method="explicit", **changes):
    return bt.recover_inflow(model(**changes), t, exit_density=k, method=method)


def distances(inflow=1, step=0.1):
    return bt.recover_distances(
        model(), T, exit_density=K, inflow=inflow, step=step, method="explicit"
    )


def estimate(values, quantity="inflow"):
    return bt.Estimate(np.array([0, 0.5, 1]), np.array(values), quantity, "explicit")


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (model, {"lane_length": 0}, "lane_length is 0.*positive"),
        (model, {"lane_length": np.nan}, "lane_length is nan"),
        (model, {"lane_length": "10"}, "lane_length is '10'"),
        (model, {"speed": 3}, "speed is not a function"),
        (model, {"speed": lambda k: -1}, "speed is not positive"),
        (model, {"distances": -2}, "distances is -2"),
        (model, {"distances": stats.poisson(3)}, "distances is not one continuous"),
        (model, {"distances": stats.gamma}, "distances is not one continuous"),
        (model, {"distances": stats.expon(scale=-1)}, "distances.*invalid"),
        (model, {"distances": stats.expon(scale=[1, 2])}, "distances is not one"),
        (model, {"distances": [1, 2]}, "distances is not one"),
        (model, {"initial_trips": -1}, "initial_trips is -1"),
        (model, {"initial_trips": 1}, "initial_distances is missing"),
        (model, {"kernel": 2}, "kernel is not a function"),
        (bt.greenshields, {"jam_density": 0}, "jam_density is 0"),
        (simulate, {"distances": None}, "distances is None"),
        (simulate, {"distances": stats.norm(-1, 1)}, "distances gives most trips"),
        (simulate, {"distances": lambda t: stats.expon(scale=0.5 - t)}, "distances.*scale"),
        (simulate, {"distances": lambda t: 0.5 - t}, "distances gives most trips"),
        (simulate, {"distances": lambda t: "far"}, r"distances\(0.05\) is not"),
        (simulate, {"speed": lambda k: np.nan if k > 0.05 else 1}, "speed is nan"),
        (simulate, {"kernel": lambda y: 1 - y}, "kernel is negative"),
        (simulate, {"step": 0}, "step is 0"),
        (simulate, {"horizon": np.inf}, "horizon is inf"),
        (simulate, {"method": "euler"}, "method='euler'.*'upwind'"),
        (simulate, {"inflow": -1}, "inflow is -1"),
        (simulate, {"inflow": lambda t: 0.5 - t}, "inflow is negative at 1"),
        (simulate, {"inflow": lambda t: np.where(t > 0.5, np.nan, 1)}, "inflow is NaN"),
        (simulate, {"inflow": T}, "inflow is an array.*np.interp"),
        (simulate, {"inflow": estimate([1, -1])}, "inflow.*negative"),
        (simulate, {"inflow": estimate([1, 1]), "horizon": 2}, r"inflow.*\[0, 1\].*\[0, 2\]"),
        (simulate, {"inflow": estimate([1, 1], "distances")}, "inflow.*distances"),
        (simulate().density, {"x": [-1]}, "x is negative"),
        (recover, {"k": K[1:]}, "exit_density has length 10.*11"),
        (recover, {"k": np.where(T > 0.45, np.nan, K)}, r"exit_density\[5\] is NaN"),
        (recover, {"k": np.ones((11, 2))}, "exit_density has shape"),
        (recover, {"t": T[::-1]}, "t is not strictly increasing.*Sort"),
        (recover, {"t": np.arange(11).astype("timedelta64[s]")}, "t does not hold real numbers"),
        (recover, {"t": T**2}, "t is uneven"),
        (recover, {"t": [0], "k": [0]}, "at least two"),
        (recover, {"distances": stats.gamma(2)}, r"phi\(t, 0\) = 0.*regularized"),
        (recover, {"distances": 3, "method": "collocation"}, r"phi\(t, 0\) = 0"),
        (recover, {"distances": stats.gamma(0.5)}, "infinite"),
        (recover, {"kernel": np.exp}, "kernel=None"),
        (distances, {"inflow": lambda t: t}, r"inflow is 0.*f\(0\)"),
        (distances, {"step": 5}, "step is 5.*smaller"),
    ],
)
def test_the_error_names_the_argument_and_the_cause(call, arguments, message):
    with pytest.raises(ValueError, match=message):
        call(**arguments)


@pytest.mark.parametrize(
    ("call", "arguments"),
    [
        (simulate, {"step": 1e-9}),
        (simulate, {"step": 5e-324}),
        (simulate, {"step": 2e-6}),
        (simulate, {"step": 2e-6, "method": "upwind"}),
        (distances, {"step": 1e-12}),
        (recover, {"t": np.broadcast_to(0.0, 10**9)}),
        (simulate(step=1e-3).density, {"x": np.zeros(100_000)}),
    ],
)
def test_a_problem_past_the_size_limit_is_refused_before_memory_is_taken(call, arguments):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="past the limit"):
            call(**arguments)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
