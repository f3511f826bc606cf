"""Shared settings, and fixtures for the tests that need a built site or a browser."""

from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import chromium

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
    if chromium.find() is None:
        missing(pytestconfig, chromium.MISSING)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield chromium.launch(playwright)
