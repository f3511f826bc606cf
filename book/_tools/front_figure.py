"""Copy the still of the first page's explorer to the file that the README shows."""

import base64
from pathlib import Path

import nbformat

BOOK = Path(__file__).parents[1]


def still() -> bytes:
    cells = nbformat.read(BOOK / "index.ipynb", as_version=4).cells
    (cell,) = [cell for cell in cells if "autoplay" in cell.metadata.get("tags", [])]
    return base64.b64decode(cell.outputs[-1].data["image/png"])


if __name__ == "__main__":
    (BOOK / "_static" / "front.png").write_bytes(still())
