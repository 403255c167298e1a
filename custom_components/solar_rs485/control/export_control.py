"""One bus's part in export control: its switches, its allowed export, its status and repairs."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Final, override

from homeassistant.const import STATE_ON, Platform
from homeassistant.core import Event, callback
from homeassistant.helpers import entity_registry as er

from ..const import (
    CONF_ALLOWED_EXPORT,
    CONF_BATTERY_POWER_ENTITY,
    CONF_EXPORT_CONTROL,
    CONF_EXPORT_PAUSE_ENTITY,
    CONF_GRID_POWER_ENTITY,
    CONF_GRID_POWER_INVERTED,
    CONF_KEEP_CAP_WITHOUT_METER,
    CONF_ZERO_EXPORT,
)
from ..coordinator import BusCoordinator, Feature
from ..device import Device, find_entity
from ..messages import plain
from ..protocols.control.device_control import Control
from ..protocols.control.export_control import ExportStatus
from ..protocols.control.export_inverters import can_follow, lacks_rating
from ..protocols.control.limit_compliance import OUTPUT
from ..protocols.control.limit_sources import EXPORT_CONTROL
from ..protocols.control.meter_checks import MeterFault
from ..protocols.control.meter_reports import STEP_S
from ..protocols.model import Access
from ..storage.entity_options import EntityOptions
from .export_options import async_find_renamed_entities
from .grid_meter import GridMeter, GridMeters, MeterChoice

LAST_WRITE_S: Final = 10  # how long it may hold up a shutdown


class BusExportControl(Feature):
    """The switches and the allowed export are kept in the entry, which outlasts a lost store."""

    def __init__(self, coordinator: BusCoordinator, meters: GridMeters) -> None:
        super().__init__(coordinator)
        self.leaves_out_inverters = False
        self._meters = meters
        async_find_renamed_entities(self.hass, self.entry)
        self._options = EntityOptions(self.hass, self.entry)
        is_quick = coordinator.poller.interval_s <= 2 * STEP_S
        self._is_polled = is_quick and not self.entry.pref_disable_polling
        self._may_write = coordinator.policy.access >= Access.STANDARD
        self._was_offered = False
        self._meter: GridMeter | None = None
        self._unwatch: dict[Control, Callable[[], None]] = {}
        self._listeners: list[Callable[[], None]] = []

    @property
    def meter_id(self) -> str:
        return str(self.entry.options.get(CONF_GRID_POWER_ENTITY, ""))

    @property
    def battery_id(self) -> str:
        return str(self.entry.options.get(CONF_BATTERY_POWER_ENTITY, ""))

    @property
    def is_offered(self) -> bool:
        can_limit = any(device.control.has_solar_limit for device in self.devices.values())
        return bool(self.meter_id) and self._may_write and can_limit

    @property
    def is_on(self) -> bool:
        is_asked = self._options.get(CONF_EXPORT_CONTROL) and self._is_enabled(CONF_EXPORT_CONTROL)
        return bool(is_asked or self.is_zero_export) and self.is_offered

    @property
    def is_zero_export(self) -> bool:
        return bool(self._options.get(CONF_ZERO_EXPORT)) and self._is_enabled(CONF_ZERO_EXPORT)

    @property
    def is_paused(self) -> bool:
        entity_id = self.entry.options.get(CONF_EXPORT_PAUSE_ENTITY)
        return entity_id is not None and self.hass.states.is_state(entity_id, STATE_ON)

    @property
    def keeps_cap(self) -> bool:
        return bool(self.entry.options.get(CONF_KEEP_CAP_WITHOUT_METER))

    @property
    def allowed_w(self) -> float:
        """As the owner has set it."""
        return float(self._options.get(CONF_ALLOWED_EXPORT) or 0)

    @property
    def controls(self) -> list[Control]:
        return [device.control for device in self._enabled if can_follow(device.control)]

    @property
    def status(self) -> ExportStatus:
        return self._meter.export_control.status(self.controls) if self._meter else ExportStatus.OFF

    @property
    def _enabled(self) -> list[Device]:
        return [device for device in self.devices.values() if not device.is_disabled]

    @property
    def _battery_ids(self) -> str:
        return ", ".join(sorted(self._meter.battery_ids)) if self._meter else ""

    def _is_enabled(self, key: str) -> bool:
        """A switch that is disabled, alone or with the bus's device, could not be turned off."""
        switch = find_entity(self.hass, self.entry.entry_id, key, Platform.SWITCH)
        return switch is None or not switch.disabled

    @callback
    def async_listen(self, listener: Callable[[], None]) -> Callable[[], None]:
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @override
    async def async_start(self) -> None:
        changes = er.EVENT_ENTITY_REGISTRY_UPDATED
        self.entry.async_on_unload(self.hass.bus.async_listen(changes, self._async_on_entity))
        self._async_follow_meter()

    @override
    async def async_before_publish(self) -> None:
        """A limit from before a crash, or from another bus, stays only where this goes on."""
        is_on = self.is_on
        if self._meter is None and self.is_offered != self._was_offered:  # a device was found
            self._was_offered = self.is_offered
            self._async_follow_meter()
        for device in list(self.devices.values()):
            if not (is_on and can_follow(device.control)):
                device.control.limiter.drop(EXPORT_CONTROL)

    @override
    async def async_before_close(self) -> None:
        """No limit is left behind that nobody would raise."""
        self._options.async_flush()
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_WRITE_S):
                await self._async_withdraw()

    async def async_switch(self, *, on: bool) -> None:
        self._options.async_set(CONF_EXPORT_CONTROL, on)
        if not on and self._options.get(CONF_ZERO_EXPORT):
            self._options.async_set(CONF_ZERO_EXPORT, False)
        await self._async_follow_switches()

    async def async_switch_zero_export(self, *, on: bool) -> None:
        """It leaves the other switch and the allowed export as they are, to come back to."""
        self._options.async_set(CONF_ZERO_EXPORT, on)
        await self._async_follow_switches()

    @callback
    def async_allow(self, watts: float) -> None:
        self._options.async_set(CONF_ALLOWED_EXPORT, watts)
        self.async_show()

    async def async_read_outputs(self) -> None:
        """The polls bring them, where they come often enough."""
        for control in self.controls:
            if self._meter and control not in self._unwatch:
                self._unwatch[control] = control.unit.watch(OUTPUT, lambda: None)
            if not self._is_polled and control.unit.liveness.answering:
                await control.writer.try_refresh([OUTPUT])

    @callback
    def async_show(self) -> None:
        """Bring the repairs and entities up to date."""
        export = self._meter.export_control if self._meter else None
        fault = export.fault if export else None
        # By night no inverter needs a sensor, and one that reports only changes may rest.
        is_silent = fault in (MeterFault.SILENT, MeterFault.NO_BATTERY)
        if is_silent and not any(control.unit.online for control in self.controls):
            fault = None
        meter, batteries = plain(self.meter_id), plain(self._battery_ids)
        self.issues.async_set("no_meter", active=fault is MeterFault.SILENT, meter=meter)
        self.issues.async_set("meter_sign", active=fault is MeterFault.SIGN, meter=meter)
        self.issues.async_set("meter_one_way", active=fault is MeterFault.ONE_WAY, meter=meter)
        self.issues.async_set("meter_frozen", active=fault is MeterFault.FROZEN, meter=meter)
        self.issues.async_set("meter_scale", active=fault is MeterFault.SCALE, meter=meter)
        self.issues.async_set("meter_slow", active=fault is MeterFault.SLOW, meter=meter)
        self.issues.async_set(
            "no_battery_power", active=fault is MeterFault.NO_BATTERY, meter=batteries
        )
        ignoring = [d.name for d in self._enabled if export and export.ignores_limit(d.control)]
        self.issues.async_set(
            "limit_ignored", active=bool(ignoring), names=plain(", ".join(ignoring))
        )
        unrated = [d.name for d in self._enabled if export and lacks_rating(d.control)]
        self.issues.async_set("no_rating", active=bool(unrated), names=plain(", ".join(unrated)))
        self.leaves_out_inverters = bool(ignoring or unrated)
        for listener in list(self._listeners):
            listener()

    @callback
    def _async_follow_meter(self) -> None:
        if self.is_on and self._meter is None:
            inverted = self.entry.options.get(CONF_GRID_POWER_INVERTED, False)
            self._meter = self._meters.async_follow(MeterChoice(self.meter_id, inverted), self)
        self.async_show()

    @callback
    def _async_on_entity(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        if event.data["entity_id"] == self.meter_id:
            self.async_show()
        if self._meter and not self.is_on:
            self.coordinator.async_launch(self._async_withdraw)

    async def _async_follow_switches(self) -> None:
        if self.is_on:
            self._async_follow_meter()
        else:
            await self._async_withdraw()

    async def _async_withdraw(self) -> None:
        meter, self._meter = self._meter, None
        self.async_show()
        while self._unwatch:
            self._unwatch.popitem()[1]()
        if meter is not None:
            await meter.async_leave(self)
        if self._meter is not None:  # switched on again meanwhile
            return
        controls = [device.control for device in self.devices.values()]
        for control in controls:
            control.limiter.drop(EXPORT_CONTROL)
        for control in controls:
            await control.limiter.tend()
