"""The registers that are written: tables 9 to 14 and 16 of the vendor's protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Final, cast, override

from ...model import Access, Command, Setting, Value
from ...model import Quantity as Q  # noqa: N817
from ...wire import modbus
from ...wire.modbus import Words
from . import blocks
from .tables import MODE, signed_count

_ON_OFF_COMMAND: Final = 0x0700
_ON: Final = 0x5555
_OFF: Final = 0x7777
_IS_ON_BY_MODE: Final = {0: True, 1: True, 2: True, 3: True, 4: False}
_LEVELS: Final = (1, 2, 3)
_LONGEST_S: Final = 327.67
_HIGHEST_V: Final = 3276.7
_HIGHEST_TRIP_HZ: Final = {50: 55, 60: 66}


@dataclass(frozen=True)
class Register(Setting):
    """A setting that is one signed register."""

    register: int

    @property
    def registers(self) -> range:
        """Where it is read."""
        return range(self.register, self.register + 1)

    def value(self, words: Words) -> Value:
        count = signed_count(words[self.register], may_be_negative=self.minimum < 0)
        if count is None:
            return None
        return {0: False, 1: True}.get(count) if self.quantity is Q.FLAG else self.scaled(count)

    def count(self, values: Mapping[str, Value]) -> int:
        """Return what is written to its register."""
        return round(cast(float, values[self.key]) / self.scale)


class OnOff(Register):
    """The on/off switch. It is read from the operating mode, as its read-back is not documented."""

    @property
    @override
    def registers(self) -> range:
        return range(MODE, MODE + 1)

    @override
    def value(self, words: Words) -> Value:
        return _IS_ON_BY_MODE.get(words[MODE])

    @override
    def count(self, values: Mapping[str, Value]) -> int:
        return _ON if values[self.key] else _OFF


class PowerFactor(Register):
    """The power factor's size or sign, which share a register. Positive as lagging is a guess."""

    @override
    def value(self, words: Words) -> Value:
        if not (count := signed_count(words[self.register], may_be_negative=False)):
            return None
        if self.quantity is Q.STATE:
            return "lagging" if count > 0 else "leading"
        return self.scaled(abs(count))

    @override
    def count(self, values: Mapping[str, Value]) -> int:
        size = round(cast(float, values["power_factor_setpoint"]) * 1000)
        return size if values["power_factor_direction"] == "lagging" else -size


class Clock(Register):
    """The clock's six registers. The vendor does not say whether the year has two digits or four."""

    @property
    @override
    def registers(self) -> range:
        return blocks.CLOCK

    @override
    def value(self, words: Words) -> Value:
        year, month, day, hour, minute, second = (words[register] for register in self.registers)
        try:
            return datetime(year + 2000 if year < 100 else year, month, day, hour, minute, second)
        except ValueError:
            return None

    def counts(self, moment: datetime, held: Words) -> Sequence[int]:
        """Return the six words, with the year in the form that the inverter holds now."""
        year = moment.year % 100 if held[self.register] < 100 else moment.year
        return (year, moment.month, moment.day, moment.hour, moment.minute, moment.second)


def _grid_code(key: str, quantity: Q, register: int, minimum: float, maximum: float) -> Register:
    return Register(
        key, quantity, register, scale=0.01, minimum=minimum, maximum=maximum, entity=False
    )


# fmt: off
ON_OFF: Final = OnOff(
    "switched_on",
    Q.FLAG,
    _ON_OFF_COMMAND,
    access=Access.STANDARD,
    always_allowed=(True, False),
    always_written=(True, False),  # a fault or a slow change hides the command from the mode
    shown=True,
)
CLOCK: Final = Clock("clock", Q.CLOCK, blocks.CLOCK.start, access=Access.STANDARD, entity=False)

SETTINGS: Final = (
    Register("power_limit", Q.PERCENT, 0x050E, scale=0.1, maximum=100, access=Access.STANDARD, shown=True,
             always_allowed=(100,), implies=(("power_limit_enabled", True),)),
    Register("power_limit_enabled", Q.FLAG, 0x0602, access=Access.STANDARD, always_allowed=(False,), shown=True),
    ON_OFF,
    CLOCK,
    PowerFactor("power_factor_setpoint", Q.POWER_FACTOR, 0x0200, scale=0.001, minimum=0.8, maximum=1,
                companions=("power_factor_direction",)),
    PowerFactor("power_factor_direction", Q.STATE, 0x0200, options=("leading", "lagging"), guessed=True,
                companions=("power_factor_setpoint",)),
    Register("reactive_power_setpoint", Q.PERCENT, 0x050F, scale=0.1, minimum=-100, maximum=100),
    Register("reactive_power_mode", Q.NUMBER, 0x0601, maximum=5),
    Register("apparent_power_limit", Q.PERCENT, 0x051A, scale=0.1, maximum=100, always_allowed=(100,)),
    Register("derating_start_voltage", Q.VOLTAGE, 0x0100, scale=0.1, maximum=_HIGHEST_V, entity=False),
    Register("derating_recovery_voltage", Q.VOLTAGE, 0x0101, scale=0.1, maximum=_HIGHEST_V, entity=False),
    Register("insulation_detection", Q.FLAG, 0x0623, entity=False),
    *(_grid_code(f"overvoltage_{n}_limit", Q.PERCENT, 2 * n - 2, 100, 150) for n in _LEVELS),
    *(_grid_code(f"overvoltage_{n}_time", Q.SECONDS, 2 * n - 1, 0, _LONGEST_S) for n in _LEVELS),
    *(_grid_code(f"undervoltage_{n}_limit", Q.PERCENT, 2 * n + 4, 30, 100) for n in _LEVELS),
    *(_grid_code(f"undervoltage_{n}_time", Q.SECONDS, 2 * n + 5, 0, _LONGEST_S) for n in _LEVELS),
    _grid_code("reconnect_upper_limit", Q.PERCENT, 0x000C, 80, 150),
    _grid_code("reconnect_lower_limit", Q.PERCENT, 0x000D, 20, 100),
    _grid_code("reconnect_time", Q.SECONDS, 0x000E, 0, _LONGEST_S),
    *(_grid_code(f"overfrequency_{n}_time", Q.SECONDS, 2 * n + 14, 0, _LONGEST_S) for n in _LEVELS),
)
OVERFREQUENCY_LIMITS: Final = {
    hz: tuple(_grid_code(f"overfrequency_{n}_limit", Q.FREQUENCY, 2 * n + 13, hz, highest) for n in _LEVELS)
    for hz, highest in _HIGHEST_TRIP_HZ.items()
}
"""By the frequency of the grid system."""

BUS_ADDRESS: Final = Register(
    "bus_address", Q.NUMBER, 0x0B11, minimum=modbus.ADDRESSES[0], maximum=modbus.ADDRESSES[-1], entity=False
)
RELEASE_ADDRESS: Final = Command("release_address", entity=False)
# fmt: on


def counts_to_write(rows: Sequence[Register], values: Mapping[str, Value]) -> dict[int, int]:
    """Return counts by register, in an order in which no old value acts for a moment."""

    def turn(row: Register) -> int:
        if row.quantity is Q.FLAG:
            return 1 if values[row.key] else -1
        return 1 if row.key == "reactive_power_mode" else 0

    return {row.register: row.count(values) for row in sorted(rows, key=turn)}
