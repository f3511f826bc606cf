"""Read a counter's table."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from .grid import counts_on_grid, usual_step

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["counts_on_grid", "read_counts"]


def read_counts(
    source: "str | PathLike[str] | pd.DataFrame",
    *,
    time: str = "timestamp",
    count: str = "count",
    stamps: str = "begin",
    timezone: str | None = None,
) -> "pd.Series":
    """Read counts with ISO dates, whose ``stamps`` ``"begin"`` or ``"end"`` their intervals."""
    import pandas as pd

    checks.one_of("stamps", stamps, ("begin", "end"))
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    index = pd.DatetimeIndex(pd.to_datetime(table[time], format="ISO8601"))
    if timezone:
        index = index.tz_localize(timezone, ambiguous="infer")
    if stamps == "end":
        index -= pd.Timedelta(seconds=usual_step(np.array((index - index[0]).total_seconds())))
    edges, counts, origin = counts_on_grid(pd.Series(table[count].to_numpy(), index))
    return pd.Series(counts, pd.Timestamp(origin) + pd.to_timedelta(edges[:-1], "s"), name=count)
