"""An inverter's days as a report tells them: the yield, and whether it was measured."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Final, NamedTuple

from .daylight import DAY, HOUR_S, Daylight
from .history import History

_PRODUCTIVE_HEIGHT: Final = 0.17  # the sine of 10°; what a lower sun gives is too little to matter


class DayYield(NamedTuple):
    """A day of which nothing is known has none."""

    kilowatt_hours: float
    is_measured: bool


@dataclass(frozen=True)
class Recorded:
    """The statistics of one inverter, from the day before the first one asked about."""

    own_kwh: Mapping[int, float]
    watched: Collection[int]
    imported_kwh: Mapping[int, float]
    history: History
    own_begins: int | None
    catches_up: bool
    """Whether the total books later what it has missed. One that is computed does not."""

    def day_yields(self, days: Sequence[date], sun: Daylight, now: float) -> dict[date, DayYield]:
        own, imported = _by_day(self.own_kwh, sun), _by_day(self.imported_kwh, sun)
        yields, exact = {}, self.history.measured_days(imported)
        for day in days:
            total = own.get(day, 0) + imported.get(day, 0)
            if own.get(day) or any(h in self.watched for h in _productive_hours(day, sun, now)):
                is_whole = self._is_whole(day, sun, now, has_morning=day in imported)
                yields[day] = DayYield(total, is_whole and (day in exact or day not in imported))
            elif total or (day in exact and not self._was_read_before(day, sun)):
                yields[day] = DayYield(total, day in exact)
        return yields

    def _was_read_before(self, day: date, sun: Daylight) -> bool:
        return self.own_begins is not None and sun.day_of(self.own_begins) < day

    def _is_whole(self, day: date, sun: Daylight, now: float, *, has_morning: bool) -> bool:
        """Not if energy is lacking, or has gone to the next day, or has come from the last."""
        hours = _productive_hours(day, sun, now)
        if self._was_read_before(day, sun):
            needed = _productive_hours(day - DAY, sun, now)[-1:] if self.catches_up else []
        elif has_morning:
            hours, needed = [hour for hour in hours if hour >= (self.own_begins or 0)], []
        else:
            needed = hours[:1]
        needed += hours[-1:] if self.catches_up else hours
        return all(hour in self.watched for hour in needed)


def _productive_hours(day: date, sun: Daylight, now: float) -> list[int]:
    """Even a northern winter's day has one. An hour has no statistic until minutes after its end."""
    heights = {hour: sun.height(hour) for hour in sun.hours(day)}
    least = min(_PRODUCTIVE_HEIGHT, max(heights.values()))
    return [hour for hour in heights if heights[hour] >= least and hour + 1.25 * HOUR_S <= now]


def _by_day(hourly: Mapping[int, float], sun: Daylight) -> dict[date, float]:
    daily: dict[date, float] = defaultdict(float)
    for hour, amount in hourly.items():
        daily[sun.day_of(hour)] += amount
    return {day: round(amount, 6) for day, amount in daily.items() if round(amount, 6)}
