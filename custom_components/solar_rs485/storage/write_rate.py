"""Bounds how often a file is written, as the host is often an SD card."""

from collections.abc import Callable
from typing import Final

BURST: Final = 5
PERIOD_S: Final = 100.0


class WriteRate:
    """A token bucket: a few writes at once, and then one in each period."""

    def __init__(self, time: Callable[[], float], period_s: float = PERIOD_S) -> None:
        self._time = time
        self._period_s = period_s
        self._full_at = time()

    def wait_s(self, *, spare: int = 0) -> float:
        """Return how long it is until a write would still leave so many."""
        return max(self._full_at - self._time() - (BURST - 1 - spare) * self._period_s, 0.0)

    def count(self) -> None:
        now = self._time()
        self._full_at = min(max(self._full_at, now) + self._period_s, now + BURST * self._period_s)
