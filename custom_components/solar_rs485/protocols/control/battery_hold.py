"""Keeps a hybrid's battery from discharging for a time, by raising its minimum level."""

import logging
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any, Final

from ..model.errors import (
    ActionFailedError,
    BadReplyError,
    DeviceError,
    NotStoredError,
    PortError,
    RejectedError,
)
from ..model.stored import checked
from .limit_timer import Backoff, LimitExpiry, StoredExpiry
from .writer import Save, Writer

_LOGGER: Final = logging.getLogger(__name__)

MINIMUM_LEVEL: Final = "battery_reserve"
HELD_LEVEL: Final = 100
OVERDUE_S: Final = 900.0
_PROTECTION: Final = "battery_level_protection"


@dataclass(slots=True)
class _Hold:
    earlier: float
    end: LimitExpiry
    raised_to: float = HELD_LEVEL
    """Any other level is someone else's."""


@dataclass(frozen=True, slots=True)
class _StoredHold:
    earlier: float
    end: StoredExpiry
    raised_to: float


class BatteryHold:
    """The earlier level is stored before the write, and is put back whatever the budget."""

    def __init__(self, writer: Writer, save: Save | None) -> None:
        self._writer, self._unit, self._save = writer, writer.unit, save
        self._hold: _Hold | None = None
        self._backoff = Backoff(self._unit.site)

    @property
    def ends_at(self) -> float | None:
        return self._hold.end.stored().at if self._hold else None

    @property
    def earlier_level(self) -> float | None:
        return self._hold.earlier if self._hold else None

    @property
    def is_overdue(self) -> bool:
        return self._hold is not None and self._hold.end.left_s <= -OVERDUE_S

    @property
    def due_in_s(self) -> float | None:
        if self._hold is None or not self._unit.online:
            return None
        return max(self._hold.end.left_s, self._backoff.left_s)

    async def begin(self, duration: timedelta) -> None:
        """A second hold replaces the end of the first, and keeps the level from before both."""
        async with self._writer.acting():
            level, before = await self._read_level(), self._hold
            if self._unit.value(_PROTECTION) == "disabled":
                raise RejectedError("level_protection_off")
            if level != HELD_LEVEL:
                self._writer.check_spent(MINIMUM_LEVEL)
            if before and level != before.raised_to:
                before = None
            earlier = before.earlier if before else level
            end = LimitExpiry(self._unit.site, duration.total_seconds())
            self._hold = _Hold(earlier, end)
            self._backoff.clear()
            try:
                await self._writer.apply({MINIMUM_LEVEL: HELD_LEVEL}, save=self._store)
            except (NotStoredError, RejectedError):
                self._hold = before
                raise
            except (ActionFailedError, DeviceError, PortError):  # it may have acted, or in part
                end = before.end if before else LimitExpiry(self._unit.site, 0)
                found = self._unit.values.number(MINIMUM_LEVEL)
                raised_to = HELD_LEVEL if found is None or found == level else found
                self._hold = _Hold(earlier, end, raised_to)
                raise

    def end(self) -> None:
        """Leaves the write to `tend`."""
        if self._hold and self._hold.end.left_s > 0:
            self._hold.end = LimitExpiry(self._unit.site, 0)

    def cancel(self) -> None:
        """The owner has set a level of their own."""
        self._hold = None

    async def tend(self) -> None:
        """Call after each poll, and when `due_in_s` has passed."""
        if not self._is_due():
            return
        try:
            await self._put_back()
        except (ActionFailedError, RejectedError) as error:
            self._backoff.fail()
            level = logging.DEBUG if self._backoff.failures > 1 else logging.WARNING
            _LOGGER.log(level, "%s keeps its battery held for now: %s", self._unit.label, error)

    def dump(self) -> dict[str, Any] | None:
        if (hold := self._hold) is None:
            return None
        return asdict(_StoredHold(hold.earlier, hold.end.stored(), hold.raised_to))

    def restore(self, stored: Any) -> None:
        if hold := checked(_StoredHold | None, stored):
            end = LimitExpiry.restored(self._unit.site, hold.end)
            self._hold = _Hold(min(max(hold.earlier, 0), HELD_LEVEL), end, hold.raised_to)

    async def end_now(self) -> None:
        self.end()
        self._backoff.clear()
        await self._put_back()

    async def _put_back(self) -> None:
        async with self._writer.acting():
            if (hold := self._hold) and self._is_due():  # a call may have come first
                if await self._read_level() == hold.raised_to:
                    await self._writer.apply({MINIMUM_LEVEL: hold.earlier}, owed=True)
                self._hold = None

    def _is_due(self) -> bool:
        return (due_in_s := self.due_in_s) is not None and due_in_s <= 0

    async def _read_level(self) -> float:
        await self._writer.refresh([MINIMUM_LEVEL])
        if (level := self._unit.values.number(MINIMUM_LEVEL)) is None:
            raise BadReplyError("it gives no minimum level")
        return level

    async def _store(self) -> None:
        if self._save is not None:
            await self._save()
