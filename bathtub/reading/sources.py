"""From what the user gives as a source to its tables."""

import glob
import os
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import pandas as pd

from . import files
from .files import Packed, Reader
from .layouts import PLAIN
from .table import Log, NoSuchTable, Request, Table, check_size, from_frame


def load(source: object, request: Request, log: Log) -> list[Table]:
    """Read the tables of a DataFrame, a path, a pattern, or a list of paths and patterns."""
    try:
        b"a".decode(request.encoding or "utf-8", "replace")
    except LookupError:
        raise ValueError(
            f"encoding={request.encoding!r} is unknown. Give one like 'cp1251'."
        ) from None
    plans: list[list[tuple[str, Reader]]]
    if isinstance(source, pd.DataFrame):
        check_size(len(source), 0)
        plans = [[("a DataFrame", partial(from_frame, source))]]
    else:
        tally = files.Tally()  # every file is measured before any is parsed
        packed = [Packed(path, path.name) for path in _paths(source)]
        plans = [list(files.plan(file, request.encoding, tally)) for file in packed]

    found = [pair for plan in plans for pair in _read(plan, request, len(plans) > 1, log)]
    tables = [table for table, _ in found]
    check_size(sum(table.size for table in tables), 0)
    _refuse_copies(tables)
    log.decide("source", ", ".join(table.source for table in tables))
    for table in tables:
        if table.layout is not PLAIN:
            log.decide("layout", table.layout.name)
    if len(tables) == 1:
        return [tables[0]._replace(other_column=partial(_other_column, found[0][1], request))]
    return tables


def _paths(source: object) -> list[Path]:
    entries = list(source) if isinstance(source, list | tuple | set | Iterator) else [source]
    if not entries:
        raise ValueError("source is an empty list. Give at least one file.")
    paths = []
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise ValueError(
                "source must be a path, a list of paths or a pandas DataFrame, not "
                f"{type(entry).__name__}."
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


def _read(
    plan: list[tuple[str, Reader]], request: Request, one_of_many: bool, log: Log
) -> list[tuple[Table, Reader]]:
    """Read the tables of one file. An archive may also hold notes and tables of other things."""
    found, faults = [], {}
    for name, read in plan:
        try:
            table = read(request)
            found.append((table._replace(source=name + table.source), read))
        except NoSuchTable as fault:
            faults[name] = fault
        except files.DAMAGE as error:
            raise files.damaged(name) from error
    if not found:
        name, cause = next(iter(faults.items()))
        raise ValueError(f"{name}: {cause}" if one_of_many or len(plan) > 1 else str(cause))
    if faults:
        log.doubts.append(f"Left out, since the columns are not there: {', '.join(faults)}.")
    return found


def _other_column(read: Reader, request: Request, name: str) -> pd.Series:
    return read(request._replace(named=request.named | {"other": name})).columns["other"]


def _refuse_copies(tables: list[Table]) -> None:
    """Refuse a table that came twice, as when a pattern matches a file and its archive."""
    for one, other in combinations(tables, 2):
        alike = one.size == other.size > 0 and one.columns.keys() == other.columns.keys()
        if alike and all(c.equals(other.columns[role]) for role, c in one.columns.items()):
            raise ValueError(f"{one.source} and {other.source} hold the same rows. Give only one.")
