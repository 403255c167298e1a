"""Buttons: device commands, lifting limits, history import, baseline reset, rescan and Energy set-up."""

from collections.abc import Iterator
from typing import override

from homeassistant.components import persistent_notification
from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .commissioning.rescan import Rescan
from .const import DOMAIN
from .control.limit_entities import LiftLimitsButton, may_lift_limits
from .coordinator import BusConfigEntry
from .device import Device
from .entity import (
    AlwaysAvailableEntity,
    BusEntity,
    DeviceEntity,
    async_add_device_entities,
    async_allowed,
)
from .messages import async_common_texts, plain, translated_errors
from .metering.energy_settings import has_energy
from .metering.energy_setup import EnergySetup
from .metering.history.importer import async_statistic_name, has_log, importer_of
from .metering.history.statistic_writer import statistic_id_of
from .permissions import async_is_admin
from .protocols.model import Command
from .protocols.model.errors import RejectedError

PARALLEL_UPDATES = 0  # a stop must not wait behind an import


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    def buttons(device: Device) -> Iterator[DeviceEntity]:
        for command in async_allowed(entry, device, device.unit.driver.commands, Platform.BUTTON):
            yield CommandButton(device, command)
        if may_lift_limits(entry, device):
            yield LiftLimitsButton(device)
        if has_log(device):
            yield ImportButton(device)
        if device.unit.has_panels:
            yield AcceptButton(device)

    await async_add_device_entities(entry, async_add_entities, buttons)
    async_add_entities([RescanButton(entry.runtime_data, "rescan")])
    async_add_entities([EnergyButton(entry.runtime_data, "add_to_energy")])


class CommandButton(DeviceEntity, ButtonEntity):
    """One that stops the device can be pressed even while the link seems lost."""

    def __init__(self, device: Device, command: Command) -> None:
        super().__init__(device, command.key, shown=command.shown)
        self._stops = command.stops

    @property
    @override
    def available(self) -> bool:
        return self._stops or self.unit.online or self.unit.connection is None

    @override
    async def async_press(self) -> None:
        admin = await async_is_admin(self.hass, self._context)  # which a wait would clear
        with translated_errors(self.device):
            if not self._stops:
                writer = self.device.control.writer
                stops = writer.stops
                await self.device.async_wait_for_first_contact()
                writer.check_no_stop_since(stops)
            await self.device.control.run(self.key, admin=admin)


class ImportButton(DeviceEntity, ButtonEntity):
    """Copies the device's production log into long-term statistics."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, "import_history")
        self._attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        hass, device, importer = self.hass, self.device, importer_of(self.hass)
        with translated_errors(device):
            await importer.async_take_log(device)
            total = await importer.async_write(self.coordinator.config_entry, device)
        text, name = await async_common_texts(hass), await async_statistic_name(hass, device)
        message = text("history_imported", name=plain(name), total=f"{total:.0f}")
        persistent_notification.async_create(hass, message, None, statistic_id_of(device.id))


class AcceptButton(AlwaysAvailableEntity, ButtonEntity):
    """Makes the production watch take the present state as normal. It writes to no device."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, "accept_production")
        self._attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        self.unit.production.accept()
        await self.coordinator.async_save_and_publish()
        text = await async_common_texts(self.hass)
        message = text("production_accepted", device=plain(self.device.name))
        persistent_notification.async_create(self.hass, message, None, f"{DOMAIN}_{self.unique_id}")


class RescanButton(BusEntity, ButtonEntity):
    """Returns at once, as a scan can take minutes."""

    _attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        self.coordinator.async_launch(self.coordinator.feature(Rescan).async_rescan_and_tell)


class EnergyButton(BusEntity, ButtonEntity):
    """Adds the bus's devices to the Energy settings."""

    _attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        with translated_errors(self.coordinator.config_entry.title):
            if not await async_is_admin(self.hass, self._context):
                raise RejectedError("energy_needs_admin")
            if not has_energy(self.hass):
                raise RejectedError("no_energy")
        await self.coordinator.feature(EnergySetup).async_add_all()
