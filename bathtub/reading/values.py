"""Numbers and times as people write them. What cannot be read becomes NaN."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..checks import Array

NUMBER = {
    ".": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?",
    ",": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?",
}
CLOCK = r"(?:(\d+)(?: days? |:))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))? ?([AP]M)?"
ZONE = r"(?: ?(?:Z|UTC|GMT)| ?(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)"
TIME_FORMATS = [f" %H:%M{s}" for s in (":%S", "", ":%S.%f")]
TIME_FORMATS += [f" %I:%M{s} %p" for s in (":%S", "", ":%S.%f")] + [""]
WORDY_DATES = ["%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%Y %b %d", "%d %b %y"]


class Times(NamedTuple):
    """Seconds: since 1970 if ``dated``, and in UTC if there is a ``zone``."""

    seconds: Array
    dated: bool = False
    zone: tzinfo | None = None


def tidy(column: pd.Series) -> pd.Series:
    """Return text without padding. Typed columns, and plain ISO dates, come back typed."""
    if column.dtype.kind in "iufMm":
        return column
    text = column.astype("string[pyarrow]").fillna("")
    cells = pa.array(text)
    with suppress(pa.ArrowInvalid):
        cells[:9].cast(pa.timestamp("ns"))  # a failing cast is slow, so try a few first
        return cells.cast(pa.timestamp("ns")).to_pandas().rename(column.name)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        text = text.str.normalize("NFKC")
    return text.str.strip().str.lstrip("'")


def _matches(text: pd.Series, pattern: str) -> NDArray[np.bool_]:
    return text.str.match(f"(?:{pattern})$").to_numpy(bool)


def _ungrouped(text: pd.Series) -> pd.Series:
    return text.str.replace("[ '\u2019](\\d{3})", r"\1", regex=True).str.replace("\u2212", "-")


def decimal_mark(columns: Iterable[pd.Series], delimiter: str) -> str:
    """Tell a decimal point from a decimal comma by the values that can be read only one way."""
    proof, doubt = {}, None
    for column in (c for c in columns if c.dtype.kind not in "iufMm"):
        text = _ungrouped(column[column.str.contains("[.,]")])
        point, comma = _matches(text, NUMBER["."]), _matches(text, NUMBER[","])
        for mark, only in ((".", point & ~comma), (",", comma & ~point)):
            if only.any():
                proof[mark] = f"{text[only].iloc[0]!r} in column {column.name!r}"
        both = text[point & comma]
        both = both if delimiter == ";" else both[both.str.contains(",")]
        if len(both):
            doubt = f"{both.iloc[0]!r} in column {column.name!r}"
    if len(proof) == 2 or (doubt and not proof):
        raise ValueError(
            f"The decimal mark is ambiguous: see {' and '.join(proof.values()) or doubt}. "
            "Pass decimal='.' or decimal=','."
        )
    return next(iter(proof), ".")


def numbers(column: pd.Series, decimal: str) -> Array:
    """Read a column of numbers."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    text = _ungrouped(column.astype("string[pyarrow]").fillna(""))
    text = text.where(_matches(text, NUMBER[decimal]))
    text = text.str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


def times(
    column: pd.Series, unit: float, decimal: str, day_first: bool | None, duration: bool = False
) -> Times:
    """Read a column of dates, of clock times such as 25:10:00, or of numbers of ``unit``."""
    if column.dtype.kind in "Mm":
        return _typed(column)
    if column.dtype.kind in "iuf":
        return Times(unit * numbers(column, decimal))
    column = column.str.upper()
    sample = column[column.str.contains(r"\d")]
    sample = sample.iloc[:: len(sample) // 200 + 1]
    if _matches(sample, CLOCK).sum() > len(sample) / 2:
        if duration and _matches(column, r"\d+:\d\d").any():
            raise ValueError(
                f"The durations in column {column.name!r} could be hours:minutes or "
                "minutes:seconds. Write them as hours:minutes:seconds, or pass end=."
            )
        return Times(_clock(column))
    if np.isfinite(numbers(sample, decimal)).sum() >= len(sample) / 2:
        return Times(unit * numbers(column, decimal))
    return _dates(column, day_first)


def _typed(column: pd.Series) -> Times:
    zone = getattr(column.dt, "tz", None)
    stamps = (column.dt.tz_convert(None) if zone else column).to_numpy()
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.dt.unit]
    seconds = stamps.view(np.int64) / per_second
    seconds[np.isnat(stamps)] = np.nan
    return Times(seconds, stamps.dtype.kind == "M", zone)


def _clock(text: pd.Series) -> Array:
    codes, distinct = pd.factorize(text)
    parts = pd.Series(distinct).str.extract(f"(?i)^{CLOCK}$")
    days, hours, minutes, seconds = parts.iloc[:, :4].astype(float).to_numpy().T
    half = parts[4].fillna("").to_numpy(str)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "PM"))
    return (86400 * np.nan_to_num(days) + 3600 * hours + 60 * minutes + np.nan_to_num(seconds))[
        codes
    ]


def day_order(columns: Iterable[pd.Series], usual: bool | None) -> bool | None:
    """Tell whether dates such as 01/02/2024 put the day first, from those that leave no doubt."""
    proof, doubt = set(), ""
    for column in (c for c in columns if c.dtype.kind not in "iufMm"):
        text = column[_matches(column, r"\d\d?[-/.] ?\d\d?[-/.] ?\d\d(?:\d\d)?(?:\D.*)?")]
        text = text[~_matches(text, NUMBER[","])]
        doubt = doubt or next(iter(text), "")
        for first, pattern in ((True, "{}[-/.].*"), (False, r"\d+[-/.] ?{}[-/.].*")):
            if _matches(text, pattern.format(r"(?:1[3-9]|2\d|3[01])")).any():
                proof.add(first)
    if len(proof) == 1:
        return proof.pop()
    if doubt and (proof or usual is None):
        raise ValueError(
            f"Dates such as {doubt!r} are ambiguous: the day or the month may come first. "
            "Pass day_first=True or day_first=False."
        )
    return usual or bool(re.match(r"\d+\.", doubt))  # no country writes month.day.year


def _dates(text: pd.Series, day_first: bool | None) -> Times:
    offset, zone = np.zeros(len(text)), None
    zoned = _matches(text, rf".*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?{ZONE}")
    if zoned.any():
        codes, suffixes = pd.factorize(text[zoned].str.replace(f"^.*?({ZONE})$", r"\1", regex=True))
        offset[zoned] = np.array([_offset(suffix) for suffix in suffixes])[codes]
        first = offset[zoned][0]
        zone = timezone(timedelta(seconds=first)) if first else UTC
        text = text.mask(zoned, text.str.replace(f"{ZONE}$", "", regex=True))

    iso = text.where(_matches(text, r"\d{4}\D\d.*|\d{8}T\d{6}"))
    seconds = _typed(pd.to_datetime(iso, format="ISO8601", errors="coerce")).seconds
    rest = np.flatnonzero(np.isnan(seconds) & (text != "").to_numpy(bool))
    loose = text.iloc[rest]
    for pattern, plain in (
        (r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*", ""),
        (r"(:\d\d)[.,](\d)", r"\1#\2"),
        (r" ?([AP])\.? ?M\.?$", r" \1M"),
        (r"(\d)T(\d)", r"\1 \2"),
        (r"[-/., ]+", " "),
    ):
        loose = loose.str.replace(pattern, plain, regex=True)
    loose = loose.str.replace("#", ".").str.strip()
    order = "%d %m" if day_first else "%m %d"
    for date, time in product(
        [f"{order} %y", f"{order} %Y", "%Y %m %d", *WORDY_DATES], TIME_FORMATS
    ):
        sample = loose.iloc[:: len(rest) // 200 + 1]
        if len(rest) and pd.to_datetime(sample, format=date + time, errors="coerce").notna().any():
            seconds[rest] = _typed(
                pd.to_datetime(loose, format=date + time, errors="coerce")
            ).seconds
            unread = np.isnan(seconds[rest])
            rest, loose = rest[unread], loose[unread]
    if zone and (bare := np.isfinite(seconds) & ~zoned).any():
        raise ValueError(
            f"Column {text.name!r} mixes times with a zone and without, such as "
            f"{text[bare].iloc[0]!r}. Write them all one way."
        )
    return Times(seconds - offset, True, zone)


def _offset(suffix: str) -> float:
    digits = re.sub(r"\D", "", suffix).ljust(4, "0")
    return (-60 if "-" in suffix else 60) * (60 * int(digits[:2]) + int(digits[2:]))
