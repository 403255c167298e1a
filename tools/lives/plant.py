"""An inverter that follows a scenario: what it truly makes, and what its registers say."""

import math
import random
from typing import Final, NamedTuple

from .scenario import COUNTER_ERRORS, DAY, HOUR, Event, Kind, Scenario

SLOT_S: Final = 900  # the weather holds for this long
STILL_S: Final = 4 * HOUR  # how long the plant stands at a rest


class _Slot(NamedTuple):
    sine: float
    power_kw: float
    made_kwh: float
    hours_run: float
    made_at_dawn_kwh: float


class Plant:
    """A simulated inverter. Ask about times, in seconds since the start, in rising order."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._start = scenario.start.timestamp()
        self._weather = random.Random(scenario.seed)
        self._clearness = self._broken = 0.0
        self._slots = [_Slot(-1.0, 0.0, 0.0, 0.0, 0.0)]
        self._coming = sorted(scenario.events, reverse=True)
        self._register_less_made = scenario.first_kwh
        self._hours_less_run, self._log_less_made, self._day_reset_kwh = 9000.0, 700.0, 0.0
        self._stuck_at: dict[Event, float] = {}
        self.current: list[Event] = []
        self.lasting_errors: list[tuple[Event, float]] = []
        """Each with the step that it made in the register."""

    def slot(self, now: float) -> _Slot:
        while len(self._slots) <= now // SLOT_S:
            self._slots.append(self._next_slot(len(self._slots) * SLOT_S))
        return self._slots[int(now // SLOT_S)]

    def made_kwh(self, now: float) -> float:
        slot = self.slot(now)
        return slot.made_kwh + slot.power_kw * (now % SLOT_S) / HOUR

    def made_today_kwh(self, now: float) -> float:
        """Return the day's yield, which is yesterday's until dawn."""
        return self.made_kwh(now) - self.slot(now).made_at_dawn_kwh

    def is_resting(self, now: float) -> bool:
        return any(0 <= now - at < STILL_S for at in self.scenario.rests_at)

    def answers(self, now: float) -> bool:
        is_cut_off = any(e.kind in {Kind.LINK_DOWN, Kind.SWAP} for e in self.current)
        return not is_cut_off and (self.slot(now).sine > 0 or self.is_resting(now))

    def advance(self, now: float) -> None:
        while self._coming and self._coming[-1].at <= now:
            self._begin(self._coming.pop())
        if self.current:
            self.current = [event for event in self.current if event.ends > now]

    def register_kwh(self, now: float) -> float:
        """What the register holds, whatever the inverter says for the moment."""
        return self._register_less_made + self.made_kwh(now)

    @property
    def is_stuck(self) -> bool:
        return any(event in self._stuck_at for event in self.current)

    def said_kwh(self, now: float) -> float:
        said = self.register_kwh(now)
        for event in self.current:
            said = self._stuck_at.get(event, said + event.size * (event.kind is Kind.SHIFTS))
        return max(said, 0.0)

    def registers(self, now: float) -> dict[str, float]:
        scenario, slot, made_kwh = self.scenario, self.slot(now), self.made_kwh(now)
        today_kwh = made_kwh - max(slot.made_at_dawn_kwh, self._day_reset_kwh)
        says_zero = any(e.kind is Kind.SAYS and not e.size for e in self.current)
        values = {
            "ac_power": round(slot.power_kw * 1000 * (1 + scenario.power_error)),
            "energy_total": _floor(
                self.said_kwh(now) % (scenario.wraps_at or math.inf), scenario.count_kwh
            ),
            "energy_today": 0.0 if says_zero else _floor(today_kwh, 0.1),
        }
        if scenario.has_hours:
            values["operating_hours"] = math.floor(self._hours_less_run + slot.hours_run)
        if scenario.has_log:
            values["energy_this_year"] = _floor(self._log_less_made + made_kwh, 0.1)
        return values

    def _begin(self, event: Event) -> None:
        self.current.append(event)
        register_kwh = self.register_kwh(event.at)
        if event.kind is Kind.SAYS:
            self._stuck_at[event] = event.size
        elif event.kind is Kind.STICKS:
            self._stuck_at[event] = register_kwh + event.size
        elif event.kind is Kind.DAY_RESETS:
            self._day_reset_kwh = self.made_kwh(event.at)
        elif event.kind in COUNTER_ERRORS and event.kind is not Kind.SHIFTS:
            step = (
                event.size - register_kwh
                if event.kind is Kind.SWAP
                else max(event.size, -register_kwh)
            )
            self._register_less_made += step
            self.lasting_errors.append((event, step))
            if event.kind is Kind.SWAP:
                self._hours_less_run = event.size / 2 - self.slot(event.at).hours_run
                self._log_less_made = event.size / 10 - self.made_kwh(event.at)

    def _next_slot(self, start: float) -> _Slot:
        last, weather = self._slots[-1], self._weather
        sine = self._sine_of_elevation(start + SLOT_S / 2)
        made_kwh = last.made_kwh + last.power_kw * SLOT_S / HOUR
        hours_run = last.hours_run + (last.power_kw > 0) * SLOT_S / HOUR
        if sine <= 0:
            return _Slot(sine, 0.0, made_kwh, hours_run, last.made_at_dawn_kwh)
        if is_dawn := last.sine <= 0:
            self._clearness, self._broken = weather.choice([0.03, 0.3, 1, 1]), weather.random()
        light = 1.25 * sine * self._clearness * (1 - self._broken * weather.random())
        is_still = self.is_resting(start) or self.is_resting(start + SLOT_S)
        power_kw = 0.0 if is_still else self.scenario.rated_kw * min(1.0, light)
        return _Slot(
            sine, power_kw, made_kwh, hours_run, made_kwh if is_dawn else last.made_at_dawn_kwh
        )

    def _sine_of_elevation(self, now: float) -> float:
        """Return the sun's height, by a cruder formula that the product does not share."""
        days, latitude = (self._start + now) / DAY, math.radians(self.scenario.latitude)
        declination = -0.409 * math.cos(2 * math.pi * (days + 10) / 365.25)
        hour_angle = 2 * math.pi * (days - 0.5 + self.scenario.longitude / 360)
        along = math.sin(latitude) * math.sin(declination)
        return along + math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)


def _floor(kwh: float, count: float) -> float:
    return round(math.floor(kwh / count + 1e-9) * count, 3)
