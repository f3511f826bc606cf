"""One call of a reader: what the user stated, what was decided, and what is in doubt."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..clock import Clock
from ..trips import Decisions
from ..units import IN_SECONDS, SECONDS

if TYPE_CHECKING:
    from .files.table import Layout, Table

GIVEN, ASSUMED = "as given", "assumed"
ABSENT = ""  # in place of a column's name: do not look for one
ONE_COLUMN = ("start", "end", "duration", "distance", "weight", "time")
SEVERAL_COLUMNS = ("count", "date", "end_date", "sum_over", "where")
LIMITS = ("min_distance", "max_speed", "max_duration")  # which must have a value
CHOICES = {
    "decimal": (".", ","),
    "stamps": ("begin", "end"),
    "kind": ("count", "rate", "total"),
    "time_unit": ("ms", "s", "min", "h", "d", "hhmm", "hhmmss"),
    "duration_unit": ("ms", "s", "min", "h", "d"),
}


class Default(int):
    """A limit that the user did not give, and that is lifted where it does not fit the table."""


LONGEST_TRIP, FASTEST_TRIP = Default(3 * SECONDS["h"]), Default(50)


class Request:
    """The arguments of a reader, and the record of its decisions and doubts.

    A column's *role* is what it holds, such as "start" or "count". ``named`` maps roles to the
    columns that the user named. A list of columns gets the roles "count", "count 1", and so on.
    Fetch an argument with ``use`` where it takes effect: one that is never fetched brings a
    warning.
    """

    #: From a header to the position of each role's column, and the layout. The reader sets it.
    find: Callable[[list[str]], tuple[dict[str, int], "Layout"]]
    #: The element of SUMO's XML that makes a row. The reader sets it too.
    element: str

    def __init__(self, arguments: dict[str, Any]) -> None:
        self.stated = {name: v for name, v in arguments.items() if v is not None or name in LIMITS}
        _check(self.stated)
        if (stated := self.stated.get("interval")) is not None:
            self.stated["interval"] = Clock(None, IN_SECONDS).span("interval", stated)
        self.named = _named_columns(self.stated)
        # The limits always apply, and so do the columns, but dates only if the stamps need them.
        self.used = {*ONE_COLUMN, *SEVERAL_COLUMNS, *LIMITS}
        self.used -= {role for role in ("date", "end_date") if self.named.get(role) != ABSENT}
        self.decisions = Decisions()
        self.doubts: dict[str, str] = {}
        self.measured: Counter[str] = Counter()  # the rows and the size of the files so far
        self.tables: list[Table] = []
        self.day_first: bool | None = None  # once decided, for all the tables

    def use(self, argument: str) -> Any:
        """Return an argument, or None if it was not given."""
        self.used.add(argument)
        return self.stated.get(argument)

    def settle(self, argument: str, **others: Any) -> tuple[Any, str]:
        """Return a setting and its source: the argument, or else the first of ``others`` set."""
        said = {GIVEN: self.use(argument)} | {f"from the {who}": v for who, v in others.items()}
        return next(((v, who) for who, v in said.items() if v is not None), (None, ASSUMED))

    def decide(self, topic: str, decision: str) -> None:
        """Record a decision. Files that differ may each add their own."""
        earlier = self.decisions.setdefault(topic, decision)
        if decision not in earlier:
            self.decisions[topic] = f"{earlier}; {decision}"

    def doubt(self, warning: str, topic: str | None = None) -> None:
        """Keep a warning, unless it has been given, or another on its topic."""
        self.doubts.setdefault(topic or warning, warning)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Warn of doubts and unused arguments at the end, or add the doubts to an error."""
        try:
            with np.errstate(invalid="ignore", over="ignore"):  # infinite values count as missing
                yield
        except ValueError as refusal:
            refusal.args = (" ".join([str(refusal), *self.doubts.values()]),)
            raise
        finally:
            self.tables = []  # they refer back to this request, and would outlive the call
        for name in sorted(self.stated.keys() - self.used):
            self.doubt(
                f"{name}={self.stated[name]!r} was not used. The result's reading shows what was "
                "decided instead. If that is right, leave the argument out."
            )
        for doubt in self.doubts.values():
            warnings.warn(doubt, stacklevel=4)


def _check(stated: dict[str, Any]) -> None:
    for name, value in stated.items():
        if name in CHOICES and not (name.endswith("_unit") and str(value) in SECONDS):
            checks.one_of(name, value, CHOICES[name])
        elif name in ("max_speed", "max_duration") and value != np.inf:
            checks.positive(name, value)
        elif name in ("min_distance", "rounding"):
            checks.positive(name, value, or_zero=True)
        elif name in ("day_first", "unfinished") and value not in (True, False):
            raise ValueError(f"{name} is {value!r}. Give True or False.")
        elif name == "where" and not isinstance(value, Mapping):
            raise ValueError(f"where is {value!r}. Give columns and values, like {{'station': 7}}.")
        elif name == "date_format" and not _tells_a_date(value):
            raise ValueError(f"date_format is {value!r}. Give one for a whole date, like '%y%m%d'.")
        elif name == "encoding":
            try:
                b"a".decode(value, "replace")
            except LookupError:
                raise ValueError(
                    f"encoding={value!r} is unknown. Give one like 'cp1251'."
                ) from None


def _tells_a_date(form: Any) -> bool:
    trial = datetime(2001, 2, 3, tzinfo=UTC)
    with suppress(TypeError, ValueError, re.error):
        if re.search("%[Yy]", form):  # newer Pythons object to parsing without a year
            return datetime.strptime(trial.strftime(form), form).date() == trial.date()
    return False


def as_list(value: Any) -> list[Any]:
    """Return several values as a list, and anything else as a list of one."""
    return (np.iterable(value) and not isinstance(value, str) and list(value)) or [value]


def _named_columns(stated: dict[str, Any]) -> dict[str, str | int]:
    named: dict[str, str | int] = {}
    for argument, value in stated.items():
        if argument in (*ONE_COLUMN, *SEVERAL_COLUMNS) and not (argument == "where" and not value):
            for n, column in enumerate(as_list(value) if argument in SEVERAL_COLUMNS else [value]):
                role = f"{argument} {n}" if n else argument
                if hasattr(column, "__index__") and not isinstance(column, bool):
                    named[role] = column.__index__()
                else:
                    named[role] = ABSENT if column is False else str(column)
    return named
