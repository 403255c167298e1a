"""Ends the holds of a bus's batteries on time."""

from typing import override

from homeassistant.core import callback

from ..coordinator import BusCoordinator, Feature
from ..issues import Issue
from ..messages import plain
from .due_timer import DueTimer
from .leftover_limits import async_report_battery


class BatteryHolds(Feature):
    """A device that is disabled has its hold ended."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._timer = DueTimer(coordinator, self._async_tend)

    @override
    async def async_after_cycle(self) -> None:
        await self._async_tend()

    @callback
    @override
    def async_review(self) -> None:
        for device in self.devices.values():
            if device.control.battery_hold.ends_at is not None and device.is_disabled:
                device.control.battery_hold.end()
        overdue = (
            Issue(device.unit.identity.address, {"device": plain(device.name)})
            for device in self.devices.values()
            if device.control.battery_hold.is_overdue and not device.is_disabled
        )
        if not self._timer.is_closed:
            self.issues.async_set_all("battery_still_held", overdue)
        self._timer.async_set(d.control.battery_hold.due_in_s for d in self.devices.values())

    @override
    async def async_before_close(self) -> None:
        self._timer.async_close()

    async def _async_tend(self) -> None:
        for device in list(self.devices.values()):
            if (hold := device.control.battery_hold).ends_at is not None:
                if is_disabled := device.is_disabled:
                    hold.end()
                await hold.tend()
                if is_disabled:
                    async_report_battery(self.issues, device)
        self.async_review()
