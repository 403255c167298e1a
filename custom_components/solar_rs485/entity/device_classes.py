"""Device class and state class follow from the quantity, here and nowhere else."""

from typing import Final

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass

from ..protocols.model import Parameter, Quantity

DEVICE_CLASSES: Final = {
    Quantity.POWER: SensorDeviceClass.POWER,
    Quantity.APPARENT_POWER: SensorDeviceClass.APPARENT_POWER,
    Quantity.REACTIVE_POWER: SensorDeviceClass.REACTIVE_POWER,
    Quantity.POWER_FACTOR: SensorDeviceClass.POWER_FACTOR,
    Quantity.ENERGY: SensorDeviceClass.ENERGY,
    Quantity.VOLTAGE: SensorDeviceClass.VOLTAGE,
    Quantity.CURRENT: SensorDeviceClass.CURRENT,
    Quantity.SMALL_CURRENT: SensorDeviceClass.CURRENT,
    Quantity.FREQUENCY: SensorDeviceClass.FREQUENCY,
    Quantity.TEMPERATURE: SensorDeviceClass.TEMPERATURE,
    Quantity.IRRADIANCE: SensorDeviceClass.IRRADIANCE,
    Quantity.CHARGE_LEVEL: SensorDeviceClass.BATTERY,
    Quantity.HOURS: SensorDeviceClass.DURATION,
    Quantity.MINUTES: SensorDeviceClass.DURATION,
    Quantity.SECONDS: SensorDeviceClass.DURATION,
    Quantity.STATE: SensorDeviceClass.ENUM,
}


def state_class_of(parameter: Parameter) -> SensorStateClass | None:
    if parameter.counter is not None:
        return SensorStateClass.TOTAL_INCREASING
    if parameter.quantity in {Quantity.STATE, Quantity.CODE, Quantity.ENERGY}:
        return None
    return SensorStateClass.MEASUREMENT
