"""Two measures of a share that the seasons do not move: under cloud, and in the same month.

Levels are natural logarithms, as in `relative_yield`.
"""

import math
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Final, Self

DECLINE: Final = math.log(0.88)
DECLINING_MONTHS: Final = 2
LEAST_DAYS: Final = 6  # of a month
_OVERCAST_RATE: Final = 0.15
_CLEAR_KEPT: Final = 0.998  # from one day to the next
_MOST_SURPRISE: Final = 0.1


@dataclass(slots=True)
class LongTerm:
    """Of one input or inverter. A month's level is that of its first year, and follows no loss."""

    clear_w: float = 0.0
    """What it would give under a high and clear sun, by its best middays in any season."""
    overcast: float | None = None
    """Its level under a sky without direct sun, where neither tilt nor shade matters."""
    is_low_under_cloud: bool = False
    """On the last such day since its sunny days have been low."""
    is_low_in_season: bool = False
    """On its last sunny day, against the same month. The seasons can feign a recovery."""
    months: dict[int, float] = field(default_factory=dict)
    month: int | None = None
    levels: list[float] = field(default_factory=list)
    """Of this month's days."""
    declines: list[float] = field(default_factory=list)
    """How far the last judged months, in a row, lay below their usual level."""

    def copy(self) -> Self:
        return replace(self, months={**self.months}, levels=[*self.levels])

    def learn_clear(self, watts: float) -> None:
        """Junk must not make all later days look overcast."""
        self.clear_w = max(_CLEAR_KEPT * self.clear_w, min(watts, 2 * self.clear_w or watts))

    def learn_overcast(self, level: float) -> None:
        if self.overcast is None:
            self.overcast = level
        surprise = max(-_MOST_SURPRISE, min(level - self.overcast, _MOST_SURPRISE))
        self.overcast += _OVERCAST_RATE * surprise

    def turn_month(self, month: int) -> float | None:
        """Return the level of a decline that has lasted, once."""
        ended, levels = self.month, self.levels
        if month == ended:
            return None
        self.month, self.levels = month, []
        if ended is None or len(levels) < LEAST_DAYS:
            return None
        change = median(levels) - self.months.setdefault(ended, median(levels))
        self.declines = [*self.declines, change] if change < DECLINE else []
        if len(self.declines) < DECLINING_MONTHS:
            return None
        declines, self.declines = self.declines, []
        return max(declines)
