"""Puts a bus's devices into the Energy settings as they appear, where the owner asked for it."""

import asyncio
from collections.abc import Iterator
from typing import Final, override

from homeassistant.components import persistent_notification
from homeassistant.components.recorder.models import StatisticMetaData
from homeassistant.components.recorder.statistics import async_import_statistics, list_statistic_ids
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance

from ..const import DOMAIN, LOGGER
from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..entry_data import (
    CONF_ADD_TO_ENERGY,
    CONF_ENERGY_DONE,
    CONF_IMPORT_HISTORY,
    async_update_data,
)
from ..messages import async_common_texts, plain
from ..protocols.model.errors import ExplainedError
from .energy_roles import Role, entity_ids_of, is_ready, roles_of, source_for
from .energy_settings import async_add_source, has_energy, statistics_in
from .history.importer import has_log, importer_of
from .our_energy_sources import async_add_earlier_production, async_note_offered, was_offered

FIRST_RETRY_S: Final = 15  # of an import, as one late reply can spoil it
LONGEST_RETRY_S: Final = 900


class EnergySetup(Feature):
    """Looks after each cycle for what is still to do, which the entry remembers."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._retry_at: dict[str, float] = {}
        self._pause_s: dict[str, float] = {}

    async def async_add_all(self) -> None:
        """Do what the last step of set-up offers, and tell the owner. History follows."""
        wishes = {CONF_ADD_TO_ENERGY: True, CONF_IMPORT_HISTORY: True, CONF_ENERGY_DONE: []}
        async_update_data(self.hass, self.entry, wishes)
        await self._async_add_sensors(was_asked=True)
        await self.async_after_cycle()

    @override
    async def async_after_cycle(self) -> None:
        if not has_energy(self.hass):
            return
        if any(self._waiting_roles()):
            self.coordinator.async_launch(self._async_add_sensors)
        if any(self._waiting_histories()):
            self.coordinator.async_launch(self._async_add_histories)

    async def _async_add_sensors(self, *, was_asked: bool = False) -> None:
        hass, added, lines = self.hass, set[str](), []
        text = await async_common_texts(hass)
        while waiting := next(self._waiting_roles(), None):
            device, role = waiting
            name = plain(f"{device.name}: {device.name_of(role.key)}")
            alike = {*entity_ids_of(hass, device.id, device.unit.parameters).values()}
            source = source_for(hass, device, role)
            was_added = source is not None and await async_add_source(hass, source, alike)
            async_note_offered(hass, self.entry, device, role.key, was_added=was_added)
            if source and was_added:
                added |= statistics_in(source)
                lines.append(text("energy_added", name=name))
            elif source:
                lines.append(text("energy_present", name=name))
            elif any(map(device.has_disabled, role.energy.values())):
                lines.append(text("energy_disabled", name=name))
            else:
                lines.append(text("energy_not_recorded", name=name))
                was_asked = True  # a tick that did nothing is worth a word too
            await asyncio.sleep(0)  # a full bus has many
        if was_asked:
            message = "\n".join(f"- {line}" for line in lines) or text("energy_nothing")
            notification_id = f"{DOMAIN}_energy_{self.entry.entry_id}"
            persistent_notification.async_create(hass, message, self.entry.title, notification_id)
        if added:
            await _async_announce_statistics(hass, added)

    def _waiting_roles(self) -> Iterator[tuple[Device, Role]]:
        if not self.entry.data.get(CONF_ADD_TO_ENERGY):
            return
        for device in self.devices.values():
            for role in roles_of(device):
                if not was_offered(self.entry, device, role.key) and is_ready(
                    self.hass, device, role
                ):
                    yield device, role

    def _waiting_histories(self) -> Iterator[Device]:
        """Those with a log to import, and those that may have a file's days from an earlier entry."""
        for device in self.devices.values():
            if (
                self.entry.data.get(CONF_IMPORT_HISTORY if has_log(device) else CONF_ADD_TO_ENERGY)
                and device.unit.has_panels
                and not was_offered(self.entry, device, CONF_IMPORT_HISTORY)
                and self.hass.loop.time() >= self._retry_at.get(device.id, 0)
                and (not has_log(device) or _is_ready_for_log(device))
            ):
                yield device

    async def _async_add_histories(self) -> None:
        while device := next(self._waiting_histories(), None):
            try:
                if has_log(device):
                    await importer_of(self.hass).async_take_log(device)
                kilowatt_hours = await importer_of(self.hass).async_write(self.entry, device)
            except ExplainedError as error:
                LOGGER.debug("The history of %s is left for later: %s", device.unit.label, error)
                pause_s = self._pause_s.get(device.id, FIRST_RETRY_S)
                self._retry_at[device.id] = self.hass.loop.time() + pause_s
                self._pause_s[device.id] = min(4 * pause_s, LONGEST_RETRY_S)
                continue
            if kilowatt_hours:
                await async_add_earlier_production(self.hass, self.entry, device)
            async_note_offered(self.hass, self.entry, device, CONF_IMPORT_HISTORY, was_added=False)


def _is_ready_for_log(device: Device) -> bool:
    """An import ends where the total's own statistic starts, so it needs the first total."""
    has_total = device.unit.counters["energy_total"].value is not None
    return device.unit.online and has_total and not device.has_disabled("energy_total")


async def _async_announce_statistics(hass: HomeAssistant, entity_ids: set[str]) -> None:
    """The recorder takes five minutes to make them, and so long the settings would show errors."""
    for row in await get_instance(hass).async_add_executor_job(
        list_statistic_ids, hass, entity_ids
    ):
        metadata = StatisticMetaData(
            statistic_id=row["statistic_id"],
            source=row["source"],
            name=row["name"],
            has_sum=row["has_sum"],
            mean_type=row["mean_type"],
            unit_class=row["unit_class"],
            unit_of_measurement=row["statistics_unit_of_measurement"],
        )
        async_import_statistics(hass, metadata, [])
