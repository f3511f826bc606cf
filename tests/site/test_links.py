"""Each link to a place in the readers' notebooks leads there in JupyterLab."""

import re

import pytest
from playwright.sync_api import expect

from chromium import PATIENCE
from plain_markdown import ConversionError
from reader_copies import ROOT, convert_book
from tests.book.test_reader_copies import convert  # noqa: F401
from tests.site.test_browser import command, jupyter, lab  # noqa: F401

# Milliseconds for each click. A page that is still being laid out may move on after the first.
WAITS = [5_000, 20_000, PATIENCE]


def test_a_link_keeps_the_punctuation_of_its_heading(convert):  # noqa: F811
    link, _ = convert("[It](here)", "(here)=\n## 1(a): whose, and why?")
    assert link.source == "[It](#1(a):-whose,-and-why?)"


@pytest.mark.parametrize("title", ["Grönwall", "The step $h$", "Call `plot`", "T = 8"])
def test_a_link_that_would_be_dead_is_refused(convert, title):  # noqa: F811
    convert(f"(here)=\n## {title}")
    with pytest.raises(ConversionError, match="cannot follow a link"):
        convert(f"(here)=\n## {title}", "[It](here)")


def links_to_places(notebook):
    """List the addresses with an anchor, in the prose and in what the cells write."""
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in notebook.cells:
        texts += [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
    return re.findall(r"\]\(((?:\w+\.ipynb)?#(?:[^()\s]|\(\w*\))+)\)", "\n".join(texts))


def arrives(page, name, link, wait):
    """Click a link in the notebook ``name``, and say whether its heading comes into view."""
    no_kernel = {"shouldStart": False, "canStart": False}
    file, _, anchor = link.partition("#")
    for path in (file or name, name):
        command(page, "docmanager:open", path=path, kernelPreference=no_kernel)
    page.locator(f'a[href$="#{anchor}"]:not(.jp-InternalAnchorLink):visible').first.click()
    named = f':is([data-jupyter-id="{anchor}"], [id="{anchor}"])'
    heading = page.locator(f":is({named}:not(div), div{named} + *):visible")
    try:
        expect(heading).to_be_in_viewport(timeout=wait)
    except AssertionError:
        return False
    return True


@pytest.mark.slow
@pytest.mark.everything
def test_a_click_on_each_link_brings_its_place_into_view(jupyter):  # noqa: F811
    book = convert_book(ROOT, ROOT / "_toc.yml", None)
    links = [(name, link) for name in book for link in links_to_places(book[name])]
    assert any("#Only-counts" in link for _, link in links)
    for name, link in links:
        assert any(arrives(jupyter, name, link, wait) for wait in WAITS), f"{link} in {name}"
