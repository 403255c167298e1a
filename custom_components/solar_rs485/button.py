"""Commands, the history import, the production watch's fresh start and the rescan."""

from collections.abc import Iterator
from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .device import Device
from .entity import (
    AlwaysAvailableEntity,
    BusEntity,
    DeviceEntity,
    async_add_device_entities,
    async_allowed,
)
from .messages import async_is_admin, translated_errors
from .metering.energy_setup import EnergyButton
from .metering.history_import import async_import_history
from .protocols.model import Command

PARALLEL_UPDATES = 0  # a stop must not wait behind an import


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    def buttons(device: Device) -> Iterator[DeviceEntity]:
        for command in async_allowed(entry, device, device.unit.driver.commands, Platform.BUTTON):
            yield CommandButton(device, command)
        if "production" in device.unit.driver.logs:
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
        return self._stops or self.unit.online

    @override
    async def async_press(self) -> None:
        admin = await async_is_admin(self.hass, self._context)
        with translated_errors(self.device.name):
            await self.device.control.run(self.key, admin=admin)


class ImportButton(DeviceEntity, ButtonEntity):
    """Copies the device's production log into long-term statistics."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, "import_history")
        self._attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        with translated_errors(self.device.name):
            await async_import_history(self.hass, self.device)


class AcceptButton(AlwaysAvailableEntity, ButtonEntity):
    """Makes the production watch take the present state as normal. It writes to no device."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, "accept_production")
        self._attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        self.unit.production.accept()
        await self.coordinator.async_save_and_publish()


class RescanButton(BusEntity, ButtonEntity):
    """Returns at once, as a scan can take minutes."""

    _attr_entity_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        self.coordinator.async_launch(self.coordinator.async_rescan)
