"""Settings that are on or off, and the switches of export control."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_EXPORT_CONTROL, CONF_ZERO_EXPORT
from .control.export_entities import ExportEntity, async_sync_export_entity
from .coordinator import BusConfigEntry
from .entity import SettingEntity, async_add_setting_entities

PARALLEL_UPDATES = 0  # the bus takes them in turn


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_setting_entities(entry, async_add_entities, Platform.SWITCH, SettingSwitch)
    export_control = ExportSwitch(entry.runtime_data, CONF_EXPORT_CONTROL)
    async_sync_export_entity(export_control, Platform.SWITCH, async_add_entities)
    zero_export = ZeroExportSwitch(entry.runtime_data, CONF_ZERO_EXPORT)
    async_sync_export_entity(zero_export, Platform.SWITCH, async_add_entities)


class SettingSwitch(SettingEntity, SwitchEntity):
    """Shows what the device reports, not what was asked for."""

    @property
    @override
    def is_on(self) -> bool | None:
        return None if self.reading is None else bool(self.reading)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.async_write(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.async_write(False)


class ExportSwitch(ExportEntity, SwitchEntity):
    """Off withdraws the limit that export control has set."""

    @property
    @override
    def is_on(self) -> bool:
        return self.export.is_on

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.export.async_switch(on=True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.export.async_switch(on=False)


class ZeroExportSwitch(ExportEntity, SwitchEntity):
    """While it is on, export control runs and allows nothing, whatever the standing cap."""

    @property
    @override
    def is_on(self) -> bool:
        return self.export.is_zero_export

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.export.async_switch_zero_export(on=True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.export.async_switch_zero_export(on=False)
