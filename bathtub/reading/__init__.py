"""From files to trips and counts. This is the only part of the package that needs pandas.

A source is opened as tables, their columns are found, and their values are read. Where a value has
several meanings, the other columns decide, or the user is asked.
"""

from .counts import read_counts
from .grid import counts_on_grid
from .reader import read_trips

__all__ = ["counts_on_grid", "read_counts", "read_trips"]
