"""From what the user gives as a source to its tables."""

import glob
import os
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import pandas as pd

from ..request import Request
from .containers import Opener, Packed, Survey, naming_damage
from .table import NoSuchTable, Table, check_size, from_frame


def load(source: object, request: Request, element: str) -> list[Table]:
    """Read the tables of a DataFrame, a path, a pattern, or a list of paths and patterns."""
    encoding = request.stated.get("encoding")
    try:
        b"a".decode(encoding or "utf-8", "replace")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown. Give one like 'cp1251'.") from None
    files: list[list[tuple[str, Opener]]]
    if isinstance(source, pd.DataFrame):
        check_size(len(source))
        files = [[("a DataFrame", partial(from_frame, source))]]
    else:
        survey = Survey(request, element)  # every file is measured before any is parsed
        files = [list(survey.tables(Packed(path, path.name))) for path in _paths(source)]

    tables = [table for file in files for table in _read(file, len(files) > 1, request)]
    check_size(sum(table.size for table in tables))
    _refuse_copies(tables)
    request.decide("source", ", ".join(table.source for table in tables))
    for table in tables:
        if table.layout.name:
            request.decide("layout", table.layout.name)
    if not any(table.size for table in tables):
        malformed = any(table.malformed for table in tables)
        cause = "more fields in every row than in" if malformed else "no trips and no counts under"
        raise ValueError(f"source has {cause} its header. Give one record a row.")
    return tables


def _paths(source: object) -> list[Path]:
    entries = list(source) if isinstance(source, list | tuple | set | Iterator) else [source]
    if not entries:
        raise ValueError("source is an empty list. Give at least one file.")
    paths = []
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            library = type(entry).__module__.partition(".")[0]
            kind = f"{library}.{type(entry).__name__}".removeprefix("builtins.")
            raise ValueError(
                f"source must be a path, a list of paths or a pandas DataFrame, not {kind}. "
                "Convert a table of polars or Arrow with .to_pandas()."
            )
        paths += _matches(Path(entry).expanduser())
    for path in paths:
        path.open("rb").close()  # a lack of permission must not pass for damage
    return paths


def _matches(path: Path) -> list[Path]:
    """Expand a pattern. The part of it that exists is taken literally, brackets and all."""
    if os.path.isdir(path):
        raise ValueError(f"source {path} is a folder. Give a pattern, like '{path / '*.csv'}'.")
    if os.path.exists(path):
        return [path]
    folder = next(filter(os.path.isdir, path.parents), path.parent)
    names = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)
    matches = sorted(folder / name for name in names if not (folder / name).is_dir())
    if not matches:
        raise FileNotFoundError(f"No file matches {path}. Check the name and the folder.")
    return matches


def _read(file: list[tuple[str, Opener]], one_of_many: bool, request: Request) -> list[Table]:
    """Read the tables of one file. An archive may also hold notes and tables of other things."""
    found, faults = [], {}
    for name, opener in file:
        try:
            with naming_damage(name):
                sheet = opener()
                places, layout = request.find(sheet.names)
                cells, malformed = sheet.take(list(places.values()))
        except NoSuchTable as fault:
            faults[name] = fault
            continue
        columns = {r: c.rename(sheet.names[places[r]]) for r, c in zip(places, cells, strict=True)}
        source = f"{name}, sheet {sheet.title!r}" if sheet.title else name
        found.append(Table(columns, layout, sheet, malformed, source))
    if not found:
        name, cause = next(iter(faults.items()))
        raise ValueError(f"{name}: {cause}" if one_of_many or len(file) > 1 else str(cause))
    if faults:
        names = ", ".join(faults)
        request.doubt(f"Left out, since the columns are not there: {names}.")
    return found


def _refuse_copies(tables: list[Table]) -> None:
    """Refuse a table that came twice, as when a pattern matches a file and its archive."""
    for one, other in combinations(tables, 2):
        alike = one.size == other.size > 0 and one.columns.keys() == other.columns.keys()
        if alike and all(c.equals(other.columns[role]) for role, c in one.columns.items()):
            raise ValueError(f"{one.source} and {other.source} hold the same rows. Give only one.")
