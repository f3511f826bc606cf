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

ROOT = Path(__file__).parent.parent
PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in {".md", ".ipynb"})
PACKAGES = [".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("bathtub/**/__init__.py")]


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


@pytest.mark.parametrize("repository", ["owner/name", None])
def test_buttons_follow_the_repository_of_the_build(tmp_path, repository):
    for folder in ["_static", "_tools"]:
        shutil.copytree(ROOT / "book" / folder, tmp_path / "book" / folder)
    shutil.copy(ROOT / "book" / "references.bib", tmp_path / "book")
    shutil.copy(ROOT / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Page")])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, tmp_path / "book" / "page.ipynb")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GITHUB_", "BOOK_"))}
    if repository:
        environment["GITHUB_REPOSITORY"] = repository
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "-W", "-q", tmp_path]
    subprocess.run(command, env=environment, check=True)

    buttons = parse(tmp_path / "_build/html/book/page.html").select(".article-header-buttons a")
    outside = {button["href"] for button in buttons if "://" in button["href"]}
    expected = {
        "https://github.com/owner/name",
        "https://github.com/owner/name/blob/main/book/page.ipynb?plain=1",
        "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/book/page.ipynb",
    }
    assert outside == (expected if repository else set())
