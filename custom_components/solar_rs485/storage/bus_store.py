"""Stores the devices of a bus: soon where a crash would do harm, and else every five minutes."""

import asyncio
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Final, NamedTuple

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from ..const import DOMAIN, LOGGER
from ..device import Device
from ..issues import Issues
from ..messages import plain
from ..protocols.model.errors import NotStoredError
from ..protocols.model.stored import DamagedError, Stored
from ..protocols.monitor.energy.total import SAVE_PERIOD_S
from .entry_file import EntryFile
from .write_rate import WriteRate

FIRST_RETRY_S: Final = 5.0
LONGEST_RETRY_S: Final = 60.0
LASTING_FAILURE_S: Final = 120.0  # less than a total's stored reserve lasts
_KEPT_FOR_LIMITS: Final = 2  # writes of the burst, so that a flapping fault delays no limit


class _State(NamedTuple):
    """A device's parts, as far as they decide when to save."""

    limits: tuple[object, float | None]
    recent_limits: Any
    urgent: object
    rest: object


class BusStore:
    """A part that cannot be read costs only itself."""

    def __init__(
        self, hass: HomeAssistant, entry_id: str, devices: Mapping[str, Device], issues: Issues
    ) -> None:
        self._hass = hass
        self._time = hass.loop.time
        self._devices = devices
        self._issues = issues
        self.file = EntryFile(hass, entry_id)
        self._lock = asyncio.Lock()
        self._rate = WriteRate(self._time)
        self._saved: dict[str, _State] = {}
        self._tried_at = self._time()
        self._failing_since: float | None = None
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._is_closed = False

    async def async_restore(self) -> None:
        stored = await self.file.async_read()
        for device in self._devices.values():
            if device.id in stored:
                restore(device, stored[device.id])
        self._saved = {key: self._state(d)._replace(rest=None) for key, d in self._devices.items()}
        if self.file.is_newer or self.file.has_unsaved:
            self._failing_since = self._time()

    async def async_save_if_due(self) -> None:
        async with self._lock:
            if self._wait_s() <= 0:
                await self._async_save()
            self._async_set_timer()

    async def async_save_now(self) -> None:
        async with self._lock:
            await self._async_save()
            self._async_set_timer()

    async def async_save_limits(self, device_id: str) -> None:
        """Raise NotStoredError unless a crash from now on would still end the device's limits."""
        device, saved = self._devices.get(device_id), self._saved.get(device_id)
        if device and saved and self._failing_since is None:
            if not self._has_new_limits(device):
                return
            is_hold_stored = device.control.battery_hold.ends_at in (None, saved.limits[1])
            if self._rate.wait_s() > 0 and is_hold_stored:
                for each in self._devices.values():
                    each.control.limiter.recent.allow_late_saves()
                if device.control.limiter.recent.is_covered_by(saved.recent_limits):
                    return
        await self.async_save_now()
        if self._failing_since is not None:
            raise NotStoredError("limit_not_stored")

    async def async_close(self) -> None:
        self._is_closed = True
        for device in self._devices.values():
            device.unit.counters.lose_contact(asleep=False)  # the stored totals are the last shown
            device.control.limiter.recent.allow_late_saves(allowed=False)
        await self.async_save_now()

    async def _async_save(self) -> None:
        devices = dict(self._devices)
        dumps = {key: dump(device.stored_parts) for key, device in devices.items()}
        states = {key: self._state(device) for key, device in devices.items()}
        self._tried_at = self._time()
        if await self.file.async_write(dumps):
            self._saved, self._failing_since = states, None
            self._rate.count()
        elif self._failing_since is None:
            self._failing_since = self._tried_at
        # Totals go on after a failure too: the recorder has them, or a repair has warned.
        for key, device in devices.items():
            device.unit.counters.mark_saved(dumps[key]["counters"])
        if not self._is_closed:
            self._async_report()

    def _wait_s(self) -> float:
        """Return the time until a save is due. A quiet night needs none."""
        devices, since_s = self._devices.values(), self._time() - self._tried_at
        waits = [math.inf]
        if self._failing_since is not None:
            failing_s = self._tried_at - self._failing_since
            return min(max(failing_s, FIRST_RETRY_S), LONGEST_RETRY_S) - since_s
        if any(self._has_new_limits(device) for device in devices):
            waits.append(self._rate.wait_s())
        elif any(self._is_urgent(device) for device in devices):
            waits.append(self._rate.wait_s(spare=_KEPT_FOR_LIMITS))
        if since_s >= SAVE_PERIOD_S and {d.id: self._state(d) for d in devices} != self._saved:
            waits.append(0)
        return min(waits)

    def _has_new_limits(self, device: Device) -> bool:
        if (saved := self._saved.get(device.id)) is None:
            return True
        limiter = device.control.limiter
        return _limits(device) != saved.limits or limiter.recent.has_outdated(saved.recent_limits)

    def _is_urgent(self, device: Device) -> bool:
        """Whether a crash now would repeat or lose a fault, repeat a write, or make a total fall."""
        return device.unit.counters.needs_saving or _urgent(device) != self._saved[device.id].urgent

    def _state(self, device: Device) -> _State:
        unit, limiter = device.unit, device.control.limiter
        totals = self._time() if unit.online else unit.counters.revision
        # The time left matters only if the next run's clock is behind, so each halving will do.
        left = math.frexp((limiter.sources.next_end_s or 0) // SAVE_PERIOD_S)[1]
        rest = unit.liveness.dump(), totals, left
        return _State(_limits(device), limiter.recent.dump(), _urgent(device), rest)

    @callback
    def _async_report(self) -> None:
        since, file = self._failing_since, self.file
        lasts = since is not None and self._time() - since >= LASTING_FAILURE_S
        self._issues.async_set("store_newer", active=file.is_newer, file=plain(file.key))
        detail = plain(str(file.error.__cause__ or file.error)) if file.error else ""
        self._issues.async_set("store_failing", active=lasts and not file.is_newer, detail=detail)

    @callback
    def _async_set_timer(self) -> None:
        """Polls may be an hour apart."""
        if self._cancel_timer is not None:
            self._cancel_timer()
            self._cancel_timer = None
        if not self._is_closed and (wait_s := self._wait_s()) < math.inf:
            job = HassJob(self._async_on_timer, f"{DOMAIN} save", cancel_on_shutdown=True)
            self._cancel_timer = async_call_later(self._hass, max(wait_s, 1), job)

    async def _async_on_timer(self, _: datetime) -> None:
        self._cancel_timer = None
        await self.async_save_if_due()


def _limits(device: Device) -> tuple[object, float | None]:
    return device.control.limiter.stored.state(), device.control.battery_hold.ends_at


def _urgent(device: Device) -> object:
    faults, control = device.unit.faults, device.control
    written = device.unit.assumed.dump(), control.wear.dump(), control.limiter.held.last_percent
    return faults.active, len(faults.changes), device.unit.silence.is_needed, written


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
