"""Read SUMO's ``tripinfo`` XML."""

from typing import IO, NoReturn
from xml.parsers import expat

import pandas as pd

from .table import BLOCK, NoSuchTable, check_size

ATTRIBUTES = ("depart", "arrival", "duration", "routeLength", "vaporized")


def read_tripinfo(text: IO[str]) -> pd.DataFrame:
    """Return one row for each vehicle."""
    columns: dict[str, list[str]] = {name: [] for name in ATTRIBUTES}

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "tripinfo":
            for name, values in columns.items():
                values.append(attributes.get(name, ""))
            check_size(len(values), 0)

    def refuse(*_: object) -> NoReturn:
        raise ValueError(
            "source declares XML entities, which may expand past the size limit. Remove them."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse
    try:
        parser.Parse(text.read(BLOCK).lstrip("\ufeff \r\n\t"))
        while block := text.read(BLOCK):
            parser.Parse(block)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise ValueError(f"source is damaged XML ({error}). Get a complete copy.") from error
    if not columns["depart"]:
        raise NoSuchTable("source is XML without <tripinfo> elements. Give SUMO's tripinfo output.")
    return pd.DataFrame(columns)
