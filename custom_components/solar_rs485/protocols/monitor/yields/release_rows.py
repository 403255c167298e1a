"""Tells the periods of a statistic that a release has made.

Releases gave each period of a device's log one row, on the first of its days that no finer period
had. A period without energy got no row.
"""

import calendar
from collections.abc import Mapping
from datetime import date

from .daylight import DAY, days_between
from .device_log import Amount


def amounts_of_release(daily: Mapping[date, int], first_reading_day: date) -> tuple[Amount, ...]:
    latest = max(daily)
    last_day = latest if latest - DAY in daily else max(latest, first_reading_day)
    owners: dict[date, date] = {}
    # Weeks and days come first, as the rest of a month can lie on both sides of them.
    for start in sorted(daily, key=lambda start: (start.day != 1, start), reverse=True):
        for day in days_between(start, min(_latest_end(start, daily), last_day)):
            if day == start or day not in daily:
                owners.setdefault(day, start)
    days: dict[date, list[date]] = {start: [] for start in sorted(daily)}
    for day, start in sorted(owners.items()):
        days[start].append(day)
    return tuple(
        Amount(tuple(own), daily[start], len(own) == 1 and latest - start < 7 * DAY)
        for start, own in days.items()
    )


def _latest_end(start: date, daily: Mapping[date, int]) -> date:
    """A log has the days of a week, and the months of a year."""
    latest = max(daily)
    month_end = start.replace(day=calendar.monthrange(start.year, start.month)[1])
    if latest - start < 7 * DAY and start + DAY in daily:
        return start
    if start.day != 1:
        return min(start + 6 * DAY, month_end)
    if start.month == 1 and latest >= date(start.year + 1, 2, 1):
        return start.replace(month=12, day=31)
    return month_end
