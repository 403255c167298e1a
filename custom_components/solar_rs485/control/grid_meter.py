"""A power sensor at the grid connection, and the export control of all buses that follow it."""

import asyncio
import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, State, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..protocols.control.device_control import Control
from ..protocols.control.export_control import ExportControl, Household
from ..protocols.control.meter_reports import LONGEST_REST_S, STEP_S, TELLING_W, MeterReading
from ..protocols.monitor.site import Site
from .export_options import watts_of


class MeterChoice(NamedTuple):
    """As in an entry's options."""

    entity_id: str
    inverted: bool


class ControlledBus(Protocol):
    """A bus whose export control is on."""

    @property
    def allowed_w(self) -> float: ...

    @property
    def battery_id(self) -> str: ...

    @property
    def is_paused(self) -> bool: ...

    @property
    def is_zero_export(self) -> bool: ...

    @property
    def keeps_cap(self) -> bool: ...

    @property
    def controls(self) -> Sequence[Control]: ...

    async def async_read_outputs(self) -> None: ...

    def async_show(self) -> None: ...


def _discharge_of(state: State | None) -> float | None:
    """A real discharge is never still for long, and a stuck one would let as much be exported."""
    if state is None or (watts := watts_of(state)) is None:
        return None
    is_stuck = (dt_util.utcnow() - state.last_reported).total_seconds() > LONGEST_REST_S
    return None if is_stuck and watts > TELLING_W else watts


class GridMeter:
    """Lives for as long as a bus follows it."""

    def __init__(self, hass: HomeAssistant, choice: MeterChoice, site: Site) -> None:
        self._hass = hass
        self.choice = choice
        self.followers: list[ControlledBus] = []
        self.export_control = ExportControl(site)
        self._lock = asyncio.Lock()
        self._report: tuple[datetime, float] | None = None
        self._cancel_timer: CALLBACK_TYPE = async_track_time_interval(
            hass, self._async_on_tick, timedelta(seconds=STEP_S)
        )

    @property
    def battery_ids(self) -> set[str]:
        return {bus.battery_id for bus in self.followers if bus.battery_id}

    async def async_leave(self, follower: ControlledBus) -> None:
        """Once this returns, no step will write to the follower's inverters."""
        self.followers.remove(follower)
        self.export_control.start_afresh(follower.controls)
        if not self.followers:
            self._cancel_timer()
        async with self._lock:
            pass

    @callback
    def _async_on_tick(self, _: datetime) -> None:
        if not self._lock.locked():
            self._hass.async_create_background_task(self._async_step(), f"{DOMAIN} export control")

    async def _async_step(self) -> None:
        async with self._lock:
            for follower in list(self.followers):
                await follower.async_read_outputs()
            if not self.followers:
                return
            controls = [control for follower in self.followers for control in follower.controls]
            await self.export_control.step(controls, self._read(), self._household())
            for follower in self.followers:
                follower.async_show()

    def _household(self) -> Household:
        """What one bus is told of the house holds for all."""
        buses, batteries = self.followers, self.battery_ids
        powers_w = [_discharge_of(self._hass.states.get(entity_id)) for entity_id in batteries]
        return Household(
            allowed_w=min(0 if bus.is_zero_export else bus.allowed_w for bus in buses),
            has_battery=bool(batteries),
            discharge_w=None if None in powers_w else sum(filter(None, powers_w)),
            is_paused=any(bus.is_paused for bus in buses),
            keeps_cap=any(bus.keeps_cap for bus in buses),
        )

    def _read(self) -> MeterReading | None:
        state = self._hass.states.get(self.choice.entity_id)
        if state is None or (power_w := watts_of(state)) is None:
            return None
        if self._report is None or self._report[0] != state.last_reported:
            # A new report came since the last step, whatever the wall clock has done.
            oldest_s = math.inf if self._report is None else STEP_S
            age_s = (dt_util.utcnow() - state.last_reported).total_seconds()
            self._report = (
                state.last_reported,
                self._hass.loop.time() - min(max(age_s, 0), oldest_s),
            )
        return MeterReading(-power_w if self.choice.inverted else power_w, self._report[1])


class GridMeters:
    """Those of the whole installation. Buses that name the same sensor share one."""

    def __init__(self, hass: HomeAssistant, site: Site) -> None:
        self._hass, self._site = hass, site
        self._meters: list[GridMeter] = []

    @callback
    def async_follow(self, choice: MeterChoice, follower: ControlledBus) -> GridMeter:
        self._meters = [meter for meter in self._meters if meter.followers]
        if (meter := next((m for m in self._meters if m.choice == choice), None)) is None:
            self._meters.append(meter := GridMeter(self._hass, choice, self._site))
        meter.followers.append(follower)
        return meter

    @callback
    def async_follow_rename(self, old_id: str, new_id: str) -> None:
        for meter in self._meters:
            if meter.choice.entity_id == old_id:
                meter.choice = meter.choice._replace(entity_id=new_id)
