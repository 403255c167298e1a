"""The file of one entry: its versions, and whether a save has reached the disk."""

from contextlib import suppress
from typing import Any, Final, override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..protocols.model.stored import DamagedError, checked
from ..protocols.monitor.energy.counter_record import as_json, from_version_1
from .checked_store import CheckedStore

VERSION: Final = 2
MINOR_VERSION: Final = 3

_UNSAVED: Final[HassKey[dict[str, dict[str, Any]]]] = HassKey(f"{DOMAIN}_unsaved")
"""By file, what could not be written. A reload goes on from it."""


def upgraded_counter(stored: Any) -> Any:
    """Turn a counter of version 1 into a record. A damaged one is left for its owner to name."""
    with suppress(DamagedError, OverflowError, OSError, ValueError):
        return as_json(from_version_1(stored, dt_util.get_default_time_zone()))
    return stored


class EntryFile(CheckedStore):
    """What could not be written is kept for the next load."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        key = f"{DOMAIN}.{entry_id}"
        super().__init__(hass, VERSION, key, minor_version=MINOR_VERSION, atomic_writes=True)
        self.is_newer = False
        self.loaded_copy_saved_at: float | None = None
        self._unsaved = hass.data.setdefault(_UNSAVED, {})

    @property
    def has_unsaved(self) -> bool:
        return self.key in self._unsaved

    async def async_read(self) -> dict[str, Any]:
        """Return what is stored, by device id."""
        try:
            stored = await self._async_load_unless_newer()
            stored = self._unsaved.get(self.key) or stored or {"devices": {}}
            devices = dict(stored["devices"])
        except (
            HomeAssistantError,
            NotImplementedError,
            LookupError,
            TypeError,
            ValueError,
        ) as error:
            LOGGER.warning("%s cannot be read, and starts afresh: %r", self.key, error)
            return {}
        with suppress(DamagedError):
            self.loaded_copy_saved_at = checked(float, stored.get("saved_at"))
        return devices

    async def async_write(self, devices: dict[str, Any]) -> bool:
        """Say whether it is on disk or, as Home Assistant stops, due in its final write."""
        stored = {"saved_at": dt_util.utcnow().timestamp(), "devices": devices}
        await self.async_save(stored)
        if self.is_newer or self.error:
            self._unsaved[self.key] = stored
        else:
            self._unsaved.pop(self.key, None)
        return not self.has_unsaved

    @override
    async def async_remove(self) -> None:
        self._unsaved.pop(self.key, None)
        try:
            await super().async_remove()
        except OSError as error:
            LOGGER.warning("%s could not be deleted: %s", self.key, error)

    async def _async_load_unless_newer(self) -> dict[str, Any] | None:
        try:
            return await self.async_load()
        except UnsupportedStorageVersionError:
            LOGGER.warning("%s is from a newer version, and is left as it is", self.key)
            self.make_read_only()
            self.is_newer = True
            return None

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        if old_major_version != 1:
            raise NotImplementedError  # which opens another minor version as it is
        for device in dict(old_data["devices"]).values():
            with suppress(AttributeError, LookupError, TypeError):
                device["faults"] = {"groups": device["faults"], "untold": []}
                counters = device["counters"]
                device["counters"] = {key: upgraded_counter(old) for key, old in counters.items()}
        return old_data
