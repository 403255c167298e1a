"""Moves an entry to its maker's later protocol, when new firmware has moved its devices there.

A device's id is its serial number and its keys stay the same, so entities and totals go on.
"""

from collections.abc import Iterable
from typing import Final, override

from homeassistant.components import persistent_notification
from homeassistant.const import CONF_PROTOCOL

from ..const import CONF_ADDRESSES, DOMAIN, LOGGER
from ..coordinator import BusCoordinator, Feature
from ..entry_data import CONF_SCAN_UNFINISHED, async_store_devices
from ..messages import async_common_texts
from ..protocols.families.family import Family, Findings, Search
from ..protocols.families.registry import FAMILIES
from ..protocols.model import Identity
from ..protocols.monitor.bus_unit import Unit
from .search_summary import listing

GRACE_S: Final = 45  # in which a device that has just woken is registered and read
PERIOD_S: Final = 600


class ProtocolChange(Feature):
    """An entry moves only as a whole, and only once its own protocol no longer gives a device."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._poller = poller = coordinator.poller
        self._successor = FAMILIES.get(poller.family.successor or "")
        self._due_at: float | None = None
        self._was_found = False
        self._told: list[Identity] = []

    @override
    async def async_after_cycle(self) -> None:
        if not self.coordinator.port_error and self._is_due():
            self.coordinator.async_launch(self._async_look_for_missed)

    def _is_due(self) -> bool:
        """Nothing is tried by night."""
        now = self.hass.loop.time()
        if not self._successor or not any(u.site.sun_elevation() > 0 for u in self._missed()):
            self._due_at, self._was_found = None, False
        elif self._due_at is None:
            self._due_at = now + GRACE_S
        return self._due_at is not None and now >= self._due_at

    async def _async_look_for_missed(self) -> None:
        """One that speaks both may only just have woken, so it must be found there twice."""
        self._due_at = self.hass.loop.time() + PERIOD_S
        found = await self._async_search((), thorough=False)
        if found and not self._was_found:
            self._due_at = self.hass.loop.time() + GRACE_S
        elif found:
            await self._async_follow(found)
        self._was_found = bool(found)

    async def async_rescan(self, addresses: Iterable[int]) -> list[Identity]:
        """Call after the entry's own rescan. Returns the new devices that the entry has gained."""
        if self._poller.units and not self._missed():
            return []
        found = await self._async_search(addresses, thorough=True)
        if not (found and await self._async_follow(found)):
            return []
        return [identity for identity in found if not self._has(identity, self._poller.units)]

    def _missed(self) -> list[Unit]:
        """Some go on giving their name, and nothing more."""
        return [unit for unit in self._poller.units if unit.values.get("status_code") is None]

    @staticmethod
    def _has(identity: Identity, units: Iterable[Unit]) -> bool:
        return any(identity.serial and identity.serial == unit.identity.serial for unit in units)

    async def _async_search(self, addresses: Iterable[int], *, thorough: bool) -> list[Identity]:
        if (family := self._successor) is None:
            return []
        given = sorted({*self.entry.data[CONF_ADDRESSES], *addresses} & {*family.addresses})
        async with self._poller.bus.lent(family.dialect) as bus:
            found = (await family.discover(bus, Search(thorough=thorough))).devices
            if rest := [a for a in given if all(a != identity.address for identity in found)]:
                found += (
                    await family.discover(bus, Search(addresses=rest, thorough=False))
                ).devices
        return found

    async def _async_follow(self, found: list[Identity]) -> bool:
        assert self._successor is not None
        units, missed = self._poller.units, self._missed()
        if units and not missed:
            return False
        if all(any(self._has(identity, [unit]) for identity in found) for unit in units):
            await self._async_move(self._successor, found)
            return True
        read = [unit for unit in units if unit not in missed]
        await self._async_tell(self._successor, [i for i in found if not self._has(i, read)])
        return False

    async def _async_move(self, family: Family, found: list[Identity]) -> None:
        entry = self.entry
        LOGGER.info("%s goes on in %s", entry.title, family.name)
        await self.coordinator.async_shutdown()  # or a poll could store the old identities again
        addresses = [i.address for i in found if i.address in entry.data[CONF_ADDRESSES]]
        along = {CONF_PROTOCOL: family.key, CONF_ADDRESSES: addresses, CONF_SCAN_UNFINISHED: True}
        async_store_devices(self.hass, entry, found, along)
        persistent_notification.async_dismiss(self.hass, self._notification_id)
        self.hass.config_entries.async_schedule_reload(entry.entry_id)

    async def _async_tell(self, family: Family, stranded: list[Identity]) -> None:
        if not stranded or stranded == self._told:
            return
        self._told = stranded
        text = await async_common_texts(self.hass)
        devices = listing(family, Findings(stranded))
        persistent_notification.async_create(
            self.hass,
            text("found_in_other_protocol", protocol=family.name, devices=devices),
            self.entry.title,
            self._notification_id,
        )

    @property
    def _notification_id(self) -> str:
        return f"{DOMAIN}_other_protocol_{self.entry.entry_id}"
