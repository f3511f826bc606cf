"""Keep a returned figure from showing twice in a notebook."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ...shell import running_shell


def shown_once(figure: Figure) -> Figure:
    """Return ``figure``, and close it after this cell if the cell has shown it as its value.

    The inline backend shows every figure that is still open then. Closing it any sooner would hide
    it from ``plt.savefig``, and from a cell that ends in something else.
    """
    shell = running_shell()
    if shell is None or "inline" not in plt.get_backend():
        return figure

    def close_if_shown() -> None:
        shell.events.unregister("post_execute", close_if_shown)
        if getattr(shell.last_execution_result, "result", None) is figure:
            plt.close(figure)

    shell.events.callbacks["post_execute"].insert(0, close_if_shown)  # Before the backend's turn.
    return figure
