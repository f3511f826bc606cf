"""The built site, read as files."""

import json
import re
import zipfile
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from sphinx_proof.proof_type import PROOF_TYPES

import bathtub
from plain_markdown import myst_in
from tests.book.chapter_runs import CHAPTERS
from tests.book.documented import DOCUMENTED
from tests.site.pages import PAGES, every_page, parse

pytestmark = [pytest.mark.slow, pytest.mark.everything]


@pytest.fixture(params=PAGES)
def path(site, request):
    return site / "book" / f"{request.param}.html"


def test_page_is_light(path):
    assert path.stat().st_size < 1.5e6


@cache
def anchors(path):
    return {tag["id"] for tag in parse(path).select("[id]")}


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
    paths = [site / "book/api.html", *site.glob("book/api/*.html")]
    entries = [entry for path in paths for entry in parse(path).select("dl.py > dt[id]")]
    described = [e["id"] for e in entries if e.find_next_sibling("dd").text.strip()]
    assert set(DOCUMENTED) <= set(described)
    assert len(described) == len(set(described))
    assert [entry.text for entry in entries if re.search(r"\b_\w", entry.text)] == []


@pytest.mark.parametrize("name", bathtub.__all__)
def test_a_main_name_has_a_page_with_a_link_to_its_source(site, name):
    assert parse(site / "book/api.html").select(f"article table a[href*='api/bathtub.{name}.html']")
    page = site / "book/api" / f"bathtub.{name}.html"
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
