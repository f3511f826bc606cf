"""The built site, read as files."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from sphinx_proof.proof_type import PROOF_TYPES

import bathtub
import reference
from installing import WHEEL
from plain_markdown import myst_in
from reader_copies import convert_book
from refresh import refresh
from repository import Repository
from tests import ROOT
from tests.book.test_nbval import CHAPTERS
from tests.fit.test_progress import SLOW_FIT

pytestmark = [pytest.mark.slow, pytest.mark.everything]

PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in {".md", ".ipynb"})


@cache
def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture(params=PAGES)
def path(site, request):
    return site / "book" / f"{request.param}.html"


def test_page_is_light(path):
    assert path.stat().st_size < 1.5e6


@cache
def anchors(path):
    return {tag["id"] for tag in parse(path).select("[id]")}


def every_page(site):
    """List the chapters, the reference, the sources and the indexes, but no template."""
    return sorted(path for path in site.rglob("*.html") if not path.stem.endswith("macros"))


def bad_links(path):
    for tag in parse(path).select("[href], [src]"):
        url = urlsplit(tag.get("href", tag.get("src")))
        if url.scheme or url.netloc:
            is_good = tag.name == "a" or url.scheme == "data"
        else:
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            anchor = unquote(url.fragment)
            is_good = target.is_file() and (not anchor or anchor in anchors(target))
        if not is_good:
            yield f"{path.name}: {url.geturl()}"


def test_links_lead_to_their_anchors_and_nothing_loads_from_another_host(site):
    assert [link for path in every_page(site) for link in bad_links(path)] == []


def test_no_page_or_download_shows_a_placeholder(site):
    files = [*every_page(site), *site.glob("_sources/**/*.*")]
    assert [path.name for path in files if re.search(r"@@\w+@@", path.read_text("utf-8"))] == []


def test_page_gives_the_version_the_source_and_the_licence(path):
    footer = parse(path).select_one(".extra_footer").text
    assert f"Version {bathtub.__version__}" in footer and "MIT licence" in footer
    assert parse(path).select(".extra_footer a[href$='.tar.gz']")
    assert "BOOK_REPOSITORY" not in parse(path).article.text


def test_a_page_promises_the_rocket_only_if_the_chapters_have_it(site):
    has_rocket = bool(parse(site / "book/model.html").select(".fa-rocket"))
    assert ("rocket" in parse(site / "book/running.html").article.text) == has_rocket


def test_figures_have_alternative_text_and_captions(path):
    for image in parse(path).select("article img"):
        # Without alternative text, Sphinx puts in the file's name.
        assert len(image.get("alt", "").split()) >= 3, image.get("alt")
        if image.find_parent(class_="cell") and not image.find_parent(class_="tag_hide-cell"):
            assert image.find_parent("figure").figcaption.text.strip()


def test_no_figure_is_shown_twice(site):
    shown = [
        image["src"]
        for name in PAGES
        for image in parse(site / "book" / f"{name}.html").select("article img")
    ]
    assert len(shown) == len(set(shown))  # A picture's file is named by its content.


def test_the_book_has_its_explorers(site):
    assert (
        sum(len(parse(site / "book" / f"{name}.html").select(".explorer")) for name in PAGES) >= 6
    )


@pytest.mark.parametrize(
    "name", ["model", "well_posedness", "volterra", "scheme", *(f"example_{n}" for n in "1234")]
)
def test_the_chapters_on_the_paper_have_folded_executed_solutions(site, name):
    solutions = parse(site / "book" / f"{name}.html").select("#exercises .tag_hide-cell details")
    assert len([folded for folded in solutions if folded.select(".cell_output")]) >= 2


def test_the_reference_describes_every_public_name_once_and_nothing_private(site):
    paths = list(site.glob("book/api/*/*.html"))
    entries = [entry for path in paths for entry in parse(path).select("dl.py > dt[id]")]
    described = [e["id"] for e in entries if e.find_next_sibling("dd").text.strip()]
    modules = {module.__name__ for module in reference.public_modules()}
    assert set(reference.homes().values()) - modules <= set(described)
    assert len(described) == len(set(described))
    assert [entry.text for entry in entries if re.search(r"\b_\w", entry.text)] == []


@pytest.mark.parametrize("name", bathtub.__all__)
def test_a_main_name_has_a_page_with_a_link_to_its_source(site, name):
    assert parse(site / "book/api.html").select(f"article table a[href*='names/{name}.html']")
    page = site / "book/api/names" / f"{name}.html"
    link = urlsplit(parse(page).select_one("dt a:has(.viewcode-link)")["href"])
    code = parse((page.parent / link.path).resolve()).find(id=link.fragment).text
    assert re.search(rf"(def|class) {name}\b", code)


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_the_download_is_the_readers_copy_and_is_numbered_as_the_page(site, chapter):
    page = site / "book" / f"{chapter.stem}.html"
    download = page.parent / parse(page).select_one("a.btn-download-source-button")["href"]
    notebook = json.loads(download.read_text(encoding="utf-8"))
    with zipfile.ZipFile(site / "notebooks.zip") as archive:
        assert json.loads(archive.read(f"notebooks/{chapter.name}")) == notebook
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    assert not myst_in(text)

    def on_page(selector):
        found = parse(page).article.select(selector)
        return [number for tag in found for number in re.findall(r"\d+", tag.text)]

    assert re.findall(r"\\tag\{(\d+)\}", text) == on_page(".eqno")
    assert re.findall(r"\*\*Figure (\d+)\.\*\*", text) == on_page("figcaption .caption-number")
    statement = rf"(?:> \*\*|<summary>)(?:{'|'.join(PROOF_TYPES)}) (\d+)(?: \(|\.\*\*|\.<)"
    assert re.findall(statement, text, re.I) == on_page(".proof .caption-number")


def write_book(folder, cell):
    """Write a one-cell chapter with the book's settings, and pages enough to build in parallel."""
    for name in ["_static", "_tools"]:
        shutil.copytree(ROOT / "book" / name, folder / "book" / name)
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    shutil.copy(ROOT / "book" / "running.md", folder / "book")
    for name in ["pyproject.toml", "conftest.py", "README.md", "LICENSE"]:
        shutil.copy(ROOT / name, folder)
    (folder / "bathtub").mkdir()
    (folder / "bathtub" / "__init__.py").write_text(f'__version__ = "{bathtub.__version__}"')
    # Building the reference is slow, and is tested on the whole site.
    settings = (ROOT / "_config.yml").read_text().replace(', "book/api/**"', "")
    (folder / "_config.yml").write_text(settings)
    chapters = "chapters: [glob: book/n*, file: book/running]"
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: book/page\n{chapters}")
    for number in range(6):
        (folder / "book" / f"n{number}.md").write_text("# Filler")
    cells = [nbformat.v4.new_markdown_cell("# Page"), nbformat.v4.new_code_cell(cell)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "book" / "page.ipynb")


def build(folder, **variables):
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
    write_book(tmp_path, cell)
    result = build(tmp_path)
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stderr


def test_the_site_offers_the_package_beside_the_book_wherever_one_is_installed(tmp_path):
    write_book(tmp_path, "import bathtub")
    result = build(tmp_path)
    assert result.returncode == 0, result.stderr
    with zipfile.ZipFile(tmp_path / "_build/html" / WHEEL) as wheel:
        assert [name for name in wheel.namelist() if name.endswith(".py")] == [
            "bathtub/__init__.py"
        ]


def shown(path):
    """List a notebook's results. The build adds line breaks to printed text, and repeats some."""
    results = []
    for cell in nbformat.read(path, as_version=4).cells:
        outputs = cell.get("outputs", [])
        results += ["".join(out.text.split()) for out in outputs if "text" in out][:1]
        data = [out.data for out in outputs if "data" in out]
        results += [each.get("text/markdown", each.get("text/plain")) for each in data]
    return results


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_drawing_every_frame_leaves_the_results_that_nbval_checked(site, chapter):
    assert shown(site.parent / "jupyter_execute/book" / chapter.name) == shown(chapter)


def test_frames_that_change_a_later_result_are_found(tmp_path):
    cell = (
        "from matplotlib.pyplot import plot\nfrom bathtub.visuals import explore\ndrawn = []\n"
        "explore(lambda n: drawn.append(n) or plot(n)[0].figure, n=range(5))\nprint(len(drawn))"
    )
    write_book(tmp_path, cell)
    build(tmp_path)
    refresh(tmp_path / "book/page.ipynb")
    assert shown(tmp_path / "book/page.ipynb") == ["3"]
    assert shown(tmp_path / "_build/jupyter_execute/book/page.ipynb") == ["5"]


ON_GITHUB = "https://github.com/owner/name"
GITHUB = {
    ON_GITHUB,
    f"{ON_GITHUB}/blob/main/book/page.ipynb",
    "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/notebooks/page.ipynb",
}
COLAB = "https://colab.research.google.com/github/owner/name/blob/main/notebooks/page.ipynb"
ELSEWHERE = {
    "https://example.org/name",
    "https://mybinder.org/v2/git/https%3A%2F%2Fexample.org%2Fname/main"
    "?urlpath=lab/tree/notebooks/page.ipynb",
}


@pytest.mark.parametrize(
    ("variables", "committed", "buttons"),
    [
        ({"GITHUB_REPOSITORY": "owner/name"}, None, GITHUB),
        ({"GITHUB_REPOSITORY": "owner/name"}, Repository(ON_GITHUB), GITHUB | {COLAB}),
        (
            {"BOOK_REPOSITORY_URL": "https://example.org/name.git"},
            Repository("https://example.org/name"),
            ELSEWHERE,
        ),
    ],
    ids=["no install cell", "on GitHub", "elsewhere"],
)
def test_buttons_and_install_lines_follow_the_repository(tmp_path, variables, committed, buttons):
    write_book(tmp_path, SLOW_FIT)  # Its progress bar must not fail the build.
    (tmp_path / "notebooks").mkdir()
    for name, notebook in convert_book(tmp_path, tmp_path / "_toc.yml", committed).items():
        nbformat.write(notebook, tmp_path / "notebooks" / name)
    result = build(tmp_path, **variables)
    assert result.returncode == 0, result.stderr
    site = tmp_path / "_build/html"
    links = parse(site / "book/page.html").select(".article-header-buttons a")
    assert {link["href"] for link in links if "://" in link["href"]} == buttons
    promise = parse(site / "book/running.html").select_one("p:-soup-contains(rocket)").text
    assert ("Colab" in promise) == (COLAB in buttons)
    origin = f"git+{min(buttons, key=len)}@main"
    cells = nbformat.read(site / "_sources/book/page.ipynb", as_version=4).cells
    assert [cell for cell in cells if "%pip install" in cell.source and origin in cell.source]
