"""Read columns of a Parquet file."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .file import File
from .table import TOP_ROWS, Sheet, check_size


def read_parquet(file: File) -> Sheet:
    check_size(0, file.size)
    # Its index is at its end, so a file in an archive is unpacked into memory.
    source = file.path if isinstance(file.path, Path) else pa.py_buffer(file.path.read_bytes())
    index, names = pq.read_metadata(source), pq.read_schema(source).names
    groups = map(index.row_group, range(index.num_row_groups))
    file.add_to_total(index.num_rows, sum(group.total_byte_size for group in groups))

    def top() -> list[list[object]]:
        with pq.ParquetFile(source) as parquet:
            return [[*row.values()] for row in next(parquet.iter_batches(TOP_ROWS)).to_pylist()]

    def take(places: list[int]) -> tuple[list[pd.Series], int]:
        with pq.ParquetFile(source) as parquet:
            table = parquet.read(list({names[place] for place in places}))
        return [table[names[place]].to_pandas() for place in places], 0

    return Sheet(names, top, take)
