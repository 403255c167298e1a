"""When a power limit ends, whatever the wall clock does, and when a write is tried again."""

import math
from dataclasses import dataclass
from typing import Final, Self

from ..monitor.site import Site
from ..monitor.steady_clock import STEP_S

FIRST_RESTORE_RETRY_S: Final = 30.0
LONGEST_RESTORE_RETRY_S: Final = 1800.0
_STORED_STEP_S: Final = 300  # or the time left would be new at each poll, and be stored


@dataclass(slots=True)
class TimedLimit:
    """The plain source's timed limit, as version 1 of the store has it."""

    ends_at: float
    earlier: dict[str, bool | float | str]
    failures: int = 0


@dataclass(frozen=True, slots=True)
class StoredExpiry:
    """A timestamp, and the most that can be left if the next run's clock is behind."""

    at: float
    within_s: float


class LimitExpiry:
    """Runs on the uptime. Only the wall clock knows how long a restart took."""

    def __init__(self, site: Site, after_s: float) -> None:
        self._site = site
        self._uptime = site.uptime() + after_s
        self._at = site.now().timestamp() + after_s
        self._is_restored = False

    @classmethod
    def restored(cls, site: Site, stored: StoredExpiry) -> Self:
        end = cls(site, min(stored.at - site.now().timestamp(), stored.within_s))
        end._at, end._is_restored = stored.at, True
        return end

    @property
    def left_s(self) -> float:
        left_s = self._uptime - self._site.uptime()
        if self._is_restored:  # a clock that was behind at the start may have been set since
            return min(left_s, self._at - self._site.now().timestamp())
        return left_s

    def stored(self) -> StoredExpiry:
        at = self._site.now().timestamp() + (left_s := self.left_s)
        if not self._is_restored and abs(at - self._at) >= STEP_S:
            self._at = at
        return StoredExpiry(self._at, math.ceil(max(left_s, 0) / _STORED_STEP_S) * _STORED_STEP_S)


class Backoff:
    """Ever longer pauses, as each failed write may wear the memory."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._until = -math.inf
        self.failures = 0

    @property
    def left_s(self) -> float:
        return self._until - self._site.uptime()

    def fail(self) -> None:
        pause_s = FIRST_RESTORE_RETRY_S * 2 ** min(self.failures, 10)
        self._until = self._site.uptime() + min(pause_s, LONGEST_RESTORE_RETRY_S)
        self.failures += 1

    def clear(self) -> None:
        self._until, self.failures = -math.inf, 0
