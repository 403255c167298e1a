"""Searches a running bus for new devices: when asked, and where set-up ended at the first."""

from collections.abc import Collection
from typing import Final, override

from homeassistant.components import persistent_notification

from ..const import CONF_ADDRESSES, DOMAIN
from ..coordinator import BusCoordinator, Feature
from ..entry_data import CONF_SCAN_UNFINISHED, async_update_data
from ..messages import async_common_texts, plain
from ..protocols.families.family import Findings
from ..protocols.model.errors import PortError
from ..protocols.monitor.bus_unit import Unit
from ..protocols.monitor.place_check import produces_well
from .protocol_change import ProtocolChange
from .search_summary import listing, unreadable

REPEAT_S: Final = 1800


class Rescan(Feature):
    """Set-up's scan counts only if all devices could have answered it. Until then it is repeated."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._poller = coordinator.poller
        self._due_at = 0.0
        self._told: list[str] = []

    async def async_rescan(self, addresses: Collection[int] = ()) -> Findings:
        known = set(self._poller.units)
        findings = await self._poller.rescan({*self.entry.data[CONF_ADDRESSES], *addresses})
        findings.devices = [unit.identity for unit in self._poller.units if unit not in known]
        await self.coordinator.async_recheck()
        findings.devices += await self.coordinator.feature(ProtocolChange).async_rescan(addresses)
        return findings

    async def async_rescan_and_tell(self) -> None:
        """One notification says that it searches, and then what it has found."""
        text = await async_common_texts(self.hass)
        self._notify("search", text("search_running"))
        outcome = text("search_cut_short")
        try:
            findings = await self.async_rescan()
            devices = listing(self._poller.family, findings)
            outcome = text("search_found", devices=devices) if devices else text("search_in_vain")
        except PortError as error:
            outcome = text("search_failed", detail=plain(str(error)))
        finally:
            self._notify("search", outcome)

    @override
    async def async_after_cycle(self) -> None:
        is_due = self.entry.data.get(CONF_SCAN_UNFINISHED) and self.hass.loop.time() >= self._due_at
        if is_due and self._answering():
            self.coordinator.async_launch(self._async_finish_scan)

    def _answering(self) -> list[Unit]:
        return [unit for unit in self._poller.units if unit.liveness.answering]

    async def _async_finish_scan(self) -> None:
        findings = await self.async_rescan()
        self._due_at = self.hass.loop.time() + REPEAT_S
        if (names := unreadable(findings)) and names != self._told:
            self._told = names
            text = await async_common_texts(self.hass)
            devices = listing(self._poller.family, findings)
            self._notify("unreadable", text("found_unreadable", devices=devices))
        if (units := self._answering()) and all(map(_shows_all_awake, units)):
            async_update_data(self.hass, self.entry, {CONF_SCAN_UNFINISHED: False})

    def _notify(self, topic: str, message: str) -> None:
        notification_id = f"{DOMAIN}_{topic}_{self.entry.entry_id}"
        persistent_notification.async_create(self.hass, message, self.entry.title, notification_id)


def _shows_all_awake(unit: Unit) -> bool:
    if not unit.has_panels:
        return True
    return unit.site.is_full_day() if unit.site.place() else produces_well(unit)
