"""Keeps a repair open for each energy counter that has jumped or stalled."""

from collections.abc import Iterator
from typing import override

from ..coordinator import Feature
from ..device import Device
from ..issues import Issue
from ..messages import plain
from ..protocols.monitor.energy.discrepancy import Discrepancy


def figures_of(device: Device, discrepancy: Discrepancy) -> dict[str, str]:
    return {
        "device": plain(device.name),
        "counter": plain(device.name_of(discrepancy.key)),
        "before": f"{discrepancy.before:.1f}",
        "after": f"{discrepancy.after:.1f}",
        "amount": f"{discrepancy.left_out:.1f}",
    }


class CounterRepairs(Feature):
    """What they ask is stored with the totals, so the repairs need not be."""

    @override
    async def async_after_cycle(self) -> None:
        self.issues.async_set_all("counter_changed", self._issues(stalls=False))
        self.issues.async_set_all("counter_stopped", self._issues(stalls=True))

    def _issues(self, *, stalls: bool) -> Iterator[Issue]:
        for device in self.devices.values():
            for discrepancy in device.unit.discrepancies:
                if discrepancy.is_stall == stalls and not device.has_disabled(discrepancy.key):
                    # A stall's figures change with each poll, and each change would be stored.
                    figures = (
                        {"device": plain(device.name)}
                        if stalls
                        else figures_of(device, discrepancy)
                    )
                    about = {"device": device.id, "counter": discrepancy.key}
                    yield Issue(f"{device.unit.identity.address}_{discrepancy.key}", figures, about)
