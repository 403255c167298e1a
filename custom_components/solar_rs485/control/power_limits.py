"""Schedules changes of a bus's power limits, and reports those that fail."""

from typing import override

from homeassistant.core import callback

from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..issues import Issue
from ..messages import plain
from ..protocols.control.limit_compliance import NO_LIMIT
from .due_timer import DueTimer
from .leftover_limits import async_clear_limit_reports, async_report_limits


class PowerLimits(Feature):
    """A device that is disabled has its timed and named limits ended."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._timer = DueTimer(coordinator, self._async_tend)
        self._reported: dict[Device, bool | None] = {}
        """Of each disabled device: whether a limit was still to be ended when it was reported."""

    @override
    async def async_start(self) -> None:
        for device in self.devices.values():
            if not device.is_disabled:
                async_clear_limit_reports(self.issues, device.unit.identity)
            else:  # the owner has been told, unless a crash came first
                self._reported[device] = None if device.control.limiter.is_needed else False

    @override
    async def async_before_publish(self) -> None:
        """So no forgotten limit is shown."""
        for device in list(self.devices.values()):
            device.control.limiter.notice()

    @override
    async def async_after_cycle(self) -> None:
        await self._async_tend()

    @callback
    @override
    def async_review(self) -> None:
        if self._timer.is_closed:
            return
        devices = self.devices.values()
        waits = [device.control.limiter.due_in_s for device in devices]
        if any(device.is_disabled != (device in self._reported) for device in devices):
            waits.append(0)
        self._timer.async_set(waits)
        spent = [
            f"{device.name}: {device.name_of(key)}"
            for device in devices
            for key in device.control.writes_today
            if not device.control.writer.writes_left(key) and not device.is_disabled
        ]
        self.issues.async_set("budget_spent", active=bool(spent), spent=plain(", ".join(spent)))

    @override
    async def async_before_close(self) -> None:
        self._timer.async_close()

    async def _async_tend(self) -> None:
        for device in list(self.devices.values()):
            if is_disabled := device.is_disabled:
                device.control.limiter.end_all()
            await device.control.limiter.tend()
            self._async_report_disabled(device, is_disabled=is_disabled)
            self._async_report_mismatch(device)
        self.async_review()

    @callback
    def _async_report_disabled(self, device: Device, *, is_disabled: bool) -> None:
        is_needed = device.control.limiter.is_needed
        if is_disabled and self._reported.get(device) != is_needed:
            self._reported[device] = is_needed
            async_report_limits(self.issues, device)
        elif not is_disabled and device in self._reported:
            del self._reported[device]
            async_clear_limit_reports(self.issues, device.unit.identity)

    @callback
    def _async_report_mismatch(self, device: Device) -> None:
        limiter, address = device.control.limiter, device.unit.identity.address
        if (found := limiter.take_mismatch()) is not None:
            details = {"device": plain(device.name_without_serial), "percent": f"{found:g}"}
            self.issues.async_raise("limit_differs", Issue(address, details))
        elif (
            not limiter.held.restored
            and limiter.held.last_percent == NO_LIMIT
            and not limiter.is_needed
        ):
            self.issues.async_clear("limit_differs", address)
