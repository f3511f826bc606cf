"""How long a reader waits: for each chapter on the paper, and for a redraw of its sliders.

A chapter runs in a fresh Jupyter kernel, whose start is included. A redraw is timed in that kernel,
from the new position to the finished picture, and the slowest position is reported.
"""

import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

BOOK = Path(__file__).parents[1] / "book"
SLOWEST_REDRAW = """
import itertools, timeit
from unittest import mock
from bathtub.visuals.notebook.explorer import Explorer

print(max(
    min(timeit.repeat(lambda: explorer.redraw(at, mock.Mock()), number=1, repeat=2))
    for explorer in Out.values()
    if isinstance(explorer, Explorer)
    for at in itertools.product(*(range(len(control.values)) for control in explorer.controls))
))
"""


def waits(notebook: nbformat.NotebookNode) -> tuple[float, float, float]:
    """Return the seconds for the whole chapter, for its slowest cell and for its slowest redraw."""
    notebook.cells.append(new_code_cell(SLOWEST_REDRAW))
    client, ends = NotebookClient(notebook, kernel_name="python3"), [time.perf_counter()]
    with client.setup_kernel():
        for place, cell in enumerate(notebook.cells):
            client.execute_cell(cell, place)
            ends.append(time.perf_counter())
    slowest_cell = max(end - start for start, end in zip(ends, ends[1:-1], strict=False))
    return ends[-2] - ends[0], slowest_cell, float(notebook.cells[-1].outputs[0].text)


def main() -> None:
    print(f"{'seconds':22} chapter  slowest cell  slowest redraw")
    for path in sorted(BOOK.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
            print("{:22} {:7.1f} {:13.1f} {:15.2f}".format(path.stem, *waits(notebook)), flush=True)


if __name__ == "__main__":
    main()
