"""A time-of-day clock that ignores temporary jumps of the system clock."""

import math
from datetime import datetime
from typing import Final, NamedTuple

from .site import Site

STEP_S: Final = 60.0  # anything less is drift
SETTLE_S: Final = 900.0
DISTRUST_S: Final = 86400.0  # or a stored time that was wrong would be believed for ever


class Step(NamedTuple):
    """How far the wall clock has moved, and how long ago."""

    seconds: float
    held_s: float


class SteadyClock:
    """Runs on the uptime, and follows a step of the wall clock only once that has held."""

    def __init__(self, site: Site) -> None:
        self._site = site
        now = site.now()
        self._zone, self._lead_s = now.tzinfo, now.timestamp() - site.uptime()
        self._step: tuple[float, float] | None = None
        self._behind_until = -math.inf

    @property
    def is_settled(self) -> bool:
        return self._step is None

    def timestamp(self, uptime: float) -> float:
        return uptime + self._lead_s

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.timestamp(self._site.uptime()), self._zone)

    def resume(self, timestamp: float) -> None:
        """A wall clock that is behind a stored time is wrong, and time goes on from there."""
        uptime = self._site.uptime()
        if timestamp > self.timestamp(uptime) + STEP_S:
            self._lead_s, self._behind_until = timestamp - uptime, uptime + DISTRUST_S

    def synchronise(self) -> Step | None:
        """Look at the wall clock. Returns a step that is followed now."""
        uptime, now = self._site.uptime(), self._site.now()
        self._zone, lead_s = now.tzinfo, now.timestamp() - uptime
        step = None
        if abs(step_s := lead_s - self._lead_s) >= STEP_S:
            if step_s < 0 and uptime < self._behind_until:
                return None
            if self._step is None or abs(lead_s - self._step[0]) >= STEP_S:
                self._step = lead_s, uptime
            if (step := Step(step_s, uptime - self._step[1])).held_s < SETTLE_S:
                return None
        self._lead_s, self._step = lead_s, None
        return step
