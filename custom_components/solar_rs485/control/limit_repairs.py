"""Tells of a power limit that does not act, and of one that has been forgotten."""

from datetime import datetime
from typing import override

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers.event import async_call_later

from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..issues import Issue
from ..messages import plain


class LimitRepairs(Feature):
    """That a limit did not act stays told, as a price's limit ends before anyone has looked."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._ignoring: set[Device] = set()
        self._cancel_timer: CALLBACK_TYPE | None = None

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
        self._async_cancel_timer()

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
        self._async_cancel_timer()
        if waits := [wait for d in devices if (wait := d.control.effect.due_in_s) is not None]:
            self._cancel_timer = async_call_later(self.hass, max(min(waits), 1), self._async_on_due)

    @callback
    def _async_cancel_timer(self) -> None:
        if self._cancel_timer is not None:
            self._cancel_timer()
            self._cancel_timer = None

    @callback
    def _async_on_due(self, _: datetime) -> None:
        self.coordinator.async_launch(self._async_read_outputs)

    async def _async_read_outputs(self) -> None:
        for device in list(self.devices.values()):
            await device.control.effect.read_if_due()
        self._async_report()


def _details(name: str, percent: float) -> dict[str, str]:
    return {"device": plain(name), "percent": f"{percent:g}"}


def _about(device: Device) -> dict[str, str]:
    return {"device": device.id, "offer": "lift"}
