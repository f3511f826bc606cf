"""From a table to a Series of counts."""
