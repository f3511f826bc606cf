"""Dates and times of day as people write them. What cannot be read becomes NaN."""

import re
from collections.abc import Callable
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from ...checks import Array
from ..cells import SAMPLE, is_text, matches, numbers
from ..files.table import quote
from . import DAY, HOUR

CLOCK = r"(-)?(?:(\d+)(?: DAYS?,? |:))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))? ?([AP]M)?"
ZONE = r"(?: ?(?:Z|UTC|GMT)| ?(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)"
NO_TIME = r"-\d(?:\.0*)?"  # a code such as -1, which says nothing of how the times are written
TIME_OF_DAY = r"[ T,./-]+\d\d?:\d\d.*$"
EITHER_ORDER = r"\d\d? \d\d? \d\d(?:\d\d)?"
ONE_ORDER = ["%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y"]
NUMBERS, CLOCK_TIMES, DATES = "numbers", "times of day", "dates"

#: The user's format, or else a function that tells whether the day comes first, if dates need it.
DateStyle = str | Callable[[], bool]


def kind_of(column: pd.Series, decimal: str) -> str:
    """Tell whether a tidy column holds dates, clock times such as 25:10:00, or bare numbers."""
    if not is_text(column):
        return {"M": DATES, "m": CLOCK_TIMES}.get(column.dtype.kind, NUMBERS)
    sample = column[column.str.contains(r"\d") & ~matches(column, NO_TIME)]
    sample = sample.iloc[:: len(sample) // SAMPLE + 1].str.upper()
    if matches(sample, CLOCK).sum() > len(sample) / 2:
        return CLOCK_TIMES
    return NUMBERS if np.isfinite(numbers(sample, decimal)).sum() >= len(sample) / 2 else DATES


def clock_times(column: pd.Series) -> Array:
    """Return the seconds in clock times."""
    if not is_text(column):
        return _seconds(column)
    codes, distinct = pd.factorize(column)
    parts = pd.Series(distinct).str.upper().str.extract(f"^{CLOCK}$")
    days, hours, minutes, seconds = parts.iloc[:, 1:5].astype(float).to_numpy().T
    half = parts[5].fillna("").to_numpy(str)
    hours = np.where(half == "", hours, hours % 12 + np.where(half == "PM", 12, 0))
    total = DAY * np.nan_to_num(days) + HOUR * hours + 60 * minutes + np.nan_to_num(seconds)
    return np.where(parts[0].notna(), -total, total)[codes]


def dates(column: pd.Series, style: DateStyle) -> tuple[Array, tzinfo | None]:
    """Return the seconds since 1970, which are in UTC if the dates have a zone, and that zone."""
    if not is_text(column):
        zone = getattr(column.dt, "tz", None)
        return _seconds(column.dt.tz_convert(None) if zone else column), zone
    text, offset, zone = column.str.upper(), np.zeros(len(column)), None
    midnight = matches(text, rf".*[ T]24:00(?::00)?{ZONE}?")  # which ends its day
    if midnight.any():
        text = text.str.replace(" 24:00", " 00:00").str.replace("T24:00", "T00:00")
    zoned = matches(text, rf".*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?{ZONE}")
    if zoned.any():
        codes, suffixes = pd.factorize(text[zoned].str.replace(f"^.*?({ZONE})$", r"\1", regex=True))
        offset[zoned] = np.array([_offset(suffix) for suffix in suffixes])[codes]
        first = offset[zoned][0]
        zone = timezone(timedelta(seconds=first)) if first else UTC
        text = text.mask(zoned, text.str.replace(f"{ZONE}$", "", regex=True))

    if isinstance(style, str):
        seconds = _by_format(text, re.sub(r" ?(%[zZ]|Z|UTC)$", "", style))
    else:
        seconds = _by_format(text.where(matches(text, r"\d{4}\D\d.*|\d{8}T\d{6}")), "ISO8601")
    rest = np.flatnonzero(np.isnan(seconds) & (text != "").to_numpy(bool))
    if rest.size:
        codes, distinct = pd.factorize(date_part(text.iloc[rest]))  # few differ, so this is quick
        seconds[rest] = days(pd.Series(distinct), style)[codes] + _time_of_day(text.iloc[rest])
    if zone and (bare := np.isfinite(seconds) & ~zoned).any():
        raise ValueError(
            f"Column {text.name!r} mixes times with a zone and without, such as "
            f"{quote(text[bare].iloc[0])}. Write them all one way."
        )
    return seconds - offset + np.where(midnight, DAY, 0), zone


def date_part(text: pd.Series) -> pd.Series:
    """Return what stands in front of the time of day."""
    return text.str.replace(TIME_OF_DAY, "", regex=True)


def spaced(text: pd.Series) -> pd.Series:
    """Reduce dates to three parts with spaces between: no weekday, and a month's short name."""
    text = text.str.upper().str.replace(r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*", "", regex=True)
    text = text.str.replace(r"([A-Z]{3})[A-Z]+", r"\1", regex=True)
    return text.str.replace(r"[-/., ]+", " ", regex=True).str.strip()


def days(text: pd.Series, style: DateStyle) -> Array:
    """Return the seconds since 1970 of dates without times."""
    if isinstance(style, str):
        return _by_format(text, style)
    text, forms = spaced(text), ONE_ORDER
    if matches(text, EITHER_ORDER).any():
        order = "%d %m" if style() else "%m %d"
        forms = [f"{order} %y", f"{order} %Y", *forms]
    seconds = np.full(len(text), np.nan)
    for form in forms:
        if (unread := np.isnan(seconds)).any():
            seconds[unread] = _by_format(text[unread], form)
    return seconds


def _by_format(text: pd.Series, form: str) -> Array:
    return _seconds(pd.to_datetime(text, format=form, errors="coerce"))


def _seconds(typed: pd.Series) -> Array:
    stamps = typed.to_numpy()
    seconds = stamps.view(np.int64) / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[typed.dt.unit]
    seconds[np.isnat(stamps)] = np.nan
    return seconds


def _time_of_day(text: pd.Series) -> Array:
    """Read the times behind some dates. A date alone stands for its midnight."""
    clock = text.str.replace(r"^[^:]*?[ T,./-]+(\d\d?:)", r"\1", regex=True)
    clock = clock.where(text.str.contains(":", regex=False), "0:00")
    clock = clock.str.replace(r" *([AP])\.? ?M\.?$", r" \1M", regex=True).str.replace(",", ".")
    seconds = clock_times(clock)
    return np.where((seconds >= 0) & (seconds < DAY), seconds, np.nan)


def _offset(suffix: str) -> float:
    digits = re.sub(r"\D", "", suffix).ljust(4, "0")
    return (-60 if "-" in suffix else 60) * (60 * int(digits[:2]) + int(digits[2:]))
