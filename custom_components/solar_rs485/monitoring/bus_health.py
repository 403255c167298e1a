"""Raises the repairs about a bus's port and line."""

from dataclasses import replace
from typing import Final, override

from homeassistant.const import CONF_PORT

from ..coordinator import BusCoordinator, Feature
from ..messages import plain
from ..protocols.wire.traffic import Statistics
from ..protocols.wire.urls import shown_port

PORT_GRACE_S: Final = 300  # long enough for a gateway to restart
WINDOW_S: Final = 600
FOREIGN_FRAMES: Final = 5  # in one window
NOISY_SHARE: Final = 0.05
NOISY_LEAST: Final = 5


class BusHealth(Feature):
    """Looks at the bus after each cycle."""

    def __init__(self, coordinator: BusCoordinator) -> None:
        super().__init__(coordinator)
        self._statistics = coordinator.poller.bus.traffic.statistics
        self._port = plain(shown_port(self.entry.data[CONF_PORT]))
        self._window_start = self.hass.loop.time(), replace(self._statistics)
        self._was_noisy = False
        self._port_down_since: float | None = None

    @override
    async def async_after_cycle(self) -> None:
        now, error = self.hass.loop.time(), self.coordinator.port_error
        if error is None or self.coordinator.poller.gateway.is_asleep:
            self._port_down_since = None
            self.issues.async_set("port_down", active=False)
        elif self._port_down_since is None:
            self._port_down_since = now
        elif now - self._port_down_since >= PORT_GRACE_S:
            self.issues.async_set(
                "port_down", active=True, port=self._port, detail=plain(str(error))
            )
        if now - self._window_start[0] >= WINDOW_S:
            self._review_line(self._window_start[1])
            self._window_start = now, replace(self._statistics)

    def _review_line(self, before: Statistics) -> None:
        now = self._statistics
        foreign = now.foreign_frames - before.foreign_frames
        self.issues.async_set("second_master", active=foreign >= FOREIGN_FRAMES, port=self._port)
        if not (replies := now.replies - before.replies):
            return  # a silent night says nothing about the line
        late = now.late_replies - before.late_replies  # the network's doing, not the cable's
        failed = max(now.retries - before.retries - late, now.damaged - before.damaged)
        share = failed / (failed + replies)
        noisy = failed >= NOISY_LEAST and share >= NOISY_SHARE
        self.issues.async_set(
            "noisy_line",
            active=noisy and self._was_noisy,
            port=self._port,
            percent=f"{share * 100:.0f}",
        )
        self._was_noisy = noisy
