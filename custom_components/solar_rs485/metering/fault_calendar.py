"""Notes the days on which an inverter has a fault, for the yield report."""

from typing import override

from homeassistant.util import dt as dt_util

from ..coordinator import Feature
from ..protocols.monitor.liveness import Connection


class FaultCalendar(Feature):
    """It does not rest on the `fault` entity, which may be disabled."""

    @override
    async def async_before_publish(self) -> None:
        today = dt_util.now().date()
        for device in self.devices.values():
            if device.unit.has_panels and not device.is_disabled:
                # An evening's fault stays active overnight, as nothing can tell that it has gone.
                is_asleep = device.unit.connection in (Connection.ASLEEP, None)
                device.fault_days.note(() if is_asleep else device.unit.faults.active, today)
