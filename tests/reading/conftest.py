"""Fixtures that write a table to a file, and read it."""

import pandas as pd
import pytest

import bathtub as bt


@pytest.fixture
def written(tmp_path):
    def written(content, name="trips.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return written


@pytest.fixture
def read_file(written):
    """Read trips from a file with this text, or these bytes."""
    return lambda content, name="trips.csv", **options: bt.read_trips(
        written(content, name), **options
    )


@pytest.fixture
def read(read_file):
    """Read trips from a CSV file with these columns."""
    return lambda columns, **options: read_file(
        pd.DataFrame(columns).to_csv(index=False), **options
    )
