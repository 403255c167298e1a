"""What may be written, and the bits of the command word."""

from dataclasses import dataclass, replace
from enum import IntFlag
from typing import Final

from ...model import Access, Command, Setting
from ...model import Quantity as Q  # noqa: N817

COMMAND_WORD: Final = 0xFA00
LONGEST_RAMP: Final = 36000  # counts, in either unit


class Bit(IntFlag):
    """The bits of the command word that are ever changed."""

    REVERSE = 1 << 9
    RUN = 1 << 10
    EMERGENCY_STOP = 1 << 12
    FAULT_RESET = 1 << 13
    BUS_FREQUENCY = 1 << 14
    BUS_COMMANDS = 1 << 15


PRIORITY_BITS: Final = (Bit.BUS_COMMANDS | Bit.BUS_FREQUENCY).value
LASTING_BITS: Final = PRIORITY_BITS | Bit.REVERSE.value
"""Those that stay as they are from one run and stop to the next."""


@dataclass(frozen=True)
class Register(Setting):
    """A setting that has a word to itself."""

    number: int
    ceiling: "Register | None" = None
    """The setting that it may not exceed."""


def _frequency(key: str, number: int, minimum: float, ceiling: Register | None = None) -> Register:
    return Register(
        key, Q.FREQUENCY, number, ceiling, scale=0.01, minimum=minimum, maximum=500, wears=False, storable=True
    )  # fmt: skip


def ramps(unit_s: float) -> tuple[Register, ...]:
    longest_s = round(LONGEST_RAMP * unit_s)
    return tuple(
        Register(key, Q.SECONDS, number, scale=unit_s, maximum=longest_s, wears=False, storable=True)
        for key, number in (("acceleration_time", 0x0009), ("deceleration_time", 0x0010))
    )  # fmt: skip


MAXIMUM: Final = _frequency("maximum_frequency", 0x0011, 30)
UPPER_LIMIT: Final = _frequency("upper_frequency_limit", 0x0012, 0.5, MAXIMUM)
LOWER_LIMIT: Final = _frequency("lower_frequency_limit", 0x0013, 0, UPPER_LIMIT)
LIMITS: Final = (MAXIMUM, UPPER_LIMIT, LOWER_LIMIT)

# These three have no copy in the EEPROM.
DIRECTION: Final = Setting(
    "direction", Q.STATE, options=("forward", "reverse"), wears=False, shown=True
)
BUS_FREQUENCY: Final = Setting("follow_frequency_setpoint", Q.FLAG, wears=False, entity=False)
SETPOINT: Final = Register(
    "frequency_setpoint",
    Q.FREQUENCY,
    0xFA01,
    MAXIMUM,
    scale=0.01,
    maximum=500,
    wears=False,
    implies=((BUS_FREQUENCY.key, True),),
    shown=True,
)

# These two always go to the EEPROM: what they are for is to outlast a power-off.
KEEP_ENERGY: Final = Setting("keep_energy_totals", Q.FLAG, unconfirmed=True)
ENERGY_STEP: Final = Setting(
    "energy_step",
    Q.STATE,
    options=("100_wh", "1_kwh", "10_kwh", "100_kwh", "1000_kwh"),  # in the order of F749's values
    unconfirmed=True,
)

COMMANDS: Final[tuple[Command, ...]] = (
    Command("stop", access=Access.STANDARD, wears=False, stops=True, shown=True),
    Command("emergency_stop", access=Access.STANDARD, wears=False, stops=True, shown=True),
    Command("run", wears=False, shown=True),
    Command("release_control", access=Access.STANDARD, wears=False, shown=True),
    Command("fault_reset", wears=False, shown=True),
)
STOPS: Final = frozenset(command.key for command in COMMANDS if command.stops)
# While the drive follows the bus, no access level may take away the way back.
COMMANDS_WHILE_COMMANDED: Final = tuple(
    replace(command, access=Access.READ_ONLY) if command.access is Access.STANDARD else command
    for command in COMMANDS
)
