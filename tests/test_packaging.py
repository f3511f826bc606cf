"""The lists of dependencies agree, and the package works when installed outside the checkout."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

FIRST_USE = """
import importlib.util, sys
import bathtub as bt
from bathtub.visuals import use_style
from scipy import stats

assert bt.__file__.startswith(sys.prefix)
assert importlib.util.find_spec("pandas") is None
use_style()
model = bt.Model(lane_length=10, speed=bt.greenshields(), distances=stats.uniform(0, 10))
run = bt.simulate(model, 0.15, horizon=8, step=0.01)
run.plot()
print(run.active[-1])
"""


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            if wanted.name != "bathtub":
                assert versions[canonicalize_name(wanted.name)] in wanted.specifier


def test_binder_installs_the_pinned_book_environment():
    python, pip, packages = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert (pip, packages) == ("pip", {"pip": ["-c constraints.txt", "-e .[book]"]})
    assert "book" in PROJECT["optional-dependencies"]


def run(*command, folder):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def install(pytestconfig, tmp_path):
    """Install into a new environment, try a first simulation, and return the command's path."""
    if not pytestconfig.getoption("--everything"):
        pytest.skip("Fresh installations need the network: pass --everything, as .ci/run does.")

    def install(what):
        scripts = tmp_path / "env" / "bin"
        run(sys.executable, "-m", "venv", "env", folder=tmp_path)
        pins = ROOT / "constraints.txt"
        run(scripts / "pip", "install", "--no-compile", "-c", pins, what, folder=tmp_path)
        active = run(scripts / "python", "-c", FIRST_USE, folder=tmp_path)
        assert float(active) == pytest.approx(0.7474409, abs=1e-5)  # Example 1(a)
        return scripts / "bathtub"

    return install


def test_the_wheel_reproduces_the_paper(install, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, folder=tmp_path)
    command = install(next(tmp_path.glob("*.whl")))
    assert "reproduced" in run(command, "reproduce", "--out", "results", folder=tmp_path)
    assert list(tmp_path.glob("results/**/*.png")) and list(tmp_path.glob("results/**/*.csv"))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="This copy is not a git checkout.")
def test_a_git_url_installs_the_command(install, tmp_path):
    command = install(f"git+{ROOT.as_uri()}")
    assert "--out" in run(command, "reproduce", "--help", folder=tmp_path)
