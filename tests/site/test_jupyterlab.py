"""The readers' notebooks read cleanly in JupyterLab, and each link leads to its place."""

import re

import pytest
from playwright.sync_api import expect

from chromium import PATIENCE
from reader_copies import ROOT, convert_book
from tests.site.browsing import command

pytestmark = [pytest.mark.slow, pytest.mark.everything]

# Milliseconds for each click. A page that is still being laid out may move on after the first.
WAITS = [5_000, 20_000, PATIENCE]
NO_RAW_MARKUP = r"""[...document.querySelectorAll(".jp-RenderedMarkdown")].every(cell => {
    const prose = cell.cloneNode(true);
    prose.querySelectorAll("code, mjx-container").forEach(part => part.remove());
    return !/[$`]|\\[a-z]|\*\*|:::|\{[a-z:]+\}/.test(prose.textContent);
})"""


def test_every_notebook_reads_cleanly_in_stock_jupyterlab(jupyter):
    for name, notebook in convert_book(ROOT, ROOT / "_toc.yml", None).items():
        no_kernel = {"shouldStart": False, "canStart": False}
        command(jupyter, "docmanager:open", path=name, kernelPreference=no_kernel)
        texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
        cells = jupyter.locator(".jp-MarkdownCell .jp-RenderedMarkdown")
        expect(cells).to_have_count(len(texts))
        numbered = sum(text.count(r"\tag{") for text in texts)
        expect(cells.locator("mjx-labels")).to_have_count(numbered)
        jupyter.wait_for_function(NO_RAW_MARKUP)
        assert cells.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0, name
        jupyter.evaluate("jupyterapp.shell.currentWidget.dispose()")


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


def test_a_click_on_each_link_brings_its_place_into_view(jupyter):
    book = convert_book(ROOT, ROOT / "_toc.yml", None)
    links = [(name, link) for name in book for link in links_to_places(book[name])]
    assert any("#Only-counts" in link for _, link in links)
    for name, link in links:
        assert any(arrives(jupyter, name, link, wait) for wait in WAITS), f"{link} in {name}"
