"""The sensors of the grid's voltage at a solar inverter, and the report for the grid operator."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import UnitOfElectricPotential
from homeassistant.util import dt as dt_util

from ..device import Device
from ..entity import AlwaysAvailableEntity, DeviceEntity
from ..protocols.model.errors import RejectedError
from ..protocols.monitor.grid_watch import LIMIT, PEAK_KEY, TRIPS_KEY


def grid_sensors(device: Device) -> Iterator[DeviceEntity]:
    if device.unit.has_grid_watch:
        yield PeakSensor(device, PEAK_KEY)
        yield TripsSensor(device, TRIPS_KEY)


def grid_report(device: Device, action: str) -> dict[str, Any]:
    if not device.unit.has_grid_watch:
        raise RejectedError("action_not_offered", action=action)
    grid, now = device.unit.grid, dt_util.now()

    def local(timestamp: float) -> str:
        return datetime.fromtimestamp(timestamp, now.tzinfo).isoformat(timespec="seconds")

    episodes = [
        {
            "start": local(episode.start),
            "end": local(episode.end),
            "voltage": round(episode.voltage, 1) or None,
            "output_w": round(episode.output_w),
            "trips": round(episode.trips),
            "energy_lost_kwh": round(episode.lost_kwh, 2),
        }
        for episode in grid.episodes.since(now.timestamp())
    ]
    return {
        "nominal_voltage": grid.nominal_v,
        "voltage_limit": grid.nominal_v and round(LIMIT * grid.nominal_v, 1),
        "episodes": episodes,
    }


class PeakSensor(AlwaysAvailableEntity, SensorEntity):
    """Unknown until the day's first ten minutes have been measured."""

    _attr_device_class = SensorDeviceClass.VOLTAGE
    _attr_native_unit_of_measurement = UnitOfElectricPotential.VOLT
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 1

    @property
    @override
    def reading(self) -> float | None:
        return self.unit.grid.today.peak_v

    @property
    @override
    def native_value(self) -> float | None:
        return self.reading


class TripsSensor(AlwaysAvailableEntity, SensorEntity):
    """How often the inverter has been seen to leave the grid for its voltage."""

    @property
    @override
    def reading(self) -> int:
        return self.unit.grid.today.trips

    @property
    @override
    def native_value(self) -> int:
        return self.reading
