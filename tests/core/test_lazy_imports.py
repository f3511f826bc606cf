"""The core loads alone, and each optional part is there as soon as it is asked for."""

import pickle
import subprocess
import sys

import pytest

import bathtub as bt
from tests import ROOT

pytestmark = pytest.mark.slow

SAVED = ROOT / "tests/saved_models" / "1_calibrated.json"
PAPERS_METHOD = """
from scipy import stats

model = bt.Model(10, bt.greenshields(), stats.uniform(0, 10))
run = bt.simulate(model, 0.15, horizon=8, step=0.1)
bt.recover_inflow(model, run.t, run.exit_density, method="explicit")
bt.recover_distances(model, run.t, run.exit_density, inflow=0.15, step=1, method="explicit")


def loaded():
    return [p for p in ("field", "fit", "paper", "reading") if f"bathtub.{p}" in sys.modules]
"""


def printed_after_a_bare_import(code, given=b""):
    command = [sys.executable, "-W", "error", "-c", f"import sys, bathtub as bt\n{code}"]
    result = subprocess.run(command, input=given, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout.decode().split()


def test_the_papers_method_loads_no_optional_part_and_the_fit_loads_its_own():
    fit = "bt.recover_inflow(model, run.t, run.exit_density)"
    code = f"{PAPERS_METHOD}\nprint(loaded())\n{fit}\nprint(loaded())"
    assert printed_after_a_bare_import(code) == ["[]", "['fit']"]


def test_every_name_is_listed_before_its_part_loads_and_works_after():
    code = (
        "print(set(dir(bt)) >= {*bt.__all__, 'field', 'reading'}, 'bathtub.field' in sys.modules)\n"
        "print(bt.reading.counts_on_grid.__name__, bt.field.CalibratedModel.__name__)\n"
        "from bathtub import *\n"
        "print(calibrate is bt.field.calibrate, hasattr(bt, 'calibrat'))"
    )
    expected = ["True", "False", "counts_on_grid", "CalibratedModel", "True", "False"]
    assert printed_after_a_bare_import(code) == expected


@pytest.mark.parametrize(
    "load", [f"bt.load_model({str(SAVED)!r})", "pickle.load(sys.stdin.buffer)"]
)
def test_a_calibrated_model_opens_after_a_bare_import(load):
    model = bt.load_model(SAVED)
    code = f"import pickle\nmodel = {load}\nprint(type(model).__name__, model.speed_at(1.0))"
    found = printed_after_a_bare_import(code, pickle.dumps(model))
    assert found == ["CalibratedModel", str(model.speed_at(1.0))]


def test_a_type_checker_knows_the_lazy_names_and_finds_a_misspelt_one(tmp_path):
    (tmp_path / "user.py").write_text(
        "import bathtub as bt\nreveal_type(bt.read_trips('a'))\nbt.field.calibrate\nbt.read_trip"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    report = subprocess.run(command, cwd=SAVED.parents[2], capture_output=True, text=True).stdout
    assert "bathtub.trips.Trips" in report and report.count("error:") == 1
    assert 'no attribute "read_trip"' in report
