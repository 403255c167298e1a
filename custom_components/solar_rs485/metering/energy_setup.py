"""Puts a bus's devices into the Energy dashboard as they appear, where the owner asked for it."""

import asyncio
from collections.abc import Iterator
from typing import Final, override

from homeassistant.components.button import ButtonEntity
from homeassistant.components.recorder.models import StatisticMetaData
from homeassistant.components.recorder.statistics import async_import_statistics, list_statistic_ids
from homeassistant.const import EntityCategory
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance

from ..const import DOMAIN, LOGGER
from ..coordinator import BusCoordinator
from ..device import Device, unique_id_of
from ..entity import BusEntity
from ..entry_data import (
    CONF_ADD_TO_ENERGY,
    CONF_ENERGY_DONE,
    CONF_IMPORT_HISTORY,
    async_update_data,
)
from ..messages import async_is_admin, translated_errors
from ..protocols.model.errors import ExplainedError, RejectedError
from .energy_settings import (
    Role,
    async_add_source,
    async_rename,
    entity_ids_of,
    has_energy,
    is_ready,
    roles_of,
    source_for,
    statistics_in,
)
from .history_import import async_import

FIRST_RETRY_S: Final = 15  # of an import, as one late reply can spoil it
LONGEST_RETRY_S: Final = 900


class EnergyDashboard:
    """Looks after each cycle for what is still to do, which the entry remembers."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        self._coordinator = coordinator
        self._hass, self._entry = coordinator.hass, coordinator.config_entry
        self._retry_at: dict[str, float] = {}
        self._pause_s: dict[str, float] = {}

    @callback
    def async_start(self) -> None:
        self._entry.async_on_unload(self._coordinator.async_add_listener(self._async_review))
        self._async_review()

    async def async_add_sensors(self) -> None:
        hass, added = self._hass, set[str]()
        while waiting := next(self._waiting_roles(), None):
            device, role = waiting
            source, alike = source_for(hass, device, role), {*entity_ids_of(hass, device).values()}
            if source and await async_add_source(hass, source, alike):
                added |= statistics_in(source)
            self._mark_done(device, role.key)
            await asyncio.sleep(0)  # a full bus has many
        if added:
            await _async_announce_statistics(hass, added)

    @callback
    def _async_review(self) -> None:
        if not has_energy(self._hass):
            return
        if any(self._waiting_roles()):
            self._coordinator.async_launch(self.async_add_sensors)
        if any(self._waiting_histories()):
            self._coordinator.async_launch(self._async_add_histories)

    def _waiting_roles(self) -> Iterator[tuple[Device, Role]]:
        for device in self._devices(CONF_ADD_TO_ENERGY):
            for role in roles_of(device):
                if not self._is_done(device, role.key) and is_ready(self._hass, device, role):
                    yield device, role

    def _waiting_histories(self) -> Iterator[Device]:
        """An import ends where the total's own statistic starts, so it needs the first total."""
        for device in self._devices(CONF_IMPORT_HISTORY):
            if (
                "production" in device.unit.driver.logs
                and not self._is_done(device, CONF_IMPORT_HISTORY)
                and device.unit.online
                and device.unit.counters["energy_total"].value is not None
                and self._hass.loop.time() >= self._retry_at.get(device.id, 0)
            ):
                yield device

    async def _async_add_histories(self) -> None:
        while device := next(self._waiting_histories(), None):
            try:
                history = await async_import(self._hass, device)
            except ExplainedError as error:
                LOGGER.debug("The history of %s is left for later: %s", device.unit.label, error)
                pause_s = self._pause_s.get(device.id, FIRST_RETRY_S)
                self._retry_at[device.id] = self._hass.loop.time() + pause_s
                self._pause_s[device.id] = min(4 * pause_s, LONGEST_RETRY_S)
                continue
            if history.kilowatt_hours:
                source = {"type": "solar", "stat_energy_from": history.statistic_id}
                await async_add_source(self._hass, source, set())
            self._mark_done(device, CONF_IMPORT_HISTORY)

    def _devices(self, wish: str) -> list[Device]:
        return list(self._coordinator.devices.values()) if self._entry.data.get(wish) else []

    def _is_done(self, device: Device, key: str) -> bool:
        return unique_id_of(device.id, key) in self._entry.data.get(CONF_ENERGY_DONE, ())

    def _mark_done(self, device: Device, key: str) -> None:
        done = {*self._entry.data.get(CONF_ENERGY_DONE, ()), unique_id_of(device.id, key)}
        async_update_data(self._hass, self._entry, {CONF_ENERGY_DONE: sorted(done)})


class EnergyButton(BusEntity, ButtonEntity):
    """Does what the last step of set-up offers. History follows in the background."""

    _attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        entry = self.coordinator.config_entry
        with translated_errors(entry.title):
            if not await async_is_admin(self.hass, self._context):
                raise RejectedError("energy_needs_admin")
            if not has_energy(self.hass):
                raise RejectedError("no_energy")
        wishes = {CONF_ADD_TO_ENERGY: True, CONF_IMPORT_HISTORY: True, CONF_ENERGY_DONE: []}
        async_update_data(self.hass, entry, wishes)
        await EnergyDashboard(self.coordinator).async_add_sensors()
        self.coordinator.async_update_listeners()


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """The Energy settings do not, and naming a device at the end of set-up renames its entities."""

    @callback
    def is_asked_for(change: er.EventEntityRegistryUpdatedData) -> bool:
        if "old_entity_id" not in change or not has_energy(hass):
            return False
        entity = er.async_get(hass).async_get(change["entity_id"])
        return entity is not None and any(
            entry.entry_id == entity.config_entry_id and entry.data.get(CONF_ADD_TO_ENERGY)
            for entry in hass.config_entries.async_entries(DOMAIN)
        )

    async def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        assert event.data["action"] == "update"
        await async_rename(hass, event.data["old_entity_id"], event.data["entity_id"])

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow, is_asked_for)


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
