"""The devices of all entries that run."""

from collections.abc import Iterator
from typing import Final

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..coordinator import BusConfigEntry
from ..device import Device

_RUNNING: Final = {ConfigEntryState.LOADED, ConfigEntryState.SETUP_IN_PROGRESS}


def running_devices(hass: HomeAssistant) -> Iterator[tuple[BusConfigEntry, Device]]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        if entry.state in _RUNNING and hasattr(entry, "runtime_data"):
            yield from ((entry, device) for device in entry.runtime_data.devices.values())


def running_device(hass: HomeAssistant, device_id: str) -> Device | None:
    return next((device for _, device in running_devices(hass) if device.id == device_id), None)
