"""Wakes when a power limit of a bus is to change, and tells of a spent write budget."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Final

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from ..device import Device
from ..messages import plain
from ..monitoring.bus_health import Health

SHORTEST_WAIT_S: Final = 0.5


class Limits:
    """`launch` runs `async_tend` in the background."""

    def __init__(
        self,
        hass: HomeAssistant,
        devices: Mapping[str, Device],
        health: Health,
        launch: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._devices = devices
        self._health = health
        self._launch = launch
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._stopped = False

    @callback
    def async_notice(self) -> None:
        """Call before a poll is shown, so that no forgotten limit is."""
        for device in list(self._devices.values()):
            device.control.limiter.notice()

    async def async_tend(self) -> None:
        for device in list(self._devices.values()):
            await device.control.limiter.tend()
        self.async_review()

    @callback
    def async_review(self) -> None:
        self._async_cancel_timer()
        if self._stopped:
            return
        devices = self._devices.values()
        waits = [wait for d in devices if (wait := d.control.limiter.due_in_s) is not None]
        if waits:
            wait_s = max(min(waits), SHORTEST_WAIT_S)
            self._cancel_timer = async_call_later(self._hass, wait_s, self._async_on_due)
        spent = [
            f"{device.name}: {key}"
            for device in devices
            for key in device.control.writes_today
            if not device.control.writer.writes_left(key)
        ]
        self._health.async_set("budget_spent", active=bool(spent), spent=plain(", ".join(spent)))

    @callback
    def async_stop(self) -> None:
        self._stopped = True
        self._async_cancel_timer()

    @callback
    def _async_cancel_timer(self) -> None:
        if self._cancel_timer is not None:
            self._cancel_timer()
            self._cancel_timer = None

    @callback
    def _async_on_due(self, _: datetime) -> None:
        self._launch()
