"""From what the user gives as a source to its tables."""

import csv
import glob
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from xml.etree.ElementTree import ParseError

import pandas as pd
import pyarrow as pa

from ..request import Request
from .delimited import read_csv
from .file import File
from .parquet import read_parquet
from .sumo import read_xml
from .table import CONTROL, NoSuchTable, Sheet, Table, check_size, from_frame, quote
from .workbooks import read_workbook

# A Parquet file may also be named after the compression inside it, as in trips.parquet.gzip.
PARQUET_NAME = r"\.(pq|parq|parquet)(\.(gz|gzip|snappy|zst|zstd))?$"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
XML_START = r"\ufeff?\s*<[?!a-z]"
TOP = 4096  # characters that show what kind of text a file holds
MOST_CONTROL = 0.02  # share of those characters
NO_MEMBER = r"/$|(^|/)\.[^/]*$|^__MACOSX/"  # the folders and hidden files of an archive
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def load(source: object, request: Request) -> list[Table]:
    """Read the tables of a DataFrame, a path, a pattern, or a list of paths and patterns."""
    if isinstance(source, pd.DataFrame):
        check_size(len(source))
        sheets = [("a DataFrame", from_frame(source))]
    else:
        paths = _paths(source)
        # Every file is opened, and so measured, before the rows of a CSV or Parquet file are read.
        sheets = [sheet for path in paths for sheet in _sheets(path, len(paths) > 1, request)]
    tables = [_table(name, sheet, request) for name, sheet in sheets]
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


def _files(path: Path, request: Request) -> list[File]:
    """List the files in a zip archive. Any other file stands for itself."""
    if path.suffix.lower() != ".zip":
        return [File(path, path.name, path.stat().st_size, request)]
    with _naming_damage(path.name):
        archive = zipfile.ZipFile(path)  # which closes when the last of its files is let go
    files = []
    for name in sorted(name for name in archive.namelist() if not re.search(NO_MEMBER, name)):
        member, size = zipfile.Path(archive, name), archive.getinfo(name).file_size
        files.append(File(member, f"{quote(member.name)} in {path.name}", size, request))
    if not files:
        raise ValueError(f"{path.name} is an empty archive. Give one that holds a table.")
    if inner := [file.name for file in files if file.suffix == ".zip"]:
        raise ValueError(f"{inner[0]} is an archive within an archive. Unpack the outer one.")
    return files


def _open(file: File) -> Sheet:
    """Open a file by its format. Its name tells the binary ones, and the rest are text."""
    if re.search(PARQUET_NAME, file.path.name, re.IGNORECASE):
        return read_parquet(file)
    if file.suffix in WORKBOOK_SUFFIXES:
        return read_workbook(file)
    with file.path.open("rb") as stored, file.decoded(stored) as text:
        top = text.read(TOP)
    if len(CONTROL.findall(top)) > max(MOST_CONTROL * len(top), 1) or file.suffix == ".json":
        raise NoSuchTable(
            f"{file.name} is not CSV or SUMO's XML. If it is a tar archive or is packed twice, "
            "unpack it. If it is UTF-16, pass encoding='utf-16-le' or 'utf-16-be'. Other files "
            "need a name that ends in their format, such as .gz, .zst, .zip, .parquet or .xlsx. "
            "Read any further format, such as JSON or .ods, into a DataFrame first."
        )
    return read_xml(file) if re.match(XML_START, top) else read_csv(file)


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    """Report a broken file without the library's words, which may quote bytes."""
    try:
        yield
    except RuntimeError as error:
        raise ValueError(f"{name} is locked, or packed by an unknown method. Unpack it.") from error
    except csv.Error as error:
        raise ValueError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from error
    except ParseError as error:
        raise ValueError(f"{name} is damaged XML ({error}). Get a complete copy.") from error
    except DAMAGE as error:
        raise ValueError(
            f"{name} is damaged, cut short, or not in the format that its name says. Get a "
            "complete copy, or else unpack or rename it."
        ) from error


def _sheets(path: Path, one_of_many: bool, request: Request) -> list[tuple[str, Sheet]]:
    """Open the tables at one path. An archive may also hold notes and tables of other things."""
    found, faults = [], {}
    for file in _files(path, request):
        try:
            with _naming_damage(file.name):
                sheet = _open(file)
            request.find(sheet.names)
            found.append((file.name, sheet))
        except NoSuchTable as fault:
            faults[file.name] = fault
    if not found:
        name, cause = next(iter(faults.items()))
        raise ValueError(f"{name}: {cause}" if one_of_many or len(faults) > 1 else str(cause))
    if faults:
        request.doubt(
            f"Left out, since no table with the columns was found in them: {', '.join(faults)}."
        )
    return found


def _table(name: str, sheet: Sheet, request: Request) -> Table:
    places, layout = request.find(sheet.names)
    with _naming_damage(name):
        cells, malformed = sheet.take(list(places.values()))
    columns = {r: c.rename(sheet.names[places[r]]) for r, c in zip(places, cells, strict=True)}
    source = f"{name}, sheet {sheet.title!r}" if sheet.title else name
    return Table(columns, layout, sheet, malformed, source)


def _refuse_copies(tables: list[Table]) -> None:
    """Refuse a table that came twice, as when a pattern matches a file and its archive."""
    for one, other in combinations(tables, 2):
        alike = one.size == other.size > 0 and one.columns.keys() == other.columns.keys()
        if alike and all(c.equals(other.columns[role]) for role, c in one.columns.items()):
            raise ValueError(f"{one.source} and {other.source} hold the same rows. Give only one.")
