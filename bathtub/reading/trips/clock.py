"""Put a table's starts and ends on one clock."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from ...checks import Array
from .. import sense
from ..files.table import Table
from ..request import Request
from ..times import DAY, HOUR, clock_changes, date_columns
from ..times.notations import Notation
from ..times.stamps import Rows, Times, read_stamps
from ..times.text import DATES, NUMBERS

LONGEST_LULL = 8 * HOUR  # in a record of one whole day
FEWEST_FOR_A_NIGHT = 20


@dataclass(frozen=True)
class Clock:
    """A table's stamps, and the time zone in which those without one are to be read."""

    start: Times
    end: Times | None
    place: tzinfo | None
    end_has_date: bool

    def read_as(self, notation: Notation) -> "Clock":
        end = self.end and self.end.read_as(notation)
        return replace(self, start=self.start.read_as(notation), end=end)

    def read(
        self, rng: np.random.Generator, rows: Rows = slice(None)
    ) -> tuple[Array, Array | None]:
        """Return the starts and ends of some rows, in seconds."""
        start, end = self.start.seconds(rows), None
        if self.end:
            end = self.end.seconds(rows)
            if self.end.of_the_day and not self.end_has_date:
                overnight = (end < start - DAY / 2) & (self.end.values[rows] >= 0)
                end = np.where(overnight, end + DAY, end)
        if self.place and self.start.dated and not self.start.zone:
            clock_changes.localize(start, end, self.place, rng)
        return start, end


def read_clock(table: Table, request: Request, shared_unit: bool) -> tuple[Clock, list[Notation]]:
    """Read the stamps in the likeliest notation, and list those that they may be in."""
    (start, *ends), notations = read_stamps(table, request, shared_unit)
    if start.lacks_dates and not _is_a_simulation_s_clock(start, table, request):
        start = replace(start, midnights=date_columns.midnights("date", table, request))
    sense.check_dates(start, table, request)
    if start.lacks_dates and start.of_the_day and "date" not in request.named:
        start = replace(start, midnights=_through_a_night(start, request))

    end, own = next(iter(ends), None), None
    if end and end.kind != DATES:
        midnights = start.midnights
        if start.kind == DATES and not start.zone and end.of_the_day:
            midnights = replace(start, values=start.values // DAY * DAY)
        own = midnights and date_columns.midnights("end_date", table, request)
        end = replace(end, midnights=own or midnights)
    if end and (start.dated, start.zone is None) != (end.dated, end.zone is None):
        if "duration" not in request.named or "end" in request.named:
            raise ValueError(
                "start and end are written differently: only one has a date, or a time zone. "
                "Write them the same way."
            )
        end = None
    place = request.stated.get("timezone") or table.layout.timezone
    zone = clock_changes.time_zone(place) if place else None
    return Clock(start, end, zone, end_has_date=own is not None), notations


def _is_a_simulation_s_clock(start: Times, table: Table, request: Request) -> bool:
    """Tell bare numbers beside one date that nobody asked for, such as the date of the run."""
    unasked = "date" in table.columns and not {"date", "date_format"} & set(request.stated)
    return (
        unasked and not start.of_the_day and date_columns.is_one_day(table.columns["date"], request)
    )


def _through_a_night(start: Times, request: Request) -> Times | None:
    """Put the small hours on the next day, if the record is busy at midnight and empty by day."""
    if len(request.tables) > 1:
        request.doubt(
            "dates",
            "The files have times without dates, so all their trips are put on one day. If that "
            "is meant, pass date=False.",
        )
    sample = np.sort(start.sample())
    if sample.size < FEWEST_FOR_A_NIGHT:
        return None
    pauses = np.diff(sample)
    longest, at_midnight = pauses.argmax(), sample[0] + DAY - sample[-1]
    if pauses[longest] < LONGEST_LULL or not 0 < at_midnight < HOUR:
        return None
    request.decide("date", "none, but the record runs through one night (date=False undoes this)")
    early = start.seconds() < sample[longest] + pauses[longest] / 2
    return Times(start.name, np.where(early, DAY, 0.0), NUMBERS)
