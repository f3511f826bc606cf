"""The fit refuses bad input by the name of its argument."""

from dataclasses import replace

import numpy as np
import pytest

import bathtub as bt
from tests.fit_cases import UNIFORM

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

T, K = np.linspace(0, 4, 9), np.linspace(0, 0.06, 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exit_density": None}, "both missing"),
        ({"exit_counts": K[1:]}, "both given"),
        ({"exit_density": K[1:]}, "exit_density has length 8.*one value per time"),
        ({"exit_density": None, "exit_counts": K}, "exit_counts has length 9.*per interval"),
        ({"exit_density": None, "exit_counts": -K[1:]}, r"exit_counts\[0\] is negative"),
        ({"exit_density": K * np.nan}, "exit_density has 0 value"),
        ({"exit_density": K + np.inf}, r"exit_density\[0\] is infinite"),
        ({"t": T[::-1]}, "t is not strictly increasing"),
        ({"t": np.linspace(0, 4, 30_000), "exit_density": np.ones(30_000)}, "Too many samples"),
        ({"noise_std": -1}, "noise_std is -1"),
        ({"noise_std": -K}, r"noise_std\[1\] is negative"),
        ({"noise_std": K * np.nan}, r"noise_std\[0\] is NaN"),
        ({"noise_std": K[:3]}, "noise_std has length 3"),
        ({"speed": K[:3]}, "speed has length 3"),
        ({"speed": -K}, r"speed\[1\] is negative"),
        ({"smoothing": 0}, "smoothing is 0"),
        ({"penalty": "tv"}, "penalty='tv' is unknown"),
        ({"method": "explicit", "noise_std": 1}, "noise_std is given.*no use"),
        (
            {"method": "explicit", "exit_density": None, "exit_counts": K[1:]},
            "exit_counts is given",
        ),
        ({"model": replace(UNIFORM, kernel=np.exp)}, "model has a kernel"),
    ],
)
@pytest.mark.parametrize("recover", [bt.recover_inflow, bt.recover_distances])
def test_bad_input(recover, arguments, message):
    known = {"inflow": 0.15, "step": 0.5} if recover is bt.recover_distances else {}
    with pytest.raises(ValueError, match=message):
        recover(**{"model": UNIFORM, "t": T, "exit_density": K} | known | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inflow": 0}, "inflow is 0 throughout"),
        ({"step": 1e-9}, "Too many cells"),
        ({"step": 50}, "step is 50, but the traffic covers only"),
        ({"longest": -1}, "longest is -1"),
        ({"method": "explicit"}, "step is None"),
    ],
)
def test_bad_input_for_distances(arguments, message):
    with pytest.raises(ValueError, match=message):
        bt.recover_distances(UNIFORM, T, K, **{"inflow": 0.15} | arguments)
