"""Sensors that compare a solar inverter's production with its usual yield."""

from collections.abc import Iterator
from typing import Final, override
from weakref import WeakSet

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import PERCENTAGE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect, async_dispatcher_send
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..const import DOMAIN
from ..coordinator import BusConfigEntry
from ..device import Device
from ..entity import AlwaysAvailableEntity, DeviceEntity, async_add_device_entities
from ..protocols.monitor.bus_unit import Unit

WATCH_STATES: Final = ("learning", "watching")
_MOST_SHOWN: Final = 4  # inputs, or the device's page would grow too long
_PLANT_CHANGED: Final = f"{DOMAIN}_plant_changed"


async def async_add_watch_sensors(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """An inverter gets its own relative yield once any bus has a second one."""
    compared: WeakSet[Device] = WeakSet()

    @callback
    def add_for_those_with_peers() -> None:
        for device in entry.runtime_data.devices.values():
            is_due = device.registered and device not in compared and device.unit.has_panels
            if is_due and device.unit.production.has_peers:
                compared.add(device)
                async_add_entities([YieldSensor(device, "relative_yield", None)])

    entry.async_on_unload(async_dispatcher_connect(hass, _PLANT_CHANGED, add_for_those_with_peers))
    await async_add_device_entities(entry, async_add_entities, _sensors)
    await entry.runtime_data.async_on_device(lambda _: async_dispatcher_send(hass, _PLANT_CHANGED))


def input_yields(unit: Unit) -> Iterator[tuple[int, str, bool]]:
    """Yield the number and key of each input that has peers, and whether it starts enabled."""
    names = unit.production.sampler.comparable
    for number, name in names.items():
        rows = (unit.parameters.get(f"{name}_{quantity}") for quantity in ("power", "current"))
        shown = len(names) <= _MOST_SHOWN and any(row and row.shown for row in rows)
        yield number, f"{name}_relative_yield", shown


def _sensors(device: Device) -> Iterator[DeviceEntity]:
    if device.unit.has_panels:
        yield WatchSensor(device, "production_watch", diagnostic=True)
        for number, key, shown in input_yields(device.unit):
            yield YieldSensor(device, key, number, shown=shown)


class WatchSensor(AlwaysAvailableEntity, SensorEntity):
    """Says whether the watch still learns what is usual."""

    _attr_device_class = SensorDeviceClass.ENUM
    _attr_options = list(WATCH_STATES)  # noqa: RUF012

    @property
    @override
    def reading(self) -> str:
        return "learning" if self.unit.production.is_learning else "watching"

    @property
    @override
    def native_value(self) -> str:
        return self.reading


class YieldSensor(AlwaysAvailableEntity, SensorEntity):
    """The last judged day of an input, or of the inverter, against its usual share."""

    _attr_native_unit_of_measurement = PERCENTAGE
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 0

    def __init__(self, device: Device, key: str, number: int | None, *, shown: bool = True) -> None:
        super().__init__(device, key, shown=shown)
        self._number = number

    @property
    @override
    def reading(self) -> float | None:
        return self.unit.production.relative_yield(self._number)

    @property
    @override
    def native_value(self) -> float | None:
        return self.reading
