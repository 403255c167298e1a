"""Supervises motor drives that are run from the bus or have a communication watchdog."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol, override, runtime_checkable

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN, LOGGER
from ..coordinator import BusCoordinator, Feature
from ..device import Device, device_id_of, find_device_entry
from ..entry_data import identities_of
from ..issues import Issue, Issues
from ..messages import plain
from ..protocols.families.family import Driver
from ..protocols.families.registry import FAMILIES
from ..protocols.model import Access, Identity
from ..protocols.model.errors import DeviceError, ExplainedError
from ..protocols.wire.bus import Bus
from .watchdog import async_feed, watchdog_s


@runtime_checkable
class Commandable(Protocol):
    """A driver with these members is looked after. It answers from its identity alone."""

    @property
    def under_command(self) -> bool:
        """It follows the bus in place of its own controls."""

    @property
    def unsettled(self) -> bool:
        """A command that failed has left something behind."""

    async def settle(self, bus: Bus) -> None:
        """Take that back."""


class Drives(Feature):
    """Feeds their watchdogs, takes failed commands back, and tells the owner what they follow."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._fed: set[Device] = set()
        self._disabled: set[Device] = set()

    @property
    def _drives(self) -> list[tuple[Device, Commandable]]:
        drivers = ((device, device.unit.driver) for device in self.devices.values())
        return [(device, driver) for device, driver in drivers if isinstance(driver, Commandable)]

    @override
    async def async_start(self) -> None:
        self._disabled = {device for device in self.devices.values() if device.is_disabled}
        await self.coordinator.async_on_device(self._async_on_device)
        self.entry.async_on_unload(self._async_on_unload)

    @override
    async def async_after_cycle(self) -> None:
        self._async_look_after()

    @callback
    @override
    def async_review(self) -> None:
        """A drive that is disabled has no Stop button."""
        disabled = {device for device, _ in self._drives if device.is_disabled}
        for device in self._disabled - disabled:
            self.issues.async_clear("left_under_command", device.unit.identity.address)
        left = [device.unit.identity for device in disabled - self._disabled]
        async_report_left_drives(self.hass, self.entry, left)
        self._disabled = disabled

    @callback
    def _async_on_device(self, device: Device) -> None:
        if not device.is_disabled:
            self.issues.async_clear("left_under_command", device.unit.identity.address)
        if watchdog_s(device.unit.driver) and device not in self._fed:
            self._fed.add(device)
            self.entry.async_create_background_task(
                self.hass, self._async_feed(device), f"{DOMAIN} watchdog"
            )
        self._async_look_after()

    @callback
    def _async_look_after(self) -> None:
        commanded, watched = [], []
        for device, driver in self._drives:
            address, name = device.unit.identity.address, {"device": plain(device.name)}
            if driver.unsettled and device.unit.online:
                self.coordinator.async_launch(self._async_settle)
            is_stuck = driver.under_command and device.control.policy.access < Access.INSTALLER
            if is_stuck and not device.is_disabled:
                commanded.append(Issue(address, name))
            if period_s := watchdog_s(device.unit.driver):
                watched.append(Issue(address, name | {"seconds": f"{period_s:g}"}))
        self.issues.async_set_all("under_command", commanded)
        self.issues.async_set_all("watchdog", watched)

    @callback
    def _async_on_unload(self) -> None:
        """A command that the unload cut short has changed what must be remembered."""
        if self._drives:
            self.coordinator.async_store_identities()

    async def _async_settle(self) -> None:
        bus = self.coordinator.poller.bus
        for device in list(self.devices.values()):
            async with bus.reserved():
                if isinstance(driver := device.unit.driver, Commandable) and driver.unsettled:
                    with suppress(DeviceError, ExplainedError):  # the next poll tries again
                        await driver.settle(bus)

    async def _async_feed(self, device: Device) -> None:
        """Polls may be too far apart for the watchdog that they have started."""
        unit, bus = device.unit, self.coordinator.poller.bus
        while device in self.devices.values() and (period_s := watchdog_s(unit.driver)):
            await async_feed(bus, [unit.driver] if unit.online else [], period_s)
        self._fed.discard(device)


@callback
def async_report_left_drives(
    hass: HomeAssistant, entry: ConfigEntry, identities: Iterable[Identity] | None = None
) -> None:
    """Tell of each drive that still follows us as we leave it. Nothing is written to it."""
    family = FAMILIES[entry.data[CONF_PROTOCOL]]
    for identity in identities_of(entry) if identities is None else identities:
        if not _is_under_command(family.driver(identity)):
            continue
        label = family.label(identity)
        LOGGER.warning("%s is left under the bus's command, and ignores its own controls", label)
        known = find_device_entry(hass, entry.entry_id, device_id_of(identity, entry.entry_id))
        name = plain((known and (known.name_by_user or known.name)) or label)
        issue = Issue(identity.address, {"device": name})
        Issues(hass, entry.entry_id).async_raise("left_under_command", issue)


def _is_under_command(driver: Driver) -> bool:
    return isinstance(driver, Commandable) and driver.under_command
