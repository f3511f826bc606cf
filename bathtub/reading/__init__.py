"""Read trips and counts from files. This needs pandas, which the solvers do not.

The readers follow the arguments that you give, and work out the rest from the table. If neither
settles a question, an error or a warning names the argument that would. The result is then checked
for plausibility.
"""

from .readers import counts_on_grid, read_counts, read_trips

__all__ = ["counts_on_grid", "read_counts", "read_trips"]
