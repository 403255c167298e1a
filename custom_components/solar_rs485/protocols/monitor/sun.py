"""How high the sun stands, and the most that a plant can make of it."""

import math
from functools import lru_cache
from typing import Final, NamedTuple

DAY_S: Final = 86400
_YEAR_DAYS: Final = 365.2422
_STEP_S: Final = 900
_TWILIGHT_SHARE: Final = 0.1  # of rated power with the sun on the horizon
_SHARE_PER_SINE: Final = 4.0  # an oversized array that faces the sun is at its rating from 13°
_WHOLE_DAY_SHARE: Final = 0.75  # but none faces it all day


class Place(NamedTuple):
    """In degrees, north and east."""

    latitude: float
    longitude: float


def sine_of_elevation(place: Place, timestamp: float) -> float:
    """Good to about a degree."""
    season = 2 * math.pi * (timestamp / DAY_S - 79.0) / _YEAR_DAYS  # since an equinox in March
    declination = 0.4091 * math.sin(season + 0.033 * (math.sin(season + 1.32) - 0.97))
    equation_of_time = 0.0431 * math.sin(2 * season) - 0.0334 * math.sin(season + 1.32)
    hour_angle = 2 * math.pi * (timestamp / DAY_S - 0.5 + place.longitude / 360) + equation_of_time
    latitude = math.radians(place.latitude)
    along = math.sin(latitude) * math.sin(declination)
    return along + math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)


def clear_sky_hours(place: Place, start: float, end: float) -> float:
    """Return the most hours at rated power that fit between two timestamps."""
    days = int((end - start) // DAY_S)
    if days < 1:
        return _summed_hours(place, start, end)
    first = int(start // DAY_S)
    whole = sum(_day_hours(place, int(day % _YEAR_DAYS)) for day in range(first, first + days))
    return whole + _summed_hours(place, start + days * DAY_S, end)


@lru_cache(maxsize=1024)
def _day_hours(place: Place, day: int) -> float:
    return _WHOLE_DAY_SHARE * _summed_hours(place, day * DAY_S, (day + 1) * DAY_S)


@lru_cache(maxsize=16)  # all the counters of a device ask about the same time
def _summed_hours(place: Place, start: float, end: float) -> float:
    if end <= start:
        return 0.0
    steps = math.ceil((end - start) / _STEP_S)
    step_s, shares = (end - start) / steps, 0.0
    for step in range(steps):
        sine = sine_of_elevation(place, start + (step + 0.5) * step_s)
        shares += min(1.0, max(0.0, _TWILIGHT_SHARE + _SHARE_PER_SINE * sine))
    return shares * step_s / 3600
