"""From text to instants: notations, the order of dates, and clock changes."""

HOUR = 3600
DAY = 86400
