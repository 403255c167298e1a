"""Runs one bus: when it is polled, and what follows each cycle."""

import asyncio
from collections.abc import Callable, Collection, Coroutine
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Final, override

from astral.sun import elevation
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_DEVICES,
    CONF_PORT,
    CONF_PROTOCOL,
    CONF_SCAN_INTERVAL,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import CALLBACK_TYPE, CoreState, Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.event import (
    async_track_time_change,
    async_track_time_interval,
)
from homeassistant.helpers.sun import get_astral_observer
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from .commissioning.port_users import async_check_free
from .commissioning.protocol_change import ProtocolChange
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
from .control.export_control import BusExport
from .control.power_limits import Limits
from .device import Device, device_id_of
from .installation.device_transfer import (
    async_move,
    async_note_candidates,
    earlier_entry,
    running_device,
)
from .installation.inverter_comparison import join_plant
from .metering.counter_repairs import Questions
from .monitoring.bus_health import Health
from .protocols.control.control import Control
from .protocols.control.policy import Policy
from .protocols.families.family import Findings
from .protocols.families.registry import FAMILIES
from .protocols.model import Access, Identity
from .protocols.model.errors import PortError
from .protocols.monitor.poller import Poller
from .protocols.monitor.site import Site
from .protocols.monitor.sun import Place
from .protocols.monitor.unit import Unit
from .protocols.wire.port import LineSettings
from .protocols.wire.urls import is_remote
from .storage import BusStore, restore

type BusConfigEntry = ConfigEntry[BusCoordinator]
type _Job = Callable[[], Coroutine[Any, Any, object]]

RECHECK: Final = timedelta(seconds=15)  # for absent devices, where the scan interval is longer
FIRST_POLL_WAIT_S: Final = 5  # a full or silent bus must not hold up the start
REGISTRATION: Final = timedelta(seconds=20)


def _site_of(hass: HomeAssistant) -> Site:
    return Site(
        dt_util.now,
        lambda: elevation(get_astral_observer(hass), dt_util.utcnow()),
        lambda: Place(hass.config.latitude, hass.config.longitude),
        hass.loop.time,
    )


class BusCoordinator(DataUpdateCoordinator[None]):
    """The data lives in the units, which tell their own entities. Only a failed port fails this.

    It keeps its own timer: the base class waits a whole interval after each cycle, which on a
    full bus would halve the rate.
    """

    config_entry: BusConfigEntry

    def __init__(self, hass: HomeAssistant, entry: BusConfigEntry) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        options: dict[str, Any] = {**DEFAULT_OPTIONS, **entry.options}
        family = FAMILIES[entry.data[CONF_PROTOCOL]]
        line = LineSettings(entry.data[CONF_BAUDRATE], entry.data[CONF_PARITY])
        site = _site_of(hass)
        self.poller = Poller(
            family,
            family.bus(entry.data[CONF_PORT], line),
            site,
            map(Identity.from_dict, entry.data[CONF_DEVICES]),
            options[CONF_SCAN_INTERVAL],
        )
        self.poller.bus.connection.check_free = partial(
            async_check_free, hass, entry.data[CONF_PORT]
        )
        self.devices: dict[str, Device] = {}
        self._policy = Policy(
            Access[options[CONF_WRITE_ACCESS].upper()], options[CONF_WRITE_BUDGET]
        )
        self._store = BusStore(hass, entry.entry_id, self.devices)
        self._health = Health(hass, entry, self.poller.bus.traffic.statistics)
        self._questions = Questions(hass, entry.entry_id)
        self._limits = Limits(
            hass, self.devices, self._health, lambda: self.async_launch(self._limits.async_tend, 2)
        )
        self.export = BusExport(
            hass, entry, self.devices, self._health, site, self._policy, self.poller.interval_s
        )
        self._protocol_change = ProtocolChange(hass, entry, self.poller, self.async_shutdown)
        self._device_listeners: list[Callable[[Device], None]] = []
        self._timers: list[CALLBACK_TYPE] = []
        self._running: dict[str, int] = {}
        self._only_missing = False
        self._stopped = False
        self._bus_id = dr.async_get(hass).async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, entry.entry_id)},
            entry_type=dr.DeviceEntryType.SERVICE,
            name=f"{family.name} bus",
            model=f"Serial bus, {line}",
        ).id  # fmt: skip

    @property
    def restored_from(self) -> float | None:
        return self._store.restored_from

    async def async_restore(self) -> None:
        self._async_sync_devices()
        await self._store.async_restore()

    async def async_start(self) -> None:
        hass, entry = self.hass, self.config_entry
        self._timers += [
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_on_stop),
            async_track_time_change(hass, self._async_on_midnight, hour=0, minute=0, second=0),
        ]
        self.export.async_start()
        first_poll = entry.async_create_background_task(hass, self.async_refresh(), DOMAIN)
        await asyncio.wait([first_poll], timeout=FIRST_POLL_WAIT_S)
        if self._stopped or entry.pref_disable_polling:
            return
        interval = timedelta(seconds=self.poller.interval_s)
        # One poll may wait for the last, so that an overrun does not cost a whole interval.
        self._async_repeat(interval, self.async_refresh, at_most=2)
        if interval > RECHECK:
            self._async_repeat(RECHECK, self._async_recheck)
        if self.poller.family.register_devices is not None:
            self._async_repeat(REGISTRATION, self._async_register_devices)
        self.async_launch(self._async_look_at_given_addresses)

    @override
    async def async_shutdown(self) -> None:
        if self._stopped:
            return
        self._stopped = True
        await super().async_shutdown()
        while self._timers:
            self._timers.pop()()
        self._limits.async_stop()
        await self.export.async_stop()
        await self.poller.bus.close()
        for unit in self.poller.units:
            unit.counters.lose_sight(asleep=False)  # so the stored totals are the last ones shown
        await self._store.async_save_now()
        self._health.async_stop()
        self._questions.async_review(())

    @callback
    def async_save_soon(self) -> None:
        self.async_launch(self._store.async_save_if_due, at_most=2)

    async def async_save_and_publish(self) -> None:
        await self._store.async_save_now()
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
    def async_forget(self, device: Device) -> None:
        self.poller.forget(device.unit)
        del self.devices[device.id]
        self._async_store_identities()

    async def async_rescan(self, addresses: Collection[int] = ()) -> Findings:
        known = set(self.poller.units)
        findings = await self.poller.rescan({*self.config_entry.data[CONF_ADDRESSES], *addresses})
        findings.devices = [unit.identity for unit in self.poller.units if unit not in known]
        await self._async_recheck()
        findings.devices += await self._protocol_change.async_rescan(addresses)
        return findings

    @callback
    def async_launch(self, job: _Job, at_most: int = 1) -> None:
        """Run a job in the background until unload, unless it is running already."""
        name = job.__name__

        async def run() -> None:
            try:
                with suppress(PortError):  # the next poll reports it
                    await job()
            finally:
                self._running[name] -= 1

        if self._running.get(name, 0) < at_most:
            self._running[name] = self._running.get(name, 0) + 1
            self.config_entry.async_create_background_task(self.hass, run(), f"{DOMAIN} {name}")

    @override
    async def _async_update_data(self) -> None:
        only_missing, self._only_missing = self._only_missing, False
        failure = None
        try:
            await self.poller.poll(only_missing=only_missing)
            # Without polling, no timer gives an address to a device that has lost its own.
            is_lost = self.config_entry.pref_disable_polling and self.poller.misses_devices
            if is_lost and await self.poller.register_devices():
                await self.poller.poll(only_missing=True)
        except PortError as error:
            failure = error
        if self._stopped:
            return
        await self._async_take_over_moved_devices()
        self._async_sync_devices()
        self._limits.async_notice()
        await self._store.async_save_if_due()
        await self.poller.publish()
        await self._limits.async_tend()
        if not self._stopped:
            self._health.async_review(failure)
            self._questions.async_review(self.devices.values())
            if not failure and self._protocol_change.is_due():
                self.async_launch(self._protocol_change.async_look_for_missed)
        if failure:
            if self.hass.state is not CoreState.running and is_remote(self.poller.bus.url):
                self.last_update_success = False  # logs no error: ESPHome may load after us
            raise UpdateFailed(
                translation_domain=DOMAIN,
                translation_key="port_down",
                translation_placeholders={"detail": str(failure)},
            ) from failure

    @callback
    def _async_repeat(self, interval: timedelta, job: _Job, at_most: int = 1) -> None:
        @callback
        def tick(_: datetime) -> None:
            self.async_launch(job, at_most)

        self._timers.append(async_track_time_interval(self.hass, tick, interval))

    async def _async_recheck(self) -> None:
        if self.poller.misses_devices:
            self._only_missing = True
            await self.async_refresh()

    async def _async_register_devices(self) -> None:
        if self.last_update_success and await self.poller.register_devices():
            await self._async_recheck()

    async def _async_look_at_given_addresses(self) -> None:
        await self.poller.look_at(self.config_entry.data[CONF_ADDRESSES])

    async def _async_on_stop(self, _: Event) -> None:
        await self.async_shutdown()

    async def _async_on_midnight(self, _: datetime) -> None:
        for unit in self.poller.units:
            unit.keep_time()
        await self.poller.publish()

    @callback
    def _async_sync_devices(self) -> None:
        entry_id, units = self.config_entry.entry_id, self.poller.units
        changed = False
        for unit in units:
            device_id = device_id_of(unit.identity, entry_id)
            if device_id not in self.devices and earlier_entry(self.hass, entry_id, device_id):
                continue
            device = self.devices.get(device_id) or self._async_add_device(device_id, unit)
            if device.registered != unit.identity:
                changed = True
                device.async_register(self.hass, entry_id, self._bus_id, units)
                for listener in self._device_listeners:
                    listener(device)
        if changed:
            self._async_store_identities()

    @callback
    def _async_add_device(self, device_id: str, unit: Unit) -> Device:
        bus, save = self.poller.bus, self._store.async_save_now
        control = Control(unit, bus, self._policy, self._async_on_control, save)
        device = self.devices[device_id] = Device(device_id, unit, control)
        join_plant(self.hass, unit)
        registry, entry = dr.async_get(self.hass), self.config_entry
        if not registry.async_get_device_by_identifier((DOMAIN, device_id), entry.entry_id):
            async_note_candidates(self.hass, device)
        return device

    async def _async_take_over_moved_devices(self) -> None:
        """A device that another entry has is ours once it answers here, and no longer there."""
        hass, entry = self.hass, self.config_entry
        for unit in self.poller.units:
            device_id = device_id_of(unit.identity, entry.entry_id)
            if device_id in self.devices or not unit.online:
                continue
            if source := earlier_entry(hass, entry.entry_id, device_id):
                there = running_device(hass, device_id)
                if there is None or not there.unit.liveness.answering:
                    stored = await async_move(hass, device_id, source, entry)
                    restore(self._async_add_device(device_id, unit), stored)
                    unit.wake()  # to what was stored, it has only now come back

    @callback
    def _async_store_identities(self) -> None:
        """They live in the entry and not in the store, which may be lost."""
        identities = [unit.identity.as_dict() for unit in self.poller.units]
        entry = self.config_entry
        self.hass.config_entries.async_update_entry(
            entry, data={**entry.data, CONF_DEVICES: identities}
        )

    @callback
    def _async_on_control(self) -> None:
        if not self._stopped:
            self._async_sync_devices()
            self._limits.async_review()
            self.async_save_soon()
