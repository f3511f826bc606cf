"""From a path to a table. Libraries unpack, decode and parse, and we find the header."""
