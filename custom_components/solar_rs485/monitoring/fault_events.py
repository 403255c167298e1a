"""Discards queued fault changes that no event entity will fire."""

from typing import override

from ..coordinator import Feature


class UnwantedFaultEvents(Feature):
    """Or enabling the `fault` entity would fire all that has happened since it was disabled."""

    @override
    async def async_before_publish(self) -> None:
        for device in self.devices.values():
            if device.unit.faults.changes and device.has_disabled("fault"):
                device.unit.faults.drop_changes()
