"""Finishes a scan that set-up ended at the first device."""

from typing import Final

from homeassistant.components import persistent_notification
from homeassistant.core import callback

from ..const import DOMAIN
from ..coordinator import BusCoordinator
from ..entry_data import CONF_SCAN_UNFINISHED, async_update_data
from ..protocols.families.family import Findings
from ..protocols.model import Kind
from ..protocols.monitor.unit import Unit
from ..texts import async_common_texts
from .search_summary import listing, unreadable

REPEAT_S: Final = 1800
BROAD_DAYLIGHT: Final = 8  # degrees of sun, by which every inverter is awake


class RestOfScan:
    """A scan counts only if all devices could have answered it. Until then it is repeated."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        self._coordinator = coordinator
        self._hass, self._entry = coordinator.hass, coordinator.config_entry
        self._due_at = 0.0
        self._told: list[str] = []

    @callback
    def async_start(self) -> None:
        self._entry.async_on_unload(self._coordinator.async_add_listener(self._async_review))
        self._async_review()

    @callback
    def _async_review(self) -> None:
        is_due = (
            self._entry.data.get(CONF_SCAN_UNFINISHED) and self._hass.loop.time() >= self._due_at
        )
        if is_due and self._answering():
            self._coordinator.async_launch(self._async_finish_scan)

    def _answering(self) -> list[Unit]:
        return [unit for unit in self._coordinator.poller.units if unit.liveness.answering]

    async def _async_finish_scan(self) -> None:
        findings = await self._coordinator.async_rescan()
        self._due_at = self._hass.loop.time() + REPEAT_S
        await self._async_tell_of_unreadable(findings)
        if self._could_all_answer():
            async_update_data(self._hass, self._entry, {CONF_SCAN_UNFINISHED: False})

    def _could_all_answer(self) -> bool:
        units = self._answering()
        return bool(units) and all(
            unit.identity.kind not in {Kind.SOLAR, Kind.HYBRID}
            or unit.site.sun_elevation() >= BROAD_DAYLIGHT
            for unit in units
        )

    async def _async_tell_of_unreadable(self, findings: Findings) -> None:
        if not (names := unreadable(findings)) or names == self._told:
            return
        self._told = names
        text = await async_common_texts(self._hass)
        persistent_notification.async_create(
            self._hass,
            text("found_unreadable", devices=listing(self._coordinator.poller.family, findings)),
            self._entry.title,
            f"{DOMAIN}_unreadable_{self._entry.entry_id}",
        )
