"""Keeps a device's power limit at what its sources ask."""

import logging
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Final

from ..model import POWER_LIMIT, Kind, Value
from ..model.errors import (
    ActionFailedError,
    BadReplyError,
    NotOfferedError,
    NotStoredError,
    RejectedError,
)
from ..monitor.liveness import Connection
from .limit_compliance import NO_LIMIT, OUTPUT, LimitCompliance, is_over_limit, output_percent
from .limit_sources import EXPORT_CONTROL, PLAIN, LimitSettings, LimitSources, acting_percent
from .limit_timer import Backoff
from .recent_limits import RecentLimits
from .writer import Save, Writer

_LOGGER = logging.getLogger(__name__)

PATIENCE_S: Final = 120.0  # an output that stays over the limit for longer refutes it
_AWAY: Final = (Connection.ASLEEP, Connection.NO_RESPONSE)


class Limiter:
    """A named or timed limit is kept up until it ends. An untimed plain one is sent once."""

    def __init__(self, writer: Writer, save: Save | None) -> None:
        self._writer = writer
        self._unit = writer.unit
        self._save = save
        self.sources = LimitSources(self._unit.site)
        self.recent = RecentLimits(self._unit.site, self.sources)
        self._mismatch: float | None = None
        self._backoff = Backoff(self._unit.site)
        self._confirmed: LimitSettings | None = None
        """Not stored: after a crash, a write of ours would pass for someone else's."""
        self._compliance = LimitCompliance(PATIENCE_S)
        self._was_refuted = False

    @property
    def by_source(self) -> dict[str, float]:
        """The limits below 100 %."""
        asked = self.sources.asked
        if self.sources.earlier is None:
            asked = {PLAIN: acting_percent(self._held())}
        return {name: percent for name, percent in asked.items() if percent < NO_LIMIT}

    @property
    def plain_percent(self) -> float:
        """The untimed plain limit, as last known."""
        if self.is_needed:
            return self.sources.untimed(PLAIN)
        held = self._held()
        return acting_percent(held or {POWER_LIMIT: self.recent.held})

    @property
    def is_unread(self) -> bool:
        """Whether the device could tell its limit, and never has."""
        setting = self._unit.settings.get(POWER_LIMIT)
        return setting is not None and setting.readable and self.recent.held is None

    @property
    def is_needed(self) -> bool:
        """Whether a limit is still to be ended or taken back."""
        return self.sources.earlier is not None

    @property
    def writes_left(self) -> int:
        return self._writer.writes_left(POWER_LIMIT)

    @property
    def due_in_s(self) -> float | None:
        """When `tend` has something to do that should not wait for a poll."""
        waits = [self.sources.next_end_s]
        if self._is_pending() and self._backoff.left_s <= 0:
            waits.append(0.0)
        return min((wait for wait in waits if wait is not None), default=None)

    async def ask(
        self,
        source: str,
        percent: float,
        duration: timedelta | None = None,
        along: Mapping[str, Value] | None = None,
    ) -> None:
        """Once its write has been tried, a named or timed limit stands if it may have acted."""
        self.notice()
        sources = self.sources
        async with self._writer.acting():
            if not self.writes_left:
                await self._writer.refresh([k for k in self._keys() if k not in self._unit.values])
                self._check_budget(source, percent)
            if source == PLAIN and duration is None and sources.earlier is None:
                self.recent.note_plain(None)
                self.recent.note_held(self.recent.held)  # whatever it was, this replaces it
                self.recent.note_sending(percent)
                values = {POWER_LIMIT: percent, **(along or {})}
                await self._writer.apply(values, save=lambda: self._store(must=False))
                self._notice_held()
                return
            sources.check_room(source)
            take_back = sources.mark(source)
            await self._look()
            self._check_budget(source, percent)
            if along:
                await self._writer.apply(along)
                self._confirmed = None
            sources.put(source, percent, duration)
            try:
                if percent == sources.lowest or self._is_pending():
                    await self._send(must_store=duration is not None)
                else:
                    await self._store(must=duration is not None)
            except (NotOfferedError, NotStoredError):
                take_back()
                raise
            self._watch()

    async def withdraw(self, source: str) -> None:
        """A device that is away gets what the other sources ask when it is back."""
        if source in self.sources.claims:
            self.drop(source)
            await self._store(must=False)
            if self._is_pending():
                async with self._writer.acting():
                    await self._settle()

    def drop(self, source: str) -> None:
        """Withdraw a named source, and leave the write to `tend`."""
        if source in self.sources.claims:
            self.sources.put(source, NO_LIMIT)
            self._backoff.clear()
            self._writer.announce()

    async def read(self) -> None:
        if self._unit.online:
            await self._writer.try_refresh(self._keys())
            self.notice()

    def end_all(self) -> None:
        """End every timed and named limit, and leave the write to `tend`."""
        if self.sources.claims:
            self.sources.end_all()
            self._backoff.clear()
            self._writer.announce()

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
                await self._settle()
        except (ActionFailedError, RejectedError) as error:
            level = logging.DEBUG if self._backoff.failures > 1 else logging.WARNING
            _LOGGER.log(level, "%s keeps its power limit for now: %s", self._unit.label, error)

    def notice(self) -> None:
        """Take in what time and the last poll have brought."""
        unit, sources = self._unit, self.sources
        if (setting := unit.settings.get(POWER_LIMIT)) is None:
            return
        changed = sources.end_due()
        if not self._may_write():
            for source in sources.claims.keys() - {PLAIN}:  # nobody could withdraw them
                sources.put(source, NO_LIMIT)
        if not unit.online:
            self._backoff.clear()
        if not setting.readable:
            self._notice_absence()
        self._notice_output()
        self._notice_held()
        self._watch()
        if changed:
            self._backoff.clear()
            self._writer.announce()

    def note_written(self, keys: Collection[str]) -> None:
        """Whoever switches the limit on or off speaks for the plain source."""
        sources, held = self.sources, self._held()
        if not any(key in keys for key in self._keys()):
            return
        self.recent.note_plain(None)
        if sources.earlier is None:
            return
        switches = {key: value for key, value in held.items() if key in keys}
        if PLAIN in sources.claims:
            if all(switches.values()):
                return  # its timed limit is on, and stays so until it ends
            sources.end_timed(PLAIN)
        sources.adopt(sources.earlier | switches)
        sources.note_sending(acting_percent(held))  # which may be another source's
        self._confirmed = None

    def _watch(self) -> None:
        """Once the device is seen to hold what is asked, any change is someone else's."""
        is_new = self._confirmed is None and self._unit.settings[POWER_LIMIT].readable
        if is_new and self.sources.claims and not self._is_owed() and self._is_held():
            self._confirmed = self._held()

    def _notice_held(self) -> None:
        """One that differs from the restored copy is left for a fresh read to confirm."""
        held = self._held()
        if not self._unit.settings[POWER_LIMIT].readable:
            self.recent.note_held(acting_percent(held) if held else None)
        elif held.keys() == {*self._keys()} and not self._differs_from_store():
            self.recent.note_held(acting_percent(held))

    def _differs_from_store(self) -> bool:
        held = self._held()
        is_read = held.keys() == {*self._keys()} and self._unit.settings[POWER_LIMIT].readable
        percent = acting_percent(held)
        return is_read and (self.recent.is_foreign(percent) or self.recent.has_risen(percent))

    def _yield_to_device(self, held: LimitSettings) -> None:
        """The store is older than the device's limit, and must not end it."""
        sources, percent = self.sources, acting_percent(held)
        is_newer = percent < NO_LIMIT and self.recent.is_foreign(percent)
        if is_newer and sources.earlier is not None:
            if PLAIN in sources.claims:
                sources.end_timed(PLAIN)
            sources.adopt(held)
        # Whether a lower limit was lifted since, or lost by the device, cannot be told.
        asked = [limit for source, limit in sources.asked.items() if source != EXPORT_CONTROL]
        if is_newer or min(asked) < percent:
            self._mismatch = percent

    def _notice_absence(self) -> None:
        """What cannot be read is taken to be forgotten in silence, or in a night that we missed."""
        unit, sources, today = self._unit, self.sources, self._writer.today.isoformat()
        was_away = unit.liveness.dump() in _AWAY
        if unit.online:
            was_away = unit.identity.kind is Kind.SOLAR and "" < sources.seen_on < today
            sources.seen_on = today
        if was_away:
            unit.assumed.forget([POWER_LIMIT])
            sources.forget_plain()

    def _notice_output(self) -> None:
        """A restart between two polls shows only in the output. The limit is doubted once."""
        unit, now = self._unit, self._unit.site.uptime()
        held, output = self._held(), output_percent(unit)
        limit = acting_percent(held)
        if POWER_LIMIT not in held or output is None:
            self._compliance = LimitCompliance(PATIENCE_S)
            return
        self._compliance.take(now, output, limit)
        if not is_over_limit(output, limit):
            self._compliance, self._was_refuted = LimitCompliance(PATIENCE_S), False
        elif self._compliance.has_failed and not self._was_refuted:
            self._was_refuted = True
            unit.assumed.forget([POWER_LIMIT])
            unit.values.doubt(held.keys() & unit.values.keys())

    def _check_budget(self, source: str, percent: float) -> None:
        """With no write left, a source that asks for more is withdrawn, which needs none."""
        if self.writes_left or percent == NO_LIMIT:
            return
        sources, held = self.sources, self._held()
        asked = self.by_source
        lowest = min([percent, *(limit for name, limit in asked.items() if name != source)])
        if lowest == acting_percent(held) and self._writer.seems_held(held):
            return
        present = asked.get(source, NO_LIMIT)
        if not held and sources.earlier is None:  # it may hold a limit that we have lost track of
            present = output_percent(self._unit) or 0
        if percent > present:
            sources.begin(held or {POWER_LIMIT: NO_LIMIT})
            if not held:
                sources.note_sending(present)
            if source in sources.claims and sources.untimed(source) >= percent:
                sources.end_timed(source)
            else:
                sources.put(source, NO_LIMIT)
            self._backoff.clear()
        self._writer.check_spent(POWER_LIMIT)

    def _is_pending(self) -> bool:
        sources = self.sources
        if not self._unit.online or not self._keys():
            return False
        if self._differs_from_store():
            return True
        if sources.earlier is None:
            return False
        if self._is_owed():
            return True
        if self._is_held():
            return not sources.claims  # only the record is left to close
        return self._may_write() and self.writes_left > 0

    def _is_held(self) -> bool:
        held, target = self._held(), self.sources.target
        is_known = held.keys() == {*self._keys()} and self._writer.seems_held(target)
        return is_known and acting_percent(held) == acting_percent(target)

    def _is_owed(self) -> bool:
        return self.sources.end_is_owed or self.sources.lowest > self.sources.lowest_sent

    def _may_write(self) -> bool:
        return self._unit.settings[POWER_LIMIT].access <= self._writer.policy.access

    async def _settle(self) -> None:
        if not self._is_pending():  # another caller may have gone first
            return
        await self._look()
        if self._is_held():
            self._note_held(self.sources.target)
        elif self._is_pending():
            await self._send()

    async def _look(self) -> None:
        try:
            await self._writer.refresh(self._keys())
            is_adopted = self.sources.earlier is None or self._differs_from_store()
            if is_adopted and self._unit.values.get(POWER_LIMIT) == 0:
                await self._confirm_zero()
            held = self._held()
            if self._unit.settings[POWER_LIMIT].readable and POWER_LIMIT not in held:
                raise BadReplyError("it gives no power limit")
        except Exception:
            self._backoff.fail()
            raise
        if self._differs_from_store():
            self._yield_to_device(held)
        self.recent.note_held(acting_percent(held) if held else None)
        if self.sources.earlier is not None and self._confirmed not in (None, held):
            self.sources.adopt(held)
        self.sources.begin(held or {POWER_LIMIT: NO_LIMIT})
        if self._confirmed is not None:
            self._confirmed = held

    async def _confirm_zero(self) -> None:
        """A starting device answers with zeros, and this one would be written back later."""
        self._unit.let_lapse([POWER_LIMIT])
        self._unit.values.doubt([POWER_LIMIT])
        await self._writer.refresh([OUTPUT])
        await self._writer.refresh([POWER_LIMIT])

    async def _store(self, *, must: bool) -> None:
        if self._save is not None:
            with suppress(*([] if must else [NotStoredError])):
                await self._save()

    async def _send(self, *, must_store: bool = False) -> None:
        target = self.sources.target
        owed = self._is_owed() or acting_percent(target) == NO_LIMIT
        self._confirmed = None
        self.sources.note_sending(self.sources.lowest)
        self.recent.note_sending(acting_percent(target))
        try:
            await self._writer.apply(target, owed=owed, save=lambda: self._store(must=must_store))
        except Exception:
            self._backoff.fail()
            raise
        self._note_held(target)

    def _note_held(self, target: LimitSettings) -> None:
        self.sources.note_held(target)
        self.recent.note_plain(None if self.is_needed else target)
        self._notice_held()
        self._backoff.clear()
        self._compliance = LimitCompliance(PATIENCE_S)
        is_watched = self.sources.earlier and self._unit.settings[POWER_LIMIT].readable
        self._confirmed = self._held() if is_watched else None

    def _keys(self) -> list[str]:
        setting = self._unit.settings.get(POWER_LIMIT)
        return [setting.key, *dict(setting.implies)] if setting else []

    def _held(self) -> LimitSettings:
        values = {key: self._unit.value(key) for key in self._keys()}
        return {key: value for key, value in values.items() if isinstance(value, int | float | str)}
