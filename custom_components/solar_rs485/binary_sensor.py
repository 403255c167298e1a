"""Flags, single faults, and whether there is any fault at all."""

from collections.abc import Iterator
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass, BinarySensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .device import Device
from .entity import DeviceEntity, async_add_device_entities
from .fault_words import FaultWording
from .protocols.model import Fault, Quantity
from .protocols.monitor.faults import SILENT_IN_DAYLIGHT
from .protocols.monitor.production.findings import NOT_PRODUCING

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_device_entities(entry, async_add_entities, _binary_sensors)


def _binary_sensors(device: Device) -> Iterator[DeviceEntity]:
    for row in device.unit.parameters.values():
        if row.quantity is Quantity.FLAG:
            yield FlagSensor(device, row.key, shown=row.shown, diagnostic=row.diagnostic)
    yield ProblemSensor(device, "problem")
    for fault in device.unit.named_faults:
        yield (SilenceSensor if fault == SILENT_IN_DAYLIGHT else FaultSensor)(device, fault)


class FlagSensor(DeviceEntity, BinarySensorEntity):
    """A state that is no fault."""

    @property
    @override
    def is_on(self) -> bool | None:
        return None if self.reading is None else bool(self.reading)


class ProblemSensor(DeviceEntity, BinarySensorEntity):
    """On while any fault is active, whichever single sensors are enabled."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _unrecorded_attributes = frozenset({"details"})

    @property
    @override
    def available(self) -> bool:
        return self.unit.knows_faults()

    @override
    def fingerprint(self) -> object:
        return self.available, self.is_on, self.extra_state_attributes

    @property
    @override
    def is_on(self) -> bool | None:
        return self.unit.faults.has_problem

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        active = self.unit.faults.active
        return {
            "faults": sorted({fault.key for fault in active}),
            "details": [self._details(fault) for fault in active],
        }

    def _details(self, fault: Fault) -> dict[str, Any]:
        words = FaultWording(self.hass).words(fault.key, fault.code, fault.description)
        facts = {"fault": fault.key, "code": fault.code, "severity": fault.severity.value}
        return facts | words._asdict()


class FaultSensor(DeviceEntity, BinarySensorEntity):
    """One named fault."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM

    def __init__(self, device: Device, fault: Fault) -> None:
        super().__init__(device, f"fault_{fault.key}", shown=fault.shown, diagnostic=True)
        self._fault = fault

    @property
    @override
    def available(self) -> bool:
        return self.unit.knows_faults(self._fault.group)

    @override
    def fingerprint(self) -> object:
        return self.available, self.is_on

    @property
    @override
    def is_on(self) -> bool | None:
        return self.unit.faults.is_active(self._fault)


class SilenceSensor(FaultSensor):
    """Its attribute `idle` tells of the other way not to wake: answering, but making nothing."""

    @override
    def fingerprint(self) -> object:
        return super().fingerprint(), self.extra_state_attributes

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"idle": bool(self.unit.faults.is_active(NOT_PRODUCING))}
