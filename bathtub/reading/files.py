"""Take the columns that hold the trips out of a CSV, Parquet or SUMO file."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import IO, NoReturn, cast
from xml.parsers import expat

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .delimited import read_csv
from .layouts import Table, find_columns

MAX_ROWS = 30_000_000
MAX_BYTES = 6 * 10**9
BLOCK = 2**20


def load(source: object, named: dict[str, str], encoding: str | None) -> Table:
    """Read a DataFrame or a file, whose content tells its format."""
    if isinstance(source, pd.DataFrame):
        _check_size(len(source), 0)
        frame = source.reset_index(drop=source.index.name in (None, *source.columns))
        places, layout = find_columns(frame.columns, named)
        return Table({role: frame.iloc[:, i] for role, i in places.items()}, layout)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"source must be a path or a DataFrame, not {type(source).__name__}.")
    try:
        b"a".decode(encoding or "utf-8", "replace")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown. Give one like 'cp1251'.") from None
    path = Path(source).expanduser()
    if path.is_dir():
        raise ValueError(f"source {path} is a folder. Give the path of one file.")
    with path.open("rb") as raw:
        magic = raw.read(4)
        raw.seek(0)
        if magic in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
            raise ValueError(f"{path.name} is a workbook or a zip archive. Save it as CSV.")
        try:
            if magic == b"PAR1":
                return _parquet(pq.ParquetFile(path), named)
            packed = magic[:2] == b"\x1f\x8b"
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if packed else raw
            head = stream.read(BLOCK)
            encoding = encoding or _encoding(head)
            xml = re.match(r"\ufeff?\s*<[?!a-z]", head[:400].decode(encoding, "replace"))
            lines = _measure(stream, raw, path.stat().st_size, b"<tripinfo " if xml else b"\n")
            with io.TextIOWrapper(stream, encoding, errors="replace", newline="") as text:
                if xml:
                    return load(_sumo(text), named, None)
                return read_csv(
                    text, pa.input_stream(path, "gzip" if packed else None), lines, named
                )
        except (OSError, EOFError, zlib.error, pa.ArrowException, expat.ExpatError) as error:
            raise ValueError(f"{path.name} is damaged ({error}). Get a complete copy.") from error


def _check_size(rows: float, size: float) -> None:
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise ValueError(
            f"source is past the size limit of {MAX_ROWS:,} rows or {MAX_BYTES / 1e9:g} GB "
            "uncompressed. Split it, for example by month."
        )


def _measure(stream: IO[bytes], raw: IO[bytes], stored: int, row_mark: bytes) -> int:
    """Count the lines, and refuse an oversized file before any of it is kept in memory."""
    _check_size(0, stored)
    stream.seek(0)
    rows, size, unended = 0, 0, False
    while block := stream.read(BLOCK):
        marks = block.count(row_mark) or block.count(b"\r")
        rows, size = rows + marks, size + len(block)
        unended = not block.rstrip(b"\0").endswith((b"\n", b"\r"))
        # A file on course for twice the limit need not be expanded to the end.
        scale = max(1, stored / raw.tell() / 2) if size > 32 * BLOCK else 1
        _check_size(rows * scale, size * scale)
        if len(block) == BLOCK and not marks and b"<" not in block:
            raise ValueError("source has a line past the size limit of 1 MB. Give a table.")
    stream.seek(0)
    return rows + unended


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits and separators are the same in every Windows code page
    return "utf-8-sig"


def _parquet(file: pq.ParquetFile, named: dict[str, str]) -> Table:
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    _check_size(file.metadata.num_rows, sum(group.total_byte_size for group in groups))
    names = file.schema_arrow.names
    places, layout = find_columns(names, named)
    table = file.read(list({names[i] for i in places.values()}))
    columns = {role: table[names[i]].to_pandas().rename(names[i]) for role, i in places.items()}
    return Table(columns, layout)


def _sumo(text: IO[str]) -> pd.DataFrame:
    columns: dict[str, list[str]] = {"depart": [], "arrival": [], "routeLength": []}

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "tripinfo":
            for name, values in columns.items():
                values.append(attributes.get(name, ""))
            _check_size(len(values), 0)

    def refuse(*_: object) -> NoReturn:
        raise ValueError(
            "source declares XML entities, which may expand past the size limit. Remove them."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse
    parser.Parse(text.read(BLOCK).lstrip("\ufeff \r\n\t"))
    while block := text.read(BLOCK):
        parser.Parse(block)
    parser.Parse("", True)
    if not columns["depart"]:
        raise ValueError("source is XML without <tripinfo> elements. Give SUMO's tripinfo output.")
    return pd.DataFrame(columns)
