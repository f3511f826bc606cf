"""A file on disk or in a zip archive, which libraries unpack and decode."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from bs4 import UnicodeDammit

from ..request import Request
from .table import BLOCK, check_size

DECOMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    **dict.fromkeys([".gz", ".gzip"], gzip.open),
    ".bz2": bz2.open,
    ".xz": lzma.open,
    **dict.fromkeys([".zst", ".zstd"], partial(pa.CompressedInputStream, compression="zstd")),
    ".lz4": partial(pa.CompressedInputStream, compression="lz4"),
}
# For text without a byte-order mark. Digits and separators are the same in every code page, and
# the last one takes any bytes. Statistical detectors misjudge tables, which have few letters.
ENCODINGS = ["utf-8", "cp1252", "latin-1"]
WIDEST_CHARACTER = 4  # bytes
SAMPLE_SIZE = 32 * BLOCK  # enough of a file to foresee its size


@dataclass
class File:
    """A file of ``size`` bytes as it is stored, and the call that reads it."""

    path: Path | zipfile.Path
    name: str  # for messages
    size: int
    request: Request

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def _unpacked(self, stored: IO[bytes]) -> Any:
        return DECOMPRESSORS[self.suffix](stored) if self.suffix in DECOMPRESSORS else stored

    @cached_property
    def _encoding(self) -> str | None:
        with self.path.open("rb") as stored, io.BufferedReader(self._unpacked(stored)) as stream:
            head = stream.read(BLOCK) + stream.readline(BLOCK)
        # A character that is cut in two would rule out the right encoding.
        head += bytes(WIDEST_CHARACTER - len(head) % WIDEST_CHARACTER)
        return UnicodeDammit(head, user_encodings=ENCODINGS).original_encoding

    def decoded(self, stored: IO[bytes]) -> IO[str]:
        """Return the text in the file's opened bytes."""
        encoding = self.request.use("encoding") or self._encoding
        return io.TextIOWrapper(self._unpacked(stored), encoding, "replace")

    def measure(self, row_mark: str) -> None:
        """Count the rows and characters of a text, without keeping any in memory."""
        rows = size = 0
        with self.path.open("rb") as stored, self.decoded(stored) as text:
            while block := text.read(BLOCK):
                rows, size = rows + block.count(row_mark), size + len(block)
                if len(block) == BLOCK and "\n" not in block and "<" not in block:
                    raise ValueError("source has a line past the size limit of 1 MB. Split it.")
                # A file on course for twice the limit need not be unpacked to the end.
                scale = max(1, self.size / stored.tell() / 2) if size > SAMPLE_SIZE else 1
                check_size(rows * scale, size * scale)
        self.add_to_total(rows, size)

    def add_to_total(self, rows: int, size: int) -> None:
        """Hold all the files of a source to one size limit."""
        self.request.measured.update(rows=rows, size=size)
        check_size(**self.request.measured)
