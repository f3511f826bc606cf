"""The build, `make outputs` and nbval give the same results whatever the user's settings."""

import json
import os
import sys

import nbformat
import pytest

from tests.site.commands import run
from tests.site.pages import parse
from tests.site.small_book import build, write_book

pytestmark = pytest.mark.slow

CELL = """
import sys
import matplotlib.pyplot as plt
from bathtub.visuals import use_style

use_style()
print("planted" in globals(), plt.rcParams["axes.grid"], sys.warnoptions)
plt.plot([0, 1])
plt.show()
"""
REFRESH = [sys.executable, "book/_tools/refresh.py", "book/page.ipynb"]
NBVAL = [sys.executable, "-m", "pytest", "-n", "0", "book/page.ipynb"]
MATPLOTLIBRC = "backend: svg\naxes.grid: True\nsavefig.dpi: 10\nplanted.key: 1"
KERNEL = {"argv": [sys.executable, "-c", "exit(1)"], "display_name": "Mine", "language": "python"}
USERS_FILES = {
    "matplotlibrc": MATPLOTLIBRC,
    "stylelib/old.mplstyle": "planted.key: 1",
    "profile_default/ipython_config.py": "c.InlineBackend.figure_formats = {'svg'}",
    "profile_default/startup/mine.py": "planted = True",
    "startup.py": "planted = True",
    "jupyter_config.py": "c.KernelManager.kernel_name = 'mine'\nc.NotebookClient.timeout = 0",
    "kernels/python3/kernel.json": json.dumps(KERNEL),
}
USERS_FOLDERS = ["IPYTHONDIR", "MPLCONFIGDIR", "MATPLOTLIBRC", "JUPYTER_CONFIG_DIR", "JUPYTER_PATH"]


def outputs(folder):
    return nbformat.read(folder / "book/page.ipynb", as_version=4).cells[1].outputs


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The variables of a user who has changed every setting."""
    folder = tmp_path_factory.mktemp("user")
    for name, text in USERS_FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return dict.fromkeys(USERS_FOLDERS, str(folder)) | {
        "MPLBACKEND": "Agg",
        "PYTHONSTARTUP": str(folder / "startup.py"),
        "PYTHONWARNINGS": "ignore",
    }


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A book whose outputs were stored under no special settings."""
    folder = tmp_path_factory.mktemp("stored")
    write_book(folder, CELL)
    run(*REFRESH, folder=folder)
    return folder


def test_make_outputs_stores_the_same_text_and_picture(stored, hostile, tmp_path):
    write_book(tmp_path, CELL)
    run(*REFRESH, folder=tmp_path, **hostile)
    assert "image/png" in outputs(stored)[-1].data
    assert outputs(tmp_path) == outputs(stored)


def test_a_bare_pytest_passes_the_chapter(stored, hostile):
    assert "1 passed" in run(*NBVAL, folder=stored, **hostile)


@pytest.mark.everything
def test_the_build_shows_the_same_text_and_picture(stored, hostile, tmp_path):
    write_book(tmp_path, CELL)
    result = build(tmp_path, **hostile)
    # Matplotlib reports the planted key if the build itself, which draws too, reads the settings.
    assert result.returncode == 0 and "planted" not in result.stderr, result.stderr
    assert parse(tmp_path / "_build/html/book/page.html").select(".cell_output img[src$='.png']")
    assert outputs(tmp_path / "_build/jupyter_execute") == outputs(stored)


@pytest.mark.everything
@pytest.mark.skipif(sys.platform == "win32", reason="Matplotlib does not call fc-list there.")
def test_a_slow_first_build_of_the_font_cache_fails_no_notebook(stored, tmp_path):
    write_book(tmp_path, CELL)
    (tmp_path / "book/page.ipynb").write_bytes((stored / "book/page.ipynb").read_bytes())
    # Matplotlib reports a build that takes over five seconds.
    (tmp_path / "fc-list").write_text("#!/bin/sh\ntouch was_called\nsleep 6\n")
    (tmp_path / "fc-list").chmod(0o755)
    run(*NBVAL, folder=tmp_path, PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert (tmp_path / "was_called").exists()
