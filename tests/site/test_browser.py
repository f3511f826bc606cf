"""The site in a real browser, over loopback and file:// only."""

import io
import re
import time
import unicodedata

import pytest
from matplotlib import rc_params_from_file
from playwright.sync_api import expect
from pypdf import PdfReader

from print_book import print_book
from tests import ROOT
from tests.site.browsing import load
from tests.site.pages import PAGES, every_page, parse

pytestmark = [pytest.mark.slow, pytest.mark.everything]

STYLE = rc_params_from_file(ROOT / "bathtub/visuals/notebook/book.mplstyle")
# In pixels: the tick labels as they are drawn, and the least that a phone may shrink them to.
SMALLEST_TYPE, LEGIBLE = STYLE["xtick.labelsize"] * STYLE["figure.dpi"] / 72, 9.1
PHONE = {"viewport": {"width": 360, "height": 700}, "color_scheme": "dark"}

UNFOLD = """() => {
    document.querySelectorAll("details").forEach(fold => (fold.open = true));
    document.querySelectorAll(".toggle-hidden button.toggle-button").forEach(fold => fold.click());
}"""
CUT_OFF = """() => {
    const SLACK = 1.5;  // Pixels, for rounding.
    const overflow = box => getComputedStyle(box).overflowX;
    const left = box => box.getBoundingClientRect().left;
    const isCut = part => {
        let frame = part.parentElement;
        while (frame.parentElement && overflow(frame) === "visible") frame = frame.parentElement;
        const clips = ["hidden", "clip"].includes(overflow(part));
        // Nothing scrolls to the left of where it starts.
        return left(frame) - left(part) > SLACK
            || (clips && part.scrollWidth - part.clientWidth > SLACK);
    };
    // MathJax clips the pieces of long braces, and its copy for screen readers.
    const ours = ":not(mjx-math *, mjx-assistive-mml, mjx-assistive-mml *)";
    return [...document.querySelectorAll(`main, main ${ours}`)]
        .filter(part => part.checkVisibility() && part.offsetWidth > SLACK && isCut(part))
        .map(part => part.textContent.trim().slice(0, 60));
}"""
# The inline formulas that must be scrolled to be read.
SCROLLED = """[...document.querySelectorAll("span.math")]
    .filter(math => math.querySelector("mjx-math").offsetWidth > math.clientWidth + 1)
    .map(math => math.textContent)"""

SHOWS_ITS_LEFT_EDGE = """image => {
    image.scrollIntoView({block: "center", behavior: "instant"});
    const left = image.getBoundingClientRect().left;
    return document.elementFromPoint(left + 2, innerHeight / 2) === image;
}"""
FOLDED = ".dropdown p, .sd-dropdown p, details:not(.hide) > summary :is(p, span)"


def check_maths(page):
    assert page.locator("article .math:not(:has(mjx-container))").all_inner_texts() == []
    # MathJax shows an unknown command in red, and does not count it as an error.
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert "(???)" not in page.locator("main").text_content()


@pytest.mark.parametrize("name", PAGES)
def test_page_works_from_a_file_and_by_keyboard(visit, site, name):
    page = visit(site.as_uri(), f"book/{name}.html")
    check_maths(page)
    assert page.evaluate(SCROLLED) == []  # With no scroll bar, a mouse could not read them.
    for explorer in page.locator(".explorer").all():
        picture = explorer.locator("img")
        for slider in explorer.get_by_role("slider").all():
            assert slider.get_attribute("aria-label")
            seen = set()
            for key in ["Home", "ArrowRight"]:
                slider.press(key)
                picture.evaluate("image => image.decode()")
                assert slider.get_attribute("aria-valuetext") in picture.get_attribute("alt")
                seen.add(picture.get_attribute("src"))
            assert len(seen) == 2
        for menu in explorer.get_by_role("combobox").all():
            for index in [0, 1]:
                menu.select_option(index=index)
                assert menu.locator("option").nth(index).text_content() in picture.get_attribute(
                    "alt"
                )
        assert explorer.get_by_role("button", name="Play").count() >= 1


def test_the_first_picture_plays_once_and_can_be_paused(visit, site):
    page = visit(site.as_uri(), "book/index.html", reduced_motion="no-preference")
    slider, button = page.get_by_role("slider"), page.get_by_role("button", name="Play")
    expect(button).to_have_attribute("aria-pressed", "false")
    assert slider.input_value() == slider.get_attribute("max")
    page.clock.install()
    page.clock.pause_at(time.time() + 60)
    button.click()
    assert slider.input_value() == "0"
    page.clock.run_for(3 * int(button.get_attribute("data-milliseconds")))
    button.click()
    page.clock.run_for(60_000)
    assert slider.input_value() == "3"
    page.reload()
    expect(button).to_have_attribute("aria-pressed", "true")


def test_nothing_plays_for_a_reader_who_asks_for_less_motion(visit, site):
    page = visit(site.as_uri(), "book/index.html")
    slider = page.get_by_role("slider")
    assert page.get_by_role("button", name="Play").get_attribute("aria-pressed") == "false"
    assert slider.input_value() == slider.get_attribute("max")


def test_the_pdf_has_every_chapter_where_its_contents_say_with_nothing_folded(browser, site):
    file = io.BytesIO()
    print_book(browser, site).write(file)
    book = PdfReader(file)

    def letters(text):
        return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", text).lower())

    texts = [letters(page.extract_text()) for page in book.pages]
    assert len(book.outline) == len(PAGES) - 1  # The first page is not in the contents.
    for item in book.outline:
        number = book.get_destination_page_number(item)
        assert letters(item.title) in texts[number]
        assert f"{letters(item.title)}{number + 1}" in texts[0]
    folded = [
        paragraph
        for name in PAGES
        for paragraph in parse(site / f"book/{name}.html").select(FOLDED)
    ]
    # The longest run of words in each, since maths is not text in the PDF.
    runs = [
        max(map(letters, p.find_all(string=True, recursive=False) or [""]), key=len) for p in folded
    ]
    whole = "".join(text.removesuffix(str(number + 1)) for number, text in enumerate(texts))
    assert len(runs) > 20 and [run for run in runs if run not in whole] == []


def check_phone(page):
    page.evaluate(UNFOLD)
    assert page.locator(".toggle-hidden").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url
    assert page.evaluate(CUT_OFF) == [], page.url


def test_the_reference_and_the_other_generated_pages_fit_a_phone(visit, site):
    written = {site / "index.html", *(site / f"book/{name}.html" for name in PAGES)}
    page = visit(site.as_uri(), "search.html", **PHONE)  # One tab for all is quicker.
    for path in sorted(set(every_page(site)) - written):
        load(page, site.as_uri(), path.relative_to(site).as_posix())
        check_maths(page)
        check_phone(page)


def test_a_long_inline_formula_breaks_on_a_phone_or_else_scrolls(visit, site):
    page = visit(site.as_uri(), "book/well_posedness.html", **PHONE)
    page.evaluate(UNFOLD)
    assert page.evaluate(SCROLLED) == []
    formula = page.locator("article p > span.math").first
    formula.evaluate(
        r"""math => {
            math.textContent = `\\(${"x".repeat(99)}\\)`;
            return MathJax.typesetPromise([math]);
        }"""
    )
    assert len(page.evaluate(SCROLLED)) == 1 and page.evaluate(CUT_OFF) == []


@pytest.mark.parametrize("name", PAGES)
def test_page_fits_a_phone_in_dark_mode(visit, served, name):
    page = visit(served, f"book/{name}.html", **PHONE)
    check_maths(page)
    assert page.locator("html").get_attribute("data-theme") == "dark"
    for figure in page.locator("article .cell_output img:visible").all():
        shrunk = figure.evaluate("i => i.decode().then(() => i.clientWidth / i.naturalWidth)")
        assert shrunk * SMALLEST_TYPE >= LEGIBLE, figure.get_attribute("alt")
        assert figure.evaluate(SHOWS_ITS_LEFT_EDGE), figure.get_attribute("alt")
    check_phone(page)


def test_the_first_address_lands_on_the_landing_page_with_a_working_menu(visit, site):
    page = visit(site.as_uri(), "index.html", **PHONE)
    assert page.url.endswith("/book/index.html")
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary:visible").get_by_role("link", name="API reference").click()
    expect(page.locator("article h1")).to_contain_text("API reference")


@pytest.mark.parametrize(
    ("words", "chapter"),
    [
        ("Volterra", "volterra"),
        ("counter", "your_own_data"),
        ("loop detector", "your_own_data"),
        ("confidence interval", "your_own_data"),
        ("confidence interval", "regularized"),
        ("Tikhonov", "regularized"),
        ("install", "running"),
    ],
)
def test_search_finds_a_chapter_by_the_words_that_readers_use(visit, served, words, chapter):
    page = visit(served, f"search.html?q={words}")
    expect(page.locator("#search-results p.search-summary")).to_contain_text("Search finished")
    assert page.locator(f"#search-results a[href^='book/{chapter}.html']").count()
