"""The lists of dependencies agree, and the package works when installed outside the checkout."""

import json
import shlex
import shutil
import sys
import tarfile
import tomllib
import zipfile
from collections import defaultdict

import pytest
import yaml
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import bathtub
from chromium import PATIENCE
from tests import ROOT
from tests.book.other_city import with_own_paths, write_files
from tests.book.test_readme import PAGES_WITH_CODE, snippets
from tests.site.commands import run
from tests.site.pages import parse

pytestmark = pytest.mark.slow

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
STRAYS = [
    "env/pyvenv.cfg",
    "env/lib/site-packages/bathtub/__init__.py",
    "drafts/book/model.ipynb",
    "passwords.txt",
    "scratch.py",
    "bathtub/data/my_trips.csv",
    "bathtub/.ipynb_checkpoints/model-checkpoint.py",
    "book/api/bathtub.Model.rst",
    "book/my_trips.xlsx",
    "notebooks/Untitled.ipynb",
    "notebooks/model-Copy1.ipynb",
    "notebooks/mine/analysis.ipynb",
    "tests/env/site.py",
]
in_a_checkout = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="This is no git checkout.")


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    versions = defaultdict(list)  # A pin may differ between versions of Python.
    for pin in pins:
        versions[canonicalize_name(pin.name)].append(str(pin.specifier).removeprefix("=="))
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            if wanted.name != "bathtub":
                pinned = versions[canonicalize_name(wanted.name)]
                assert pinned and all(version in wanted.specifier for version in pinned), wanted


def conda_packages(path):
    listed = yaml.safe_load((ROOT / path).read_text())["dependencies"]
    return [entry for entry in listed if isinstance(entry, str)]


def test_conda_has_the_same_bounds_as_pip():
    allowed = {f"python{PROJECT['requires-python']}", "pip", *PROJECT["dependencies"]}
    allowed.update(*PROJECT["optional-dependencies"].values())
    assert set(conda_packages("environment.yml")) <= allowed


def test_binder_gets_what_the_notebooks_need_and_keeps_its_own_jupyterlab():
    python, *conda = conda_packages(".binder/environment.yml")
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert 'constraints.txt --editable ".[data]"' in (ROOT / ".binder/postBuild").read_text()
    package, *others = PROJECT["optional-dependencies"]["notebooks"]
    assert package == "bathtub[data]" and {Requirement(r).name for r in others} <= set(conda)


def test_the_citation_file_names_this_version_and_the_paper_first():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (bathtub.__version__, PROJECT["license"])
    assert citation["preferred-citation"]["title"] in (ROOT / "book/references.bib").read_text(
        "utf-8"
    )


@in_a_checkout
def test_the_archives_hold_what_git_tracks_and_nothing_stray(tmp_path):
    tracked = set(run("git", "ls-files", folder=ROOT).splitlines())
    for name in [*tracked, *STRAYS]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes((ROOT / name).read_bytes() if name in tracked else b"")
    (source,) = SdistBuilder(str(tmp_path)).build(versions=["standard"])
    (wheel,) = WheelBuilder(str(tmp_path)).build(versions=["standard"])
    with tarfile.open(source) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()} - {"PKG-INFO"}
    assert packed == tracked, "correct `include` in pyproject.toml"
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {name for name in tracked if name.startswith("bathtub/")}


def install(what, folder):
    """Install into a new environment, and return its folder of programs."""
    scripts = folder / "env" / "bin"
    run(sys.executable, "-m", "venv", "env", folder=folder)
    pins = ROOT / "constraints.txt"
    run(scripts / "pip", "install", "--no-compile", "-c", pins, what, folder=folder)
    return scripts


def requirement_in(line):
    *command, requirement = shlex.split(line)
    assert command == ["pip", "install"]
    return requirement


def check_first_use(scripts, folder):
    active = run(scripts / "python", "-c", FIRST_USE, folder=folder)
    assert float(active) == pytest.approx(0.7474409, abs=1e-5)  # Example 1(a)


@pytest.mark.everything
def test_the_source_on_the_site_reproduces_the_paper(site, tmp_path):
    link = parse(site / "book/running.html").select_one("#the-source a[download]")
    scripts = install(site / "book" / link["href"], tmp_path)
    check_first_use(scripts, tmp_path)
    verdicts = run(scripts / "bathtub", "reproduce", "--out", "results", folder=tmp_path)
    assert "reproduced" in verdicts
    assert len(list(tmp_path.glob("results/figure_[123].*"))) == 9


@in_a_checkout
@pytest.mark.everything
def test_a_git_url_installs_the_command(tmp_path):
    scripts = install(f"git+{ROOT.as_uri()}", tmp_path)
    check_first_use(scripts, tmp_path)
    assert "--out" in run(scripts / "bathtub", "reproduce", "--help", folder=tmp_path)


@pytest.fixture(scope="module")
def reader(site, tmp_path_factory):
    """The programs of a reader who has followed the site's steps, as shown without scripts."""
    folder = tmp_path_factory.mktemp("reader")
    steps = parse(site / "book/running.html").select_one(".install")
    shutil.copy(site / "book" / steps.a["href"], folder)
    return install(requirement_in(steps.pre.text), folder)


@pytest.mark.everything
def test_a_visitor_gets_an_answer_from_the_install_line_and_five_more(browser, served, tmp_path):
    with browser.new_page() as page:
        page.set_default_timeout(PATIENCE)
        page.goto(f"{served}/book/your_own_data.html")
        line = page.locator(".install").inner_text()
        code = page.locator(".highlight-python pre").first.inner_text()
        for link in page.locator("article a.download").all():
            with page.expect_download() as started:
                link.click()
            started.value.save_as(tmp_path / started.value.suggested_filename)
    assert served in line
    scripts = install(requirement_in(line), tmp_path)
    ours, theirs = bathtub.read_trips(tmp_path / "same_day.csv"), write_files(tmp_path)
    for lines, trips in ((code, ours), (with_own_paths(code), theirs)):
        script = f"{lines}\nprint(estimate.starts.sum())"
        total = run(scripts / "python", "-c", script, folder=tmp_path, MPLBACKEND="agg")
        assert float(total) == pytest.approx(trips.weight.sum(), rel=0.03)


@pytest.mark.everything
def test_a_reader_has_jupyterlab_with_sliders(reader, tmp_path):
    run(reader / "python", "-c", "import ipywidgets", folder=tmp_path)
    assert run(reader / "jupyter-lab", "--version", folder=tmp_path).strip()
    assert (reader.parent / "share/jupyter/labextensions/@jupyter-widgets").is_dir()


@pytest.mark.everything
@pytest.mark.parametrize("page", PAGES_WITH_CODE)
def test_a_reader_can_run_the_snippets_in_an_empty_folder(reader, tmp_path, page):
    run(reader / "python", "-c", snippets(page), folder=tmp_path, MPLBACKEND="agg")


@pytest.mark.everything
def test_each_download_gives_its_stored_outputs_in_an_empty_folder(reader, site, tmp_path):
    kernel = tmp_path / "jupyter" / "kernels" / "reader"
    kernel.mkdir(parents=True)
    command = [str(reader / "python"), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "reader", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    downloads = list(site.glob("_sources/book/*.ipynb"))
    assert {path.name for path in downloads} == {path.name for path in ROOT.glob("book/*.ipynb")}
    for path in downloads:
        (tmp_path / path.stem).mkdir()
        shutil.copy(path, tmp_path / path.stem)
    options = ["--nbval", "--nbval-kernel-name=reader", "--numprocesses=2", "--dist=loadfile"]
    options += ["-p", "isolation", "-o", f"pythonpath={ROOT / 'book/_tools'}"]
    variables = {"JUPYTER_PATH": str(tmp_path / "jupyter")}
    report = run(sys.executable, "-m", "pytest", "-v", *options, folder=tmp_path, **variables)
    assert all(f"PASSED {path.stem}/{path.stem}" in report for path in downloads)
