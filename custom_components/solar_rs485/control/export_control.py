"""One bus's part in export control: its switch, its allowed export, its status and repairs."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import (
    CONF_ALLOWED_EXPORT,
    CONF_EXPORT_CONTROL,
    CONF_GRID_POWER_ENTITY,
    CONF_GRID_POWER_INVERTED,
)
from ..device import Device
from ..messages import plain
from ..monitoring.bus_health import Health
from ..protocols.control.control import Control
from ..protocols.control.export_control import STEP_S, ExportStatus, can_follow, lacks_rating
from ..protocols.control.limit_sources import EXPORT_CONTROL
from ..protocols.control.output import OUTPUT
from ..protocols.control.policy import Policy
from ..protocols.model import Access
from ..protocols.monitor.site import Site
from .grid_meter import GridMeter, MeterChoice, async_follow

LAST_WRITE_S: Final = 10  # how long it may hold up a shutdown


class BusExport:
    """The switch and the allowed export are kept in the entry, which a crash does not lose."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        devices: Mapping[str, Device],
        health: Health,
        site: Site,
        policy: Policy,
        poll_interval_s: float,
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._devices = devices
        self._health = health
        self._site = site
        self._is_polled = poll_interval_s <= 2 * STEP_S and not entry.pref_disable_polling
        entity_id = entry.options.get(CONF_GRID_POWER_ENTITY, "")
        self._choice = MeterChoice(entity_id, entry.options.get(CONF_GRID_POWER_INVERTED, False))
        self.is_offered = bool(entity_id) and policy.access >= Access.STANDARD
        self._meter: GridMeter | None = None
        self._unwatch: dict[Control, Callable[[], None]] = {}
        self._listeners: list[Callable[[], None]] = []

    @property
    def is_on(self) -> bool:
        return self.is_offered and self._entry.options.get(CONF_EXPORT_CONTROL, False)

    @property
    def allowed_w(self) -> float:
        return float(self._entry.options.get(CONF_ALLOWED_EXPORT, 0))

    @property
    def controls(self) -> list[Control]:
        return [device.control for device in self._devices.values() if can_follow(device.control)]

    @property
    def status(self) -> ExportStatus:
        return self._meter.export_control.status(self.controls) if self._meter else ExportStatus.OFF

    @callback
    def async_listen(self, listener: Callable[[], None]) -> Callable[[], None]:
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_start(self) -> None:
        """A limit from before a crash stays only where export control goes on."""
        for device in self._devices.values():
            if not (self.is_on and can_follow(device.control)):
                device.control.limiter.drop(EXPORT_CONTROL)
        if self.is_on and self._meter is None:
            self._meter = async_follow(self._hass, self._choice, self._site, self)
        self.async_review()

    async def async_stop(self) -> None:
        """No limit is left behind that nobody would raise."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_WRITE_S):
                await self._async_withdraw()

    async def async_switch(self, *, on: bool) -> None:
        self._async_keep(CONF_EXPORT_CONTROL, on)
        if on:
            self.async_start()
        else:
            await self._async_withdraw()

    @callback
    def async_allow(self, watts: float) -> None:
        self._async_keep(CONF_ALLOWED_EXPORT, watts)
        self.async_review()

    async def async_read_outputs(self) -> None:
        """The polls bring them, where they come often enough."""
        for control in self.controls:
            if self._meter and control not in self._unwatch:
                self._unwatch[control] = control.unit.watch(OUTPUT, lambda: None)
            if not self._is_polled and control.unit.liveness.answering:
                await control.writer.try_refresh([OUTPUT])

    @callback
    def async_review(self) -> None:
        export = self._meter.export_control if self._meter else None
        meter = plain(self._choice.entity_id)
        # By night no inverter needs a meter, and one that reports only changes may rest.
        is_needed = any(control.unit.online for control in self.controls)
        no_meter = bool(export and export.has_no_meter and is_needed)
        self._health.async_set("no_meter", active=no_meter, meter=meter)
        wrong_sign = bool(export and export.has_wrong_sign)
        self._health.async_set("meter_sign", active=wrong_sign, meter=meter)
        names = [d.name for d in self._devices.values() if export and export.disobeys(d.control)]
        self._health.async_set("limit_ignored", active=bool(names), names=plain(", ".join(names)))
        names = [d.name for d in self._devices.values() if export and lacks_rating(d.control)]
        self._health.async_set("no_rating", active=bool(names), names=plain(", ".join(names)))
        for listener in list(self._listeners):
            listener()

    async def _async_withdraw(self) -> None:
        meter, self._meter = self._meter, None
        self.async_review()
        while self._unwatch:
            self._unwatch.popitem()[1]()
        if meter is not None:
            await meter.async_leave(self)
        if self._meter is not None:  # switched on again meanwhile
            return
        for control in self.controls:
            control.limiter.drop(EXPORT_CONTROL)
        for control in self.controls:
            await control.limiter.tend()

    @callback
    def _async_keep(self, option: str, value: object) -> None:
        options = {**self._entry.options, option: value}
        self._hass.config_entries.async_update_entry(self._entry, options=options)
