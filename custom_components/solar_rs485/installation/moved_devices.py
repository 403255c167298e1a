"""Keeps entities and totals going when a device moves to another bus."""

from typing import override

from ..coordinator import Feature
from ..device import device_id_of, other_entry_with
from ..storage.bus_store import restore
from .device_transfer import async_detach, async_reassign
from .running_devices import running_device


class MovedDevices(Feature):
    """A device that another entry has is ours once it answers here, and no longer there."""

    @override
    async def async_before_publish(self) -> None:
        hass, entry = self.hass, self.entry
        for unit in self.coordinator.poller.units:
            device_id = device_id_of(unit.identity, entry.entry_id)
            if device_id in self.devices or not unit.online:
                continue
            if source := other_entry_with(hass, entry.entry_id, device_id):
                there = running_device(hass, device_id)
                if there is None or not there.unit.liveness.answering:
                    stored = await async_detach(hass, source, device_id)
                    async_reassign(hass, source, device_id, entry, device_id)
                    restore(self.coordinator.async_add_device(unit), stored)
                    unit.wake()  # to what was stored, it has only now come back
