"""The built site, read as files."""

import importlib
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in {".md", ".ipynb"})
PACKAGES = [
    "bathtub",
    *sorted(
        f"bathtub.{p.parent.name}"
        for p in ROOT.glob("bathtub/*/__init__.py")
        if "__all__" in p.read_text()
    ),
]


@cache
def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture(params=PAGES)
def path(site, request):
    return site / "book" / f"{request.param}.html"


def test_page_is_light(path):
    assert path.stat().st_size < 1.5e6


def test_links_lead_somewhere_and_nothing_loads_from_another_host(path):
    for tag in parse(path).select("[href], [src]"):
        url = urlsplit(tag.get("href", tag.get("src")))
        if url.scheme or url.netloc:
            assert tag.name == "a" or url.scheme == "data", tag
            continue
        target = (path.parent / unquote(url.path)).resolve() if url.path else path
        assert target.is_file(), tag
        assert not url.fragment or parse(target).find(id=unquote(url.fragment)), tag


def test_figures_have_alternative_text_and_captions(path):
    for image in parse(path).select("article img"):
        # Without alternative text, Sphinx puts in the file's name.
        assert len(image.get("alt", "").split()) >= 3, image.get("alt")
        if image.find_parent(class_="cell") and not image.find_parent(class_="tag_hide-cell"):
            assert image.find_parent("figure").figcaption.text.strip()


def test_the_book_has_its_explorers(site):
    assert (
        sum(len(parse(site / "book" / f"{name}.html").select(".explorer")) for name in PAGES) >= 6
    )


@pytest.mark.parametrize("name", ["model", "well_posedness", "volterra", "scheme"])
def test_theory_chapters_have_folded_executed_solutions(site, name):
    solutions = parse(site / "book" / f"{name}.html").select("#exercises .tag_hide-cell details")
    assert len([folded for folded in solutions if folded.select(".cell_output")]) >= 2


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_describes_every_public_name(site, package):
    entries = parse(site / "book" / "api.html").select("dl.py > dt[id]")
    described = {e["id"].split(".")[-1] for e in entries if e.find_next_sibling("dd").text.strip()}
    assert set(importlib.import_module(package).__all__) <= described


def build(folder, cell, **variables):
    """Build a one-cell chapter with the book's settings, and pages enough to build in parallel."""
    for name in ["_static", "_tools"]:
        shutil.copytree(ROOT / "book" / name, folder / "book" / name)
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\nchapters: [glob: book/n*]")
    for number in range(6):
        (folder / "book" / f"n{number}.md").write_text("# Filler")
    cells = [nbformat.v4.new_markdown_cell("# Page"), nbformat.v4.new_code_cell(cell)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "book" / "page.ipynb")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GITHUB_", "BOOK_"))}
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        "-W",
        "--keep-going",
        folder,
    ]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True)


def test_an_error_in_one_frame_of_an_explorer_fails_the_build(tmp_path):
    cell = (
        "from matplotlib.pyplot import plot\nfrom bathtub.visuals import explore\n"
        "explore(lambda n: plot([1 / (n - 1)])[0].figure, n=range(5))"
    )
    result = build(tmp_path, cell)
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stderr


@pytest.mark.parametrize("repository", ["owner/name", ""])
def test_buttons_follow_the_repository_of_the_build(tmp_path, repository):
    result = build(tmp_path, "1 + 1", GITHUB_REPOSITORY=repository)
    assert result.returncode == 0, result.stderr
    buttons = parse(tmp_path / "_build/html/book/page.html").select(".article-header-buttons a")
    outside = {button["href"] for button in buttons if "://" in button["href"]}
    expected = {
        "https://github.com/owner/name",
        "https://github.com/owner/name/blob/main/book/page.ipynb?plain=1",
        "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/book/page.ipynb",
    }
    assert outside == (expected if repository else set())
