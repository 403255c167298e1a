"""Raises and clears the repair issues of a bus."""

from dataclasses import replace
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..messages import plain
from ..protocols.model.errors import PortError
from ..protocols.wire.traffic import Statistics
from ..protocols.wire.urls import shown_port

PORT_GRACE_S: Final = 300  # long enough for a gateway to restart
WINDOW_S: Final = 600
FOREIGN_FRAMES: Final = 5  # in one window
NOISY_SHARE: Final = 0.05
NOISY_LEAST: Final = 5
_SELF_CLEARING: Final = (
    *("port_down", "second_master", "noisy_line"),
    *("budget_spent", "no_meter", "meter_sign", "limit_ignored", "no_rating"),
)


@callback
def async_delete_issues(hass: HomeAssistant, entry_id: str) -> None:
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.endswith(entry_id):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


class Health:
    """Looks at the bus after each cycle."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, statistics: Statistics) -> None:
        self._hass = hass
        self._entry = entry
        self._statistics = statistics
        self._window_start = hass.loop.time(), replace(statistics)
        self._was_noisy = False
        self._port_down_since: float | None = None

    @callback
    def async_review(self, failure: PortError | None) -> None:
        now = self._hass.loop.time()
        if failure is None:
            self._port_down_since = None
            self.async_set("port_down", active=False)
        elif self._port_down_since is None:
            self._port_down_since = now
        elif now - self._port_down_since >= PORT_GRACE_S:
            self.async_set("port_down", active=True, detail=plain(str(failure)))
        if now - self._window_start[0] >= WINDOW_S:
            self._review_line(self._window_start[1])
            self._window_start = now, replace(self._statistics)

    @callback
    def async_stop(self) -> None:
        for issue in _SELF_CLEARING:
            self.async_set(issue, active=False)

    def _review_line(self, before: Statistics) -> None:
        now = self._statistics
        foreign = now.foreign_frames - before.foreign_frames
        self.async_set("second_master", active=foreign >= FOREIGN_FRAMES)
        if not (replies := now.replies - before.replies):
            return  # a silent night says nothing about the line
        late = now.late_replies - before.late_replies  # the network's doing, not the cable's
        failed = max(now.retries - before.retries - late, now.damaged - before.damaged)
        share = failed / (failed + replies)
        noisy = failed >= NOISY_LEAST and share >= NOISY_SHARE
        self.async_set("noisy_line", active=noisy and self._was_noisy, percent=f"{share * 100:.0f}")
        self._was_noisy = noisy

    @callback
    def async_set(self, issue: str, *, active: bool, **details: str) -> None:
        issue_id = f"{issue}_{self._entry.entry_id}"
        if not active:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR if issue == "port_down" else ir.IssueSeverity.WARNING,
            translation_key=issue,
            translation_placeholders={
                "port": plain(shown_port(self._entry.data[CONF_PORT])),
                **details,
            },
        )
