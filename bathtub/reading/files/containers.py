"""Unpack and measure a file. Its content tells its format, whatever its name."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..request import Request
from . import workbooks
from .delimited import read_csv
from .sumo import read_elements
from .table import BLOCK, CONTROL, TOP_ROWS, NoSuchTable, Sheet, check_size, from_frame, quote

DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
    b"\x04\x22\x4d\x18": lambda stream: pa.CompressedInputStream(stream, "lz4"),
}
ZIP, OLD_EXCEL, PARQUET = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"PAR1"
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)
NO_MEMBER = r"/$|(^|/)\.[^/]*$|^__MACOSX/"  # the folders and hidden files of an archive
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

    @contextmanager
    def open(self, raw: IO[bytes] | None = None) -> Iterator[IO[bytes]]:
        """Open the content, from the file on disk or from that file as it is opened in ``raw``."""
        with ExitStack() as stack:
            stream = raw or stack.enter_context(self.path.open("rb"))
            for layer in self.layers:
                stream = stack.enter_context(layer(stream))
            yield stream

    def seekable(self) -> IO[bytes]:
        """Open a format whose index is at its end. If it is packed, it is unpacked into memory."""
        if not self.layers:
            return self.path.open("rb")
        with self.open() as stream:
            return io.BytesIO(stream.read())


@contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Report a broken file without the library's words, which may quote bytes."""
    try:
        yield
    except RuntimeError as error:
        raise ValueError(f"{name} is locked, or packed by an unknown method. Unpack it.") from error
    except csv.Error as error:
        raise ValueError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from error
    except DAMAGE as error:
        raise ValueError(f"{name} is damaged or cut short. Get a complete copy.") from error


Opener = Callable[[], Sheet]


@dataclass
class Survey:
    """Finds the tables in files, and counts their ``rows`` and ``size`` against the one limit."""

    request: Request
    element: str  # of XML, that makes a row
    rows: float = 0
    size: float = 0

    def tables(self, file: Packed) -> Iterator[tuple[str, Opener]]:
        """Take off the packing, measure each table inside, and yield its name and its opener."""
        with naming_damage(file.name):
            with file.open() as stream:
                head = stream.read(BLOCK)
            unpack = next((d for magic, d in DECOMPRESSORS.items() if head.startswith(magic)), None)
            if file.layers and head.startswith((ZIP, PARQUET)):  # which will be held in memory
                self._measure(file)
            if unpack:
                yield from self.tables(file.inside(unpack, file.name))
            elif head.startswith(ZIP):
                yield from self._zip(file)
            elif head.startswith(OLD_EXCEL):
                workbooks.check_unpacked(self._measure(file)[1])
                yield file.name, partial(self._workbook, file)
            elif head.startswith(PARQUET):
                yield file.name, self._parquet(file)
            else:
                yield file.name, self._text(file, head)

    def _zip(self, file: Packed) -> Iterator[tuple[str, Opener]]:
        with file.seekable() as stream, zipfile.ZipFile(stream) as archive:
            names = {name for name in archive.namelist() if not re.search(NO_MEMBER, name)}
            if names & {"xl/workbook.bin", "content.xml"}:
                raise ValueError(f"{file.name} is a workbook, but not .xlsx. Save it as that.")
            if "xl/workbook.xml" in names:
                workbooks.measure(archive)
                yield file.name, partial(self._workbook, file)
                return
        if not names:
            raise ValueError(f"{file.name} is an empty archive. {FORMATS}")
        check_size(0, self.size + sum(archive.getinfo(name).file_size for name in names))
        for name in sorted(names):
            member = partial(_member, name)
            yield from self.tables(file.inside(member, f"{quote(Path(name).name)} in {file.name}"))

    def _workbook(self, file: Packed) -> Sheet:
        with file.seekable() as stream:
            return workbooks.read_workbook(stream, file.name, self.request)

    def _parquet(self, file: Packed) -> Opener:
        def opened() -> pq.ParquetFile:
            return pq.ParquetFile(file.seekable() if file.layers else file.path)

        def top() -> list[list[Any]]:
            with opened() as parquet:
                return [[*row.values()] for row in next(parquet.iter_batches(TOP_ROWS)).to_pylist()]

        def take(places: list[int]) -> tuple[list[pd.Series], int]:
            with opened() as parquet:
                table = parquet.read(list({names[place] for place in places}))
            return [table[names[place]].to_pandas() for place in places], 0

        with opened() as parquet:
            names = parquet.schema_arrow.names
            groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
            self._add(parquet.metadata.num_rows, sum(group.total_byte_size for group in groups))
        return partial(Sheet, names, top, take)

    def _text(self, file: Packed, head: bytes) -> Opener:
        encoding = self.request.use("encoding") or _encoding(head)
        top = head[:TOP].decode(encoding, "replace").lstrip("\ufeff")
        fault, xml = _no_table(head, top), re.match(r"\s*<[?!a-z]", top)
        if not fault:
            lines, size = self._measure(file, f"<{self.element} ".encode() if xml else b"\n")
            self._add(lines, size)

        def read() -> Sheet:
            if fault:
                raise NoSuchTable(f"{file.name} is {fault}. {FORMATS}")
            if not xml:
                return read_csv(file.open, encoding, lines, self.request)
            with file.open() as stream, io.TextIOWrapper(stream, encoding, "replace") as text:
                return from_frame(read_elements(text, self.element))

        return read

    def _measure(self, file: Packed, row_mark: bytes | None = None) -> tuple[int, int]:
        """Count the rows and bytes, and refuse an oversized file before any is kept in memory."""
        stored = file.path.stat().st_size
        check_size(0, stored)
        rows, size, unended = 0, 0, False
        with file.path.open("rb") as raw, file.open(raw) as stream:
            while block := stream.read(BLOCK):
                size += len(block)
                if row_mark:
                    marks = block.count(row_mark) or block.count(b"\r")
                    rows += marks
                    unended = not block.rstrip(b"\0").endswith((b"\n", b"\r"))
                    if len(block) == BLOCK and not marks and b"<" not in block:
                        raise ValueError("source has a line past the size limit of 1 MB. Split it.")
                # A file on course for twice the limit need not be expanded to the end.
                scale = max(1, stored / raw.tell() / 2) if size > SAMPLE_BYTES else 1
                check_size(self.rows + rows * scale, self.size + size * scale)
        return rows + unended, size

    def _add(self, rows: float, size: float) -> None:
        self.rows += rows
        self.size += size
        check_size(self.rows, self.size)


def _member(name: str, stream: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(stream if stream.seekable() else io.BytesIO(stream.read())).open(name)


def _no_table(head: bytes, top: str) -> str | None:
    """Say what a file is, if its first characters show that it is no table."""
    if head[TAR_MARK:].startswith(b"ustar"):
        return "a tar archive, which must be unpacked"
    if len(CONTROL.findall(top)) > max(MOST_CONTROL * len(top), 1):
        return "binary, in a format that is not known"
    if re.match(r'\s*(\[\s*)?\{\s*"', top):
        return "JSON"
    return None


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
