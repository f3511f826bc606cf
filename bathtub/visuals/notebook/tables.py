"""Tables as Markdown: Jupyter, GitHub and the site all render it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

# This factor moves ties such as 0.1125 off the boundary, where the last bit would decide.
OFF_TIES = 1 + 1e-11
LARGEST_WITHOUT_EXPONENT = 1e6


@dataclass(frozen=True, repr=False)
class Display:
    """Text with a richer form for notebooks."""

    plain: str
    markdown: str

    def __repr__(self) -> str:
        return self.plain

    def _repr_markdown_(self) -> str:
        return self.markdown


def table(
    data: Mapping[str, Iterable[Any]] | Iterable[Any],
    headers: Sequence[str] | None = None,
    *,
    digits: int = 3,
    markdown: bool = False,
) -> Display:
    """Lay out a small table for a notebook or a terminal.

    Parameters
    ----------
    data
        Columns, as ``{header: values}``; or rows, each a dictionary or a sequence.
    headers
        The column names, when the rows are sequences.
    digits
        Significant digits of floating-point numbers.
    markdown
        Read the text as Markdown, with links and maths. By default it is shown literally.

    Examples
    --------
    >>> from bathtub.visuals import table
    >>> table({"step": [0.1, 0.05], "error": [0.01234, 0.00309]}, digits=2)
    step  error
    0.1   0.012
    0.05  0.0031
    """
    rows: list[Any]
    if isinstance(data, Mapping):
        headers, columns = list(data), [list(column) for column in data.values()]
        if len({len(column) for column in columns}) > 1:
            raise ValueError("data has columns of different lengths; pad the short ones with None.")
        rows = list(zip(*columns, strict=True))
    else:
        rows = list(data)
        if rows and isinstance(rows[0], Mapping):
            if not headers:
                headers = list(dict.fromkeys(key for row in rows for key in row))
            rows = [[row.get(key) for key in headers] for row in rows]
    if not headers or any(len(row) != len(headers) for row in rows):
        raise ValueError("headers does not match the rows; give one name for each column.")

    cells = [[format_value(value, digits) for value in row] for row in [headers, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    plain = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    escaped = [list(map(_without_bars if markdown else literal, row)) for row in cells]
    numeric = [all(isinstance(row[j], Real | None) for row in rows) for j in range(len(headers))]
    escaped.insert(1, ["--:" if is_numeric else ":--" for is_numeric in numeric])
    return Display("\n".join(plain), "\n".join(f"| {' | '.join(row)} |" for row in escaped))


def format_value(value: Any, digits: int = 3) -> str:
    """Write a value on one line, a float to so many significant digits."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        text = f"{float(value) * OFF_TIES + 0.0:.{digits}g}"
        is_whole = 10**digits <= abs(float(text)) < LARGEST_WITHOUT_EXPONENT
        return f"{float(text):.0f}" if is_whole else text
    return "" if value is None else " ".join(str(value).split())


def literal(text: str) -> str:
    """Keep text as it is and on one line, both as Markdown and as HTML."""
    one_line = re.sub(r"\s+", " ", text)
    return re.sub(r"[\\`*_{}\[\]<>|$&~@]|:(?=//)", lambda match: f"&#{ord(match[0])};", one_line)


def _without_bars(text: str) -> str:
    """A bar would end a table's cell, even inside maths."""
    text = re.sub(
        r"\$.+?\$", lambda m: m[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}"), text
    )
    return text.replace("|", "&#124;")
