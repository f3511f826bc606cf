"""Shared settings, and fixtures for the tests that need a built site or a browser."""

import errno
import os
import tempfile
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from unittest import mock

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import chromium
from tests import ROOT

matplotlib.use("agg")
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--everything",
        action="store_true",
        help="also test the built site, a browser, fresh installations and edited chapters",
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--everything"):
        for item in items:
            if item.get_closest_marker("everything"):
                item.add_marker(pytest.mark.skip("It needs --everything, as .ci/run passes."))


@pytest.fixture
def read_only():
    """Deny new files as Windows does, where ``tempfile`` then tries name after name.

    Real permissions would not bind the root user, who may be running this.
    """
    denial = PermissionError(errno.EACCES, "Permission denied")
    deny = mock.Mock(side_effect=[denial, AssertionError("it tried again")])
    windows = SimpleNamespace(**vars(os) | {"name": "nt", "open": deny, "mkdir": deny})

    @contextmanager
    def denied():
        with mock.patch("os.open", deny), mock.patch.object(tempfile, "_os", windows):
            yield

    return denied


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
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield chromium.launch(playwright)
