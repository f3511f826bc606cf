"""A long fit shows a bar to a person, and none to a tool. A fast clock makes the fit long."""

import subprocess
import sys

import nbformat
import pytest
from jupyter_client.manager import run_kernel
from nbformat.v4 import new_code_cell, new_notebook

from refresh import refresh
from tests.slow_fit import FIT, SLOW_FIT

PATIENCE = 600  # Seconds for a kernel to start, on however busy a machine.


@pytest.mark.parametrize(
    ("tick", "progress", "shown"), [(60, True, True), (60, False, False), (0, True, False)]
)
def test_only_a_long_fit_shows_its_progress(tick, progress, shown, capsys):
    exec(FIT.format(tick=tick, progress=progress))
    assert ("Fitting" in capsys.readouterr().err) == shown


@pytest.mark.slow
def test_a_reader_in_jupyter_sees_the_bar():
    messages = []
    with run_kernel(startup_timeout=PATIENCE) as kernel:
        kernel.execute_interactive(SLOW_FIT, allow_stdin=True, output_hook=messages.append)
    assert any("Fitting" in message["content"].get("text", "") for message in messages)


@pytest.mark.slow
def test_a_slow_fit_leaves_nothing_in_a_stored_notebook_and_passes_nbval(tmp_path):
    path = tmp_path / "slow.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(SLOW_FIT)]), path)
    refresh(path)
    assert nbformat.read(path, as_version=4).cells[0].outputs == []
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in result.stdout, result.stdout
