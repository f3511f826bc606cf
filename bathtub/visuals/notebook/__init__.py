"""The book's machinery: explorers, tables, the style, and the digests that tests compare."""
