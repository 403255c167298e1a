"""What is known of an inverter's production before our first reading, and what follows from it."""

import calendar
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Final, NamedTuple, Self

from ..sun import DAY_S, clear_sky_hours
from .daylight import DAY, Daylight, days_between
from .device_log import Amount

MOST_HOURS_A_DAY: Final = 16  # at the rating, which not even a tracker reaches in a polar summer


class FirstReading(NamedTuple):
    """Where the statistic of our own total begins. Without one, that is now."""

    at: float
    counted_wh: int = 0
    counted_until: float = math.inf
    """What it has of its first day, and up to when."""


class Sorted(NamedTuple):
    """A file's days, in Wh, by what becomes of them."""

    usable: dict[date, int]
    counted: dict[date, int]
    """Our own total has these. They are stored all the same, in case its statistic is deleted."""
    too_high: dict[date, int]
    """They hold more than the inverter can make."""
    future: dict[date, int]


@dataclass(frozen=True)
class History:
    """The sources are kept as they came, so their order makes no difference."""

    days: Mapping[date, int] = field(default_factory=dict)
    """From files, in Wh."""
    log: tuple[Amount, ...] = ()
    log_ends: float | None = None
    """Our first reading, as it was when the log was read. None while it has not been."""

    @classmethod
    def of_statistic(
        cls, sums_kwh: Mapping[int, float], known: Self | None, sun: Daylight, first: FirstReading
    ) -> Self:
        """Take over a statistic that is a release's, or has changed behind our back."""
        daily: dict[date, int] = defaultdict(int)
        before_wh = 0
        for hour, kilowatt_hours in sums_kwh.items():
            daily[sun.day_of(hour)] += round(1000 * kilowatt_hours) - before_wh
            before_wh = round(1000 * kilowatt_hours)
        if known is None and len(daily) == len(sums_kwh):
            return cls({}, _amounts_of_release(daily, sun.day_of(first.at)), first.at)
        days = {d: wh for d, wh in (known.days if known else {}).items() if daily.get(d, 0) == wh}
        measured = known.measured_days() if known else set()
        log = [Amount((d,), wh, d in measured) for d, wh in daily.items() if d not in days]
        return cls(days, tuple(log), known.log_ends if known else first.at)

    def with_days(self, days: Mapping[date, int]) -> Self:
        """A later file corrects an earlier one, but a dead logger's 0 does not."""
        news = {day: wh for day, wh in days.items() if wh or day not in self.days}
        return replace(self, days={**self.days, **news})

    def measured_days(self) -> set[date]:
        return {*self.days, *(amount.days[0] for amount in self.log if amount.is_measured)}

    def by_day(
        self,
        sun: Daylight,
        first: FirstReading,
        rated_w: float | None,
        *,
        is_replacement: bool = False,
    ) -> dict[date, int]:
        """Return Wh, oldest first. A file's day comes off the log's period that holds it."""
        last_day = sun.day_of(first.at)
        from_files = {day: wh for day, wh in self.days.items() if day < last_day}
        if last_day in self.days and not any(last_day in amount.days for amount in self.log):
            from_files[last_day] = _before_first_reading(self.days[last_day], sun, first)
        daily = defaultdict(int, from_files)
        for amount in self.log:
            for day, watt_hours in self._rest_of(amount, from_files, sun, rated_w).items():
                daily[day] += watt_hours
        # Our total has since taken over an earlier sensor's statistic, which has those days.
        # That of a replaced inverter has none of this one's.
        if self.log_ends and first.at < self.log_ends - DAY_S and not is_replacement:
            return {day: daily[day] for day in sorted(daily) if day < last_day}
        return dict(sorted(daily.items()))

    def _rest_of(
        self, amount: Amount, known: Mapping[date, int], sun: Daylight, rated_w: float | None
    ) -> dict[date, int]:
        end = self.log_ends or math.inf
        days = [day for day in amount.days if sun.midnight(day) < end] or amount.days
        open_days = [day for day in days if day not in known]
        rest = amount.watt_hours
        if len(open_days) < len(days):
            rest = max(rest - sum(known.get(day, 0) for day in days), 0)
            if rated_w:  # the two sources may disagree by more than the open days can hold
                spans = ((sun.midnight(day), sun.midnight(day + DAY)) for day in open_days)
                rest = min(rest, int(rated_w * sum(clear_sky_hours(sun.place, *s) for s in spans)))
        return sun.over_days(rest, open_days, end) if open_days else {}


def sort_days(
    days: Mapping[date, int], today: date, first_day: date, rated_w: float | None
) -> Sorted:
    result = Sorted({}, {}, {}, {})
    for day, watt_hours in sorted(days.items()):
        if day > today:
            result.future[day] = watt_hours
        elif rated_w and watt_hours > rated_w * MOST_HOURS_A_DAY:
            result.too_high[day] = watt_hours
        else:
            (result.counted if day > first_day else result.usable)[day] = watt_hours
    return result


def _before_first_reading(watt_hours: int, sun: Daylight, first: FirstReading) -> int:
    """What we missed later that day is booked when we return, so it is not imported."""
    day = sun.day_of(first.at)
    before, missed = sun.light(day, end=first.at), sun.light(day, start=first.counted_until)
    rest = max(watt_hours - first.counted_wh, 0)
    return round(rest * before / (before + missed)) if before else 0


def _amounts_of_release(daily: Mapping[date, int], last_day: date) -> tuple[Amount, ...]:
    """Releases gave a period one row, on the first of its days that no finer period had."""
    amounts, starts = [], sorted(daily)
    for start, following in zip(starts, [*starts[1:], None], strict=True):
        month_end = start.replace(day=calendar.monthrange(start.year, start.month)[1])
        if (start.month, start.day) == (1, 1):
            end = start.replace(month=12, day=31)
        else:
            end = month_end if start.day == 1 else min(start + 6 * DAY, month_end)
        if following:
            end = min(end, following - DAY)
        else:
            end = start if start - DAY in daily or last_day < start else min(end, last_day)
        amounts.append(Amount(tuple(days_between(start, end)), daily[start], start == end))
    return tuple(amounts)
