"""Notices an inverter that a forgotten power limit has all but stopped for a whole day of light."""

from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model.stored import checked
from ..monitor.bus_unit import Unit
from ..monitor.sun import DAY_S
from .limit_compliance import NO_LIMIT, is_over_limit, output_percent
from .limiter import Limiter

LOW_PERCENT: Final = 10
WHOLE_DAY: Final = 0.9  # of its light, so that it is told before the inverter sleeps
_STEP_S: Final = 600


@dataclass(frozen=True, slots=True)
class _Held:
    percent: float
    since: float


class LowLimit:
    """A limit that cannot be read may outlast the night, so it counts until the output passes it."""

    def __init__(self, unit: Unit, limiter: Limiter) -> None:
        self._unit, self._limiter = unit, limiter
        self._held: _Held | None = None

    @property
    def forgotten_percent(self) -> float | None:
        if (held := self._held) is None:
            return None
        now, site = self._now(), self._unit.site
        if now - held.since < DAY_S:
            whole_h = site.sun_hours(now - DAY_S + _STEP_S, now)
            if site.sun_hours(held.since, now) <= WHOLE_DAY * whole_h:
                return None
        return held.percent

    def take(self) -> None:
        """Call after each poll and each write."""
        held, output = self._held, output_percent(self._unit)
        if (percent := self._limiter.acknowledged_percent) is None:
            percent = held.percent if held else NO_LIMIT
        if percent >= LOW_PERCENT or (output is not None and is_over_limit(output, percent)):
            self._held = None
        elif held is None or held.percent != percent or held.since > self._now():
            self._held = _Held(percent, min(held.since, self._now()) if held else self._now())

    def note_call(self, percent: float) -> None:
        """Someone still wants it that low."""
        if self._held and percent <= self._held.percent:
            self._held = _Held(self._held.percent, self._now())

    def forget(self) -> None:
        self._held = None

    def dump(self) -> dict[str, float] | None:
        return asdict(self._held) if self._held else None

    def restore(self, stored: Any) -> None:
        self._held = checked(_Held | None, stored)

    def _now(self) -> float:
        """In steps, so that the sums of sun are cached."""
        return self._unit.clock.now().timestamp() // _STEP_S * _STEP_S
