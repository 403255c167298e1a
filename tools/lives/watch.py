"""Seeded lives of a plant under the production watch, against the promises of its page.

A healthy plant raises nothing, whatever the weather, limits, junk, gaps and restarts. A fault is
raised once, is never learnt as normal, and clears when it is mended. As the page says, a weakness
may wait out a dark winter, and none is promised where an inverter has an east and a west input.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from random import Random
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.model import Value
from custom_components.solar_rs485.protocols.monitor.sun import DAY_S, Place, sine_of_elevation
from tools.benchmark.watched_plant import (
    FaultTransition,
    InjectedFault,
    Model,
    Readings,
    WatchedPlant,
)

from .daylight import Light, Roof, Weather

STEP_S: Final = 600
NEW_YEAR: Final = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
HEALTHY_DAYS: Final = 21
INJURED_DAYS: Final = 35
MENDED_DAYS: Final = 21
_WEAK: Final = ("input_weak", "underperforming")
_EFFICIENCY: Final = 0.96
_WAKING_SHARE: Final = 0.003  # of the rating


class Inverter(NamedTuple):
    """An inverter with one roof on each input."""

    roofs: Sequence[Roof]
    rated_w: float
    tells_rating: bool = True

    @property
    def faces_both_ways(self) -> bool:
        azimuths = [roof.azimuth for roof in self.roofs]
        return max(azimuths) - min(azimuths) > 90

    @property
    def model(self) -> Model:
        return Model(len(self.roofs), self.rated_w if self.tells_rating else None)


@dataclass
class Disturbances:
    """What a day brings that is no fault. Inverters and inputs count from 0."""

    limits: dict[int, int] = field(default_factory=dict)
    switched_off: int | None = None
    snow: dict[tuple[int, int], float] = field(default_factory=dict)
    junk: float = 0.0
    restart_at: float = 0.0
    down_s: float = 0.0


class Life:
    """A plant, its weather and its watch, a day at a time."""

    def __init__(
        self, place: Place, inverters: Sequence[Inverter], first_day: int, random: Random
    ) -> None:
        self.inverters, self.midnight = inverters, NEW_YEAR + first_day * DAY_S
        self.plant = WatchedPlant(place, [i.model for i in inverters], self.midnight)
        self._weather, self._random = Weather(place, random), random

    def copy(self) -> "Life":
        """Return one that goes on from here, through the same weather."""
        twin = copy(self)
        twin._weather, twin._random = deepcopy((self._weather, self._random))
        twin.plant = WatchedPlant(self.plant.place, self.plant.models, self.midnight)
        twin.plant.restart(self.plant.dump())
        return twin

    def pass_day(
        self, injected: InjectedFault | None = None, disturbances: Disturbances | None = None
    ) -> list[FaultTransition]:
        disturbances, told = disturbances or Disturbances(), len(self.plant.news)
        for second in range(0, DAY_S, STEP_S):
            light = self._weather.at(self.midnight + second)
            is_down = 0 <= second - disturbances.restart_at < disturbances.down_s
            if is_down or (light.up < -0.05 and second % 3600):
                continue
            if (
                0 <= second - disturbances.restart_at - disturbances.down_s < STEP_S
                and disturbances.down_s
            ):
                self.plant.restart()
            readings = [
                self._read(n, light, injected, disturbances) for n in range(len(self.inverters))
            ]
            self.plant.look(self.midnight + second, readings)
        self.midnight += DAY_S
        return self.plant.news[told:]

    def _read(
        self, index: int, light: Light, injected: InjectedFault | None, disturbances: Disturbances
    ) -> Readings:
        inverter, random = self.inverters[index], self._random
        inputs_w = [roof.watts(light) * random.gauss(1, 0.02) for roof in inverter.roofs]
        if sum(inputs_w) < _WAKING_SHARE * inverter.rated_w:
            return None
        inputs_w = [w * disturbances.snow.get((index, n), 1) for n, w in enumerate(inputs_w)]
        if injected and injected.inverter == index:
            if injected.left is None:
                return None
            for number in [injected.input - 1] if injected.input else range(len(inputs_w)):
                inputs_w[number] *= injected.left
        limit, is_off = disturbances.limits.get(index, 100), disturbances.switched_off == index
        excess_w = sum(inputs_w) - (not is_off) * inverter.rated_w * limit / 100 / _EFFICIENCY
        values: dict[str, Value] = {"power_limit": limit, "status": "shutdown" if is_off else "on"}
        values["ac_power"] = (sum(inputs_w) - max(excess_w, 0)) * _EFFICIENCY
        for number, watts in enumerate(inputs_w, 1):  # it throttles one input after the other
            values[f"pv{number}_power"] = watts - min(watts, max(excess_w, 0))
            excess_w -= watts
        if random.random() < disturbances.junk:
            key = random.choice([key for key in values if key.endswith("_power")])
            values[key] = random.choice((0, 65535, 4e9, None))
        return values


def live(seed: int) -> str | None:
    """Return the promise that this life breaks, if any."""
    random = Random(seed)
    ways = random.choice(([0], [0], [random.uniform(-60, 60)], [-90, 90]))
    inverters = [_inverter(ways, random) for _ in range(random.choice((1, 2, 2, 3, 4)))]
    place, first_day = Place(random.uniform(30, 56), 0), random.randrange(365)
    life, injected = Life(place, inverters, first_day, random), _injury(inverters, random)
    disturbances = _disturbances(inverters, first_day, random)
    may_wait = injected is not None and injected.fault in _WEAK and _has_low_sun(place, first_day)
    is_mixed = any(inverter.faces_both_ways for inverter in inverters)
    waiting: list[tuple[str, int, str, int]] = []
    for days, present, changes in (
        (HEALTHY_DAYS, None, []),
        (INJURED_DAYS, injected, ["raised"] if injected else []),
        (MENDED_DAYS, None, ["cleared"] if injected else []),
    ):
        # The last day is calm, as one that was last seen switched off is not missed.
        plan = [*islice(disturbances, days - 1), Disturbances()]
        news = [news for today in plan for news in life.pass_day(present, today)]
        due = [(c, injected.inverter, injected.fault, injected.input) for c in changes if injected]
        found = [(n.change, n.inverter, n.fault.key, n.fault.code) for n in news]
        due, found = (
            [each for each in listed if not is_mixed or each[2] not in _WEAK]
            for listed in (due, found)
        )
        if may_wait and not found:
            waiting += due
        elif found != waiting + due:
            told = [(n.change, n.inverter, n.fault.description) for n in news]
            return (
                f"seed {seed}, from day {first_day} at {place}: {told}, and not {due} of {injected}"
            )
    return None


def _has_low_sun(place: Place, first_day: int) -> bool:
    """Whether the noon sun is below 25° on any day of the life."""
    days = range(first_day, first_day + HEALTHY_DAYS + INJURED_DAYS + MENDED_DAYS)
    sines = (sine_of_elevation(place, NEW_YEAR + (day + 0.5) * DAY_S) for day in days)
    return min(sines) < math.sin(math.radians(25))


def _inverter(ways: Sequence[float], random: Random) -> Inverter:
    roofs = [
        Roof(
            random.uniform(2000, 5000),
            random.choice(ways) + random.uniform(-5, 5),
            random.uniform(28, 32),
            random.choice((0, 0, 0, 10)),
        )
        for _ in range(random.randint(1, 3))
    ]
    rated_w = sum(roof.peak_w for roof in roofs) * random.uniform(0.75, 1.1)
    return Inverter(roofs, rated_w, tells_rating=random.random() < 0.7)


def _injury(inverters: Sequence[Inverter], random: Random) -> InjectedFault | None:
    index, left = random.randrange(len(inverters)), random.uniform(0.3, 0.6)
    choices = [
        None,
        InjectedFault("not_producing", index, 0, 0),
        InjectedFault("silent_in_daylight", index, 0, None),
    ]
    if (inputs := len(inverters[index].roofs)) > 1:
        number = random.randint(1, inputs)
        choices += [
            InjectedFault("input_dead", index, number, 0),
            InjectedFault("input_weak", index, number, left),
        ]
    if len(inverters) > 1:
        choices.append(InjectedFault("underperforming", index, 0, left))
    return random.choice([None, *choices])


def _disturbances(
    inverters: Sequence[Inverter], day: int, random: Random
) -> Iterator[Disturbances]:
    """Each lasts for one to five days. Snow spares the first week, as the page says it must."""
    first_day = day
    while True:
        index, days = random.randrange(len(inverters)), random.randint(1, 5)
        kind = random.choice(("limit", "off", "snow", "junk", "gap", "none", "none", "none"))
        for _ in range(days):
            day, disturbances = day + 1, Disturbances()
            if kind == "limit":
                disturbances.limits[index] = random.choice((0, 30, 60))
            elif kind == "off":
                disturbances.switched_off = index
            elif kind == "snow" and not 50 < day % 365 < 335 and day > first_day + 7:
                covered = random.randrange(len(inverters[index].roofs))
                disturbances.snow[index, covered] = random.choice((0.05, 0.1, 0.2, 0.4, 0.7))
            elif kind == "junk":
                disturbances.junk = 0.05
            elif kind == "gap":
                disturbances.restart_at = random.randrange(DAY_S // 2)
                disturbances.down_s = random.uniform(60, DAY_S / 2 - STEP_S)
            yield disturbances
