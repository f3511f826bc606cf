"""A long fit's progress bar, for whoever is there to see it."""

import sys
from typing import Any

from tqdm import tqdm

# Seconds before a fit shows its progress.
PATIENCE = 10.0


def progress_bar(wanted: bool) -> tqdm:
    """Return the bar of a fit. It is off where it would make stored outputs depend on the clock."""
    shown = wanted and not notebook_runs_unattended()
    return tqdm(desc="Fitting", unit=" steps", delay=PATIENCE, disable=not shown)


def notebook_runs_unattended() -> bool:
    """Whether a tool such as nbconvert or nbval sent this cell. They offer no keyboard."""
    kernel: Any = getattr(running_shell(), "kernel", None)
    if not hasattr(kernel, "get_parent"):
        return False
    return not kernel.get_parent().get("content", {}).get("allow_stdin", True)


def running_shell() -> Any:
    """Return IPython's shell if this code runs in one, and never import IPython to find out."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
