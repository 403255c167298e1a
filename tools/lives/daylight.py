"""Direct and diffuse light on tilted roofs, under weather that lasts for days."""

import math
from random import Random
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.monitor.sun import DAY_S, Place, sine_of_elevation

_KINDS: Final = ("clear", "broken", "overcast", "dark")
_ODDS: Final = (3, 4, 3, 0.5)


class Light(NamedTuple):
    """The direction of the sun, and both kinds of light as parts of 1 kW/m²."""

    east: float
    south: float
    up: float
    direct: float
    diffuse: float


class Roof(NamedTuple):
    """A PV array. Angles are in degrees, the azimuth west of south."""

    peak_w: float
    azimuth: float = 0.0
    tilt: float = 30.0
    shaded_below: float = 0.0
    """The height of a hill or a house in the east."""

    def watts(self, light: Light) -> float:
        azimuth, tilt = math.radians(self.azimuth), math.radians(self.tilt)
        along = light.south * math.cos(azimuth) - light.east * math.sin(azimuth)
        facing = max(0.0, along * math.sin(tilt) + light.up * math.cos(tilt))
        if light.east > 0 and light.up < math.sin(math.radians(self.shaded_below)):
            facing = 0.0
        return self.peak_w * (light.direct * facing + light.diffuse * (1 + math.cos(tilt)) / 2)


class Weather:
    """Random weather in the northern hemisphere. A day's is kept the next with even odds."""

    def __init__(self, place: Place, random: Random) -> None:
        self._place, self._random = place, random
        self._day, self._kind, self._sun = -1, "clear", 1.0

    def at(self, timestamp: float) -> Light:
        random, place = self._random, self._place
        if (day := int(timestamp // DAY_S)) != self._day:
            self._day = day
            if random.random() < 0.5:
                (self._kind,) = random.choices(_KINDS, _ODDS)
        if (up := sine_of_elevation(place, timestamp)) <= 0:
            return Light(0, 0, up, 0, 0)
        if self._kind != "broken":
            self._sun = float(self._kind == "clear")
        elif random.random() < 0.3:
            self._sun = random.choice((0.0, random.random(), 1.0))
        # The sun's height over the pole, and over a quarter turn further east on the equator.
        pole = sine_of_elevation(Place(90, 0), timestamp)
        east = sine_of_elevation(Place(0, place.longitude + 90), timestamp)
        latitude = math.radians(place.latitude)
        south = (up * math.sin(latitude) - pole) / math.cos(latitude)
        sky = {"clear": 0.12, "broken": 0.25, "overcast": 0.2, "dark": 0.05}[self._kind]
        direct = self._sun * 0.95 * math.exp(-0.14 / max(up, 0.02))
        return Light(east, south, up, direct, sky * up**0.8 * random.uniform(0.85, 1.15))
