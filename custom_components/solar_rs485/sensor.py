"""Readings, totals, the connection and the link statistics."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Final, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.util import dt as dt_util

from .const import CONF_GRID_POWER_ENTITY
from .control.export_entities import ExportEntity, async_offer
from .coordinator import BusConfigEntry, BusCoordinator
from .device import Device
from .entity import AlwaysAvailableEntity, BusEntity, DeviceEntity, async_add_device_entities
from .entity.device_classes import DEVICE_CLASSES, state_class_of
from .metering.last_recorded import async_last_recorded, is_recorded
from .monitoring.production_sensors import async_add_watch_sensors
from .protocols.control.export_control import ExportStatus
from .protocols.model import Parameter, Quantity, Value
from .protocols.model.stored import DamagedError
from .protocols.monitor.energy.book import to_version_1
from .protocols.monitor.liveness import Connection
from .storage import upgraded_counter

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
MOST_DECIMALS: Final = 2
RESTORE_STATE_VERSION: Final = 3


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_device_entities(entry, async_add_entities, _sensors)
    await async_add_watch_sensors(hass, entry, async_add_entities)
    async_add_entities(LinkSensor(entry.runtime_data, name) for name in LINK_STATISTICS)
    status = ExportStatusSensor(entry.runtime_data, "export_control_status")
    async_offer(status, Platform.SENSOR, async_add_entities)


def _sensors(device: Device) -> Iterator[DeviceEntity]:
    for parameter in device.unit.parameters.values():
        if parameter.quantity is not Quantity.FLAG:
            yield (CounterSensor if parameter.counter else ReadingSensor)(device, parameter)
    yield ConnectionSensor(device, "connection", diagnostic=True)
    if device.unit.driver.settings:
        yield WritesSensor(device, "writes_today", diagnostic=True)


class ReadingSensor(DeviceEntity, SensorEntity):
    """One parameter."""

    def __init__(self, device: Device, parameter: Parameter) -> None:
        super().__init__(
            device, parameter.key, shown=parameter.shown, diagnostic=parameter.diagnostic
        )
        self._attr_device_class = DEVICE_CLASSES.get(parameter.quantity)
        self._attr_state_class = state_class_of(parameter)
        self._attr_native_unit_of_measurement = parameter.quantity.unit
        if parameter.quantity is Quantity.STATE:
            self._attr_options = list(parameter.options)
        elif parameter.quantity is not Quantity.CODE:
            self._attr_suggested_display_precision = min(parameter.decimals, MOST_DECIMALS)

    @property
    @override
    def native_value(self) -> str | float | None:
        return value if isinstance(value := self.reading, str | int | float) else None


class CounterSensor(ReadingSensor, RestoreEntity):
    """A total. It goes on from the recorder's last figure, as the store may be lost or old."""

    _check: asyncio.Task[None] | None = None
    _first_entity_id: str | None = None

    @property
    @override
    def extra_restore_state_data(self) -> RestoredExtraData:
        """Release 0.1.0 reads `counter` alone. Without it, going back would draw a false bar."""
        total = self.unit.counters[self.key]
        counter = to_version_1(total.account.book, dt_util.get_default_time_zone())
        copy = {"version": RESTORE_STATE_VERSION, "counter": counter, "book": total.dump()}
        return RestoredExtraData(copy)

    @override
    async def async_added_to_hass(self) -> None:
        await self._async_restore_copy()
        self._async_start_check()
        self.async_on_remove(self._async_cancel_check)
        await super().async_added_to_hass()

    @callback
    @override
    def async_entity_id_changed(self, old_entity_id: str) -> None:
        """The new id may have the history of another integration's sensor."""
        self._async_start_check()
        self._async_on_publish()

    async def _async_restore_copy(self) -> None:
        if (extra := await self.async_get_last_extra_data()) is None:
            return
        copy = extra.as_dict()
        version, book = copy.get("version"), copy.get("book", copy.get("counter"))
        with suppress(DamagedError):
            self.unit.counters.restore({self.key: upgraded_counter(book) if version == 1 else book})

    @callback
    def _async_start_check(self) -> None:
        self._async_cancel_check()
        self._first_entity_id = self._first_entity_id or self.entity_id
        if is_recorded(self.hass, self.entity_id):
            self.unit.counters[self.key].await_recorder()
            self._check = self.coordinator.config_entry.async_create_background_task(
                self.hass, self._async_check(), f"check {self.entity_id}", eager_start=False
            )

    @callback
    def _async_cancel_check(self) -> None:
        if self._check is not None:
            self._check.cancel()
            self._check = None
            self.unit.counters[self.key].stop_waiting()

    async def _async_check(self) -> None:
        totals, saved_at = self.unit.counters, self.coordinator.restored_from
        last = await async_last_recorded(self.hass, self.entity_id, self.native_unit_of_measurement)
        if last is not None:
            now = dt_util.utcnow().timestamp()
            is_renamed = self.entity_id != self._first_entity_id
            is_later = (saved_at or totals[self.key].seen_at) < last.at.timestamp() <= now
            totals.recall(self.key, *last, is_later=is_later or is_renamed)
        totals[self.key].stop_waiting()
        self._check = None
        self._async_on_publish()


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
        """The dashboard shows the meter beside the switch."""
        return {"meter": self.coordinator.config_entry.options.get(CONF_GRID_POWER_ENTITY)}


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
