"""The pages of the built site, parsed."""

from functools import cache

from bs4 import BeautifulSoup

from tests import ROOT

PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in {".md", ".ipynb"})


@cache
def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def every_page(site):
    """List the chapters, the reference, the sources and the indexes, but no template."""
    return sorted(path for path in site.rglob("*.html") if not path.stem.endswith("macros"))
