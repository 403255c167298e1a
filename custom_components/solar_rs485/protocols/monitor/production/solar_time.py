"""The time by the sun, in which shade and the lie of a roof repeat from day to day."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Final, NamedTuple

from ..site import Site
from ..sun import DAY_S, Place, sine_of_elevation
from .clear_day import typical_share

HOUR_S: Final = 3600
_EVENING_H: Final = 20  # a day is judged then, so that its news does not come at midnight
_WINTER_NOON: Final = 32.0
_LOW_NOON: Final = 38.0
_DAWN_SHARE: Final = 0.05
_COLD_LAG_DAYS: Final = 21  # the cold follows the sun


class SolarTime(NamedTuple):
    """Days and hours are in mean solar time, and elevations in degrees."""

    timestamp: float
    day: int
    hour: int
    elevation: float
    noon_elevation: float
    is_winter: bool
    """Snow or cloud may take a whole day."""

    def noon_of(self, day: int) -> float:
        """Return a timestamp within an hour of that day's noon."""
        hours_to_noon = (12 - _EVENING_H) % 24 - (self.hour - _EVENING_H) % 24
        return self.timestamp + (day - self.day) * DAY_S + hours_to_noon * HOUR_S


class Day(NamedTuple):
    """The sun of a day that is judged."""

    noon: float
    is_winter: bool
    has_low_sun: bool
    clear: Mapping[int, float]
    """By the hour: the share of its peak that a typical roof gives under a clear sky."""


def day_at(place: Place | None, day: int, moment: SolarTime) -> Day:
    meridian = place and Place(place.latitude, 0)  # where solar time is that of the timestamps
    middles = {hour: day * DAY_S + (hour + 0.5) * HOUR_S for hour in range(24)}
    clear = {hour: max(_DAWN_SHARE, typical_share(meridian, at)) for hour, at in middles.items()}
    has_low_sun = moment.is_winter or moment.noon_elevation < _LOW_NOON
    return Day(moment.noon_of(day), moment.is_winter, has_low_sun, clear)


def solar_time_at(site: Site, timestamp: float) -> SolarTime:
    """Without a place, the local time stands in, and the noon sun counts as high."""
    if place := site.place():
        lead_s = place.longitude / 360 * DAY_S
    else:
        offset = site.now().utcoffset()
        lead_s = offset.total_seconds() if offset else 0.0
    hours = int((timestamp + lead_s) // HOUR_S)
    day = (hours + 24 - _EVENING_H) // 24
    noon = _noon_elevation(place, day) if place else 90.0
    is_winter = place is not None and _noon_elevation(place, day - _COLD_LAG_DAYS) < _WINTER_NOON
    return SolarTime(timestamp, day, hours % 24, site.sun_elevation(), noon, is_winter)


@lru_cache(maxsize=4)
def _noon_elevation(place: Place, day: int) -> float:
    noon = (day + 0.5 - place.longitude / 360) * DAY_S
    return math.degrees(math.asin(min(1.0, sine_of_elevation(place, noon))))
