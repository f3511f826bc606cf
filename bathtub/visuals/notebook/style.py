"""The one style that all figures share."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ...shell import running_shell
from .digest import digest


def use_style() -> None:
    """Draw later figures in the book's colour-blind safe style.

    In a notebook, each figure also gets a summary of its data as its plain-text form. Readers
    see the picture; a test that ignores pictures, as nbval does, compares the summary.
    """
    # Starting the notebook backend resets the style and the formatters, so it must come first.
    plt.close(plt.figure())
    plt.style.use(Path(__file__).with_name("book.mplstyle"))
    shell = running_shell()
    if shell is not None:
        plain_text = shell.display_formatter.formatters["text/plain"]
        plain_text.for_type(Figure, lambda figure, printer, cycle: printer.text(digest(figure)))
