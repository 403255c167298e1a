"""Notices an inverter that a forgotten power limit has all but stopped for a whole day of light."""

from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model.stored import checked
from ..monitor.bus_unit import Unit
from ..monitor.sun import DAY_S
from .limit_compliance import is_over_limit, is_running, output_percent
from .limit_sources import EXPORT_CONTROL, PLAIN
from .limiter import Limiter

LOW_PERCENT: Final = 10
WHOLE_DAY: Final = 0.9  # of its light, so that it is told before the inverter sleeps
_PLAY: Final = 0.5
_STEP_S: Final = 600


@dataclass(frozen=True, slots=True)
class _Held:
    percent: float
    since: float


class LowLimit:
    """Each source has its own time, or one that speaks would hide one that is gone."""

    def __init__(self, unit: Unit, limiter: Limiter) -> None:
        self._unit, self._limiter = unit, limiter
        self._held: dict[str, _Held] = {}
        self._is_doubted = False

    @property
    def forgotten_percent(self) -> float | None:
        old = (held.percent for held in self._held.values() if self._has_had_a_day(held.since))
        return None if self._is_doubted else min(old, default=None)

    def take(self) -> None:
        """Call after each poll and each write."""
        low = self._low_limits()
        if low:
            self._is_doubted = False
        elif (plain := self._held.get(PLAIN)) and self._may_still_hold(plain.percent):
            return
        now = self._now() if low else 0
        since = {source: min(held.since, now) for source, held in self._held.items()}
        self._held = {source: _Held(low[source], since.get(source, now)) for source in low}

    def note_call(self, source: str) -> None:
        self._held.pop(source, None)

    def forget(self) -> None:
        self._held = {}

    def dump(self) -> dict[str, Any]:
        return {source: asdict(held) for source, held in self._held.items()}

    def restore(self, stored: Any) -> None:
        self._held, self._is_doubted = checked(dict[str, _Held], stored), True

    def _low_limits(self) -> dict[str, float]:
        """One that the device holds although no source asks for it counts as the plain one."""
        limiter, output = self._limiter, output_percent(self._unit)
        asked = limiter.by_source if limiter.is_needed else {PLAIN: limiter.plain_percent}
        asked = {source: limit for source, limit in asked.items() if source != EXPORT_CONTROL}
        if (held := limiter.acknowledged_percent) is not None and held < LOW_PERCENT:
            asked = asked if min(asked.values(), default=LOW_PERCENT) <= held else {PLAIN: held}
        return {
            source: limit
            for source, limit in asked.items()
            if limit < LOW_PERCENT and (output is None or not is_over_limit(output, limit))
        }

    def _may_still_hold(self, percent: float) -> bool:
        """A limit that cannot be read may outlast the night. Only the output can tell."""
        unit, output = self._unit, output_percent(self._unit)
        if self._limiter.held.is_readable or self._limiter.acknowledged_percent is not None:
            return False
        if not unit.online or not unit.site.is_full_day():
            self._is_doubted |= self.forgotten_percent is None
            return output is None or output <= percent + _PLAY
        self._is_doubted = output is None or output < percent - _PLAY
        return not is_running(unit) if output is None else output <= percent + _PLAY

    def _has_had_a_day(self, since: float) -> bool:
        now, site = self._now(), self._unit.site
        if now - since >= DAY_S:
            return True
        return site.sun_hours(since, now) > WHOLE_DAY * site.sun_hours(now - DAY_S + _STEP_S, now)

    def _now(self) -> float:
        """In steps, so that the sums of sun are cached."""
        return self._unit.clock.now().timestamp() // _STEP_S * _STEP_S
