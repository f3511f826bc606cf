"""Numbers and times as people write them. What cannot be read becomes NaN."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..checks import Array
from ..units import SECONDS
from .layouts import METRES
from .nights import DAY, HOUR
from .table import Table, quote

NUMBER = {
    ".": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?",
    ",": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?",
}
CLOCK = r"(-)?(?:(\d+)(?: DAYS?,? |:))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))? ?([AP]M)?"
ZONE = r"(?: ?(?:Z|UTC|GMT)| ?(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)"
NO_TIME = r"-\d(?:\.0*)?"  # a code such as -1, which says nothing of how the times are written
TIME_OF_DAY = r"[ T,./-]+\d\d?:\d\d.*$"
WORDY_DATES = ["%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%Y %b %d", "%d %b %y"]
SAMPLE = 200  # values enough to tell how a column is written
MADE_UP_YEAR = 1900  # spreadsheets put a time without a date in this year, or the one before
LABELS = ("mode", "longest_mode", "state", "sum_over", "where")  # roles that hold names
NUMBERS, CLOCK_TIMES, DATES = "numbers", "times of day", "dates"


class Times(NamedTuple):
    """A column of times, as it is written.

    Bare ``NUMBERS`` await their unit. ``CLOCK_TIMES`` are in seconds. ``DATES`` are in seconds
    since 1970, and in UTC if there is a ``zone``.
    """

    values: Array
    kind: str
    zone: tzinfo | None = None


def is_text(column: pd.Series) -> bool:
    """Tell text from numbers, dates and lengths of time, in a tidy column."""
    return column.dtype.kind not in "iufMm"


def tidy(column: pd.Series) -> pd.Series:
    """Return text without padding. Typed columns, and plain ISO dates, come back typed."""
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "Mm":
        return pa.array(column).to_pandas(date_as_object=False).rename(column.name)
    if not is_text(column):
        return column
    try:
        text = column.astype("string[pyarrow]").fillna("")
    except (UnicodeError, pa.ArrowInvalid):
        raise ValueError(f"Column {column.name!r} holds binary data. Pass another one.") from None
    cells = pa.array(text)
    with suppress(pa.ArrowInvalid):
        cells[:SAMPLE].cast(pa.timestamp("ns"))  # a failing cast is slow, so try a few first
        return cells.cast(pa.timestamp("ns")).to_pandas().rename(column.name)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        text = text.str.normalize("NFKC")
    return text.str.strip().str.lstrip("'")


def tidy_table(table: Table) -> Table:
    """Tidy each column of numbers or times."""
    columns = {
        role: column if role.startswith(LABELS) else tidy(column)
        for role, column in table.columns.items()
    }
    for role, units in (("distance", METRES), ("duration", SECONDS)):
        if role in columns and is_text(columns[role]):
            columns[role] = _unit_to_header(columns[role], units)
    return table._replace(columns=columns)


def _unit_to_header(text: pd.Series, units: dict[str, float]) -> pd.Series:
    """Move a unit that stands in the cells, as in 5.2 km, to the column's name."""
    with_unit = r".*\d ?[A-Za-z]+"
    if matches(text.iloc[:: len(text) // SAMPLE + 1], with_unit).mean() < 0.5:
        return text
    found = text[matches(text, with_unit)].str.replace(r"^.*\d ?", "", regex=True).str.lower()
    if found.nunique() > 1 or found.iloc[0] not in units:
        return text
    return text.str.replace(" ?[A-Za-z]+$", "", regex=True).rename(f"{text.name} ({found.iloc[0]})")


def labels(column: pd.Series) -> pd.Series:
    """Return a column of names, such as modes, in lower case. A blank is the empty string."""
    text = column.astype("string[pyarrow]").fillna("").str.strip().str.lower()
    return text.mask(text.isin(["null", "none", "na", "n/a", "nan"]), "")


def matches(text: pd.Series, pattern: str) -> NDArray[np.bool_]:
    """Mark the values that fit a pattern in full."""
    return text.str.match(f"(?:{pattern})$").to_numpy(bool)


def _ungrouped(text: pd.Series) -> pd.Series:
    return text.str.replace("[ '\u2019](\\d{3})", r"\1", regex=True).str.replace("\u2212", "-")


def decimal_mark(table: Table) -> str:
    """Tell a decimal point from a decimal comma by the values that can be read only one way."""
    proof, doubt = {}, None
    delimiter = table.delimiter
    texts = [c for role, c in table.columns.items() if is_text(c) and not role.startswith(LABELS)]
    if delimiter != ";" and not any(c.str.contains(r",|\.\d{3}\.").any() for c in texts):
        return "."
    for column in texts:
        text = _ungrouped(column[column.str.contains("[.,]")])
        point, comma = matches(text, NUMBER["."]), matches(text, NUMBER[","])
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
    text = column.astype("string[pyarrow]").fillna("")
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            cells = pa.array(text.mask(text == ""))
            cells[:SAMPLE].cast(pa.float64())
            return np.array(cells.cast(pa.float64()))
    text = _ungrouped(text)
    text = text.where(matches(text, NUMBER[decimal]))
    text = text.str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


def times(column: pd.Series, decimal: str, day_first: bool | None) -> Times:
    """Read a tidy column of dates, of clock times such as 25:10:00, or of bare numbers."""
    if column.dtype.kind in "Mm":
        return _typed(column)
    if not is_text(column):
        return Times(numbers(column, decimal), NUMBERS)
    sample = column[column.str.contains(r"\d") & ~matches(column, NO_TIME)]
    sample = sample.iloc[:: len(sample) // SAMPLE + 1].str.upper()
    if matches(sample, CLOCK).sum() > len(sample) / 2:
        return Times(_clock(column.str.upper()), CLOCK_TIMES)
    if np.isfinite(numbers(sample, decimal)).sum() >= len(sample) / 2:
        return Times(numbers(column, decimal), NUMBERS)
    return _dates(column.str.upper(), day_first)


def require(role: str, column: pd.Series, values: Array) -> None:
    """Refuse a column in which nothing could be read."""
    if np.isnan(values[:SAMPLE]).all() and np.isnan(values).all():
        raise ValueError(
            f"No {role} can be read in column {column.name!r}, which begins with "
            f"{quote(column.iloc[0])}. Pass {role}= another column, or convert this one."
        )


def _typed(column: pd.Series) -> Times:
    zone = getattr(column.dt, "tz", None)
    stamps = (column.dt.tz_convert(None) if zone else column).to_numpy()
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.dt.unit]
    seconds = stamps.view(np.int64) / per_second
    seconds[np.isnat(stamps)] = np.nan
    return Times(seconds, DATES if stamps.dtype.kind == "M" else CLOCK_TIMES, zone)


def _clock(text: pd.Series) -> Array:
    codes, distinct = pd.factorize(text)
    parts = pd.Series(distinct).str.extract(f"^{CLOCK}$")
    days, hours, minutes, seconds = parts.iloc[:, 1:5].astype(float).to_numpy().T
    half = parts[5].fillna("").to_numpy(str)
    hours = np.where(half == "", hours, hours % 12 + np.where(half == "PM", 12, 0))
    total = DAY * np.nan_to_num(days) + HOUR * hours + 60 * minutes + np.nan_to_num(seconds)
    return np.where(parts[0].notna(), -total, total)[codes]


def _dates(text: pd.Series, day_first: bool | None) -> Times:
    offset, zone = np.zeros(len(text)), None
    midnight = matches(text, rf".*[ T]24:00(?::00)?{ZONE}?")  # which ends its day
    if midnight.any():
        text = text.str.replace("[ T]24:00", " 00:00", regex=True)
    zoned = matches(text, rf".*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?{ZONE}")
    if zoned.any():
        codes, suffixes = pd.factorize(text[zoned].str.replace(f"^.*?({ZONE})$", r"\1", regex=True))
        offset[zoned] = np.array([_offset(suffix) for suffix in suffixes])[codes]
        first = offset[zoned][0]
        zone = timezone(timedelta(seconds=first)) if first else UTC
        text = text.mask(zoned, text.str.replace(f"{ZONE}$", "", regex=True))

    iso = text.where(matches(text, r"\d{4}\D\d.*|\d{8}T\d{6}"))
    seconds = _typed(pd.to_datetime(iso, format="ISO8601", errors="coerce")).values
    rest = np.flatnonzero(np.isnan(seconds) & (text != "").to_numpy(bool))
    if rest.size:
        seconds[rest] = _day(text.iloc[rest], day_first) + _time_of_day(text.iloc[rest])
    if zone and (bare := np.isfinite(seconds) & ~zoned).any():
        raise ValueError(
            f"Column {text.name!r} mixes times with a zone and without, such as "
            f"{quote(text[bare].iloc[0])}. Write them all one way."
        )
    return Times(seconds - offset + np.where(midnight, DAY, 0), DATES, zone)


def _day(text: pd.Series, day_first: bool | None) -> Array:
    """Read the dates in front of some times. Few of them differ, so each is parsed once."""
    codes, distinct = pd.factorize(text.str.replace(TIME_OF_DAY, "", regex=True))
    dates = pd.Series(distinct).str.replace(
        r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*", "", regex=True
    )
    dates = dates.str.replace(r"[-/., ]+", " ", regex=True).str.strip()
    seconds = np.full(len(dates), np.nan)
    order = "%d %m" if day_first else "%m %d"
    for form in (f"{order} %y", f"{order} %Y", "%Y %m %d", *WORDY_DATES):
        if (unread := np.isnan(seconds)).any():
            read = pd.to_datetime(dates[unread], format=form, errors="coerce")
            seconds[unread] = _typed(read).values
    return seconds[codes]


def _time_of_day(text: pd.Series) -> Array:
    """Read the times behind some dates. A date alone stands for its midnight."""
    clock = text.str.replace(r"^[^:]*?[ T,./-]+(\d\d?:)", r"\1", regex=True)
    clock = clock.where(text.str.contains(":", regex=False), "0:00")
    clock = clock.str.replace(r" *([AP])\.? ?M\.?$", r" \1M", regex=True).str.replace(",", ".")
    seconds = _clock(clock)
    return np.where((seconds >= 0) & (seconds < DAY), seconds, np.nan)


def _offset(suffix: str) -> float:
    digits = re.sub(r"\D", "", suffix).ljust(4, "0")
    return (-60 if "-" in suffix else 60) * (60 * int(digits[:2]) + int(digits[2:]))
