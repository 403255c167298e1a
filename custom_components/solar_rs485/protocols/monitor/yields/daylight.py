"""Spreads an amount of energy over days and hours by the height of the sun."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Final, Self

from ..sun import Place, sine_of_elevation

HOUR_S: Final = 3600
DAY: Final = timedelta(days=1)
_DARK: Final = 1e-12  # a dark hour takes only what no lit one can, and twilight first


def days_between(first: date, last: date) -> Iterator[date]:
    return (first + n * DAY for n in range((last - first).days + 1))


@dataclass(frozen=True)
class Daylight:
    """The sun at one place. An hour is the timestamp of its start, on a full UTC hour."""

    place: Place
    zone: tzinfo

    @classmethod
    def at(cls, place: Place | None, now: datetime) -> Self:
        """Where the home's location is in doubt, the sun is up from six to six."""
        assert now.tzinfo is not None
        longitude = (now.utcoffset() or timedelta()) / DAY * 360
        return cls(place or Place(0, longitude), now.tzinfo)

    def midnight(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()

    def day_of(self, timestamp: float) -> date:
        return datetime.fromtimestamp(timestamp, self.zone).date()

    def hours(self, day: date) -> range:
        """Those that begin on the day, which is how Home Assistant adds up a day."""
        first, end = (math.ceil(self.midnight(d) / HOUR_S) * HOUR_S for d in (day, day + DAY))
        return range(first, end, HOUR_S)

    def height(self, hour: float) -> float:
        """The sine of the sun's elevation in the middle of the hour."""
        return sine_of_elevation(self.place, hour + HOUR_S / 2)

    def light(self, day: date, start: float = -math.inf, end: float = math.inf) -> float:
        """Return the day's hours between two timestamps, each weighted by the sun's height."""
        return sum(self._light(hour) * _part(hour, start, end) for hour in self.hours(day))

    def over_days(self, watt_hours: int, days: Sequence[date], end: float) -> dict[date, int]:
        if len(days) == 1:
            return {days[0]: watt_hours}
        return _share_out(watt_hours, {day: self.light(day, end=end) + _DARK for day in days}, {})

    def over_hours(
        self, watt_hours: int, day: date, end: float, rated_w: float | None
    ) -> dict[int, int]:
        """No hour gets more than the rating, unless the day has too few hours before `end`."""
        hours = self.hours(day)
        parts = {hour: _part(hour, -math.inf, end) for hour in hours if hour < end}
        parts = parts or dict.fromkeys(hours, 1.0)
        weights = {
            hour: part * (self._light(hour) or _DARK * math.exp(20 * self.height(hour)))
            for hour, part in parts.items()
        }
        most = {hour: int(rated_w * part) for hour, part in parts.items()} if rated_w else {}
        return _share_out(watt_hours, weights, most if watt_hours <= sum(most.values()) else {})

    def _light(self, hour: int) -> float:
        """Two samples, so that the hours of sunrise and sunset get their part."""
        quarters = hour - HOUR_S / 4, hour + HOUR_S / 4
        return sum(max(self.height(quarter), 0.0) for quarter in quarters) / 2


def _part(hour: int, start: float, end: float) -> float:
    return max(min(hour + HOUR_S, end) - max(hour, start), 0) / HOUR_S


def _share_out[T](amount: int, weights: Mapping[T, float], most: Mapping[T, int]) -> dict[T, int]:
    """Return whole shares that add up to the amount. What one cannot take goes to the others."""
    shares, weights = dict.fromkeys(weights, 0), dict(weights)
    if most:
        for key in sorted(weights, key=lambda key: most[key] / weights[key]):
            if amount * weights[key] / sum(weights.values()) <= most[key]:
                break
            shares[key] = most[key]
            amount -= most[key]
            del weights[key]
    whole, passed, given = sum(weights.values()), 0.0, 0
    for place, (key, weight) in enumerate(weights.items(), 1):
        passed += weight
        due = amount if place == len(weights) else round(amount * passed / whole)
        shares[key], given = due - given, due
    return shares
