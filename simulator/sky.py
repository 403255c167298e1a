"""The sun over the simulated site, and the arrays that it shines on."""

import math
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Final

SUNRISE_H: Final = 6.0
SUNSET_H: Final = 18.0
_STEP: Final = timedelta(seconds=30)


class Sky:
    """A day from six to six with passing clouds, unless the light is held at one level."""

    def __init__(self, now: Callable[[], datetime] = lambda: datetime.now().astimezone()) -> None:
        self.now = now
        self.clouds = True
        self.grid_rise_v = 0.0
        """How far the site's grid is above its usual voltage."""
        self.past: Callable[[date], float] | None = None
        """The hours at rated power of each earlier day. Without it, each device has its own past."""
        self.arrays: list[Array] = []
        self._held: float | None = None

    def hold(self, level: float | None, *, clouds: bool = False) -> None:
        """Fix the light between 0, night, and 1. None gives it back to the clock."""
        for array in self.arrays:
            array.catch_up()
        self._held, self.clouds = level, clouds

    def light(self, moment: datetime | None = None) -> float:
        moment = moment or self.now()
        level = self._held
        if level is None:
            hour = moment.hour + moment.minute / 60 + moment.second / 3600
            level = max(0.0, math.sin(math.pi * (hour - SUNRISE_H) / (SUNSET_H - SUNRISE_H)))
        if self.clouds:
            seconds = moment.timestamp()
            level *= 0.9 + 0.06 * math.sin(seconds / 310) + 0.04 * math.sin(seconds / 47)
        return level


class Array:
    """Panels and the inverter's power stage. Its energy is the truth that tests compare with."""

    def __init__(self, sky: Sky, rated_w: float, total_wh: float = 0.0) -> None:
        self.sky = sky
        self.rated_w = rated_w
        self.health: dict[int, float] = {}
        """What is left of each input that is not whole, by its number."""
        self._whole = 1.0
        self._limit = 1.0
        self._running = True
        self._total_wh = total_wh
        self._today_wh = 0.0
        self._at = sky.now().astimezone(UTC)
        self._day = sky.now().date()
        sky.arrays.append(self)

    def operate(self, *, limit: float | None = None, running: bool | None = None) -> None:
        """Derate to a share of the rated power, or stop and start."""
        self.catch_up()
        self._limit = self._limit if limit is None else limit
        self._running = self._running if running is None else running

    def impair(self, number: int, inputs: int, left: float) -> None:
        """Leave one of so many equal inputs a share of its power: 0 for a blown fuse, 1 to mend."""
        if not 1 <= number <= inputs:
            raise ValueError(f"its inputs are numbered 1 to {inputs}")
        self.catch_up()
        self.health[number] = left
        self._whole = 1 - sum(1 - left for left in self.health.values()) / inputs

    def input_w(self, number: int, inputs: int) -> float:
        """Return the part of the output that comes from one of so many inputs."""
        return self._whole and self.power_w / inputs * self.health.get(number, 1) / self._whole

    @property
    def power_w(self) -> float:
        return self._power_at(self.sky.now())

    @property
    def total_wh(self) -> float:
        self.catch_up()
        return self._total_wh

    @property
    def today_wh(self) -> float:
        """The day's energy. Like a real inverter's, it holds yesterday's until production starts."""
        self.catch_up()
        return self._today_wh

    def made_wh(self, day: date, usual_hours: float) -> int:
        """On a day before the simulation began."""
        return round(self.rated_w * (self.sky.past(day) if self.sky.past else usual_hours))

    def catch_up(self) -> None:
        now = self.sky.now()
        while self._at < now:
            step = min(_STEP, now - self._at)
            middle = (self._at + step / 2).astimezone(now.tzinfo)
            energy_wh = self._power_at(middle) * step.total_seconds() / 3600
            if energy_wh and middle.date() != self._day:
                self._day, self._today_wh = middle.date(), 0.0
            self._total_wh += energy_wh
            self._today_wh += energy_wh
            self._at += step

    def _power_at(self, moment: datetime) -> float:
        light = self.sky.light(moment) * self._whole
        return self.rated_w * min(light, self._limit) if self._running else 0.0
