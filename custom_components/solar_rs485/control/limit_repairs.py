"""Tells of a power limit that does not act, and of one that has been forgotten."""

from typing import override

from homeassistant.core import callback

from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..issues import Issue
from ..messages import plain
from .due_timer import DueTimer


class LimitRepairs(Feature):
    """That a limit did not act stays told, as a price's limit ends before anyone has looked."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._ignoring: set[Device] = set()
        self._timer = DueTimer(coordinator, self._async_read_outputs)

    @override
    async def async_before_publish(self) -> None:
        for device in self.devices.values():
            device.control.take_output()

    @override
    async def async_after_cycle(self) -> None:
        self._async_report()

    @callback
    @override
    def async_review(self) -> None:
        for device in self.devices.values():
            device.control.review_limits()
        self._async_report()

    @override
    async def async_before_close(self) -> None:
        self._timer.async_close()

    @callback
    def _async_report(self) -> None:
        devices = [device for device in self.devices.values() if not device.is_disabled]
        ignoring = {device for device in devices if device.control.effect.is_ignored}
        for device in ignoring - self._ignoring:
            details = _details(device.name_without_serial, device.control.effect.percent)
            self.issues.async_raise(
                "limit_not_acting", Issue(device.unit.identity.address, details)
            )
        self._ignoring = ignoring
        forgotten = (
            Issue(device.unit.identity.address, _details(device.name, percent), _about(device))
            for device in devices
            if (percent := device.control.low_limit.forgotten_percent) is not None
        )
        self.issues.async_set_all("limit_forgotten", forgotten)
        self._timer.async_set(device.control.effect.due_in_s for device in devices)

    async def _async_read_outputs(self) -> None:
        for device in list(self.devices.values()):
            await device.control.effect.read_if_due()
        self._async_report()


def _details(name: str, percent: float) -> dict[str, str]:
    return {"device": plain(name), "percent": f"{percent:g}"}


def _about(device: Device) -> dict[str, str]:
    return {"device": device.id, "offer": "lift"}
