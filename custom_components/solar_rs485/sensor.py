"""Readings, totals, the connection and the link statistics."""

from collections.abc import Iterator
from typing import Any, Final, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.export_entities import ExportEntity, async_sync_export_entity
from .control.limit_entities import LimitSourceSensor, has_power_limit
from .coordinator import BusConfigEntry, BusCoordinator
from .device import Device
from .entity import AlwaysAvailableEntity, BusEntity, DeviceEntity, async_add_device_entities
from .entity.reading_sensor import ReadingSensor
from .metering.curtailed_energy import CurtailedEnergySensor
from .metering.total_sensor import TotalSensor
from .monitoring.grid_voltage import grid_sensors
from .monitoring.production_sensors import async_add_watch_sensors
from .protocols.control.export_control import ExportStatus
from .protocols.model import Quantity, Value
from .protocols.monitor.liveness import Connection

PARALLEL_UPDATES = 0

LINK_STATISTICS: Final = (
    "requests",
    "timeouts",
    "retries",
    "damaged",
    "stale_frames",
    "foreign_frames",
    "connections",
)


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_device_entities(entry, async_add_entities, _sensors)
    await async_add_watch_sensors(hass, entry, async_add_entities)
    async_add_entities(LinkSensor(entry.runtime_data, name) for name in LINK_STATISTICS)
    status = ExportStatusSensor(entry.runtime_data, "export_control_status")
    async_sync_export_entity(status, Platform.SENSOR, async_add_entities)


def _sensors(device: Device) -> Iterator[DeviceEntity]:
    for parameter in device.unit.parameters.values():
        if parameter.quantity is not Quantity.FLAG:
            yield (TotalSensor if parameter.counter else ReadingSensor)(device, parameter)
    yield ConnectionSensor(device, "connection", diagnostic=True)
    yield from grid_sensors(device)
    if has_power_limit(device):
        yield LimitSourceSensor(device)
    if device.control.has_solar_limit:
        yield CurtailedEnergySensor(device)
    if device.unit.driver.settings:
        yield WritesSensor(device, "writes_today", diagnostic=True)


class ConnectionSensor(AlwaysAvailableEntity, SensorEntity):
    """Tells a sleeping device from a silent one, and both from a lost port."""

    _attr_device_class = SensorDeviceClass.ENUM
    _attr_options = [connection.value for connection in Connection]  # noqa: RUF012

    @property
    @override
    def reading(self) -> Value:
        return self.unit.connection

    @property
    @override
    def native_value(self) -> str | None:
        return self.unit.connection and self.unit.connection.value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """The dashboard then says "at least" of today's yield."""
        is_unseen = self.unit.connection is Connection.ASLEEP and self.unit.liveness.went_unseen
        return {"fell_asleep_unseen": True} if is_unseen else None


class WritesSensor(AlwaysAvailableEntity, SensorEntity):
    """Today's writes that may have worn the device's memory."""

    @override
    def fingerprint(self) -> object:
        return dict(self.device.control.writes_today)

    @property
    @override
    def native_value(self) -> int:
        return sum(self.device.control.writes_today.values())

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"writes": dict(self.device.control.writes_today)}


class ExportStatusSensor(ExportEntity, SensorEntity):
    """What export control is doing on this bus."""

    _attr_device_class = SensorDeviceClass.ENUM
    _attr_options = [status.value for status in ExportStatus]  # noqa: RUF012

    @property
    @override
    def native_value(self) -> str:
        return self.export.status.value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """The dashboard shows the meter beside the switch, and warns of an inverter left out."""
        left_out = {"leaves_out_inverters": True} if self.export.leaves_out_inverters else {}
        return {"meter": self.export.meter_id, **left_out}


class LinkSensor(BusEntity, SensorEntity):
    """One of the bus's counts since the entry was loaded."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_entity_registry_enabled_default = False
    _attr_state_class = SensorStateClass.TOTAL_INCREASING

    def __init__(self, coordinator: BusCoordinator, name: str) -> None:
        super().__init__(coordinator, f"link_{name}")
        self._statistic = name
        self._attr_native_value = self._count()

    def _count(self) -> int:
        count: int = getattr(self.coordinator.poller.bus.traffic.statistics, self._statistic)
        return count

    @override
    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.coordinator.async_add_listener(self._async_on_cycle))

    @callback
    def async_entity_id_changed(self, old_entity_id: str) -> None:
        """Nothing here depends on the entity id."""

    @callback
    def _async_on_cycle(self) -> None:
        if (count := self._count()) != self._attr_native_value:
            self._attr_native_value = count
            self.async_write_ha_state()
