"""Print the built site as one PDF, with contents, and with its proofs and solutions unfolded."""

import io
import sys
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag
from playwright.sync_api import sync_playwright
from pypdf import PdfReader, PdfWriter

import bathtub
import chromium

BUILD = Path(__file__).parents[2] / "_build"
STYLE = Path(__file__).with_name("print.css")
PAGE_WIDTH = 658  # In CSS pixels: A4, less the margins in print.css.
WIDEST = 1.05 * PAGE_WIDTH  # Chromium scales every page down to fit the widest.
# What only works on a screen, and the code that the site folds away.
LEFT_OUT = (
    "script, .live, .headerlink, .explorer .control, .toctree-wrapper, a:has(> .viewcode-link), "
    ".tag_hide-input > details.above-input"
)
# On a screen, what is too wide scrolls. On paper it has to shrink.
SHRINK_TO_FIT = """
for (const part of document.querySelectorAll("div.math mjx-container, table")) {
  const inner = part.querySelector("mjx-math") ?? part;
  const room = (inner === part ? part.parentElement : part).clientWidth;
  if (inner.scrollWidth > room + 1) inner.style.zoom = room / inner.scrollWidth;
}"""


def pages(site: Path) -> Iterator[tuple[Path, BeautifulSoup]]:
    """Yield the pages in reading order."""
    path = site / "book" / "index.html"
    while True:
        soup = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        yield path, soup
        following = soup.find("link", rel="next")
        if following is None:
            return
        path = (path.parent / following["href"]).resolve()


def chapter(path: Path, soup: BeautifulSoup, names: dict[Path, str]) -> Tag:
    """Return a page's article, unfolded, with links that lead within the one document."""
    article = soup.select_one("article.bd-article")
    for tag in article.select(LEFT_OUT):
        tag.decompose()
    for tag in article.select("details"):
        tag["open"] = ""
    for tag in article.select(".dropdown, .toggle"):
        tag["class"] = [
            "unfolded" if name in {"dropdown", "toggle"} else name for name in tag["class"]
        ]
    for tag in article.select("[id]"):
        tag["id"] = f"{names[path]}--{tag['id']}"
    for tag in article.select("img[src]:not([src^='data:'])"):
        tag["src"] = (path.parent / unquote(tag["src"])).resolve().as_uri()
    for tag in article.select("a[href]"):
        url = urlsplit(tag["href"])
        target = (path.parent / unquote(url.path)).resolve() if url.path else path
        if url.scheme:
            continue
        if target in names:
            tag["href"] = "#" + "--".join(filter(None, [names[target], url.fragment]))
        else:
            tag.unwrap()
    article["id"] = names[path]
    if path.parent.name != "book":
        article["class"].append("continues")
    return article


def contents(first: BeautifulSoup, folder: Path, names: dict[Path, str]) -> list[tuple[str, str]]:
    """List the sidebar's titles with their anchors. A part has none."""
    entries = []
    for tag in first.select(".bd-links .caption-text, .bd-links .toctree-l1 > a"):
        is_chapter = tag.name == "a" and tag["href"] != "#"
        if is_chapter or tag.name != "a":
            anchor = names[(folder / tag["href"]).resolve()] if is_chapter else ""
            entries.append((tag.text.strip(), anchor))
    return entries


def document(site: Path) -> tuple[str, list[tuple[str, str]]]:
    """Return the whole book as one HTML page, and its contents."""
    found = dict(pages(site))
    names = {path: "-".join(path.relative_to(site).with_suffix("").parts) for path in found}
    path, first = next(iter(found.items()))
    title = first.select_one("article h1").contents[0].text
    entries = contents(first, path.parent, names)
    head = {}  # A page loads only what it needs, so take the union.
    for path, soup in found.items():
        for tag in soup.select("script:-soup-contains('window.MathJax =')"):
            head["MathJax's settings"] = str(tag)
        for tag in soup.select("link[rel=stylesheet], script[src*=mathjax]"):
            address = "href" if tag.name == "link" else "src"
            tag[address] = (path.parent / urlsplit(tag[address]).path).resolve().as_uri()
            head[tag[address]] = str(tag)
    rows = "".join(
        f'<a href="#{anchor}">{escape(text)}<span></span></a>'
        if anchor
        else f"<b>{escape(text)}</b>"
        for text, anchor in entries
    )
    body = "".join(str(chapter(path, soup, names)) for path, soup in found.items())
    html = f"""<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">
<title>{escape(title)}</title>{"".join(head.values())}
<style>{STYLE.read_text(encoding="utf-8")}</style>
<div class="cover"><p>{escape(title)}</p>
<p>An independent companion to K. Huang, B. Jin and Z. Zhou,<br>
<i>On an Inverse Problem of the Generalized Bathtub Model of Network Trip Flows</i></p>
<p>The bathtub contributors · Version {bathtub.__version__} · MIT licence</p>
<nav>{rows}</nav></div><div class="bd-content">{body}</div></html>"""
    return html, entries


def print_book(browser, site: Path) -> PdfWriter:
    html, entries = document(site.resolve())
    with tempfile.TemporaryDirectory() as folder, browser.new_page() as page:
        (Path(folder) / "book.html").write_text(html, encoding="utf-8")
        page.set_default_timeout(chromium.PATIENCE)
        page.set_viewport_size({"width": PAGE_WIDTH, "height": 1000})
        page.emulate_media(media="screen")  # The theme's print style is for one page of the site.
        page.goto((Path(folder) / "book.html").as_uri())
        page.evaluate("window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
        if page.locator(".math:not(:has(mjx-container))").count():
            raise RuntimeError("MathJax left formulas unset. Rebuild the site with `make book`.")
        page.evaluate(SHRINK_TO_FIT)
        if page.evaluate("document.documentElement.scrollWidth") > WIDEST:
            raise RuntimeError("Something overflows the page, and would shrink the whole book.")

        def printed() -> PdfReader:
            return PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True, print_background=True)))

        # Only a first print tells on which page each chapter begins.
        draft = printed()
        places = draft.named_destinations
        begins = {a: draft.get_destination_page_number(places[f"/{a}"]) for _, a in entries if a}
        page.locator(".cover nav span").evaluate_all(
            "(spans, begins) => spans.forEach((span, i) => (span.textContent = begins[i] + 1))",
            list(begins.values()),
        )
        book = PdfWriter(printed(), incremental=True)
    for text, anchor in entries:
        if anchor:
            book.add_outline_item(title=text, page_number=begins[anchor])
    return book


if __name__ == "__main__":
    if chromium.find() is None:
        sys.exit(chromium.MISSING)
    if not (BUILD / "html" / "book" / "index.html").exists():
        sys.exit("There is no site to print. Run `make book` first.")
    with sync_playwright() as playwright:
        print_book(chromium.launch(playwright), BUILD / "html").write(BUILD / "bathtub.pdf")
    print(f"Wrote {BUILD / 'bathtub.pdf'}")
