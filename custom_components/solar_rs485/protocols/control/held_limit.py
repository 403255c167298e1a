"""The one record of the power limit that a device holds, and of how sure that is."""

from dataclasses import dataclass
from typing import Final

from ..model import POWER_LIMIT, Kind
from ..monitor.liveness import Connection
from .limit_compliance import NO_LIMIT, OUTPUT, LimitCompliance, is_over_limit, output_percent
from .limit_sources import LimitSettings, acting_percent
from .writer import Writer

PATIENCE_S: Final = 120.0  # an output that stays over the limit for longer refutes it
RECENT_S: Final = 600.0
_AWAY: Final = (Connection.ASLEEP, Connection.NO_RESPONSE)


@dataclass(frozen=True, slots=True)
class StoredLimit:
    """What a stored copy knows of it. After a start, that tells our limit from a newer one."""

    held: float | None
    percents: list[float] | None
    """All that may be ours. None in a copy that may be behind, as any may then be."""
    plain: dict[str, bool | float | str] | None
    """In such a copy: where a limit that was not stored in time is to end."""


class HeldLimit:
    """The unit has the latest reading, or what is assumed where the limit cannot be read."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._unit = writer.unit
        self.last_percent: float | None = None
        """As last known, also while the device is away."""
        self.least: float = NO_LIMIT
        """The lowest that it may hold, as a write that failed may have acted."""
        self.seen_on = ""
        """The last day on which the device answered."""
        self.restored: StoredLimit | None = None
        """Until the device has been compared with it."""
        self._ours: LimitSettings | None = None
        self._noted_at: dict[float, float] = {}
        self._compliance = LimitCompliance(PATIENCE_S)
        self._was_refuted = False

    @property
    def keys(self) -> list[str]:
        setting = self._unit.settings.get(POWER_LIMIT)
        return [setting.key, *dict(setting.implies)] if setting else []

    @property
    def is_readable(self) -> bool:
        return POWER_LIMIT in self._unit.settings and self._unit.settings[POWER_LIMIT].readable

    @property
    def settings(self) -> LimitSettings:
        values = {key: self._unit.value(key) for key in self.keys}
        return {key: value for key, value in values.items() if isinstance(value, int | float | str)}

    @property
    def percent(self) -> float:
        """What acts. A limit that is not known counts as none."""
        return acting_percent(self.settings)

    @property
    def certain_percent(self) -> float | None:
        held = self.settings
        is_certain = held.keys() == {*self.keys} and self._writer.seems_held(held)
        return acting_percent(held) if is_certain else None

    @property
    def is_refuted(self) -> bool:
        """The output has stayed over it, so that one that cannot be read is no longer assumed."""
        return self._was_refuted

    @property
    def was_changed_by_others(self) -> bool:
        return self._ours not in (None, self.settings)

    @property
    def is_newer_than_store(self) -> bool:
        """A copy that was made before the limit had been read knows of no limit as ours."""
        copy, percent = self.restored, self._read_percent
        if copy is None or copy.held is None or copy.percents is None or percent is None:
            return False
        return percent not in copy.percents

    @property
    def differs_from_store(self) -> bool:
        copy, percent = self.restored, self._read_percent
        if copy is None or copy.held is None or percent is None:
            return False
        return percent > copy.held or self.is_newer_than_store

    @property
    def _read_percent(self) -> float | None:
        held = self.settings
        return acting_percent(held) if self.is_readable and held.keys() == {*self.keys} else None

    def is_at(self, target: LimitSettings) -> bool:
        is_known = self.settings.keys() == {*self.keys} and self._writer.seems_held(target)
        return is_known and self.percent == acting_percent(target)

    async def read(self, *, confirm_zero: bool) -> None:
        """A starting device answers with zeros, and such a limit would be written back later."""
        await self._writer.refresh(self.keys)
        if (confirm_zero or self.differs_from_store) and self._unit.values.get(POWER_LIMIT) == 0:
            self._unit.let_lapse([POWER_LIMIT])
            self._unit.values.doubt([POWER_LIMIT])
            await self._writer.refresh([OUTPUT])
            await self._writer.refresh([POWER_LIMIT])

    def take_poll(self) -> bool:
        """Returns whether the device is taken to have forgotten its limit."""
        has_forgotten = not self.is_readable and self._was_away()
        if has_forgotten:
            self._unit.assumed.forget([POWER_LIMIT])
        self._check_output()
        is_known = not self.is_readable or self._read_percent is not None
        if is_known and not self.differs_from_store:  # which a fresh read must confirm
            self.accept()
        return has_forgotten

    def accept(self) -> None:
        """Take what is known now as the limit."""
        percent = self.percent if self.settings else None
        if self.last_percent is not None and self.last_percent != percent:
            self._noted_at[self.last_percent] = self._unit.site.uptime()
        self.restored, self.last_percent = None, percent

    def note_sending(self, percent: float) -> None:
        self.restored, self._ours, self.least = None, None, min(self.least, percent)
        self._noted_at[percent] = self._unit.site.uptime()

    def note_settled(self, percent: float) -> None:
        """It holds this, and nothing lower."""
        self.least, self._compliance = percent, LimitCompliance(PATIENCE_S)

    def watch(self, *, is_ours: bool) -> None:
        """While it is ours, any change is someone else's. After a crash that is not known."""
        self._ours = self.settings if is_ours and self.is_readable else None

    @property
    def is_watched(self) -> bool:
        return self._ours is not None

    def recent_percents(self) -> set[float]:
        since = self._unit.site.uptime() - RECENT_S
        self._noted_at = {percent: at for percent, at in self._noted_at.items() if at > since}
        return {*self._noted_at, *([] if self.last_percent is None else [self.last_percent])}

    def resume(self, *, least: float, seen_on: str) -> None:
        self.least, self.seen_on = least, seen_on

    def resume_from(self, copy: StoredLimit) -> None:
        self.restored, self.last_percent = copy, copy.held

    def _was_away(self) -> bool:
        """In a silence, or in a night that we missed."""
        unit, today = self._unit, self._writer.today.isoformat()
        if not unit.online:
            return unit.liveness.dump() in _AWAY
        seen_on, self.seen_on = self.seen_on, today
        return unit.identity.kind is Kind.SOLAR and "" < seen_on < today

    def _check_output(self) -> None:
        """A restart between two polls shows only in the output. The limit is doubted once."""
        unit, held, output = self._unit, self.settings, output_percent(self._unit)
        if POWER_LIMIT not in held or output is None:
            self._compliance = LimitCompliance(PATIENCE_S)
            return
        self._compliance.take(unit.site.uptime(), output, self.percent)
        if not is_over_limit(output, self.percent):
            self._compliance, self._was_refuted = LimitCompliance(PATIENCE_S), False
        elif self._compliance.has_failed and not self._was_refuted:
            self._was_refuted = True
            unit.assumed.forget([POWER_LIMIT])
            unit.values.doubt(held.keys() & unit.values.keys())
