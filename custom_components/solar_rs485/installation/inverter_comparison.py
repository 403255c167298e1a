"""The inverters of all buses, which stand under one sky and so can be compared."""

from collections.abc import Iterator
from functools import partial

from homeassistant.core import HomeAssistant

from ..protocols.monitor.unit import Unit
from ..protocols.monitor.watch.watch import ProductionWatch
from .device_transfer import running_devices


def join_plant(hass: HomeAssistant, unit: Unit) -> None:
    unit.join_plant(partial(_watches, hass))


def _watches(hass: HomeAssistant) -> Iterator[ProductionWatch]:
    units = (device.unit for _, device in running_devices(hass))
    return (unit.production for unit in units if unit.has_panels)
