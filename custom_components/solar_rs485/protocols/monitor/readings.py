"""The latest values of one device, none of them stale."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Final

from ..model import Parameter, Quantity, Value

CLOCK_JITTER_S: Final = 5  # smaller changes of the drift come from our own timing
CLOCK_DRIFT: Final = Parameter("clock_drift", Quantity.SECONDS, diagnostic=True, shown=True)


class Readings(dict[str, Value]):
    """By key, as the device gave them. Only its own methods change it."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        self.lapsed: set[str] = set()
        """Keys that the device has stopped giving, though it answers."""
        self.doubted: set[str] = set()
        """Keys that may have changed since they were read."""
        self.asleep: set[str] = set()
        """Keys of modules that sleep while the device is up."""
        self._now = now

    def take(self, values: Mapping[str, Value]) -> None:
        self.update(values)
        self.asleep.difference_update(values)
        self.lapsed.difference_update(values)
        self.doubted.difference_update(values)
        if "clock" in values:
            self._compare_clock(values["clock"])

    def number(self, key: str) -> float | None:
        return value if isinstance(value := self.get(key), int | float) else None

    def note_asleep(self, keys: Collection[str]) -> None:
        """Mark values that have just been taken, until they are taken again."""
        self.asleep.update(keys)

    def doubt(self, keys: Collection[str]) -> None:
        self.doubted.update(keys)

    def let_lapse(self, keys: Collection[str]) -> None:
        self.lapsed.update(keys)
        for key in keys:
            self.pop(key, None)
        if "clock" in keys:
            self.pop(CLOCK_DRIFT.key, None)

    def expect_all(self) -> None:
        """A device that has been away may give again what it had stopped giving."""
        self.lapsed.clear()

    def _compare_clock(self, clock: Value) -> None:
        if not isinstance(clock, datetime):
            self[CLOCK_DRIFT.key] = None
            return
        drift = round((clock - self._now().replace(tzinfo=None)).total_seconds())
        shown = self.get(CLOCK_DRIFT.key)
        if not isinstance(shown, int) or abs(drift - shown) >= CLOCK_JITTER_S:
            self[CLOCK_DRIFT.key] = drift
