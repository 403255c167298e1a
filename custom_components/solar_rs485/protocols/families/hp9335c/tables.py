"""The measurements of each reply in the order of the wire, and the fields of the run state."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Final, override

from ...model import Parameter
from ...model import Quantity as Q  # noqa: N817
from . import layouts
from .layouts import WHOLE_UPS

NAMED_MODULES: Final = 12  # the document calls the states of the other eight reserved
_BEFORE_MODULES: Final = 13  # the position in the run state
_STEPS: Final = {
    Q.VOLTAGE: 0.1,
    Q.CURRENT: 0.1,
    Q.FREQUENCY: 0.01,
    Q.POWER_FACTOR: 0.01,
    Q.NUMBER: 0.01,
    Q.PERCENT: 0.1,
    Q.TEMPERATURE: 0.1,
}
_SENT_IN_THOUSANDS: Final = {Q.POWER, Q.REACTIVE_POWER, Q.APPARENT_POWER}


@dataclass(frozen=True)
class Row(Parameter):
    """One float. It has no counts, so its scale is only the step to which it is rounded."""

    def value(self, number: float | None) -> float | None:
        if number is None:
            return None
        factor = 1000 if self.quantity in _SENT_IN_THOUSANDS else 1
        return self.scaled(round(number * factor / self.scale))

    def of_module(self, module: int) -> Parameter:
        if module == WHOLE_UPS:
            return self
        return replace(self, key=module_key(module, self.key), shown=False)


@dataclass(frozen=True)
class State(Parameter):
    """One byte of the run state."""

    position: int
    meanings: Mapping[int, str | bool]

    def value(self, octets: Mapping[int, int]) -> str | bool | None:
        return self.meanings.get(octets[self.position]) if self.position in octets else None

    def is_given(self, octets: Mapping[int, int]) -> bool:
        return self.position in octets


class OnBattery(State):
    """Whether the UPS is on battery: by the rectifier's source, or else the parallel system's."""

    @override
    def value(self, octets: Mapping[int, int]) -> str | bool | None:
        if (own := super().value(octets)) is not None:
            return own
        if (system := SYSTEM_STATUS.value(octets)) == "on_battery":
            return True
        return False if system and self.position not in octets else None

    @override
    def is_given(self, octets: Mapping[int, int]) -> bool:
        return super().is_given(octets) or SYSTEM_STATUS.is_given(octets)


def module_key(module: int, key: str) -> str:
    return key if module == WHOLE_UPS else f"module{module}_{key}"


def module_online(module: int) -> State:
    return State(
        module_key(module, "online"),
        Q.FLAG,
        _BEFORE_MODULES + module,
        {0xE0: True, 0xE1: False},
        diagnostic=True,
        guessed=module > NAMED_MODULES,
    )


def _row(key: str, quantity: Q, *, shown: bool = False, guessed: bool = False) -> Row:
    return Row(key, quantity, scale=_STEPS.get(quantity, 1), shown=shown, guessed=guessed)


def _phases(key: str, quantity: Q, *, shown: bool = False, guessed: bool = False) -> list[Row]:
    return [_row(f"{key}_l{n}", quantity, shown=shown, guessed=guessed) for n in (1, 2, 3)]


def _between_phases(key: str) -> list[Row]:
    return [_row(f"{key}_l{n}_l{n % 3 + 1}", Q.VOLTAGE) for n in (1, 2, 3)]


def _state(key: str, position: int, meanings: Mapping[int, str], *, shown: bool = False) -> State:
    return State(key, Q.STATE, position, meanings, options=(*meanings.values(),), shown=shown)


OUTPUT_POWER: Final = _row("output_power", Q.POWER, shown=True)
RUNTIME: Final = _row("battery_runtime", Q.MINUTES, shown=True)
PHASE_POWERS: Final = _phases("output_power", Q.POWER)

_MAIN: Final = (
    *_phases("input_voltage", Q.VOLTAGE, shown=True),
    *_phases("output_voltage", Q.VOLTAGE, shown=True),
    *_phases("output_current", Q.CURRENT, shown=True),
    _row("battery_voltage", Q.VOLTAGE, shown=True),
    _row("output_frequency", Q.FREQUENCY, shown=True),
)
ROWS: Final = {
    layouts.MAIN: _MAIN,
    layouts.MODULE_MAIN: _MAIN,
    layouts.INPUT: (
        *_between_phases("input_voltage"),
        *_phases("input_current", Q.CURRENT),
        _row("input_frequency", Q.FREQUENCY),
        *_phases("input_power_factor", Q.POWER_FACTOR),
        *_phases("bypass_voltage", Q.VOLTAGE),
        _row("bypass_frequency", Q.FREQUENCY),
        *_between_phases("output_voltage"),
        *_between_phases("bypass_voltage"),
    ),
    layouts.OUTPUT: (
        *_phases("output_power_factor", Q.POWER_FACTOR),
        *_phases("output_crest_factor", Q.NUMBER),
        *PHASE_POWERS,
        *_phases("output_reactive_power", Q.REACTIVE_POWER),
        *_phases("output_apparent_power", Q.APPARENT_POWER),
        *_phases("output_load", Q.PERCENT, guessed=True),
    ),
    layouts.SYSTEM: (
        *_phases("system_power", Q.POWER, guessed=True),
        *_phases("system_reactive_power", Q.REACTIVE_POWER, guessed=True),
        *_phases("system_apparent_power", Q.APPARENT_POWER, guessed=True),
        _row("ambient_temperature", Q.TEMPERATURE, guessed=True),
    ),
    layouts.BATTERY: (
        RUNTIME,
        _row("battery_voltage_positive", Q.VOLTAGE, guessed=True),
        _row("battery_current_positive", Q.CURRENT, guessed=True),
        _row("battery_voltage_negative", Q.VOLTAGE, guessed=True),
        _row("battery_current_negative", Q.CURRENT, guessed=True),
        _row("battery_ageing_factor", Q.NUMBER, guessed=True),
        _row("battery_temperature", Q.TEMPERATURE, shown=True),
        _row("battery_room_temperature", Q.TEMPERATURE, guessed=True),
    ),
}

_SWITCH: Final = {0xE0: "open", 0xE1: "closed"}
_BREAKER: Final = {0x00: "absent", 0xE0: "closed", 0xE1: "open"}  # the reverse of the switches
_OPERATING_MODES: Final = (
    "normal", "frequency_converter", "ip", "ip_demo", "eco", "intelligent_eco", "intelligent_eco_demo"
)  # fmt: skip

# fmt: off
SYSTEM_STATUS: Final = _state(
    "system_status", 13, {0xE0: "no_output", 0xE1: "on_bypass", 0xE2: "on_inverter", 0xE3: "on_battery"}
)
ON_BATTERY: Final = OnBattery("on_battery", Q.FLAG, 6, {0xE0: False, 0xE1: True, 0xE3: False}, shown=True)
STATES: Final = (
    State("self_test_running", Q.FLAG, 3, {0xE0: True, 0xE1: False}),
    _state("charger_status", 4, {0xE0: "float_charging", 0xE1: "equalising", 0xE2: "not_charging"}, shown=True),
    # The document's English says the opposite of its Chinese, with which a related UPS agrees.
    State("inverter_on", Q.FLAG, 5, {0xE0: False, 0xE1: True}, guessed=True),
    ON_BATTERY,
    _state("rectifier_source", 6, {0xE0: "mains", 0xE1: "battery", 0xE3: "none"}),
    State("generator_connected", Q.FLAG, 7, {0xE0: True, 0xE1: False}),
    _state("input_switch", 8, _SWITCH),
    _state("maintenance_switch", 9, _SWITCH),
    _state("bypass_switch", 10, _SWITCH),
    _state("output_switch", 11, _SWITCH),
    _state("operating_mode", 12, dict(enumerate(_OPERATING_MODES, 0xE0)), shown=True),
    SYSTEM_STATUS,
    _state("battery_switch", 34, _SWITCH),
    *(_state(f"breaker{n}_status", 34 + n, _BREAKER) for n in (1, 2, 3, 4)),
)
# fmt: on
