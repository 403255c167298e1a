"""The sensor of one parameter."""

from typing import Final, override

from homeassistant.components.sensor import SensorEntity

from ..device import Device
from ..protocols.model import Parameter, Quantity
from . import DeviceEntity
from .device_classes import DEVICE_CLASSES, state_class_of

MOST_DECIMALS: Final = 2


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
