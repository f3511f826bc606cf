"""The built site, a browser and JupyterLab, over loopback and file:// only."""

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

import chromium
from reader_copies import convert_book
from tests import ROOT
from tests.site.browsing import load

EXPLORER = '''
import matplotlib.pyplot as plt
from bathtub.visuals import explore, use_style

use_style()

def line(slope=1, colour="red"):
    """A line."""
    return plt.plot([0, slope], color=colour)[0].figure

explore(line, slope=[1, 2, 3], colour=["red", "blue"])
'''


@pytest.fixture(scope="session")
def site():
    folder = ROOT / "_build" / "html"
    if not (folder / "index.html").exists():
        pytest.fail("This test needs the built site: run `make book`.")
    return folder


@pytest.fixture(scope="module")
def served(site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    if chromium.find() is None:
        pytest.fail(chromium.MISSING)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=chromium.PATIENCE)
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture
def visit(browser):
    """Open a page of the site, and fail on any error or outside request while it is open."""
    problems, pages = [], []

    def visit(root, name, **options):
        page = browser.new_page(**{"reduced_motion": "reduce", **options})
        page.set_default_timeout(chromium.PATIENCE)
        pages.append(page)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        page.on("request", lambda r: r.url.startswith((root, "data:")) or problems.append(r.url))
        load(page, root, name)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not problems


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Start a stock JupyterLab on copies of the readers' notebooks, and one with an explorer."""
    folder = tmp_path_factory.mktemp("lab")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(EXPLORER)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "explorer.ipynb")
    for name, notebook in convert_book(ROOT, ROOT / "_toc.yml", None).items():
        nbformat.write(notebook, folder / name)
    settings = {
        "labconfig/page_config.json": {"disabledExtensions": {"jupyterlab-myst": True}},
        # Show all cells at once, and not only those in view.
        "lab/user-settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings": {
            "windowingMode": "none"
        },
    }
    for name, values in settings.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(json.dumps(values))
    token = secrets.token_hex()
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"]
    folders += ["JUPYTER_CONFIG_PATH", "JUPYTER_PATH"]
    environment = os.environ | dict.fromkeys(folders, str(folder)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--ip=127.0.0.1", "--port=0", "--no-browser"]
    command += ["--allow-root", "--expose-app-in-browser"]
    # By default JupyterLab asks other hosts for news, updates and extensions.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=folder, env=environment) as server:
        try:
            while not list(folder.glob("jpserver-*-open.html")) and server.poll() is None:
                time.sleep(0.1)
            address = json.loads(next(folder.glob("jpserver-*.json")).read_text())["url"]
            yield f"{address}lab?reset&token={token}"
        finally:
            server.terminate()


@pytest.fixture
def jupyter(browser, lab):
    with browser.new_page() as page:
        page.set_default_timeout(chromium.PATIENCE)
        page.goto(lab)
        page.wait_for_function("window.jupyterapp")
        page.evaluate("jupyterapp.restored.then(() => null)")
        yield page
