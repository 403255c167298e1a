"""The monitors of the VF-S15, by communication number, and its models."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Final

from ...model import CounterSpec, Parameter
from ...model import Quantity as Q  # noqa: N817
from ..family import Pace

COMMAND_MODE: Final = 0x0003
FREQUENCY_MODE: Final = 0x0004
KEEP_ENERGY: Final = 0x0748
ENERGY_UNIT: Final = 0x0749
DRIVE_NUMBER: Final = 0x0802
WATCHDOG_PERIOD: Final = 0x0803
WATCHDOG_ACTION: Final = 0x0804
REPLY_DELAY: Final = 0x0805
WATCHDOG_ARMING: Final = 0x0808
RAMP_UNIT: Final = 0x0999
CAPACITY: Final = 0xFB05
SERIES: Final = 0xFB07
TRIP: Final = 0xFC90
ALARMS: Final = 0xFC91
FREQUENCY: Final = 0xFD00
STATUS: Final = 0xFD01
REFERENCE: Final = 0xFD02
INPUTS: Final = 0xFD06
COMMAND_SOURCE: Final = 0xFD45
FIRMWARE: Final = 0xFE08
RATED_CURRENT: Final = 0xFE70
RATED_VOLTAGE: Final = 0xFE71

RATINGS: Final = {"rated_current": RATED_CURRENT, "rated_voltage": RATED_VOLTAGE}
VF_S15: Final = 224
FREQUENCY_FROM_RS485: Final = 4
ALL_ONES: Final = 0xFFFF
KWH_BY_ENERGY_UNIT: Final = {0: 0.1, 1: 1.0, 2: 10.0, 3: 100.0, 4: 1000.0}
SECONDS_BY_RAMP_UNIT: Final = {1: 0.01, 2: 0.1}

_TO_TRIP_COPY: Final = 0x100  # from FDxx to FExx
_HOURS: Final = CounterSpec(per_hour=1)


class Source(IntEnum):
    """Where run and stop come from."""

    TERMINALS = 0
    PANEL = 1
    RS485 = 2


@dataclass(frozen=True)
class Row(Parameter):
    """A number that one word holds."""

    number: int
    pace: Pace = Pace.LIVE
    signed: bool = False
    most: int = ALL_ONES - 1
    """A word above this is no measurement."""
    share_of: str | None = None
    """The trait of which the word counts ten-thousandths. `scale` is then only what is shown."""


@dataclass(frozen=True)
class Choice(Parameter):
    """A word that names one of several things."""

    number: int
    names: tuple[tuple[int, str], ...]
    pace: Pace = Pace.SLOW


@dataclass(frozen=True)
class Flag(Parameter):
    """One bit of a word."""

    bit: int


def _hertz(key: str, number: int, *, shown: bool = False) -> Row:
    return Row(key, Q.FREQUENCY, number, scale=0.01, most=50000, shown=shown)


def _detail(key: str, quantity: Q, number: int, pace: Pace, scale: float = 1) -> Row:
    return Row(key, quantity, number, pace, scale=scale, diagnostic=True)


def _trip_copy(row: Row) -> Row:
    number = row.number + _TO_TRIP_COPY
    return replace(
        row, key=f"{row.key}_at_trip", number=number, pace=Pace.SLOW, shown=False, diagnostic=True
    )


def _choice(key: str, number: int, names: dict[int, str]) -> Choice:
    options = tuple(dict.fromkeys(names.values()))
    return Choice(key, Q.STATE, number, tuple(names.items()), options=options, diagnostic=True)


def _flags(keys: dict[int, str]) -> tuple[Flag, ...]:
    return tuple(Flag(key, Q.FLAG, bit, diagnostic=True) for bit, key in keys.items())


def energy_rows(kwh: float) -> tuple[Row, ...]:
    """Return the energy counters, for a drive that counts in steps of `kwh`.

    F749 sets what one count is. As shipped, F748 does not keep the totals at power-off.
    """
    spec = CounterSpec(wraps_at=(ALL_ONES + 1) * kwh, volatile=True)
    return (
        Row("energy_consumed", Q.ENERGY, 0xFE76, Pace.SLOW, scale=kwh, counter=spec, shown=True),
        Row("energy_delivered", Q.ENERGY, 0xFE77, Pace.SLOW, scale=kwh, counter=spec),
    )


# fmt: off
# The manual says neither what 100 % of a voltage is, nor which of these have a sign.
_KEPT_AT_TRIP: Final = (
    Row("input_power", Q.POWER, 0xFD29, Pace.POWER, scale=10, most=6000, shown=True),
    Row("output_power", Q.POWER, 0xFD30, scale=10, most=6000, shown=True),
    _hertz("output_frequency", FREQUENCY, shown=True),
    _hertz("frequency_reference", REFERENCE, shown=True),
    Row("output_current", Q.CURRENT, 0xFD03, share_of="rated_current", scale=0.01, shown=True),
    Row("input_voltage", Q.VOLTAGE, 0xFD04, share_of="rated_voltage", scale=0.1, most=20000, guessed=True),
    Row("output_voltage", Q.VOLTAGE, 0xFD05, share_of="rated_voltage", scale=0.1, most=20000, guessed=True),
    _hertz("compensated_frequency", 0xFD15),
    _hertz("estimated_rotor_frequency", 0xFD16),
    Row("torque", Q.PERCENT, 0xFD18, scale=0.01, signed=True, guessed=True),
    Row("torque_current", Q.PERCENT, 0xFD20, scale=0.01, signed=True, guessed=True),
    Row("pid_feedback", Q.FREQUENCY, 0xFD22, scale=0.01, signed=True, guessed=True),
    Row("motor_overload_level", Q.PERCENT, 0xFD23, scale=0.01),
    Row("drive_overload_level", Q.PERCENT, 0xFD24, scale=0.01),
    Row("brake_resistor_overload_level", Q.PERCENT, 0xFD25),
    Row("motor_load", Q.PERCENT, 0xFD26, shown=True),
    Row("drive_load", Q.PERCENT, 0xFD27),
    Row("brake_resistor_load", Q.PERCENT, 0xFD28),
    Row("motor_speed", Q.ROTATION, 0xFD90, most=30000, shown=True),
)

ROWS: Final = (
    *_KEPT_AT_TRIP,
    Row("operating_hours", Q.HOURS, 0xFE14, Pace.RARE, counter=_HOURS, diagnostic=True, shown=True),
    Row("powered_hours", Q.HOURS, 0xFE80, Pace.RARE, scale=10, counter=_HOURS, diagnostic=True),
    Row("fan_hours", Q.HOURS, 0xFD41, Pace.RARE, scale=10, counter=_HOURS, diagnostic=True),
    _detail("starts", Q.NUMBER, 0xFD32, Pace.RARE, scale=1000),
    _detail("forward_starts", Q.NUMBER, 0xFD33, Pace.RARE, scale=1000),
    _detail("reverse_starts", Q.NUMBER, 0xFD34, Pace.RARE, scale=1000),
    Row("analog_input_via", Q.PERCENT, 0xFE35, scale=0.01),
    Row("analog_input_vib", Q.PERCENT, 0xFE36, scale=0.01, signed=True),
    Row("analog_input_vic", Q.PERCENT, 0xFE37, scale=0.01),
    Row("analog_output_fm", Q.PERCENT, 0xFE40, scale=0.01),
    Row("pulse_input", Q.FREQUENCY, 0xFE56),
    Row("pulse_output", Q.FREQUENCY, 0xFD40),
    _detail("rated_current", Q.CURRENT, RATED_CURRENT, Pace.ONCE, scale=0.1),
    _detail("rated_voltage", Q.VOLTAGE, RATED_VOLTAGE, Pace.ONCE, scale=0.1),
    _detail("series_code", Q.CODE, SERIES, Pace.ONCE),
    _detail("capacity_code", Q.CODE, CAPACITY, Pace.ONCE),
    _detail("application_firmware", Q.CODE, FIRMWARE, Pace.ONCE),
    _detail("motor_control_firmware", Q.CODE, 0xFE73, Pace.ONCE),
    *map(_trip_copy, _KEPT_AT_TRIP),
    _detail("status_code_at_trip", Q.CODE, 0xFE01, Pace.SLOW),
    _detail("second_status_code_at_trip", Q.CODE, 0xFE42, Pace.SLOW),
    _detail("third_status_code_at_trip", Q.CODE, 0xFE49, Pace.SLOW),
    _detail("input_terminals_at_trip", Q.CODE, 0xFE06, Pace.SLOW),
    _detail("output_terminals_at_trip", Q.CODE, 0xFE07, Pace.SLOW),
)

CHOICES: Final = (
    _choice("command_source", COMMAND_SOURCE, {0: "terminals", 1: "panel", 2: "rs485", 3: "canopen", 4: "option_card"}),
    _choice("frequency_source", 0xFD46, {
        0: "dial", 1: "input_via", 2: "input_vib", 3: "dial", 4: "rs485", 5: "up_down_terminals", 6: "canopen",
        7: "option_card", 8: "input_vic", 11: "pulse_input", 14: "preset_speed", 255: "preset_speed",
    }),
)

STATUS_FLAGS: Final = (
    Flag("tripped", Q.FLAG, 1, shown=True),
    Flag("running", Q.FLAG, 10, shown=True),
    Flag("running_in_reverse", Q.FLAG, 9),
    *_flags({
        0: "trip_relay", 2: "alarm_present", 3: "undervoltage", 4: "second_motor_data", 5: "pid_off",
        6: "second_ramp_pair", 7: "dc_braking", 8: "jogging", 11: "coasting", 12: "emergency_stopped",
        13: "ready_with_run_command", 14: "ready",
    }),
)

# Bit 11 of FD49 is left out: it only toggles each second.
FLAG_WORDS: Final = {
    0xFD42: (Pace.LIVE, _flags({
        7: "fastest_forced_stop", 8: "ramp_pair_2_selected", 9: "ramp_pair_3_selected", 12: "second_stall_level",
    })),
    0xFD49: (Pace.LIVE, _flags({
        0: "output_ry_latched", 1: "output_out_latched", 10: "steady_speed", 12: "ramp_finished",
        13: "chosen_speed_reached", 14: "speeding_up", 15: "slowing_down",
    })),
    INPUTS: (Pace.LIVE, _flags({
        0: "forward_terminal", 1: "reverse_terminal", 2: "reset_terminal", 3: "terminal_s1", 4: "terminal_s2",
        5: "terminal_s3", 6: "terminal_vib", 7: "terminal_via",
    })),
    0xFD07: (Pace.LIVE, _flags({0: "output_ry", 1: "output_out", 2: "output_fl"})),
    0xFE79: (Pace.RARE, _flags({
        0: "fan_service_due", 1: "board_service_due", 2: "capacitor_service_due", 3: "service_due_by_hours",
        4: "service_due_by_starts",
    })),
}

_SIZES_BY_NAME: Final = {
    "VFS15-2{}PM-W": {2: 4, 4: 7, 6: 15, 7: 22, 9: 37, 10: 55, 11: 75, 108: 110, 109: 150},
    "VFS15S-2{}PL-W": {25: 2, 26: 4, 28: 7, 30: 15, 31: 22},
    "VFS15-4{}PL-W": {34: 4, 36: 7, 38: 15, 39: 22, 41: 37, 42: 55, 43: 75, 44: 110, 45: 150},
    "VFS15-4{}PL1": {234: 4, 236: 7, 238: 15, 239: 22, 241: 37},
    "VFS15-6{}P": {70: 15, 71: 22, 73: 37, 74: 55, 75: 75, 76: 110, 77: 150},
}
# fmt: on

MODEL_BY_CAPACITY: Final = {
    capacity: name.format(f"{size:03}")
    for name, sizes in _SIZES_BY_NAME.items()
    for capacity, size in sizes.items()
}
