"""From files to trips and counts. This is the only part of the package that needs pandas."""

from .counts import counts_on_grid, read_counts
from .reader import read_trips

__all__ = ["counts_on_grid", "read_counts", "read_trips"]
