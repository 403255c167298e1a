"""What an inverter's output says about its power limit. Both are in percent of its rating."""

from typing import Final

from ..model import Kind
from ..monitor.bus_unit import Unit

OUTPUT: Final = "ac_power"
NO_LIMIT: Final = 100
_RUNNING_W: Final = 200.0
_SLACK: Final = 2.0
_SLACK_SHARE: Final = 0.1  # some take the percentage of a highest power above their rating


def output_percent(unit: Unit) -> float | None:
    """None also for a hybrid, whose output follows its battery."""
    power_w, identity = unit.values.number(OUTPUT), unit.identity
    if power_w is None or not identity.rated_power_w or identity.kind is not Kind.SOLAR:
        return None
    return 100 * power_w / identity.rated_power_w


def is_running(unit: Unit) -> bool:
    """Whether it is over a limit of 0 %, which needs no rating."""
    return unit.identity.kind is Kind.SOLAR and (unit.values.number(OUTPUT) or 0) > _RUNNING_W


def is_over_limit(output: float, limit: float) -> bool:
    return limit < NO_LIMIT and output > limit * (1 + _SLACK_SHARE) + _SLACK


def is_at_limit(output: float, limit: float) -> bool:
    return abs(output - limit) <= _SLACK


def may_be_held_back(output: float, limit: float) -> bool:
    return limit < NO_LIMIT and output >= limit * (1 - _SLACK_SHARE) - _SLACK


class LimitCompliance:
    """An inverter may be slow, as long as it keeps coming down."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self.has_failed = False
        self._lowest: tuple[float, float] | None = None

    def take(self, now: float, output: float, limit: float) -> None:
        if not is_over_limit(output, limit):
            self._lowest = None
        elif self._lowest is None or output < self._lowest[1] - _SLACK:
            self._lowest = now, output
        elif now - self._lowest[0] >= self._patience_s:
            self.has_failed = True
