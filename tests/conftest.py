"""Shared settings, and fixtures for the tests that need a built site or a browser."""

import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

matplotlib.use("agg")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--everything",
        action="store_true",
        help="also test fresh installations, and fail without a browser or a built site",
    )


def missing(config, reason):
    (pytest.fail if config.getoption("--everything") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def site(pytestconfig):
    folder = ROOT / "_build" / "html"
    if not (folder / "index.html").exists():
        missing(pytestconfig, "The site's tests need the built site: run `make book`.")
    return folder


@pytest.fixture(scope="module")
def browser(pytestconfig):
    names = ["chromium", "chromium-browser", "google-chrome"]
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        missing(pytestconfig, "The browser tests need Chromium, on PATH or named in CHROMIUM.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # Only loopback resolves, so neither a page nor the browser can reach another host.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[rules, "--disable-quic"])
