"""What must outlast a restart: totals, faults, assumed settings, wear and timed limits."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Final

import voluptuous as vol
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store

from .const import DOMAIN, LOGGER
from .device import Device
from .protocols.control import TimedLimit, Wear
from .protocols.counter import CounterState
from .protocols.model import Fault, Severity
from .protocols.unit import Connection

STORE_VERSION: Final = 1
SAVE_PERIOD_S: Final = 300
SAVE_SOON_S: Final = 1

_ANY_KEY: Final = vol.Optional(str)
_NUMBER: Final = vol.Any(int, float)
_SCALARS: Final = {_ANY_KEY: vol.Any(bool, int, float, str)}
COUNTER_SCHEMA: Final = vol.Schema(
    {
        "reading": _NUMBER,
        "read_at": _NUMBER,
        "offset": _NUMBER,
        "first": _NUMBER,
        "period_start": _NUMBER,
        "has_risen": bool,
    },
    required=True,
)
_FAULT: Final = {"key": str, "code": int, "description": str, "severity": vol.Coerce(Severity)}
_DEVICE_SCHEMA: Final = vol.Schema(
    {
        "presence": vol.Maybe(vol.Coerce(Connection)),
        "counters": {_ANY_KEY: COUNTER_SCHEMA},
        "faults": {_ANY_KEY: [_FAULT]},
        "assumed": _SCALARS,
        "wear": {"day": str, "writes": {_ANY_KEY: int}},
        "timed_limit": vol.Maybe({"ends_at": _NUMBER, "earlier": _SCALARS, "failures": int}),
    },
    required=True,
)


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
            if device.id not in stored:
                continue
            try:
                _restore(device, _DEVICE_SCHEMA(stored[device.id]))
            except vol.Invalid as error:
                LOGGER.warning("What was stored of %s is damaged: %s", device.name, error)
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
        return {"devices": {d.id: _dump_readings(d) | _dump_control(d) for d in devices}}

    def _controls(self) -> list[dict[str, Any]]:
        return [_dump_control(device) for device in self._devices.values()]


def _dump_readings(device: Device) -> dict[str, Any]:
    unit = device.unit
    return {
        "presence": unit.presence or unit.stored_presence,
        "counters": {key: state for key, c in unit.counters.items() if (state := c.dump())},
        "faults": {
            group: [{name: getattr(fault, name) for name in _FAULT} for fault in faults]
            for group, faults in unit.faults.groups.items()
        },
    }


def _dump_control(device: Device) -> dict[str, Any]:
    assumed, control = device.unit.assumed, device.control
    return {
        "assumed": {key: v for key, v in assumed.items() if isinstance(v, int | float | str)},
        "wear": asdict(control.wear),
        "timed_limit": control.timed_limit and asdict(control.timed_limit),
    }


def _restore(device: Device, stored: Mapping[str, Any]) -> None:
    unit, control = device.unit, device.control
    unit.stored_presence = stored["presence"]
    for key in unit.counters.keys() & stored["counters"].keys():
        unit.counters[key].load(CounterState(**stored["counters"][key]))
    for group, faults in stored["faults"].items():
        unit.faults.groups[group] = [Fault(**fault, group=group) for fault in faults]
    unit.assumed.update(stored["assumed"])
    control.wear = Wear(**stored["wear"])
    control.timed_limit = stored["timed_limit"] and TimedLimit(**stored["timed_limit"])
    unit.keep_time()
