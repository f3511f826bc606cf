"""The site and JupyterLab in a real browser, over loopback and file:// only."""

import json
import os
import secrets
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import nbformat
import pytest
from playwright.sync_api import expect
from test_site import PAGES

pytestmark = pytest.mark.slow

EXPLORER = '''
import matplotlib.pyplot as plt
from bathtub.visuals import explore, use_style

use_style()

def line(slope=1):
    """A line."""
    return plt.plot([0, slope])[0].figure

explore(line, slope=[1, 2, 3])
'''


@pytest.fixture(scope="module")
def served(site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def visit(browser):
    """Open a page of the site, and fail on any error or outside request while it is open."""
    problems, pages = [], []

    def visit(root, name, **options):
        page = browser.new_page(**options)
        pages.append(page)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        page.on("request", lambda r: r.url.startswith((root, "data:")) or problems.append(r.url))
        page.goto(f"{root}/{name}")
        page.wait_for_url(lambda url: url != f"{root}/index.html")
        page.evaluate("window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
        return page

    yield visit
    for page in pages:
        page.close()
    assert not problems


def check_maths(page):
    assert page.locator("article .math:not(:has(mjx-container))").all_inner_texts() == []
    # MathJax shows an unknown command in red, and does not count it as an error.
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert "(???)" not in page.locator("article").text_content()


@pytest.mark.parametrize("name", PAGES)
def test_page_works_from_a_file_and_by_keyboard(visit, site, name):
    page = visit(site.as_uri(), f"book/{name}.html")
    check_maths(page)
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


@pytest.mark.parametrize("name", PAGES)
def test_page_fits_a_phone_in_dark_mode(visit, served, name):
    phone = {"viewport": {"width": 375, "height": 700}, "color_scheme": "dark"}
    page = visit(served, f"book/{name}.html", **phone)
    check_maths(page)
    assert page.locator("html").get_attribute("data-theme") == "dark"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_first_address_lands_on_the_landing_page_with_a_working_menu(visit, site):
    page = visit(site.as_uri(), "index.html", viewport={"width": 375, "height": 700})
    assert page.url.endswith("/book/index.html")
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary:visible").get_by_role("link", name="API reference").click()
    expect(page.locator("article h1")).to_contain_text("API reference")


def test_search_finds_a_chapter(visit, served):
    page = visit(served, "search.html?q=Volterra")
    expect(page.locator("#search-results a[href^='book/volterra.html']").first).to_be_visible()


@pytest.fixture
def lab(tmp_path):
    """Start JupyterLab in a temporary folder, and give the address of a notebook in it."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(EXPLORER)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, tmp_path / "explorer.ipynb")
    token = secrets.token_hex()
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"]
    environment = os.environ | dict.fromkeys(folders, str(tmp_path)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--ip=127.0.0.1", "--port=0", "--no-browser"]
    command += ["--allow-root", "--expose-app-in-browser"]
    # By default JupyterLab asks other hosts for news, updates and extensions.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            for _ in range(600):
                time.sleep(0.1)
                if list(tmp_path.glob("jpserver-*-open.html")) or server.poll() is not None:
                    break
            address = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["url"]
            yield f"{address}lab/tree/explorer.ipynb?token={token}"
        finally:
            server.terminate()


def test_a_slider_redraws_its_plot_in_jupyterlab(browser, lab):
    with browser.new_page() as page:
        page.set_default_timeout(90_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " === 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
        before = page.get_by_alt_text("A line. Shown for slope = 1.").get_attribute("src")
        page.locator(".widget-slider").get_by_role("slider").press("ArrowRight")
        assert page.get_by_alt_text("A line. Shown for slope = 2.").get_attribute("src") != before
