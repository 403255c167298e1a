"""Tells of a call that asked for more power than another source allows. It stops no automation."""

from typing import override

from homeassistant.components import persistent_notification
from homeassistant.core import callback

from ..const import DOMAIN
from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..messages import async_common_texts, plain
from ..protocols.control.limiter import Overruled


class LimitNotifications(Feature):
    """One for each device, which goes once the other source allows what was asked."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._told: dict[Device, Overruled] = {}

    @override
    async def async_start(self) -> None:
        self.text = await async_common_texts(self.hass)

    @callback
    @override
    def async_review(self) -> None:
        for device in {*self.devices.values(), *self._told}:
            overruled = device.control.limiter.overruled if device.id in self.devices else None
            if overruled is None:
                self._async_dismiss(device)
            elif overruled is not self._told.get(device):
                self._async_tell(device, overruled)

    @override
    async def async_before_close(self) -> None:
        for device in list(self._told):
            self._async_dismiss(device)

    @callback
    def _async_tell(self, device: Device, overruled: Overruled) -> None:
        self._told[device] = overruled
        message = self.text(
            "limit_overruled",
            device=plain(device.name),
            asked=f"{overruled.asked:g}",
            source=plain(overruled.holder),
            percent=f"{overruled.percent:g}",
        )
        persistent_notification.async_create(self.hass, message, None, _id_of(device))

    @callback
    def _async_dismiss(self, device: Device) -> None:
        if self._told.pop(device, None):
            persistent_notification.async_dismiss(self.hass, _id_of(device))


def _id_of(device: Device) -> str:
    return f"{DOMAIN}_{device.id}_limit_overruled"
