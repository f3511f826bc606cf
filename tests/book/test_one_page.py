"""The notebook "The paper in one page" stands alone, and equals the package."""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from scipy import stats

import bathtub as bt
from bathtub.paper import EXAMPLES, add_noise
from tests import ROOT

NOTEBOOK = nbformat.read(ROOT / "book/one_page.ipynb", as_version=4)
CELLS = [cell for cell in NOTEBOOK.cells if cell.cell_type == "code"]
CODE = "\n".join(cell.source for cell in CELLS)
EXAMPLE = EXAMPLES["2b"]


def run(code=CODE):
    names = {}
    with plt.rc_context():
        exec(code.replace("plt.show()", "plt.close()"), names)
    return names


def gaps(page, model):
    """Return the largest gaps to the package's upwind scheme and to its recovery."""
    forward = bt.simulate(model, EXAMPLE.inflow, EXAMPLE.horizon, page["h"], "upwind")
    t = forward.t[:: page["every"]]
    inverse = bt.recover_inflow(model, t, page["noisy"], method="explicit")
    return (
        abs(page["exits"] - forward.exit_density).max(),
        abs(page["recovered"] - inverse.values).max(),
    )


def test_it_needs_numpy_and_matplotlib_alone_and_hides_nothing():
    assert re.findall(r"(?:import|from) (\w+)", CODE) == ["matplotlib", "numpy"]
    assert not any(cell.metadata.get("tags") for cell in CELLS)


def test_it_equals_the_package_on_example_2b():
    page = run()
    forward, inverse = gaps(page, EXAMPLE.model)
    # The package averages over each cell where the page takes its middle, and tabulates k_bar.
    assert forward < 1e-6 and inverse < 1e-6
    assert np.array_equal(page["noisy"], add_noise(page["exits"][::32], EXAMPLE.noise, seed=0))
    truth = EXAMPLE.mean_inflow(page["t"][::32])
    assert page["truth"] == pytest.approx(truth, abs=1e-5)
    assert abs(page["recovered"] - truth).max() < 0.1 * truth.max()


def test_without_initial_trips_the_recoveries_differ_by_rounding_alone():
    assert gaps(run(CODE.replace("0.1 * np.exp", "0 * np.exp")), EXAMPLES["2a"].model)[1] < 1e-12


# A uniform density hides the last sum of the recovery, and the order of the arguments of phi.
DRIFTING = CODE.replace(
    "np.where(x <= L, 1 / L, 0)", "4 / (9 + t / 8) * np.maximum(1 - x / (9 + t / 8), 0) ** 3"
).replace("0.002, 32", "0.01, 8")
DRIFTING_MODEL = replace(EXAMPLE.model, distances=lambda t: stats.beta(1, 4, scale=9 + t / 8))


def test_it_equals_the_package_when_the_distances_vary():
    forward, inverse = gaps(run(DRIFTING), DRIFTING_MODEL)
    assert forward < 1e-4 and inverse < 1e-6


@pytest.mark.parametrize(
    ("right", "wrong", "scheme"),
    [
        ("V(h * k.sum() / L)", "1", 0),
        ("np.diff(p)", "0", 1),
        ("delta_bar * p[0]", "delta_bar * p[n]", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:The estimated error")
def test_a_planted_fault_is_found(right, wrong, scheme):
    assert gaps(run(DRIFTING.replace(right, wrong)), DRIFTING_MODEL)[scheme] > 1e-2


@pytest.mark.slow
def test_the_things_to_try_do_what_the_page_says():
    def errors(old, new):
        page = run(CODE.replace(old, new))
        return page["t"][:: page["every"]][:-1], abs(page["recovered"] - page["truth"])

    usual = errors("", "")[1].max()
    assert errors("0.002, 32", "0.002, 2")[1].max() > usual
    assert errors("np.where(x <= L, 1 / L, 0)", "0.4 * (1 - x / L) ** 3")[1].max() < usual
    t, longer = errors("10, 8, 1e-5", "10, 16, 1e-5")
    assert longer[t < 10].max() <= 1.01 * usual and longer[t > 10].max() > 4 * usual


@pytest.mark.parametrize(
    ("old", "new"),
    [("10, 8, 1e-5", "10, 10, 1e-5"), ("0.2 * (1 + np.sin(2 * np.pi * t))", "0.4")],
)
def test_it_takes_any_horizon_and_a_constant_inflow(old, new):
    page = run(CODE.replace(old, new))
    assert np.median(abs(page["recovered"] - page["truth"])) < 0.02 * page["truth"].max()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 - density", "2 - density", "The speed is 2"),
        ("np.where(x <= L, 1 / L, 0)", "x * np.exp(-x)", "very short"),
    ],
)
def test_it_says_what_its_schemes_cannot_take(old, new, message):
    with pytest.raises(AssertionError, match=message):
        run(CODE.replace(old, new))
