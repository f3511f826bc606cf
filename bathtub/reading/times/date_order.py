"""Tell whether dates such as 01/02/2024 put the day or the month first, by reading both ways."""

import re
from functools import partial

import numpy as np
import pandas as pd

from ..cells import is_text, matches
from ..files.table import quote
from ..request import GIVEN, Request
from . import DAY, text

YEAR = 365 * DAY


def day_first(tables: list[dict[str, pd.Series]], roles: list[str], request: Request) -> bool:
    """Tell whether the day comes first. It is decided once, from these roles in all the tables."""
    if request.day_first is None:
        pairs = []
        for columns in tables:
            texts = filter(is_text, (columns[role] for role in roles if role in columns))
            if dates := [text.date_part(column) for column in texts]:
                pairs.append(pd.DataFrame({"first": dates[0], "last": dates[-1]}).drop_duplicates())
        request.day_first, reason = _decide(pd.concat(pairs), request)
        request.decide("date order", f"{'day' if request.day_first else 'month'} first ({reason})")
    return request.day_first


def _decide(pairs: pd.DataFrame, request: Request) -> tuple[bool, str]:
    codes, distinct = pd.factorize(pd.concat([pairs["first"], pairs["last"]]))
    written = pd.Series(distinct)
    read = {order: text.days(written, partial(bool, order)) for order in (True, False)}
    # An order is proven by a date that the other cannot read.
    proven = [o for o in read if (np.isfinite(read[o]) & np.isnan(read[not o])).any()]
    if (given := request.use("day_first")) is not None:
        if proven == [not given]:
            raise ValueError(
                f"day_first={given}, but some dates would then have a month past the twelfth. "
                f"Pass day_first={not given}."
            )
        return bool(given), GIVEN

    example = written[matches(text.spaced(written), text.EITHER_ORDER)].iloc[0]
    dotted = re.match(r"\D*\d+\.", example)
    # With two digits for the year, the reading that packs the dates closest is the likeliest.
    year_first = text.days(text.spaced(written), "%y %m %d")
    readable = np.isfinite(read[True]) | np.isfinite(read[False])
    if readable.any() and np.isfinite(year_first[readable]).all():
        span = np.ptp(year_first[readable])
        other = np.nanmin([np.ptp(read[order][readable]) for order in read] + [np.inf])
        doubt = (
            f"Dates such as {quote(example)} may begin with the year. If so, pass date_format=, "
            "such as '%y-%m-%d'. If the year comes last, pass day_first=True or day_first=False."
        )
        if span < YEAR <= other:
            raise ValueError(doubt)
        if span <= other and not dotted:
            request.doubt(doubt)
    if len(proven) == 1:
        return proven[0], "some days are past the twelfth"
    if not proven:
        first, last = codes.reshape(2, -1)
        overnight = [o for o in read if (read[o][last] - read[o][first] == DAY).any()]
        if len(overnight) == 1:
            return overnight[0], "trips over midnight would otherwise last a month"
        if dotted:
            return True, "no country writes month.day.year"
        # A record is more likely to hold days of one month than the same day of several.
        months = {o: np.unique(read[o].astype("M8[s]").astype("M8[M]")).size for o in read}
        usual = request.tables[0].layout.day_first
        if usual is not None and months[usual] <= months[not usual]:
            return usual, "assumed from the layout: no date tells"
    raise ValueError(
        f"Dates such as {quote(example)} are ambiguous: the day or the month may come first. "
        "Pass day_first=True or day_first=False."
    )
