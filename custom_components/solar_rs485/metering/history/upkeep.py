"""Keeps each inverter's earlier production whole, and under its device's name."""

import asyncio
from collections.abc import Iterator
from typing import Final, override

from homeassistant.components import persistent_notification
from homeassistant.core import callback

from ...coordinator import BusCoordinator, Feature
from ...device import Device
from ...protocols.model.errors import ExplainedError
from ..statistic_rows import async_catch_up, has_recorder
from .first_reading import total_of
from .importer import UNFINISHED_ID, async_statistic_name, importer_of
from .statistic_writer import async_rename, statistic_id_of

DELAY_S: Final = 3  # the totals ask the recorder first, as they are unknown until it answers
RETRY_S: Final = 900


class HistoryUpkeep(Feature):
    """Looks once after each start, and again when a device or its total gets another name."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._checked: dict[str, tuple[str, str | None, int]] = {}
        self._retry_at = 0.0

    @override
    async def async_after_cycle(self) -> None:
        self.async_review()

    @callback
    @override
    def async_review(self) -> None:
        is_due = has_recorder(self.hass) and self.hass.loop.time() >= self._retry_at
        if is_due and any(self._unchecked()):
            self.coordinator.async_launch(self._async_check)

    def _marks(self, device: Device) -> tuple[str, str | None, int]:
        return device.name, total_of(device), importer_of(self.hass).failures[device.id]

    def _unchecked(self) -> Iterator[Device]:
        inverters = (device for device in self.devices.values() if device.unit.has_panels)
        return (d for d in inverters if self._checked.get(d.id) != self._marks(d))

    async def _async_check(self) -> None:
        hass, importer = self.hass, importer_of(self.hass)
        await asyncio.sleep(DELAY_S)
        await async_catch_up(hass)
        for device in list(self._unchecked()):
            marks = self._marks(device)
            try:
                if await importer.async_is_outdated(device):
                    await importer.async_write(self.entry, device)
                    persistent_notification.async_dismiss(hass, UNFINISHED_ID)
                name = await async_statistic_name(hass, device)
                await async_rename(hass, statistic_id_of(device.id), name)
            except ExplainedError:
                self._retry_at = hass.loop.time() + RETRY_S
            else:
                self._checked[device.id] = marks
