"""Keeps a repair open for each energy counter that has jumped or stalled."""

from collections.abc import Iterator
from typing import override

from ..coordinator import Feature
from ..device import Device
from ..issues import Issue
from ..messages import plain
from ..protocols.monitor.energy.question import Question


def figures_of(device: Device, question: Question) -> dict[str, str]:
    return {
        "device": plain(device.name),
        "counter": plain(device.name_of(question.key)),
        "before": f"{question.before:.1f}",
        "after": f"{question.after:.1f}",
        "amount": f"{question.left_out:.1f}",
    }


class CounterRepairs(Feature):
    """What they ask is stored with the totals, so the repairs need not be."""

    @override
    async def async_after_cycle(self) -> None:
        self.issues.async_set_all("counter_changed", self._issues(stalls=False))
        self.issues.async_set_all("counter_stopped", self._issues(stalls=True))

    def _issues(self, *, stalls: bool) -> Iterator[Issue]:
        for device in self.devices.values():
            for question in device.unit.questions:
                if question.is_stall == stalls and not device.has_disabled(question.key):
                    # A stall's figures change with each poll, and each change would be stored.
                    figures = (
                        {"device": plain(device.name)} if stalls else figures_of(device, question)
                    )
                    about = {"device": device.id, "counter": question.key}
                    yield Issue(f"{device.unit.identity.address}_{question.key}", figures, about)
