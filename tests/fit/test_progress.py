"""A long fit shows a bar to a person, and none to a tool. A fast clock makes the fit long."""

import pytest
from jupyter_client.manager import run_kernel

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
