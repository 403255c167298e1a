"""Settings that are a choice."""

from typing import override

from homeassistant.components.select import SelectEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .device import Device
from .entity import SettingEntity, async_add_setting_entities
from .protocols.model import Setting

PARALLEL_UPDATES = 0  # the bus takes them in turn


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_setting_entities(entry, async_add_entities, Platform.SELECT, SettingSelect)


class SettingSelect(SettingEntity, SelectEntity):
    """Unknown while the device holds a code that no document names."""

    def __init__(self, device: Device, setting: Setting) -> None:
        super().__init__(device, setting)
        self._attr_options = list(setting.options)

    @property
    @override
    def current_option(self) -> str | None:
        return value if isinstance(value := self.reading, str) else None

    @override
    async def async_select_option(self, option: str) -> None:
        await self.async_write(option)
