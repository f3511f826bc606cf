"""From files to trips and counts. This is the only part of the package that needs pandas.

What the user states comes first, and then what the table itself shows. What neither settles is
refused or warned of, with the argument that settles it. The result is checked for sense.
"""

from .readers import counts_on_grid, read_counts, read_trips

__all__ = ["counts_on_grid", "read_counts", "read_trips"]
