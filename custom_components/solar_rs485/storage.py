"""The file in which each part of each device keeps what must outlast a restart."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Final, override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from .const import DOMAIN, LOGGER
from .device import Device
from .protocols.model.stored import DamagedError, Stored, checked
from .protocols.monitor.energy.book import as_json, from_version_1
from .protocols.monitor.energy.total import SAVE_PERIOD_S

STORE_VERSION: Final = 2


def upgraded_counter(stored: Any) -> Any:
    """Turn a counter of version 1 into a book. A damaged one is left for its owner to name."""
    with suppress(DamagedError, OverflowError, OSError, ValueError):
        return as_json(from_version_1(stored, dt_util.get_default_time_zone()))
    return stored


class _Store(Store[dict[str, Any]]):
    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        if old_major_version != 1:
            raise NotImplementedError
        for device in dict(old_data["devices"]).values():
            with suppress(AttributeError, LookupError, TypeError):
                device["faults"] = {"groups": device["faults"], "untold": []}
                counters = device["counters"]
                device["counters"] = {key: upgraded_counter(old) for key, old in counters.items()}
        return old_data


class BusStore:
    """One file for each entry. A part that cannot be read costs only itself."""

    def __init__(self, hass: HomeAssistant, entry_id: str, devices: Mapping[str, Device]) -> None:
        self._store = _Store(hass, STORE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True)
        self._time = hass.loop.time
        self._devices = devices
        self._lock = asyncio.Lock()
        self._saved_at = self._time()
        self.restored_from: float | None = None
        """The timestamp at which the copy that was loaded had been saved."""
        self._saved_essence: object = None
        self._saved_urgent: object = None

    async def async_load(self) -> dict[str, Any]:
        """Return what is stored, by device id."""
        try:
            stored = await self._store.async_load() or {"devices": {}}
            devices = dict(stored["devices"])
            with suppress(DamagedError):
                self.restored_from = checked(float, stored.get("saved_at"))
            return devices
        except UnsupportedStorageVersionError:
            LOGGER.warning("%s is from a newer version, and is left as it is", self._store.key)
            self._store.make_read_only()
        except (
            HomeAssistantError,
            NotImplementedError,
            LookupError,
            TypeError,
            ValueError,
        ) as error:
            LOGGER.warning("%s cannot be read, and starts afresh: %r", self._store.key, error)
        return {}

    async def async_restore(self) -> None:
        stored = await self.async_load()
        for device in self._devices.values():
            if device.id in stored:
                restore(device, stored[device.id])
        self._saved_urgent = self._urgent()

    @property
    def is_urgent(self) -> bool:
        """Whether a crash now would repeat a fault, lose a limit or make a total fall."""
        ledgers = (device.unit.counters for device in self._devices.values())
        return (
            any(ledger.needs_saving for ledger in ledgers) or self._urgent() != self._saved_urgent
        )

    async def async_save_if_due(self) -> None:
        """In steady running that is every five minutes, and not at all through a quiet night."""
        is_time = self._time() - self._saved_at >= SAVE_PERIOD_S
        if self.is_urgent or (is_time and self._essence() != self._saved_essence):
            await self.async_save_now()

    async def async_save_now(self) -> None:
        async with self._lock:
            devices = dict(self._devices)
            dumps = {key: dump(device.stored_parts) for key, device in devices.items()}
            self._saved_at = self._time()
            self._saved_urgent, self._saved_essence = self._urgent(), self._essence()
            await self._store.async_save(
                {"saved_at": dt_util.utcnow().timestamp(), "devices": dumps}
            )
            for key, device in devices.items():
                device.unit.counters.mark_saved(dumps[key]["counters"])

    async def async_remove(self) -> None:
        await self._store.async_remove()

    def _urgent(self) -> object:
        return [device.urgent_state for device in self._devices.values()]

    def _essence(self) -> object:
        """What changes whenever there is something new to store."""
        units = (device.unit for device in self._devices.values())
        return [
            (u.liveness.dump(), self._time() if u.online else u.counters.revision) for u in units
        ]


def dump(parts: Mapping[str, Stored]) -> dict[str, Any]:
    return {name: part.dump() for name, part in parts.items()}


def restore(device: Device, stored: Any) -> None:
    """A part that a release did not store starts afresh."""
    for name, part in device.stored_parts.items():
        try:
            if name in stored:
                part.restore(stored[name])
        except (DamagedError, TypeError) as error:
            LOGGER.warning("What was stored of %s is damaged: %s: %s", device.name, name, error)
