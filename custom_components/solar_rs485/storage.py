"""The file in which each part of each device keeps what must outlast a restart."""

from collections.abc import Mapping
from typing import Any, Final

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store

from .const import DOMAIN, LOGGER
from .device import Device
from .protocols.model.stored import DamagedError, Stored

STORE_VERSION: Final = 1
SAVE_PERIOD_S: Final = 300
SAVE_SOON_S: Final = 1


class BusStore:
    """One file for each entry. A part that cannot be read costs only itself."""

    def __init__(self, hass: HomeAssistant, entry_id: str, devices: Mapping[str, Device]) -> None:
        self._store = Store[dict[str, Any]](
            hass, STORE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True
        )
        self._devices = devices
        self._saved: dict[str, Any] | None = None
        self._saved_controls: list[dict[str, Any]] = []
        self._waiting = False

    async def async_restore(self) -> None:
        try:
            data = await self._store.async_load() or {"devices": {}}
            stored = dict(data["devices"])
        except UnsupportedStorageVersionError:
            LOGGER.warning("%s is from a newer version, and is left as it is", self._store.key)
            self._store.make_read_only()
            return
        except (
            HomeAssistantError,
            NotImplementedError,
            LookupError,
            TypeError,
            ValueError,
        ) as error:
            LOGGER.warning("%s cannot be read, and starts afresh: %r", self._store.key, error)
            return
        for device in self._devices.values():
            if device.id in stored:
                _restore(device, stored[device.id])
        self._saved_controls = self._controls()

    @callback
    def async_save_later(self) -> None:
        if not self._waiting and self._snapshot() != self._saved:
            self._waiting = True
            self._store.async_delay_save(self._take_snapshot, SAVE_PERIOD_S)

    @callback
    def async_save_soon(self) -> None:
        """A crash must not lose the end of a timed limit, or refill the write budget."""
        if self._controls() != self._saved_controls:
            self._waiting = True
            self._store.async_delay_save(self._take_snapshot, SAVE_SOON_S)

    async def async_save_now(self) -> None:
        await self._store.async_save(self._take_snapshot())

    async def async_remove(self) -> None:
        await self._store.async_remove()

    def _take_snapshot(self) -> dict[str, Any]:
        self._waiting = False
        self._saved, self._saved_controls = self._snapshot(), self._controls()
        return self._saved

    def _snapshot(self) -> dict[str, Any]:
        devices = self._devices.values()
        return {"devices": {device.id: _dump(device.stored_parts) for device in devices}}

    def _controls(self) -> list[dict[str, Any]]:
        return [_dump(device.control.stored_parts) for device in self._devices.values()]


def _dump(parts: Mapping[str, Stored]) -> dict[str, Any]:
    return {name: part.dump() for name, part in parts.items()}


def _restore(device: Device, stored: Any) -> None:
    for name, part in device.stored_parts.items():
        try:
            part.restore(stored[name])
        except (DamagedError, LookupError, TypeError) as error:
            LOGGER.warning("What was stored of %s is damaged: %s: %s", device.name, name, error)
