"""Whether this code runs in a notebook, and whether anyone is watching."""

import sys
from typing import Any


def notebook_runs_unattended() -> bool:
    """Whether a tool such as nbconvert or nbval sent this cell. They offer no keyboard."""
    kernel: Any = getattr(running_shell(), "kernel", None)
    if not hasattr(kernel, "get_parent"):
        return False
    return not kernel.get_parent().get("content", {}).get("allow_stdin", True)


def running_shell() -> Any:
    """Return IPython's shell if this code runs in one, and never import IPython to find out."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
