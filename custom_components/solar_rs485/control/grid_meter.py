"""A power sensor at the grid connection, and the export control of all buses that follow it."""

import asyncio
import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfPower
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import PowerConverter

from ..const import CONF_GRID_POWER_ENTITY, DOMAIN
from ..entry_data import CONF_METER_REGISTRY_ID
from ..protocols.control.device_control import Control
from ..protocols.control.export_control import STEP_S, ExportControl, MeterReading
from ..protocols.monitor.site import Site


class MeterChoice(NamedTuple):
    """As in an entry's options."""

    entity_id: str
    inverted: bool


class ControlledBus(Protocol):
    """A bus whose export control is on."""

    @property
    def allowed_w(self) -> float: ...

    @property
    def controls(self) -> Sequence[Control]: ...

    async def async_read_outputs(self) -> None: ...

    def async_show(self) -> None: ...


def watts_of(state: State) -> float | None:
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    try:
        power = float(state.state)
    except ValueError:
        return None
    if unit not in PowerConverter.VALID_UNITS or not math.isfinite(power):
        return None
    return PowerConverter.convert(power, unit, UnitOfPower.WATT)


@callback
def async_find_renamed_meter(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """No rename is heard while all our entries are disabled, so its registry id is kept."""
    registry, entity_id = er.async_get(hass), entry.options.get(CONF_GRID_POWER_ENTITY, "")
    known = entry.data.get(CONF_METER_REGISTRY_ID, {})
    if meter := registry.async_get(entity_id) or registry.async_get(known.get(entity_id, "")):
        hass.config_entries.async_update_entry(
            entry,
            data={**entry.data, CONF_METER_REGISTRY_ID: {meter.entity_id: meter.id}},
            options={**entry.options, CONF_GRID_POWER_ENTITY: meter.entity_id},
        )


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
            allowed_w = min(follower.allowed_w for follower in self.followers)
            await self.export_control.step(controls, self._read(), allowed_w)
            for follower in self.followers:
                follower.async_show()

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
