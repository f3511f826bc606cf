"""Settings for all the tests, and the option --everything."""

import errno
import os
import tempfile
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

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
def coarse_mesh(monkeypatch):
    """The paper's own mesh is left to the notebooks and the command."""
    monkeypatch.setattr("bathtub.paper.experiments.MESH", 0.002)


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
