"""What an inverter's output says about its power limit. Both are in percent of its rating."""

from typing import Final

from ..model import Kind
from ..monitor.unit import Unit

OUTPUT: Final = "ac_power"
NO_LIMIT: Final = 100
_SLACK: Final = 2.0
_SLACK_SHARE: Final = 0.1  # some take the percentage of a highest power above their rating


def output_percent(unit: Unit) -> float | None:
    """None also for a hybrid, whose output follows its battery."""
    power_w, identity = unit.values.number(OUTPUT), unit.identity
    if power_w is None or not identity.rated_power_w or identity.kind is not Kind.SOLAR:
        return None
    return 100 * power_w / identity.rated_power_w


def is_over_limit(output: float, limit: float) -> bool:
    return limit < NO_LIMIT and output > limit * (1 + _SLACK_SHARE) + _SLACK


def is_at_limit(output: float, limit: float) -> bool:
    return abs(output - limit) <= _SLACK


def may_be_held_back(output: float, limit: float) -> bool:
    return limit < NO_LIMIT and output >= limit * (1 - _SLACK_SHARE) - _SLACK
