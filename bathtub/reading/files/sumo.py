"""Read SUMO's XML: the ``tripinfo`` output, or that of induction loops."""

from contextlib import suppress

import pandas as pd

from .file import File
from .table import NoSuchTable, Sheet, from_frame

# What a loop counts in a mesoscopic run.
MESOSCOPIC = ["entered", "departed", "left", "arrived", "sampledSeconds"]
# The element that makes a row, and its attributes.
ATTRIBUTES = {
    "tripinfo": ["depart", "arrival", "duration", "routeLength", "vaporized"],
    "interval": ["nVehContrib", "begin", "end", "id", "nVehEntered", "flow", *MESOSCOPIC],
}
# An element without any of these is of other output.
TELLING = {"depart", "nVehContrib", "entered"}


def read_xml(file: File) -> Sheet:
    """Return one row for each element that the reader asks for."""
    element = file.request.element
    file.measure(row_mark=f"<{element} ")
    wanted = {element: ATTRIBUTES[element]}
    # pandas raises a ParserError if the element is not there.
    with file.path.open("rb") as stored, suppress(pd.errors.ParserError):
        text = file.decoded(stored)
        rows = pd.read_xml(text, parser="etree", iterparse=wanted, dtype="string[pyarrow]")
        if TELLING & set(rows):
            return from_frame(rows)
    raise NoSuchTable(
        f"source is XML without <{element} {ATTRIBUTES[element][0]}=...>. Give SUMO's tripinfo "
        "output to read_trips, an induction loop's to read_counts, or else a CSV file."
    )
