"""What the readers share before pandas is imported."""

from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | Iterable[str | PathLike[str]] | pd.DataFrame"
Column: TypeAlias = str | int | None


def require_data_extra(reader: str) -> None:
    """Name the remedy if the libraries for reading are not installed."""
    try:
        for library in ("pandas", "pyarrow"):
            import_module(library)
    except ImportError as error:
        raise ImportError(
            f"{reader} needs pandas and pyarrow, and python-calamine for Excel. Install them: "
            "pip install pandas pyarrow python-calamine"
        ) from error
