"""The examples in docstrings work as printed, and the chapters use only what is documented."""

import ast
import doctest
import importlib
import inspect
import pkgutil

import matplotlib.pyplot as plt
import nbformat
import pytest

import bathtub
from tests import ROOT
from tests.book.documented import DOCUMENTED

MODULES = [module.name for module in pkgutil.walk_packages(bathtub.__path__, "bathtub.")]
EXAMPLES = [
    example
    for name in MODULES
    for example in doctest.DocTestFinder().find(importlib.import_module(name), globs={})
    if example.examples
]


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_prints_what_it_shows(example, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    with plt.rc_context():
        runner.run(example, out=report.append)
    plt.close("all")
    assert runner.failures == 0, "".join(report)


@pytest.mark.parametrize("name", bathtub.__all__)
def test_a_main_name_is_listed_and_has_an_example(name):
    assert f"bathtub.{name}" in DOCUMENTED
    assert doctest.DocTestParser().get_examples(inspect.getdoc(getattr(bathtub, name)))


def undocumented(code):
    """List the package's names that the code imports, or takes from a module, and should not."""
    tree, modules, used = ast.parse(code), {}, set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
        if isinstance(node, ast.ImportFrom):
            imported = {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
            modules |= {name: full for name, full in imported.items() if full in MODULES}
            used |= set(imported.values())
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            full = f"{modules.get(first)}.{rest}"
            if full.rpartition(".")[0] in ["bathtub", *MODULES]:
                used.add(full)
    public = {*DOCUMENTED, *(name.rpartition(".")[0] for name in DOCUMENTED)}
    return sorted(name for name in used - public if name.startswith("bathtub."))


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.stem)
def test_a_chapter_uses_only_documented_names(path):
    cells = nbformat.read(path, as_version=4).cells
    assert undocumented("\n".join(c.source for c in cells if c.cell_type == "code")) == []


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ("import bathtub as bt\nbt.simulate(1).active\nbt.Model.speed", []),
        ("from bathtub import visuals\nvisuals.table", []),
        ("from bathtub.checks import positive", ["bathtub.checks.positive"]),
        ("from bathtub import visuals as v\nv.notebook", ["bathtub.visuals.notebook"]),
        ("import bathtub as bt\nbt.forward.upwind", ["bathtub.forward.upwind"]),
    ],
)
def test_a_planted_private_name_is_found(code, found):
    assert undocumented(code) == found
