"""Finds a meter that is minutes late, and so seems to answer each write with an earlier one's."""

from collections import deque
from typing import Final

from .meter_reports import SLOWEST_S, STEP_S
from .meter_response import Balance

_SPAN: Final = round(60 / STEP_S)  # steps over which a change is taken
_LAGS: Final = range(0, round(600 / STEP_S), 2)
_KEPT: Final = 1 - STEP_S / 1800
_CLEARLY: Final = 0.75


class MeterLateness:
    """The load is the import plus the output. At the true lag, our writes leave no trace in it."""

    def __init__(self) -> None:
        self._balances: deque[Balance] = deque(maxlen=_SPAN + 1)
        self._rises_w: deque[float] = deque([0.0] * _LAGS.stop, maxlen=_LAGS.stop)
        """Of the output, the latest first."""
        self._traces_w = [0.0] * len(_LAGS)
        self._moves_w = 0.0
        """Of the meter alone. The true lag explains some of them."""

    def take(self, balance: Balance) -> None:
        """Call at each step."""
        self._balances.append(balance)
        before = self._balances[0]
        supply_w = balance.output_w + balance.discharge_w
        self._rises_w.appendleft(supply_w - before.output_w - before.discharge_w)
        rise_w, rises_w = balance.import_w - before.import_w, list(self._rises_w)[:: _LAGS.step]
        self._moves_w = _KEPT * self._moves_w + abs(rise_w)
        self._traces_w = [
            _KEPT * trace_w + abs(rise_w + own_w)
            for trace_w, own_w in zip(self._traces_w, rises_w, strict=True)
        ]

    def is_too_late(self, rated_w: float) -> bool:
        """By as much as one change of the whole rating leaves, so that no load can feign it."""
        first_late = round(SLOWEST_S / STEP_S / _LAGS.step) + 1
        prompt_w, late_w = min(self._traces_w[:first_late]), min(self._traces_w[first_late:])
        other_w = min(prompt_w, self._moves_w)
        return late_w < _CLEARLY * other_w and other_w - late_w > _SPAN * rated_w
