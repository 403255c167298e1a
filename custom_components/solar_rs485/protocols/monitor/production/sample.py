"""Takes production samples from an inverter's readings, and detects unusable ones."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Final, NamedTuple

from ...model import POWER_LIMIT, SWITCHED_ON, Fault, Identity, Kind, Severity, Value

FIRST_STRING: Final = 100
"""A string that is measured apart from its input has this number plus its own."""
_SOURCE: Final = re.compile(r"pv(\d+)_power|string(\d+)_current")
_STRING_V: Final = 600.0  # only shares matter, so any likely voltage will do
_RESTRAINT_FLAGS: Final = ("derating_active", "export_limit_active")
_RESTRAINT_KEYS: Final = frozenset(
    {POWER_LIMIT, *_RESTRAINT_FLAGS, "export_limit", "export_limit_enabled"}
)
_STOPPED: Final = frozenset({"shutdown", "service", "bootloader"})  # a dusk may be `shutting_down`
_PRODUCING: Final = frozenset({"on_grid", "running"})
_NEAR: Final = 0.95  # of a ceiling
_LEAST_RATING: Final = 0.85  # of the peak, which is measured at the inputs
_FULL_BATTERY: Final = 95  # %; charging tapers off before 100
_METER_PLAY_W: Final = 200.0
_OWN_USE: Final = 0.015  # of the peak
_EFFICIENCY: Final = 0.97
MOST_OF_RATING: Final = 2.0  # more is junk
IDLE_W: Final = 5.0
_MOST_W: Final = 250_000.0


class Sample(NamedTuple):
    """One look at an inverter that answers."""

    power_w: float | None
    """What it feeds in, or for a hybrid what its panels give. None if unread or junk."""
    yield_w: float
    """What peers are compared by."""
    inputs_w: dict[int, float]
    is_held_back: bool
    """Something other than the light may be setting its power."""
    is_stopped: bool
    """It was told to make nothing."""
    is_switched_off: bool
    """It may be taken off the line next. A limit of 0 % is no reason for silence."""
    has_fault: bool
    claims_production: bool
    """It says that it feeds in. In the dark it would wait, unless it is a hybrid."""


class Sampler:
    """Knows where one device keeps what the watch needs."""

    def __init__(self, identity: Identity, keys: Iterable[str]) -> None:
        self.is_hybrid = identity.kind is Kind.HYBRID
        self._rated_w = identity.rated_power_w
        self._most_w = MOST_OF_RATING * self._rated_w if self._rated_w else _MOST_W
        keys = set(keys)
        self.sources = {
            int(match[1] or FIRST_STRING + int(match[2])): key
            for key in sorted(keys)
            if (match := _SOURCE.fullmatch(key))
        }
        """The key of each input and string, by its number."""
        self.keys = {*self.sources.values(), *(_RESTRAINT_KEYS & keys)}
        """What must be read besides the power and the status."""

    @property
    def comparable(self) -> dict[int, str]:
        """The name, such as `pv2`, of each input or string that is not the only one."""
        return {
            number: key.rpartition("_")[0]
            for number, key in self.sources.items()
            if sum(are_alike(number, other) for other in self.sources) > 1
        }

    def take(
        self, value: Callable[[str], Value], faults: Collection[Fault], peak_w: float
    ) -> Sample:
        """`peak_w` stands in for a rating that the device does not give."""
        output_w, status, limit = as_number(value("ac_power")), value("status"), value(POWER_LIMIT)
        power_w = as_number(value("pv_power")) if self.is_hybrid else output_w
        if power_w is not None and abs(power_w) > self._most_w:
            power_w = None
        ceiling_w = self._rated_w
        if isinstance(limit, int | float) and limit < 100:
            ceiling_w = (self._rated_w or _LEAST_RATING * peak_w) * limit / 100
        is_held_back = (
            (ceiling_w is not None and (output_w or 0) >= _NEAR * ceiling_w)
            or status == "derating"
            or any(map(value, _RESTRAINT_FLAGS))
            or any(fault.key == "derating" for fault in faults)
            or (self.is_hybrid and _has_no_outlet(value))
        )
        inputs_w = self._inputs(value, power_w)
        is_off = status in _STOPPED or (value(SWITCHED_ON) is False and not output_w)
        return Sample(
            power_w,
            self._yield_w(power_w or 0, inputs_w, peak_w),
            inputs_w,
            is_held_back,
            is_stopped=is_off or limit == 0,
            is_switched_off=is_off,
            has_fault=any(fault.severity is Severity.FAULT for fault in faults),
            claims_production=status in _PRODUCING and not self.is_hybrid,
        )

    def _yield_w(self, power_w: float, inputs_w: dict[int, float], peak_w: float) -> float:
        """Its inputs' sum, as far as its output bears that out.

        The output alone would not do: in dim light it depends on what each make uses itself.
        """
        most_w = (power_w + _OWN_USE * peak_w) / _EFFICIENCY
        sum_w = sum(watts for number, watts in inputs_w.items() if number < FIRST_STRING)
        return min(sum_w, most_w) if sum_w >= _NEAR * power_w else most_w

    def _inputs(self, value: Callable[[str], Value], power_w: float | None) -> dict[int, float]:
        """No input gives much more than the whole inverter."""
        if power_w is None:
            return {}
        inputs_w, most_w = {}, 2 * max(power_w, 0) + _METER_PLAY_W
        for number, key in self.sources.items():
            if (reading := as_number(value(key))) is not None:
                watts = reading * _STRING_V if number > FIRST_STRING else reading
                if abs(watts) <= most_w:
                    inputs_w[number] = max(watts, 0)
        return inputs_w


def are_alike(one: int, other: int) -> bool:
    """Inputs are compared with inputs, and strings with strings."""
    return (one > FIRST_STRING) == (other > FIRST_STRING)


def _has_no_outlet(value: Callable[[str], Value]) -> bool:
    """Whether a hybrid may be throttling its panels, as battery and grid take no more."""
    if value("status") == "off_grid":
        return True
    export_w, is_limited = -(as_number(value("grid_power")) or 0), value("export_limit_enabled")
    if is_limited:
        at_limit = export_w >= (as_number(value("export_limit")) or 0) - _METER_PLAY_W
        return at_limit and (as_number(value("battery_power")) or 0) <= 0
    exports_freely = is_limited is not None and export_w > _METER_PLAY_W
    return (as_number(value("battery_soc")) or 0) >= _FULL_BATTERY and not exports_freely


def as_number(value: Value) -> float | None:
    return value if isinstance(value, int | float) else None
