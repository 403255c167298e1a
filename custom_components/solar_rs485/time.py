"""Settings that are a time of day."""

from datetime import time
from typing import override

from homeassistant.components.time import TimeEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entity import SettingEntity, async_add_setting_entities

PARALLEL_UPDATES = 0  # the bus takes them in turn


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_setting_entities(entry, async_add_entities, Platform.TIME, SettingTime)


class SettingTime(SettingEntity, TimeEntity):
    """By the device's own clock."""

    @property
    @override
    def native_value(self) -> time | None:
        return value if isinstance(value := self.reading, time) else None

    @override
    async def async_set_value(self, value: time) -> None:
        await self.async_write(value.strftime("%H:%M"))
