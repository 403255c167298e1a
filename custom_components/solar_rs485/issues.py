"""Raises and clears every repair issue, from one table."""

from collections.abc import Iterable, Mapping
from typing import Any, Final, NamedTuple

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN

IGNORED_FOR_S: Final = 2 * 86400.0
"""Deleting an issue deletes its "Ignore", and a cause can be unseen after a start or by night."""

# Home Assistant adds the ids to the diagnostics, so a subject is never a serial number.
_OF_BUS: Final = "{key}_{entry}"
_OF_DEVICE: Final = "{key}_{subject}_{entry}"
_OUTLIVES_ENTRY: Final = "{key}_{entry}_{subject}"


class IssueKind(NamedTuple):
    """One row of the table."""

    id: str = _OF_BUS
    severity: ir.IssueSeverity = ir.IssueSeverity.WARNING
    is_fixable: bool = False
    is_persistent: bool = False
    recurs: bool = True
    """False where each one is a new question, which an earlier "Ignore" does not answer."""


_ERROR: Final = ir.IssueSeverity.ERROR
_QUESTION: Final = IssueKind(_OF_DEVICE, is_fixable=True, recurs=False)
_NOTICE: Final = _QUESTION._replace(is_persistent=True)
_LEFT_BEHIND: Final = _NOTICE._replace(id=_OUTLIVES_ENTRY)

KINDS: Final = {
    "nothing_found": IssueKind(),
    "port_down": IssueKind(severity=_ERROR),
    "second_master": IssueKind(),
    "noisy_line": IssueKind(),
    "store_failing": IssueKind(severity=_ERROR),
    "store_newer": IssueKind(severity=_ERROR),
    "budget_spent": IssueKind(),
    "no_meter": IssueKind(),
    "meter_sign": IssueKind(),
    "meter_one_way": IssueKind(),
    "meter_frozen": IssueKind(),
    "meter_scale": IssueKind(),
    "meter_slow": IssueKind(),
    "no_battery_power": IssueKind(),
    "limit_ignored": IssueKind(),
    "no_rating": IssueKind(),
    "under_command": IssueKind(_OF_DEVICE),
    "battery_still_held": IssueKind(_OF_DEVICE),
    "watchdog": IssueKind(_OF_DEVICE),
    "counter_changed": _QUESTION,
    "counter_stopped": _QUESTION,
    "device_replaced": _QUESTION._replace(recurs=True),
    "limit_forgotten": _QUESTION._replace(recurs=True),
    "limit_differs": _NOTICE,
    "limit_not_acting": _NOTICE,
    "left_under_command": _LEFT_BEHIND._replace(severity=_ERROR),
    "limit_left": _LEFT_BEHIND._replace(severity=_ERROR),
    "battery_left": _LEFT_BEHIND,
    "plain_limit_stays": _LEFT_BEHIND,
    "energy_left": _LEFT_BEHIND,
    "wrong_location": IssueKind("{key}"),
}


class Issue(NamedTuple):
    """What sets one issue apart from others of its kind."""

    subject: object = ""
    placeholders: Mapping[str, str] = {}
    data: dict[str, Any] | None = None


class Issues:
    """Those of one entry or, without an entry, of the installation."""

    def __init__(self, hass: HomeAssistant, entry_id: str = "") -> None:
        self._hass = hass
        self._entry_id = entry_id
        self._ignored_and_gone_at: dict[str, float] = {}

    @callback
    def async_set(self, key: str, *, active: bool, **placeholders: str) -> None:
        self.async_set_all(key, [Issue("", placeholders)] if active else [])

    @callback
    def async_set_all(self, key: str, issues: Iterable[Issue]) -> None:
        """Raise these, and clear the others of their kind."""
        raised = {self.async_raise(key, issue) for issue in issues}
        for entry in self._present(key):
            if entry.issue_id not in raised and not self._stays_ignored(key, entry):
                ir.async_delete_issue(self._hass, DOMAIN, entry.issue_id)

    @callback
    def async_raise(self, key: str, issue: Issue) -> str:
        kind, issue_id = KINDS[key], self._id(key, issue.subject)
        self._ignored_and_gone_at.pop(issue_id, None)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            data=issue.data,
            is_fixable=kind.is_fixable,
            is_persistent=kind.is_persistent,
            severity=kind.severity,
            translation_key=key,
            translation_placeholders=dict(issue.placeholders),
        )
        return issue_id

    @callback
    def async_clear(self, key: str, subject: object) -> None:
        ir.async_delete_issue(self._hass, DOMAIN, self._id(key, subject))

    @callback
    def async_unload(self) -> None:
        """What still holds is raised again when the entry loads."""
        for key in [key for key, kind in KINDS.items() if not kind.is_persistent]:
            for entry in self._present(key):
                if not entry.dismissed_version and entry.issue_id.endswith(self._entry_id):
                    ir.async_delete_issue(self._hass, DOMAIN, entry.issue_id)

    @callback
    def async_remove(self) -> None:
        """Clear all but those that outlive the entry."""
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            if domain == DOMAIN and issue_id.endswith(self._entry_id):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _id(self, key: str, subject: object) -> str:
        return KINDS[key].id.format(key=key, subject=subject, entry=self._entry_id)

    def _present(self, key: str) -> list[ir.IssueEntry]:
        start, _, end = self._id(key, "*").partition("*")
        return [
            entry
            for (domain, issue_id), entry in ir.async_get(self._hass).issues.items()
            if domain == DOMAIN and issue_id.startswith(start) and issue_id.endswith(end)
        ]

    def _stays_ignored(self, key: str, entry: ir.IssueEntry) -> bool:
        if not (entry.dismissed_version and KINDS[key].recurs):
            return False
        now = self._hass.loop.time()
        return now - self._ignored_and_gone_at.setdefault(entry.issue_id, now) < IGNORED_FOR_S
