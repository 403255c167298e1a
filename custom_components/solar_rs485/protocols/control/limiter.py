"""Keeps a device's power limit at what its sources want.

A call is recorded at once, in the order of the calls. Whoever next has the bus reads the device,
takes all recorded calls in, and makes the one write that `next_write` gives.
"""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Final, NamedTuple

from ..model import POWER_LIMIT, Value
from ..model.errors import (
    ActionFailedError,
    BadReplyError,
    NotOfferedError,
    NotStoredError,
    RejectedError,
)
from .held_limit import HeldLimit
from .limit_compliance import NO_LIMIT, output_percent
from .limit_sources import EXPORT_CONTROL, PLAIN, LimitSources, acting_percent
from .limit_timer import Backoff
from .next_write import Held, Wanted, Write, is_owed, next_write
from .stored_limits import RecentLimits, StoredSources
from .writer import Save, Writer

_LOGGER: Final = logging.getLogger(__name__)


@dataclass(eq=False)
class _Call:
    source: str
    percent: float
    duration: timedelta | None
    along: Mapping[str, Value]
    take_back: Callable[[], None] = lambda: None
    error: Exception | None = None

    @property
    def is_plain(self) -> bool:
        return self.source == PLAIN and self.duration is None


class Overruled(NamedTuple):
    """A call that asked for more than the holder of the limit allows."""

    asked: float
    holder: str
    percent: float


class Limiter:
    """A named or timed limit is kept up until it ends. An untimed plain one is sent once."""

    def __init__(self, writer: Writer, save: Save | None) -> None:
        site = writer.unit.site
        self._writer, self._unit, self._save = writer, writer.unit, save
        self.sources = LimitSources(site)
        self.held = HeldLimit(writer)
        self.stored = StoredSources(site, self.sources, self.held)
        self.recent = RecentLimits(site, self.sources, self.held)
        self._overruled: Overruled | None = None
        self._calls: list[_Call] = []
        self._backoff = Backoff(site)
        self._mismatch: float | None = None

    @property
    def by_source(self) -> dict[str, float]:
        """The limits below 100 %."""
        asked = self.sources.asked if self.is_needed else {PLAIN: self.held.percent}
        return {name: percent for name, percent in asked.items() if percent < NO_LIMIT}

    @property
    def lowest(self) -> tuple[str, float] | None:
        """The source that holds the limit, and its percentage."""
        asked = self.by_source if self.is_needed else {PLAIN: self.plain_percent}
        lowest = min(asked.items(), key=lambda item: item[1], default=None)
        return lowest if lowest and lowest[1] < NO_LIMIT else None

    @property
    def acknowledged_percent(self) -> float | None:
        """The limit that the device is known to hold, or would hold without export control."""
        if POWER_LIMIT not in self.held.settings:
            return None
        asked, percent = self.sources.asked, self.held.percent
        is_export_controls = asked.pop(EXPORT_CONTROL, NO_LIMIT) <= percent
        return max(percent, min(asked.values())) if is_export_controls else percent

    @property
    def overruled(self) -> Overruled | None:
        """The last such call, for as long as that holder allows less."""
        call = self._overruled
        if call and (percent := self.by_source.get(call.holder, NO_LIMIT)) != call.percent:
            is_news = call.holder != EXPORT_CONTROL  # whose limit is always on the move
            latest = call._replace(percent=percent) if is_news else call
            self._overruled = latest if percent < call.asked else None
        return self._overruled

    @property
    def plain_percent(self) -> float:
        """The untimed plain limit, as last known."""
        if self.is_needed:
            return self.sources.untimed(PLAIN)
        return acting_percent(self.held.settings or {POWER_LIMIT: self.held.last_percent})

    @property
    def is_unread(self) -> bool:
        """Whether the device could tell its limit, and never has."""
        return self.held.is_readable and self.held.last_percent is None

    @property
    def is_needed(self) -> bool:
        """Whether a limit is still to be ended or taken back."""
        return self.sources.plain is not None

    @property
    def writes_left(self) -> int:
        return self._writer.writes_left(POWER_LIMIT)

    @property
    def due_in_s(self) -> float | None:
        """When `tend` has something to do that should not wait for a poll."""
        return 0.0 if self._is_pending() and self._backoff.left_s <= 0 else self.sources.next_end_s

    def name_for(self, typed: str) -> str:
        return self.sources.name_for(typed, also=[call.source for call in self._calls])

    async def ask(
        self,
        source: str,
        percent: float,
        duration: timedelta | None = None,
        along: Mapping[str, Value] | None = None,
    ) -> None:
        """Once its write has been tried, a named or timed limit stands if it may have acted."""
        self.sources.check_room(source, also=[call.source for call in self._calls])
        self._calls.append(call := _Call(source, percent, duration, along or {}))
        async with self._writer.acting():
            if call in self._calls:
                await self._reconcile()
            if call.error:
                raise call.error
            self._note_overruled(source, percent)

    async def withdraw(self, source: str) -> None:
        """A device that is away gets what the other sources ask when it is back."""
        if self.drop(source):
            await self._store(())
            if self._is_pending():
                async with self._writer.acting():
                    await self._reconcile_or_raise()
        elif self._unit.online:  # it had no limit, so the call was meant for another's
            self._note_overruled(source, NO_LIMIT)
            if self._overruled:
                self._writer.announce()

    def drop(self, source: str) -> bool:
        """Withdraw a named source, and leave the write to `tend`. Says whether it had a limit."""
        self._calls = [call for call in self._calls if call.source != source]
        if has_limit := source in self.sources.claims:
            self.sources.put(source, NO_LIMIT)
            self._hurry()
        return has_limit

    def end_all(self) -> None:
        """End every timed and named limit, and leave the write to `tend`."""
        self._calls = [call for call in self._calls if call.is_plain]
        if self.sources.claims:
            self.sources.end_all()
            self._hurry()

    async def lift_all(self) -> None:
        """Lift all but export control's limit, now or when the device is back."""
        self._calls = [call for call in self._calls if call.source == EXPORT_CONTROL]
        self._overruled = None
        self.sources.end_all(but=EXPORT_CONTROL)
        self.sources.put(PLAIN, NO_LIMIT)
        if not self.sources.claims:  # it may hold a limit that nobody knows of
            self.held.note_sending(0)
            self._unit.assumed.forget([POWER_LIMIT])
        self._hurry()
        await self._store(())
        if self._is_pending():
            async with self._writer.acting():
                await self._reconcile_or_raise()

    async def read(self) -> None:
        if self._unit.online:
            await self._writer.try_refresh(self.held.keys)
            self.notice()

    def take_mismatch(self) -> float | None:
        """Return, once, the limit that was found after a start in place of the stored one."""
        mismatch, self._mismatch = self._mismatch, None
        return mismatch

    async def tend(self) -> None:
        """Call after each poll, and when `due_in_s` has passed."""
        self.notice()
        if not self._is_pending() or self._backoff.left_s > 0:
            return
        try:
            async with self._writer.acting():
                await self._reconcile_or_raise()
        except (ActionFailedError, RejectedError) as error:
            level = logging.DEBUG if self._backoff.failures > 1 else logging.WARNING
            _LOGGER.log(level, "%s keeps its power limit for now: %s", self._unit.label, error)

    def notice(self) -> None:
        """Take in what time and the last poll have brought."""
        sources, held = self.sources, self.held
        if not held.keys:
            return
        has_ended = sources.end_due()
        if not self._may_write():
            sources.end_named()  # nobody could withdraw them
        if not self._unit.online:
            self._backoff.clear()
        if held.take_poll():
            sources.forget_plain()
        if sources.claims and not held.is_watched and self._is_settled():
            held.watch(is_ours=True)
        if has_ended:
            self._hurry()

    def note_written(self, keys: Collection[str]) -> None:
        """Whoever switches the limit on or off speaks for the plain source."""
        switches = {key: value for key, value in self.held.settings.items() if key in keys}
        if switches and self.is_needed and self.sources.switch_plain(switches):
            self.held.note_settled(self.sources.untimed(PLAIN))
            self.held.note_sending(self.held.percent)  # which may be another source's

    def _note_overruled(self, source: str, percent: float) -> None:
        lowest = self.lowest
        if source != EXPORT_CONTROL and lowest and lowest[0] != source and lowest[1] < percent:
            self._overruled = Overruled(percent, *lowest)

    def _hurry(self) -> None:
        self._backoff.clear()
        self._writer.announce()

    def _may_write(self) -> bool:
        return self._unit.settings[POWER_LIMIT].access <= self._writer.policy.access

    def _state(self, *, is_asked_now: bool = False) -> tuple[Wanted, Held]:
        target = self.sources.target
        wanted = Wanted(target, self.sources.has_ended, is_asked_now)
        return wanted, Held(self.held.is_at(target), self.held.least)

    def _next_write(self, *, is_asked_now: bool = False) -> Write | None:
        can_write = self._may_write() and self.writes_left > 0
        return next_write(*self._state(is_asked_now=is_asked_now), can_write=can_write)

    def _is_settled(self) -> bool:
        wanted, held = self._state()
        return held.is_as_wanted and not is_owed(wanted, held)

    def _is_pending(self) -> bool:
        """Whether there is something to read, to write or to close."""
        if not self._unit.online or not self.held.keys:
            return False
        if self._calls or self.held.differs_from_store:
            return True
        if not self.is_needed:
            return False
        wanted, held = self._state()
        is_over = held.is_as_wanted and not self.sources.claims
        return is_over or is_owed(wanted, held) or self._next_write() is not None

    async def _reconcile_or_raise(self) -> None:
        if self._is_pending() and (error := await self._reconcile()):  # another may have gone first
            raise error

    async def _reconcile(self) -> Exception | None:
        """Call within `acting`. A failure is that of every call that was taken in."""
        self.notice()
        was_needed, calls = self.is_needed, list[_Call]()
        try:
            if calls := list(self._calls):
                if not self.writes_left:  # a call that is refused costs the bus nothing
                    await self._writer.refresh(set(self.held.keys) - self._unit.values.keys())
                    self._calls = [call for call in self._calls if self._fits_budget(call)]
                if not self._calls:
                    return None
            is_all_plain = bool(self._calls) and all(call.is_plain for call in self._calls)
            if was_needed or not is_all_plain:
                calls = list(self._calls)
                await self._read()
            calls, self._calls = self._calls, []
            calls = [call for call in calls if self._take(call)]
            is_sent_once = not (was_needed or self.sources.claims) and bool(calls)
            plain = self.sources.plain
            try:
                await self._write(calls)
            except (NotOfferedError, NotStoredError):
                for call in reversed(calls):
                    call.take_back()
                is_sent_once, plain = not (was_needed or self.sources.claims), self.sources.plain
                raise
            finally:
                if is_sent_once and self.sources.plain is plain:  # else it was lifted meanwhile
                    self.sources.close()
        except Exception as error:  # noqa: BLE001 (it is raised by those who wait for it)
            self._backoff.fail()
            self._calls = [call for call in self._calls if call not in calls]
            for call in calls:
                call.error = error
            return error
        return None

    async def _read(self) -> None:
        """Someone else may have changed the limit, which is then the plain one."""
        sources, held = self.sources, self.held
        await held.read(confirm_zero=not self.is_needed)
        if held.is_readable and POWER_LIMIT not in held.settings:
            raise BadReplyError("it gives no power limit")
        is_newer = held.is_newer_than_store and held.percent < NO_LIMIT
        if self.is_needed and (is_newer or held.was_changed_by_others):
            sources.adopt(held.settings, ends_timed=is_newer)
            held.note_settled(held.percent)
        if held.differs_from_store:
            # Whether a lower limit was lifted since, or lost by the device, cannot be told.
            asked = [limit for source, limit in sources.asked.items() if source != EXPORT_CONTROL]
            if is_newer or min(asked) < held.percent:
                self._mismatch = held.percent
        held.accept()
        held.watch(is_ours=held.is_watched)
        sources.learn_timed(held.percent)

    def _take(self, call: _Call) -> bool:
        """Make a call's wish its source's, unless the budget refuses it."""
        if not self._fits_budget(call):
            return False
        self._begin()
        call.take_back = self.sources.put(call.source, call.percent, call.duration)
        return True

    def _fits_budget(self, call: _Call) -> bool:
        try:
            self._check_budget(call)
        except RejectedError as error:
            call.error = error
        return call.error is None

    def _begin(self) -> None:
        if not self.is_needed:
            self.sources.begin(self.held.settings or {POWER_LIMIT: NO_LIMIT})
            self.held.note_settled(self.held.percent)

    def _check_budget(self, call: _Call) -> None:
        """With no write left, a source that asks for more is withdrawn, which needs none."""
        if self.writes_left or call.percent == NO_LIMIT:
            return
        asked = self.by_source
        lowest = min(
            [call.percent, *(limit for name, limit in asked.items() if name != call.source)]
        )
        if lowest == self.held.certain_percent:
            return
        present = asked.get(call.source, NO_LIMIT)
        is_lost = not (self.held.settings or self.is_needed)
        if is_lost:  # it may hold a limit all the same
            present = output_percent(self._unit) or 0
        if call.percent > present:
            self._begin()
            if is_lost:
                self.held.note_sending(present)
            self.sources.give_way(call.source, call.percent)
            self._backoff.clear()
        self._writer.check_spent(POWER_LIMIT)

    async def _write(self, calls: Collection[_Call]) -> None:
        sources, held = self.sources, self.held
        along = {key: value for call in calls for key, value in call.along.items()}
        if not self.is_needed:
            return
        write = self._next_write(is_asked_now=any(c.percent == sources.lowest for c in calls))
        target = sources.target
        if write is None:
            await self._store(calls)
            if along:
                await self._writer.apply(along)
            if not held.is_at(target):
                return
        else:
            held.note_sending(acting_percent(target))
            values = {**write.settings, **along}
            await self._writer.apply(values, owed=write.is_owed, save=lambda: self._store(calls))
        held.note_settled(acting_percent(target))
        sources.note_held(target)
        held.accept()
        held.watch(is_ours=self.is_needed)
        self._backoff.clear()

    async def _store(self, calls: Collection[_Call]) -> None:
        """A timed limit is refused unless its end is stored."""
        try:
            if self._save is not None:
                await self._save()
        except NotStoredError:
            if any(call.duration for call in calls):
                raise
