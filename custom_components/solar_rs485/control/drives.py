"""Looks after devices that depend on us: those under our command, and those with a watchdog."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Final, Protocol, runtime_checkable

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICES, CONF_PROTOCOL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN, LOGGER
from ..coordinator import BusCoordinator
from ..device import Device
from ..messages import plain
from ..protocols.families.family import Driver, Family
from ..protocols.families.registry import FAMILIES
from ..protocols.model import Access, Identity
from ..protocols.model.errors import DeviceError, ExplainedError, PortError
from ..protocols.wire.bus import Bus
from ..protocols.wire.port import LineSettings

FEEDS: Final = 3  # in one period of a watchdog, so that one may be lost
LEAST_FEED_PERIOD_S: Final = 0.1
LONGEST_KEEP_ALIVE_S: Final = 600  # a forgotten dialog must not keep the port


@runtime_checkable
class Dependent(Protocol):
    """A driver with these members is looked after. It answers from its identity alone."""

    @property
    def under_command(self) -> bool:
        """It follows the bus in place of its own controls."""

    @property
    def watchdog_s(self) -> float | None:
        """The silence after which it would trip."""

    @property
    def unsettled(self) -> bool:
        """A command that failed has left something behind."""

    async def settle(self, bus: Bus) -> None:
        """Take that back."""


class Handover:
    """Lives as long as its entry is loaded."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        self._coordinator = coordinator
        self._hass, self._entry = coordinator.hass, coordinator.config_entry
        self._issue_ids: set[str] = set()
        self._fed: set[Device] = set()

    async def async_start(self) -> None:
        coordinator = self._coordinator
        await coordinator.async_on_device(self._async_on_device)
        self._entry.async_on_unload(coordinator.async_add_listener(self._async_review))
        self._entry.async_on_unload(self._async_stop)

    @callback
    def _async_on_device(self, device: Device) -> None:
        ir.async_delete_issue(self._hass, DOMAIN, _left_id(self._entry, device.unit.identity))
        if _watchdog_s(device.unit.driver) and device not in self._fed:
            self._fed.add(device)
            self._entry.async_create_background_task(
                self._hass, self._async_feed(device), f"{DOMAIN} watchdog"
            )
        self._async_review()

    @callback
    def _async_review(self) -> None:
        earlier, self._issue_ids = self._issue_ids, set()
        for device in self._coordinator.devices.values():
            if not isinstance(driver := device.unit.driver, Dependent):
                continue
            if driver.unsettled and device.unit.online:
                self._coordinator.async_launch(self._async_settle)
            if driver.under_command and device.control.policy.access < Access.INSTALLER:
                self._async_warn("under_command", device)
            if driver.watchdog_s:
                self._async_warn("watchdog", device, seconds=f"{driver.watchdog_s:g}")
        self._async_clear(earlier - self._issue_ids)

    @callback
    def _async_stop(self) -> None:
        self._async_clear(self._issue_ids)
        units = self._coordinator.poller.units
        if any(isinstance(unit.driver, Dependent) for unit in units):
            # A command that the unload cut short has changed what must be remembered.
            identities = [unit.identity.as_dict() for unit in units]
            if identities != self._entry.data[CONF_DEVICES]:
                data = {**self._entry.data, CONF_DEVICES: identities}
                self._hass.config_entries.async_update_entry(self._entry, data=data)

    @callback
    def _async_warn(self, issue: str, device: Device, **details: str) -> None:
        issue_id = f"{issue}_{device.unit.identity.address}_{self._entry.entry_id}"
        self._issue_ids.add(issue_id)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=issue,
            translation_placeholders={"device": plain(device.unit.label), **details},
        )

    @callback
    def _async_clear(self, issue_ids: Iterable[str]) -> None:
        for issue_id in issue_ids:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    async def _async_settle(self) -> None:
        bus = self._coordinator.poller.bus
        for device in list(self._coordinator.devices.values()):
            async with bus.reserved():
                if isinstance(driver := device.unit.driver, Dependent) and driver.unsettled:
                    with suppress(DeviceError, ExplainedError):  # the next poll tries again
                        await driver.settle(bus)

    async def _async_feed(self, device: Device) -> None:
        """Polls may be too far apart for the watchdog that they have started."""
        coordinator, bus = self._coordinator, self._coordinator.poller.bus
        unit = device.unit
        while device in coordinator.devices.values() and (period_s := _watchdog_s(unit.driver)):
            await _async_feed(bus, [unit.driver] if unit.online else [], period_s)
        self._fed.discard(device)


class KeepAlive:
    """Feeds the watchdogs that a search has started, while its owner reads what was found."""

    def __init__(
        self,
        hass: HomeAssistant,
        family: Family,
        port: str,
        line: LineSettings,
        identities: Iterable[Identity],
    ) -> None:
        drivers = [driver for driver in map(family.driver, identities) if _watchdog_s(driver)]
        self.shortest_s = min(map(_watchdog_s, drivers), default=0)
        """The shortest period of a watchdog, or 0 where there is none."""
        self._task: asyncio.Task[None] | None = None
        if drivers:
            keep = self._async_keep(family.bus(port, line), drivers)
            self._task = hass.async_create_background_task(keep, f"{DOMAIN} watchdog")

    @callback
    def async_cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()

    async def async_end(self) -> None:
        """Return once the port is free."""
        self.async_cancel()
        if self._task is not None:
            await asyncio.wait([self._task])

    async def _async_keep(self, bus: Bus, drivers: Sequence[Driver]) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_KEEP_ALIVE_S):
                    while True:
                        await _async_feed(bus, drivers, self.shortest_s)
        finally:
            await bus.close()


@callback
def async_report_left(
    hass: HomeAssistant, entry: ConfigEntry, identities: Iterable[Identity] | None = None
) -> None:
    """Tell of each device that still depends on us as we leave it. Nothing is written to it."""
    for identity in identities or map(Identity.from_dict, entry.data[CONF_DEVICES]):
        family = FAMILIES[entry.data[CONF_PROTOCOL]]  # an entry without a device may have none
        if not (isinstance(driver := family.driver(identity), Dependent) and driver.under_command):
            continue
        label = family.label(identity)
        LOGGER.warning("%s is left under the bus's command, and ignores its own controls", label)
        ir.async_create_issue(
            hass,
            DOMAIN,
            _left_id(entry, identity),
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key="left_under_command",
            translation_placeholders={"device": plain(label)},
        )


def _left_id(entry: ConfigEntry, identity: Identity) -> str:
    """It does not end with the entry's id, so it outlasts the entry."""
    return f"left_under_command_{entry.entry_id}_{identity.address}"


def _watchdog_s(driver: Driver) -> float:
    return (driver.watchdog_s or 0) if isinstance(driver, Dependent) else 0


async def _async_feed(bus: Bus, drivers: Iterable[Driver], period_s: float) -> None:
    """Ask each device something, and wait until that is due again."""
    for driver in drivers:
        with suppress(DeviceError, PortError):  # it is for the polls to report
            async with bus.reserved():
                await bus.exchange(driver.probe, tries=1)
    await asyncio.sleep(max(period_s / FEEDS, LEAST_FEED_PERIOD_S))
