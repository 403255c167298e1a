"""Settings that are numbers."""

from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberMode
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .device import Device
from .entity import SettingEntity, async_add_setting_entities
from .protocols.model import Quantity, Setting
from .quantities import DEVICE_CLASSES

PARALLEL_UPDATES = 0  # the bus takes them in turn


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_setting_entities(entry, async_add_entities, Platform.NUMBER, SettingNumber)


class SettingNumber(SettingEntity, NumberEntity):
    """Percentages get a slider, unless they may be unknown, which a slider shows as 0."""

    def __init__(self, device: Device, setting: Setting) -> None:
        super().__init__(device, setting)
        self._first = setting
        if device_class := DEVICE_CLASSES.get(setting.quantity):
            self._attr_device_class = NumberDeviceClass(device_class)
        slides = setting.quantity is Quantity.PERCENT and setting.readable
        self._attr_mode = NumberMode.SLIDER if slides else NumberMode.BOX
        self._attr_native_unit_of_measurement = setting.quantity.unit
        self._attr_native_step = setting.scale

    @property
    def _setting(self) -> Setting:
        """Its range can change, and a corrected model may not have it at all."""
        return self.unit.settings.get(self.key, self._first)

    @property
    @override
    def native_min_value(self) -> float:
        return self._setting.minimum

    @property
    @override
    def native_max_value(self) -> float:
        return self._setting.maximum

    @property
    @override
    def native_value(self) -> float | None:
        return value if isinstance(value := self.reading, int | float) else None

    @override
    async def async_set_native_value(self, value: float) -> None:
        await self.async_write(value)
