"""Whether the output follows the power limit, or the "off", that an inverter has acknowledged."""

import math
from typing import Final

from ..model import POWER_LIMIT, SWITCHED_ON
from .limit_compliance import NO_LIMIT, OUTPUT, is_over_limit, is_running, output_percent
from .limiter import Limiter
from .writer import Writer

PATIENCE_S: Final = 660.0  # some come down by only a tenth of their rating a minute
LOOK_S: Final = 120.0  # polls may be an hour apart


class LimitEffect:
    """Time over the limit counts against it and time within it for it, so that no cloud decides.

    Export control judges its own limit, as it can make up for an output that is a little off.
    """

    def __init__(self, writer: Writer, limiter: Limiter) -> None:
        self._writer, self._unit, self._limiter = writer, writer.unit, limiter
        self.is_ignored = False
        self._limit: float = NO_LIMIT
        self._over_s = 0.0
        self._taken_at = 0.0
        self._read_due_at = math.inf

    @property
    def percent(self) -> float:
        """What the output is to stay within."""
        return 0 if self._unit.value(SWITCHED_ON) is False else self._limit

    @property
    def due_in_s(self) -> float | None:
        return None if self._read_due_at == math.inf else self._read_due_at - self._uptime()

    def refutes(self, key: str) -> bool:
        """Whether that setting is not to be shown as acting."""
        if not self.is_ignored:
            return False
        if key == SWITCHED_ON:
            return self._unit.value(key) is False
        return key == POWER_LIMIT and (self._limit == self.percent or self._is_over(self._limit))

    def take(self) -> None:
        """Call after each poll and each write."""
        limiter, now = self._limiter, self._uptime()
        seconds, self._taken_at = now - self._taken_at, now
        if (limit := limiter.acknowledged_percent) is not None:
            self._limit = limit
        elif not (self._unit.online and limiter.held.is_refuted):
            self._limit = NO_LIMIT
        if not (is_over := self._is_over(self.percent)):
            self._over_s = max(self._over_s - seconds, 0) if self.percent < NO_LIMIT else 0
        elif self._read_due_at < math.inf or self.is_ignored:
            self._over_s = min(self._over_s + seconds, PATIENCE_S)
        self.is_ignored = self._over_s > 0 if self.is_ignored else self._over_s == PATIENCE_S
        is_in_doubt = is_over and not self.is_ignored
        self._read_due_at = min(self._read_due_at, now + LOOK_S) if is_in_doubt else math.inf

    async def read_if_due(self) -> None:
        """The settings too, as someone may have changed them on the inverter."""
        if self._uptime() >= self._read_due_at:
            self._read_due_at = self._uptime() + LOOK_S
            await self._writer.try_refresh([OUTPUT, SWITCHED_ON, *self._limiter.held.keys])
            self._limiter.notice()
            self._writer.announce()

    def _uptime(self) -> float:
        return self._unit.site.uptime()

    def _is_over(self, percent: float) -> bool:
        if (output := output_percent(self._unit)) is not None:
            return is_over_limit(output, percent)
        return percent == 0 and is_running(self._unit)
