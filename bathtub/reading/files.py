"""Open whatever holds the tables. A file's content tells its format, whatever its name."""

import bz2
import codecs
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from . import workbooks
from .delimited import read_csv
from .layouts import PLAIN
from .sumo import read_tripinfo
from .table import BLOCK, CONTROL, TITLE_LINES, Log, NoSuchTable, Request, Table, check_size, quote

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


Reader = Callable[[], Table]


def load(source: object, request: Request, log: Log) -> list[Table]:
    """Read the tables of a source."""
    if isinstance(source, pd.DataFrame):
        check_size(len(source), 0)
        tables = [_frame(source, request)]
    else:
        tables = _files(source, request, log)
    log.decide("source", ", ".join(table.source for table in tables))
    for table in tables:
        if table.layout is not PLAIN:
            log.decide("layout", table.layout.name)
    return tables


def _files(source: object, request: Request, log: Log) -> list[Table]:
    try:
        b"a".decode(request.encoding or "utf-8", "replace")
    except LookupError:
        raise ValueError(
            f"encoding={request.encoding!r} is unknown. Give one like 'cp1251'."
        ) from None
    tally = Tally()
    # Every file is measured before any is parsed.
    plans = [list(_plan(Packed(path, path.name), request, tally)) for path in _paths(source)]
    tables = [table for plan in plans for table in _read(plan, len(plans) > 1, log)]
    check_size(sum(table.size for table in tables), 0)
    _refuse_copies(tables)
    return tables


def _paths(source: object) -> list[Path]:
    """Expand a path, a pattern, or several of either."""
    several = isinstance(source, list | tuple | set | Iterator)
    paths = []
    for entry in list(source) if several else [source]:  # type: ignore[call-overload]
        if not isinstance(entry, str | os.PathLike):
            raise ValueError(
                f"source must be a path, a list of paths or a pandas DataFrame, not "
                f"{type(entry).__name__}."
            )
        path = Path(entry).expanduser()
        if path.is_dir():
            raise ValueError(f"source {path} is a folder. Give a pattern, like '{path}/*.csv'.")
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))
        files = sorted(match for match in matches if not match.is_dir())
        if not files:
            raise FileNotFoundError(f"No file matches {path}. Check the name and the folder.")
        for file in files:
            file.open("rb").close()  # a lack of permission must not pass for damage
        paths += files
    if not paths:
        raise ValueError("source is an empty list. Give at least one file.")
    return paths


def _plan(file: Packed, request: Request, tally: Tally) -> Iterator[tuple[str, Reader]]:
    """Take off the packing, measure each table inside, and yield its name and how to read it."""
    try:
        with ExitStack() as stack:
            head = file.open(stack)[0].read(BLOCK)
        unpack = next((d for magic, d in DECOMPRESSORS.items() if head.startswith(magic)), None)
        if unpack:
            yield from _plan(file.inside(unpack, file.name), request, tally)
        elif head.startswith(ZIP):
            yield from _plan_zip(file, request, tally)
        elif head.startswith(OLD_EXCEL):
            workbooks.check_unpacked(_measure(file, tally, None)[1])
            yield file.name, lambda: _workbook(file, request)
        elif head.startswith(PARQUET):
            yield file.name, _plan_parquet(file, request, tally)
        else:
            yield file.name, _plan_text(file, head, request, tally)
    except DAMAGE as error:
        raise _damaged(file.name) from error


def _damaged(name: str) -> ValueError:
    # The library's own words are left out, since they may quote the bytes.
    return ValueError(f"{name} is damaged or cut short. Get a complete copy.")


def _read(plan: list[tuple[str, Reader]], one_of_many: bool, log: Log) -> list[Table]:
    """Read the tables of one file. An archive may also hold notes and tables of other things."""
    tables, faults = [], {}
    for name, read in plan:
        try:
            tables.append(read())
        except NoSuchTable as fault:
            faults[name] = fault
        except DAMAGE as error:
            raise _damaged(name) from error
    if not tables:
        name, cause = next(iter(faults.items()))
        raise ValueError(f"{name}: {cause}" if one_of_many or len(plan) > 1 else str(cause))
    if faults:
        log.doubts.append(f"Left out, since the columns are not there: {', '.join(faults)}.")
    return tables


def _refuse_copies(tables: list[Table]) -> None:
    """Refuse a table that came twice, as when a pattern matches a file and its archive."""
    for one, other in combinations(tables, 2):
        alike = one.size == other.size > 0 and one.columns.keys() == other.columns.keys()
        if alike and all(c.equals(other.columns[role]) for role, c in one.columns.items()):
            raise ValueError(f"{one.source} and {other.source} hold the same rows. Give only one.")


def _frame(source: pd.DataFrame, request: Request) -> Table:
    labels = source.index
    unnamed = labels.name is None and not isinstance(labels, pd.DatetimeIndex)
    frame = source.reset_index(drop=True)
    if not (unnamed or isinstance(labels, pd.MultiIndex) or labels.name in source.columns):
        # Last, so that the positions of the columns stay as the user sees them.
        frame.insert(frame.shape[1], labels.name or "index", labels, allow_duplicates=True)
    header = [str(name) for name in frame.columns]
    places, layout = request.find(header)
    columns = {role: frame.iloc[:, place] for role, place in places.items()}
    return Table(columns, layout, lambda: frame.head(TITLE_LINES))


def _seekable(file: Packed) -> IO[bytes]:
    """Open a format whose index is at its end. If it is packed, it is unpacked into memory."""
    if not file.layers:
        return file.path.open("rb")
    with ExitStack() as stack:
        return io.BytesIO(file.open(stack)[0].read())


def _plan_zip(file: Packed, request: Request, tally: Tally) -> Iterator[tuple[str, Reader]]:
    if file.layers:
        _measure(file, replace(tally), None)
    with _seekable(file) as stream, zipfile.ZipFile(stream) as archive:
        members = [m for m in archive.infolist() if not (m.is_dir() or _is_hidden(m.filename))]
        names = {member.filename for member in members}
        if any(member.flag_bits & 1 for member in members):
            raise ValueError(f"{file.name} is locked by a password. Unpack it.")
        if names & {"xl/workbook.bin", "content.xml"}:
            raise ValueError(
                f"{file.name} is a workbook, but not .xlsx. Save it as that, or as CSV."
            )
        if "xl/workbook.xml" in names:
            workbooks.measure(archive)
            yield file.name, lambda: _workbook(file, request)
            return
        if any(member.compress_type not in ZIP_METHODS for member in members):
            raise ValueError(f"{file.name} is packed by a method that Python lacks. Unpack it.")
    if not members:
        raise ValueError(f"{file.name} is an empty archive. {FORMATS}")
    tally.check(0, sum(member.file_size for member in members))
    for name in sorted(names):
        member = partial(_member, name)
        yield from _plan(
            file.inside(member, f"{quote(Path(name).name)} in {file.name}"), request, tally
        )


def _member(name: str, stream: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(stream if stream.seekable() else io.BytesIO(stream.read())).open(name)


def _is_hidden(name: str) -> bool:
    return name.startswith("__MACOSX/") or Path(name).name.startswith(".")


def _workbook(file: Packed, request: Request) -> Table:
    with _seekable(file) as stream:
        return workbooks.read_workbook(stream, file.name, request)


def _plan_parquet(file: Packed, request: Request, tally: Tally) -> Reader:
    if file.layers:
        _measure(file, replace(tally), None)

    def opened() -> pq.ParquetFile:
        return pq.ParquetFile(_seekable(file) if file.layers else file.path)

    def first_rows() -> pd.DataFrame:
        with opened() as parquet:
            return next(parquet.iter_batches(TITLE_LINES)).to_pandas(ignore_metadata=True)

    def read() -> Table:
        with opened() as parquet:
            names = parquet.schema_arrow.names
            places, layout = request.find(names)
            table = parquet.read(list({names[place] for place in places.values()}))
        columns = {role: table[names[i]].to_pandas().rename(names[i]) for role, i in places.items()}
        return Table(columns, layout, first_rows, source=file.name)

    with opened() as parquet:
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        tally.add(parquet.metadata.num_rows, sum(group.total_byte_size for group in groups))
    return read


def _plan_text(file: Packed, head: bytes, request: Request, tally: Tally) -> Reader:
    encoding = request.encoding or _encoding(head)
    top = head[:TOP].decode(encoding, "replace").lstrip("\ufeff")
    if fault := _no_table(head, top):

        def refuse() -> Table:
            raise NoSuchTable(f"{file.name} is {fault}. {FORMATS}")

        return refuse
    xml = re.match(r"\s*<[?!a-z]", top)
    lines, _ = _measure(file, tally, b"<tripinfo " if xml else b"\n")

    def read() -> Table:
        with ExitStack() as stack:
            if xml:
                text = io.TextIOWrapper(file.open(stack)[0], encoding, errors="replace")
                table = _frame(read_tripinfo(text), request)
            else:
                table = read_csv(lambda: file.open(stack)[0], encoding, lines, request)
        return table._replace(source=file.name)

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
