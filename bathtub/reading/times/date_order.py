"""Tell whether dates such as 01/02/2024 put the day or the month first, by reading both ways."""

from functools import partial

import numpy as np
import pandas as pd

from ..cells import is_text, matches
from ..files.table import quote
from ..request import GIVEN, Request
from . import DAY, text


def day_first(roles: list[str], request: Request) -> bool:
    """Decide once, from the columns with these roles in all the tables. The start's comes first."""
    if request.day_first is None:
        pairs = []
        for table in request.tables:
            columns = [table.columns[role] for role in roles if role in table.columns]
            if dates := [text.date_part(column) for column in filter(is_text, columns)]:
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

    unclear = matches(text.spaced(written), text.EITHER_ORDER)
    example = next(iter(written[unclear]), "")
    first, _, last = zip(*text.spaced(written[unclear]).str.split(), strict=True)
    if len(set(first)) == 1 < len(set(last)) and max(map(len, last)) == 2:
        raise ValueError(
            f"Dates such as {quote(example)} seem to begin with the year. Pass date_format=, such "
            "as '%y-%m-%d'. If the year does come last, pass day_first=True or day_first=False."
        )
    if len(proven) == 1:
        return proven[0], "some days are past the twelfth"
    if not proven:
        overnight = [
            o for o in read if (np.diff(read[o][codes].reshape(2, -1), axis=0) == DAY).any()
        ]
        if len(overnight) == 1:
            return overnight[0], "trips over midnight would otherwise last a month"
        if matches(pd.Series([example]), r"\D*\d+\..*")[0]:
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
