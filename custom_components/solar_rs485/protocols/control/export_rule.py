"""Decides when export control writes a new power limit, given the write budget. No I/O.

Every limit that would have suited a recent moment is a candidate, and is credited with the energy
that it would have saved since. The best is written once it has saved the price of a write, which
rises as writes run short. So a kettle is followed, and a thermostat that ticks is sat out.
"""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

from .limit_compliance import NO_LIMIT, may_be_held_back

IMPORT_WEIGHT: Final = 1.5  # a unit bought for want of sun costs more than one given away
PRICE_WH: Final = 200.0  # of a write, where one is left for each hour of sun
LEAST_PRICE_WH: Final = 0.5
LONGEST_WANT_H: Final = 0.03  # at rated power: the most that a rise, or the first limit, costs
MOST_CANDIDATES: Final = 40


class Output(NamedTuple):
    """One inverter's rating, and its output in percent of that."""

    rated_w: float
    percent: float


def price_of_write(writes_left: int, sun_hours_left: float) -> float:
    """In Wh. The square makes a busy morning dearer fast enough to leave writes for the evening."""
    return max(LEAST_PRICE_WH, PRICE_WH * (sun_hours_left / max(writes_left, 1)) ** 2)


class ExportRule:
    """All inverters get the same percentage, which shares the limit by rating."""

    def __init__(self) -> None:
        self.limit: float = NO_LIMIT
        self._saved_wh: dict[float, float] = {}
        self._suitable: list[float] = []
        self._rated_w = 0.0
        self._has_begun = False

    def start_from(self, limit: float) -> None:
        self.limit, self._saved_wh, self._suitable = limit, {}, []
        self._has_begun = True

    def observe(
        self, outputs: Sequence[Output], excesses_w: Sequence[float], seconds: float, step: float
    ) -> None:
        """An excess is the export beyond what is allowed, and negative where there is room.

        With several, a limit is credited with what it saves on average.
        """
        cheapest_w = sorted(excesses_w)[int(len(excesses_w) / (1 + IMPORT_WEIGHT))]
        cost_w = _mean_cost(excesses_w, 0)
        self._rated_w = sum(output.rated_w for output in outputs)
        for limit in self._limits_around(outputs, cheapest_w, step):
            self._saved_wh.setdefault(limit, 0.0)
        saved_wh, self._suitable = {}, []
        for limit, earlier_wh in self._saved_wh.items():
            saving_w = cost_w - _mean_cost(excesses_w, self._change_w(outputs, limit))
            if (total_wh := earlier_wh + saving_w * seconds / 3600) > 0:
                saved_wh[limit] = total_wh
                if saving_w > 0:
                    self._suitable.append(limit)
        if len(saved_wh) > MOST_CANDIDATES:
            for limit in sorted(saved_wh, key=saved_wh.__getitem__)[:-MOST_CANDIDATES]:
                if limit not in self._suitable:
                    del saved_wh[limit]
        self._saved_wh = saved_wh

    def choose(self, price_wh: float) -> float | None:
        """Return a limit that has earned its write, and that would still be better now."""
        if not self._suitable:
            return None
        best = max(self._suitable, key=self._saved_wh.__getitem__)
        if best > self.limit or not self._has_begun:
            price_wh = min(price_wh, LONGEST_WANT_H * self._rated_w)
        return best if self._saved_wh[best] >= price_wh else None

    def _change_w(self, outputs: Sequence[Output], limit: float) -> float:
        """How much sun is held back cannot be seen, so a rise is taken to find enough."""
        change_w = 0.0
        for rated_w, percent in outputs:
            if limit < self.limit:
                present = min(percent, self.limit) if self.limit < NO_LIMIT else percent
                change_w += rated_w * min(0.0, limit - present)
            elif may_be_held_back(percent, self.limit):
                change_w += rated_w * (limit - self.limit)
        return change_w / 100

    def _limits_around(
        self, outputs: Sequence[Output], excess_w: float, step: float
    ) -> tuple[float, float]:
        """Return the two steps between which the excess would be zero."""
        low, high = 0, math.ceil(NO_LIMIT / step)
        while high - low > 1:
            middle = (low + high) // 2
            if excess_w + self._change_w(outputs, middle * step) > 0:
                high = middle
            else:
                low = middle
        return round(low * step, 6), min(round(high * step, 6), NO_LIMIT)


def _mean_cost(excesses_w: Sequence[float], change_w: float) -> float:
    return sum(_cost(excess_w + change_w) for excess_w in excesses_w) / len(excesses_w)


def _cost(excess_w: float) -> float:
    return excess_w if excess_w > 0 else -IMPORT_WEIGHT * excess_w
