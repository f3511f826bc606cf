"""Compare a notebook's stored outputs with those of a fresh run."""

from collections import defaultdict
from difflib import unified_diff

PICTURE = "image/png"  # Its pixels vary between machines. Its plain text sums up its data.


def differences(stored, fresh):
    """Return a diff for each cell whose code or outputs differ, by the cell's number."""
    cells = zip(*(_code_cells(notebook) for notebook in (stored, fresh)), strict=True)
    diffs = {
        number: "\n".join(unified_diff(*map(_lines, pair), "stored", "fresh", lineterm=""))
        for number, pair in enumerate(cells, start=1)
    }
    return {number: diff for number, diff in diffs.items() if diff}


def _code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _lines(cell):
    streams, shown = defaultdict(list), []
    for output in cell.outputs:
        if output.output_type == "stream":
            streams[output.name].append(output.text)
        else:
            shown += sorted(_comparable(output.data).items())
    printed = [(name, _whole(*pieces)) for name, pieces in sorted(streams.items())]
    parts = [("code", cell.source), *printed, *shown]
    return [line for kind, text in parts for line in [f"[{kind}]", *str(text).split("\n")]]


def _whole(*pieces):
    """Timing cuts a stream into pieces. The build copies the later ones into the first.

    It also ends each with a line break of its own, so white space cannot be compared.
    """
    first, *later = ("".join(piece.split()) for piece in pieces)
    rest = "".join(later)
    return first.removesuffix(rest) + rest


def _comparable(data):
    """On the site, an explorer's frames stand in for its picture."""
    if 'class="explorer"' in data.get("text/html", ""):
        return {PICTURE: "", "text/plain": data["text/plain"]}
    return {kind: "" if kind == PICTURE else content for kind, content in data.items()}
