"""Polls one bus and publishes what was read. Features take part through their hooks."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Final, cast, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_PORT,
    CONF_PROTOCOL,
    CONF_SCAN_INTERVAL,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import CALLBACK_TYPE, CoreState, Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.event import async_track_time_change, async_track_time_interval
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed

from .const import (
    CONF_ADDRESSES,
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_WRITE_ACCESS,
    CONF_WRITE_BUDGET,
    DEFAULT_OPTIONS,
    DOMAIN,
    LOGGER,
)
from .device import Device, device_id_of, other_entry_with
from .entry_data import async_store_devices, identities_of
from .issues import Issues
from .protocols.control.device_control import Control
from .protocols.control.policy import Policy
from .protocols.families.registry import FAMILIES
from .protocols.model import Access
from .protocols.model.errors import PortError
from .protocols.monitor.bus_unit import Unit
from .protocols.monitor.poller import Poller
from .protocols.monitor.site import Site
from .protocols.wire.port import LineSettings
from .protocols.wire.urls import is_remote
from .storage.bus_store import BusStore

type BusConfigEntry = ConfigEntry[BusCoordinator]
type _Job = Callable[[], Coroutine[Any, Any, object]]

RECHECK: Final = timedelta(seconds=15)  # for absent devices, where the scan interval is longer
FIRST_POLL_S: Final = 5  # after which the timers start, even if a full bus is still being read
REGISTRATION: Final = timedelta(seconds=20)


def policy_of(entry: ConfigEntry) -> Policy:
    options: dict[str, Any] = {**DEFAULT_OPTIONS, **entry.options}
    return Policy(Access[options[CONF_WRITE_ACCESS].upper()], options[CONF_WRITE_BUDGET])


def poller_for(entry: ConfigEntry, site: Site) -> Poller:
    family = FAMILIES[entry.data[CONF_PROTOCOL]]
    interval_s = entry.options.get(CONF_SCAN_INTERVAL, DEFAULT_OPTIONS[CONF_SCAN_INTERVAL])
    bus = family.bus(entry.data[CONF_PORT], _line_of(entry))
    return Poller(family, bus, site, identities_of(entry), interval_s)


def _line_of(entry: ConfigEntry) -> LineSettings:
    return LineSettings(entry.data[CONF_BAUDRATE], entry.data[CONF_PARITY])


class Feature:
    """A part of a bus that looks after its own timers and repairs."""

    def __init__(self, coordinator: "BusCoordinator") -> None:
        self.coordinator = coordinator
        self.hass, self.entry = coordinator.hass, coordinator.config_entry
        self.devices: Mapping[str, Device] = coordinator.devices
        self.issues = coordinator.issues

    @callback
    def async_on_new_device(self, device: Device) -> None:
        """It has no entities yet, and a registry entry only if it was known before."""

    async def async_start(self) -> None:
        """The entities are there, and nothing has been read. It must not wait for anything."""

    async def async_before_publish(self) -> None:
        """A poll has ended, and is neither stored nor shown yet."""

    async def async_after_cycle(self) -> None:
        """It is shown. Unlike a listener, this is called after each failed poll too."""

    @callback
    def async_review(self) -> None:
        """Something was written to a device, or the owner has renamed or disabled one."""

    async def async_before_close(self) -> None:
        """The bus can still be written to."""


class BusCoordinator(DataUpdateCoordinator[None]):
    """The data lives in the units, which tell their own entities. Only a failed port fails this.

    It keeps its own timer: the base class waits a whole interval after each cycle, which on a
    full bus would halve the rate.
    """

    config_entry: BusConfigEntry

    def __init__(self, hass: HomeAssistant, entry: BusConfigEntry, site: Site) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.poller = poller_for(entry, site)
        self.policy = policy_of(entry)
        self.devices: dict[str, Device] = {}
        self.issues = Issues(hass, entry.entry_id)
        self.store = BusStore(hass, entry.entry_id, self.devices, self.issues)
        self.port_error: PortError | None = None
        """Of the last poll."""
        self._features: dict[type[Feature], Feature] = {}
        self._device_listeners: list[Callable[[Device], None]] = []
        self._timers: list[CALLBACK_TYPE] = []
        self._running: dict[str, int] = {}
        self._only_missing = self._stopped = False
        self.bus_id = dr.async_get(hass).async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, entry.entry_id)},
            entry_type=dr.DeviceEntryType.SERVICE,
            name=f"{self.poller.family.name} bus",
            model=f"Serial bus, {_line_of(entry)}",
        ).id  # fmt: skip

    def add_features(self, *features: Feature) -> None:
        """Their hooks are called in this order."""
        self._features |= {type(feature): feature for feature in features}

    def feature[FeatureT: Feature](self, kind: type[FeatureT]) -> FeatureT:
        return cast("FeatureT", self._features[kind])

    async def async_restore(self) -> None:
        self._async_sync_devices()
        await self.store.async_restore()

    async def async_start(self) -> None:
        """The first poll goes on in the background, as a bus must not hold up a start."""
        hass = self.hass
        self._timers += [
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_on_stop),
            hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, self._async_on_device_changed),
            async_track_time_change(hass, self._async_on_midnight, hour=0, minute=0, second=0),
        ]
        for feature in self._features.values():
            await feature.async_start()
        self.async_launch(self._async_start_polling)

    @override
    async def async_shutdown(self) -> None:
        if self._stopped:
            return
        self._stopped = True
        await super().async_shutdown()
        while self._timers:
            self._timers.pop()()
        for feature in self._features.values():
            await feature.async_before_close()
        await self.poller.bus.close()
        await self.store.async_close()
        self.issues.async_unload()

    @callback
    def async_save_soon(self) -> None:
        self.async_launch(self.store.async_save_if_due, at_most=2)

    async def async_save_and_publish(self) -> None:
        await self.store.async_save_now()
        await self.poller.publish()

    async def async_on_device(self, listener: Callable[[Device], None]) -> None:
        """Call for each device now, and again when one is new or has gained something."""
        self._device_listeners.append(listener)
        for device in list(self.devices.values()):
            listener(device)
            await asyncio.sleep(0)  # a full bus has thousands of entities

    def find_device(self, entry: dr.AnyDeviceEntry) -> Device | None:
        return next((self.devices[i] for _, i in entry.identifiers if i in self.devices), None)

    @callback
    def async_add_device(self, unit: Unit) -> Device:
        """It gets its entities before the next poll is shown."""
        entry_id = self.config_entry.entry_id
        save = partial(self.store.async_save_limits, device_id_of(unit.identity, entry_id))
        control = Control(unit, self.poller.bus, self.policy, self._async_review, save)
        device = Device(self.hass, entry_id, control)
        self.devices[device.id] = device
        for feature in self._features.values():
            feature.async_on_new_device(device)
        return device

    @callback
    def async_forget(self, device: Device) -> None:
        self.poller.forget(device.unit)
        del self.devices[device.id]
        self.async_store_identities()

    @callback
    def async_store_identities(self) -> None:
        async_store_devices(self.hass, self.config_entry, (u.identity for u in self.poller.units))

    async def async_recheck(self) -> None:
        """Ask the devices that are absent, without waiting for the next poll."""
        if self.poller.misses_devices:
            self._only_missing = True
            await self.async_refresh()

    @callback
    def async_launch(self, job: _Job, at_most: int = 1) -> None:
        """Run a job in the background until unload, unless it is running already."""
        name = job.__qualname__

        async def run() -> None:
            try:
                with suppress(PortError):  # the next poll reports it
                    await job()
            finally:
                self._running[name] -= 1

        if not self._stopped and self._running.get(name, 0) < at_most:
            self._running[name] = self._running.get(name, 0) + 1
            self.config_entry.async_create_background_task(self.hass, run(), f"{DOMAIN} {name}")

    @override
    async def _async_update_data(self) -> None:
        error = await self._async_poll()
        if self._stopped:
            return
        self.port_error = error
        for feature in self._features.values():
            await feature.async_before_publish()
        self._async_sync_devices()
        await self.store.async_save_if_due()
        await self.poller.publish()
        for feature in self._features.values():
            if not self._stopped:
                await feature.async_after_cycle()
        if error and not self.poller.gateway.is_asleep:
            if self.hass.state is not CoreState.running and is_remote(self.poller.bus.url):
                self.last_update_success = False  # logs no error: ESPHome may load after us
            raise UpdateFailed(
                translation_domain=DOMAIN,
                translation_key="port_down",
                translation_placeholders={"detail": str(error)},
            ) from error

    async def _async_poll(self) -> PortError | None:
        only_missing, self._only_missing = self._only_missing, False
        try:
            await self.poller.poll(only_missing=only_missing)
            # Without polling, no timer gives an address to a device that has lost its own.
            is_lost = self.config_entry.pref_disable_polling and self.poller.misses_devices
            if is_lost and await self.poller.register_devices():
                await self.poller.poll(only_missing=True)
        except PortError as error:
            return error
        return None

    async def _async_start_polling(self) -> None:
        entry = self.config_entry
        first_poll = entry.async_create_background_task(
            self.hass, self.async_refresh(), f"{DOMAIN} first poll"
        )
        await asyncio.wait([first_poll], timeout=FIRST_POLL_S)
        if self._stopped or entry.pref_disable_polling:
            return
        interval = timedelta(seconds=self.poller.interval_s)
        # One poll may wait for the last, so that an overrun does not cost a whole interval.
        self._async_repeat(interval, self.async_refresh, at_most=2)
        if interval > RECHECK:
            self._async_repeat(RECHECK, self.async_recheck)
        if self.poller.family.register_devices is not None:
            self._async_repeat(REGISTRATION, self._async_register_devices)
        await self.poller.look_at(entry.data[CONF_ADDRESSES])

    @callback
    def _async_repeat(self, interval: timedelta, job: _Job, at_most: int = 1) -> None:
        @callback
        def tick(_: datetime) -> None:
            self.async_launch(job, at_most)

        self._timers.append(async_track_time_interval(self.hass, tick, interval))

    async def _async_register_devices(self) -> None:
        if not self.port_error and await self.poller.register_devices():
            await self.async_recheck()

    async def _async_on_stop(self, _: Event) -> None:
        await self.async_shutdown()

    async def _async_on_midnight(self, _: datetime) -> None:
        for unit in self.poller.units:
            unit.keep_time()
        await self.poller.publish()

    @callback
    def _async_on_device_changed(self, event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        change = event.data
        if change["action"] == "update" and change["changes"].keys() & {
            "name_by_user",
            "disabled_by",
        }:
            self._async_review()

    @callback
    def _async_sync_devices(self) -> None:
        entry_id, units = self.config_entry.entry_id, self.poller.units
        changed = False
        for unit in units:
            device_id = device_id_of(unit.identity, entry_id)
            if device_id not in self.devices and other_entry_with(self.hass, entry_id, device_id):
                continue
            device = self.devices.get(device_id) or self.async_add_device(unit)
            if device.registered != unit.identity:
                changed = True
                device.async_register(self.bus_id, units)
                for listener in self._device_listeners:
                    listener(device)
        if changed:
            self.async_store_identities()

    @callback
    def _async_review(self) -> None:
        if not self._stopped:
            self._async_sync_devices()
            for feature in self._features.values():
                feature.async_review()
            self.async_save_soon()
