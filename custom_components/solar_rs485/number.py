"""Settings that are numbers, and the allowed export."""

import math
from typing import Any, Final, override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberMode
from homeassistant.const import Platform, UnitOfPower
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .const import CONF_ALLOWED_EXPORT
from .control.export_entities import ExportEntity, async_sync_export_entity
from .coordinator import BusConfigEntry
from .device import Device
from .entity import SettingEntity, async_add_setting_entities
from .entity.device_classes import DEVICE_CLASSES
from .messages import translated_errors
from .protocols.control.battery_hold import MINIMUM_LEVEL
from .protocols.model import POWER_LIMIT, Quantity, Setting
from .protocols.model.errors import RejectedError

PARALLEL_UPDATES = 0  # the bus takes them in turn
MOST_EXPORT_W: Final = 1_000_000


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_setting_entities(entry, async_add_entities, Platform.NUMBER, SettingNumber)
    allowed_export = AllowedExportNumber(entry.runtime_data, CONF_ALLOWED_EXPORT)
    async_sync_export_entity(allowed_export, Platform.NUMBER, async_add_entities)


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

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        control = self.device.control
        if self.key == MINIMUM_LEVEL:
            ends_at = control.battery_hold.ends_at
            return {
                "held_until": ends_at and dt_util.utc_from_timestamp(round(ends_at)).isoformat()
            }
        return {"sources": control.limiter.by_source} if self.key == POWER_LIMIT else None

    @override
    def fingerprint(self) -> object:
        return super().fingerprint(), self.extra_state_attributes

    @override
    async def async_set_native_value(self, value: float) -> None:
        await self.async_write(value)


class AllowedExportNumber(ExportEntity, NumberEntity):
    """What export control lets through to the grid."""

    _attr_device_class = NumberDeviceClass.POWER
    _attr_mode = NumberMode.BOX
    _attr_native_min_value = 0
    _attr_native_max_value = MOST_EXPORT_W
    _attr_native_step = 100  # of the + and - buttons; any value can be set
    _attr_native_unit_of_measurement = UnitOfPower.WATT

    @property
    @override
    def native_value(self) -> float:
        return self.export.allowed_w

    @override
    async def async_set_native_value(self, value: float) -> None:
        if not math.isfinite(value):  # which passes Home Assistant's check of the range
            with translated_errors(self.coordinator.config_entry.title):
                allowed = f"0 … {MOST_EXPORT_W} W"
                raise RejectedError(
                    "invalid_value", setting=self.name, value=value, allowed=allowed
                )
        self.export.async_allow(value)
