"""Unpack and measure a file. Its content tells its format, whatever its name."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from . import workbooks
from .delimited import read_csv
from .sumo import read_tripinfo
from .table import (
    BLOCK,
    CONTROL,
    TITLE_LINES,
    NoSuchTable,
    Request,
    Table,
    check_size,
    from_frame,
    quote,
)

DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
    b"\x04\x22\x4d\x18": lambda stream: pa.CompressedInputStream(stream, "lz4"),
}
ZIP, OLD_EXCEL, PARQUET = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"PAR1"
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)
TAR_MARK = 257
MAX_LAYERS = 3  # such as a gzipped table in a zip archive in another
TOP = 4096  # bytes that show whether a file is text
SAMPLE_BYTES = 32 * BLOCK  # enough of a file to foresee its size
MOST_CONTROL = 0.02  # share of the characters at the top of a text file
FORMATS = "Give CSV, Parquet, SUMO's XML or an Excel workbook, or read it into a DataFrame first."


@dataclass(frozen=True)
class Packed:
    """A file, and the layers of packing to take off it. It can be opened any number of times."""

    path: Path
    name: str
    layers: tuple[Callable[[IO[bytes]], Any], ...] = ()

    def inside(self, layer: Callable[[IO[bytes]], Any], name: str) -> "Packed":
        if len(self.layers) == MAX_LAYERS:
            raise ValueError(f"{self.name} is packed too many times over. Unpack it.")
        return replace(self, name=name, layers=(*self.layers, layer))

    def open(self, stack: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
        """Return the content and the file on disk, which both close with the ``stack``."""
        stream = raw = stack.enter_context(self.path.open("rb"))
        for layer in self.layers:
            stream = stack.enter_context(layer(stream))
        return stream, raw


@dataclass
class Tally:
    """The rows and bytes met so far. The size limit is on all the files together."""

    rows: float = 0
    size: float = 0

    def check(self, rows: float, size: float) -> None:
        check_size(self.rows + rows, self.size + size)

    def add(self, rows: float, size: float) -> None:
        self.check(rows, size)
        self.rows += rows
        self.size += size


Reader = Callable[[Request], Table]


def plan(file: Packed, encoding: str | None, tally: Tally) -> Iterator[tuple[str, Reader]]:
    """Take off the packing, measure each table inside, and yield its name and how to read it."""
    try:
        with ExitStack() as stack:
            head = file.open(stack)[0].read(BLOCK)
        unpack = next((d for magic, d in DECOMPRESSORS.items() if head.startswith(magic)), None)
        if unpack:
            yield from plan(file.inside(unpack, file.name), encoding, tally)
        elif head.startswith(ZIP):
            yield from _plan_zip(file, encoding, tally)
        elif head.startswith(OLD_EXCEL):
            workbooks.check_unpacked(_measure(file, tally, None)[1])
            yield file.name, partial(_workbook, file)
        elif head.startswith(PARQUET):
            yield file.name, _plan_parquet(file, tally)
        else:
            yield file.name, _plan_text(file, head, encoding, tally)
    except DAMAGE as error:
        raise damaged(file.name) from error


def damaged(name: str) -> ValueError:
    """Return the error for a broken file, without the library's words, which may quote bytes."""
    return ValueError(f"{name} is damaged or cut short. Get a complete copy.")


def _seekable(file: Packed) -> IO[bytes]:
    """Open a format whose index is at its end. If it is packed, it is unpacked into memory."""
    if not file.layers:
        return file.path.open("rb")
    with ExitStack() as stack:
        return io.BytesIO(file.open(stack)[0].read())


def _plan_zip(file: Packed, encoding: str | None, tally: Tally) -> Iterator[tuple[str, Reader]]:
    if file.layers:
        _measure(file, replace(tally), None)
    with _seekable(file) as stream, zipfile.ZipFile(stream) as archive:
        members = [m for m in archive.infolist() if not (m.is_dir() or _is_hidden(m.filename))]
        names = {member.filename for member in members}
        if any(member.flag_bits & 1 for member in members):
            raise ValueError(f"{file.name} is locked by a password. Unpack it.")
        if any(member.compress_type not in ZIP_METHODS for member in members):
            raise ValueError(f"{file.name} is packed by a method that Python lacks. Unpack it.")
        if names & {"xl/workbook.bin", "content.xml"}:
            raise ValueError(
                f"{file.name} is a workbook, but not .xlsx. Save it as that, or as CSV."
            )
        if "xl/workbook.xml" in names:
            workbooks.measure(archive)
            yield file.name, partial(_workbook, file)
            return
    if not members:
        raise ValueError(f"{file.name} is an empty archive. {FORMATS}")
    tally.check(0, sum(member.file_size for member in members))
    for name in sorted(names):
        member = partial(_member, name)
        yield from plan(
            file.inside(member, f"{quote(Path(name).name)} in {file.name}"), encoding, tally
        )


def _member(name: str, stream: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(stream if stream.seekable() else io.BytesIO(stream.read())).open(name)


def _is_hidden(name: str) -> bool:
    return name.startswith("__MACOSX/") or Path(name).name.startswith(".")


def _workbook(file: Packed, request: Request) -> Table:
    with _seekable(file) as stream:
        return workbooks.read_workbook(stream, file.name, request)


def _plan_parquet(file: Packed, tally: Tally) -> Reader:
    if file.layers:
        _measure(file, replace(tally), None)

    def opened() -> pq.ParquetFile:
        return pq.ParquetFile(_seekable(file) if file.layers else file.path)

    def first_rows() -> pd.DataFrame:
        with opened() as parquet:
            return next(parquet.iter_batches(TITLE_LINES)).to_pandas(ignore_metadata=True)

    def read(request: Request) -> Table:
        with opened() as parquet:
            names = parquet.schema_arrow.names
            places, layout = request.find(names)
            table = parquet.read(list({names[place] for place in places.values()}))
        columns = {role: table[names[i]].to_pandas().rename(names[i]) for role, i in places.items()}
        return Table(columns, layout, first_rows)

    with opened() as parquet:
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        tally.add(parquet.metadata.num_rows, sum(group.total_byte_size for group in groups))
    return read


def _plan_text(file: Packed, head: bytes, given: str | None, tally: Tally) -> Reader:
    encoding = given or _encoding(head)
    top = head[:TOP].decode(encoding, "replace").lstrip("\ufeff")
    if fault := _no_table(head, top):

        def refuse(_: Request) -> Table:
            raise NoSuchTable(f"{file.name} is {fault}. {FORMATS}")

        return refuse
    xml = re.match(r"\s*<[?!a-z]", top)
    lines, _ = _measure(file, tally, b"<tripinfo " if xml else b"\n")

    def read(request: Request) -> Table:
        with ExitStack() as stack:
            if xml:
                text = io.TextIOWrapper(file.open(stack)[0], encoding, errors="replace")
                return from_frame(read_tripinfo(text), request)
            return read_csv(lambda: file.open(stack)[0], encoding, lines, request)

    return read


def _no_table(head: bytes, top: str) -> str | None:
    """Say what a file is, if its first characters show that it is no table."""
    if head[TAR_MARK:].startswith(b"ustar"):
        return "a tar archive, which must be unpacked"
    if len(CONTROL.findall(top)) > max(MOST_CONTROL * len(top), 1):
        return "binary, in a format that is not known"
    if re.match(r'\s*(\[\s*)?\{\s*"', top):
        return "JSON"
    return None


def _measure(file: Packed, tally: Tally, row_mark: bytes | None) -> tuple[int, int]:
    """Count the rows and bytes, and refuse an oversized file before any of it is kept in memory."""
    stored = file.path.stat().st_size
    check_size(0, stored)
    rows, size, unended = 0, 0, False
    with ExitStack() as stack:
        stream, raw = file.open(stack)
        while block := stream.read(BLOCK):
            size += len(block)
            if row_mark:
                marks = block.count(row_mark) or block.count(b"\r")
                rows += marks
                unended = not block.rstrip(b"\0").endswith((b"\n", b"\r"))
                if len(block) == BLOCK and not marks and b"<" not in block:
                    raise ValueError("source has a line past the size limit of 1 MB. Give a table.")
            # A file on course for twice the limit need not be expanded to the end.
            scale = max(1, stored / raw.tell() / 2) if size > SAMPLE_BYTES else 1
            tally.check(rows * scale, size * scale)
    tally.add(rows, size)
    return rows + unended, size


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
