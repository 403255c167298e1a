"""What is known of an inverter's production before our first reading, and what follows from it."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Final, NamedTuple, Self

from ..sun import DAY_S, clear_sky_hours
from .daylight import DAY, Daylight
from .device_log import Amount
from .first_reading import FirstReading
from .release_rows import amounts_of_release

MOST_HOURS_A_DAY: Final = 16  # at the rating, which not even a tracker reaches in a polar summer
_AGREEMENT: Final = 0.02  # by which a logger and its inverter may differ


class Sorted(NamedTuple):
    """A file's days, in Wh, by what becomes of them."""

    possible: dict[date, int]
    """These are stored. Of them, the `counted` stay out while another statistic has them."""
    usable: dict[date, int]
    counted: dict[date, int]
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
        first_day = sun.day_of(first.at)
        if known is None and len(daily) == len(sums_kwh):
            return cls({}, amounts_of_release(daily, first_day), first.at)
        if known and known.log_ends is None:  # so all of it is from files
            earlier = {day: wh for day, wh in daily.items() if day < first_day}
            return cls(
                {**{d: wh for d, wh in known.days.items() if d >= first_day or not wh}, **earlier}
            )
        measured = known.measured_days(daily) if known else set()
        log = (Amount((day,), wh, day in measured) for day, wh in daily.items())
        return cls({}, tuple(log), known.log_ends if known else first.at)

    def with_days(self, days: Mapping[date, int]) -> Self:
        """A later file corrects an earlier one, but a dead logger's 0 does not."""
        news = {day: wh for day, wh in days.items() if wh or day not in self.days}
        return replace(self, days={**self.days, **news})

    def measured_days(self, with_energy: Collection[date]) -> set[date]:
        """A file's 0 is no measurement where the log has put energy."""
        from_files = (day for day, wh in self.days.items() if wh or day not in with_energy)
        return {*from_files, *(amount.days[0] for amount in self.log if amount.is_measured)}

    def by_day(
        self,
        sun: Daylight,
        first: FirstReading,
        rated_w: float | None,
        of_replaced: Collection[date] | None = None,
    ) -> dict[date, int]:
        """Return Wh, oldest first. A file's day comes off the log's period that holds it.

        `of_replaced` are the days that were imported for an inverter that this one replaces.
        """
        last_day, taken = sun.day_of(first.at), of_replaced or ()
        from_files = {
            day: wh for day, wh in self.days.items() if day < last_day and day not in taken
        }
        is_in_log = any(last_day in amount.days for amount in self.log)
        if last_day in self.days and last_day not in taken and not is_in_log:
            from_files[last_day] = first.earlier_part(self.days[last_day], sun)
        daily = defaultdict(int, from_files)
        for amount in self.log:
            for day, watt_hours in self._rest_of(amount, from_files, sun, rated_w).items():
                daily[day] += watt_hours
        # Our total has since taken over an earlier sensor's statistic, which has those days.
        # That of a replaced inverter has none of this one's.
        if self.log_ends and first.at < self.log_ends - DAY_S and of_replaced is None:
            return {day: daily[day] for day in sorted(daily) if day < last_day}
        return dict(sorted(daily.items()))

    def _rest_of(
        self, amount: Amount, known: Mapping[date, int], sun: Daylight, rated_w: float | None
    ) -> dict[date, int]:
        end = self.log_ends or math.inf
        days = [day for day in amount.days if sun.midnight(day) < end] or amount.days
        if not any(day in known for day in days):
            return sun.over_days(amount.watt_hours, days, end)
        rest = max(amount.watt_hours - sum(known.get(day, 0) for day in days), 0)
        open_days = [day for day in days if day not in known]
        if rest - _most_wh(open_days, sun, rated_w) > _AGREEMENT * amount.watt_hours:
            open_days = [day for day in days if not known.get(day)]  # a dead logger writes zeros
        # The two sources may disagree by more than the open days can hold.
        rest = int(min(rest, _most_wh(open_days, sun, rated_w)))
        return sun.over_days(rest, open_days, end) if open_days else {}


def _most_wh(days: Collection[date], sun: Daylight, rated_w: float | None) -> float:
    if days and not rated_w:
        return math.inf
    spans = ((sun.midnight(day), sun.midnight(day + DAY)) for day in days)
    return (rated_w or 0) * sum(clear_sky_hours(sun.place, *span) for span in spans)


def sort_days(
    days: Mapping[date, int],
    sun: Daylight,
    first: FirstReading,
    rated_w: float | None,
    *,
    today: date,
    of_replaced: Collection[date],
) -> Sorted:
    result, first_day = Sorted({}, {}, {}, {}, {}), sun.day_of(first.at)
    for day, watt_hours in sorted(days.items()):
        if day > today:
            result.future[day] = watt_hours
        elif rated_w and watt_hours > rated_w * MOST_HOURS_A_DAY:
            result.too_high[day] = watt_hours
        else:
            result.possible[day] = watt_hours
            if day > first_day or day in of_replaced:
                result.counted[day] = watt_hours
            else:
                result.usable[day] = (
                    first.earlier_part(watt_hours, sun) if day == first_day else watt_hours
                )
    return result
