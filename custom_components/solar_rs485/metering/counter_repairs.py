"""Keeps a repair open for each thing about a device that only its owner can decide."""

from collections.abc import Iterable
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..device import Device
from ..installation.device_transfer import replaced_by
from ..messages import plain
from ..protocols.monitor.energy.question import Question


def figures_of(device: Device, question: Question) -> dict[str, str]:
    return {
        "device": plain(device.unit.label),
        "counter": question.key,
        "before": f"{question.before:.1f}",
        "after": f"{question.after:.1f}",
        "amount": f"{question.left_out:.1f}",
    }


class Questions:
    """The questions are stored with their devices, so the repairs need not be."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._entry_id = entry_id
        self._open: set[str] = set()

    @callback
    def async_review(self, devices: Iterable[Device]) -> None:
        before, self._open = self._open, set()
        for device in devices:
            for question in device.unit.questions:
                about = {"device": device.id, "counter": question.key}
                figures = {} if question.is_stall else figures_of(device, question)
                self._open_issue(
                    "counter_stopped" if question.is_stall else "counter_changed",
                    device,
                    about,
                    figures,
                )
            if replaced_by(self._hass, device):
                self._open_issue("device_replaced", device, {"device": device.id}, {})
        for issue_id in before - self._open:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _open_issue(
        self, issue: str, device: Device, about: dict[str, Any], figures: dict[str, str]
    ) -> None:
        # Home Assistant adds issue ids to the diagnostics, so they hold no serial number.
        issue_id = (
            f"{issue}_{device.unit.identity.address}_{about.get('counter', '')}_{self._entry_id}"
        )
        self._open.add(issue_id)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            data=about,
            is_fixable=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key=issue,
            translation_placeholders={"device": plain(device.unit.label), **figures},
        )
