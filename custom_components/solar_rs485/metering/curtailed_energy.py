"""The sensor of the energy that power limits have cost an inverter."""

import asyncio
from typing import Final, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import UnitOfEnergy

from ..device import Device
from ..entity import AlwaysAvailableEntity
from .last_recorded import async_last_recorded, is_recorded

CURTAILED_KEY: Final = "curtailed_energy_total"


class CurtailedEnergySensor(AlwaysAvailableEntity, SensorEntity):
    """Like every total, it goes on from the recorder's last figure, and is unknown until then."""

    _attr_device_class = SensorDeviceClass.ENERGY
    _attr_native_unit_of_measurement = UnitOfEnergy.KILO_WATT_HOUR
    _attr_state_class = SensorStateClass.TOTAL_INCREASING
    _attr_suggested_display_precision = 1

    def __init__(self, device: Device) -> None:
        super().__init__(device, CURTAILED_KEY)
        self._check: asyncio.Task[None] | None = None

    @override
    async def async_added_to_hass(self) -> None:
        if is_recorded(self.hass, self.entity_id):
            self._check = self.coordinator.config_entry.async_create_background_task(
                self.hass, self._async_check(), f"check {self.entity_id}", eager_start=False
            )
        await super().async_added_to_hass()

    @override
    async def async_will_remove_from_hass(self) -> None:
        if self._check is not None:
            self._check.cancel()

    @property
    @override
    def reading(self) -> float | None:
        total_kwh = self.device.control.curtailment.total_kwh
        return None if self._check else round(total_kwh, 2)

    @property
    @override
    def native_value(self) -> float | None:
        return self.reading

    async def _async_check(self) -> None:
        last = await async_last_recorded(self.hass, self.entity_id, UnitOfEnergy.KILO_WATT_HOUR)
        if last is not None:
            self.device.control.curtailment.resume_from(last.figure)
        self._check = None
        self._async_on_publish()
