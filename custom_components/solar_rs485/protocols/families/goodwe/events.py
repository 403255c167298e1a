"""Modes, diagnostic states and faults."""

from typing import Final, NamedTuple

from ...model import Fault, Severity, faults_in_word
from .. import goodwe_common
from ..goodwe_common import ERROR_PREFIX, ERRORS
from .rows import Memory, Place, at, number_at, words

SOLAR_MODES: Final = goodwe_common.SOLAR_MODES
HYBRID_MODES: Final = {1: "waiting", 2: "on_grid", 4: "off_grid", 0x10: "fault", 0x20: "soft_start"}
EFFECTIVE_MODES: Final = {0: "none", 1: "waiting", 2: "on_grid", 4: "off_grid"}
PV_MODES: Final = {0: "disconnected", 1: "standby", 2: "producing"}
GRID_MODES: Final = {0: "disconnected", 1: "connected", 2: "fault"}
GRID_FLOWS: Final = {0: "idle", 1: "exporting", 2: "importing"}
BATTERY_MODES: Final = {
    0: "no_battery",
    1: "standby",
    2: "discharging",
    3: "charging",
    4: "waiting_to_charge",
    5: "waiting_to_discharge",
}
CONVERTER_MODES: Final = {
    0: "checking",
    1: "waiting",
    0x10: "fault",
    0x20: "standby",
    0x40: "charging",
    0x80: "discharging",
}

# The bits of DiagStatus say why the battery does what it does. Several are set in normal use.
DIAGNOSTIC_STATES: Final = {
    0: "battery_voltage_low",
    1: "battery_level_low",
    2: "battery_level_recovering",
    3: "bms_forbids_discharge",
    4: "discharge_window_set",
    5: "charge_window_set",
    6: "discharge_driver_active",
    7: "bms_discharge_limit_low",
    8: "discharge_limit_low",
    9: "meter_link_lost",
    10: "meter_reversed",
    11: "load_too_light",
    12: "discharge_limit_zero",
    13: "bus_raised_by_pv_voltage",
    14: "battery_disconnected",
    15: "battery_overcharged",
    16: "bms_too_hot",
    17: "bms_charge_excessive",
    18: "bms_forbids_charge",
    19: "self_use_disabled",
    20: "battery_level_jumping",
    21: "battery_self_discharge_high",
    22: "battery_level_low_off_grid",
    23: "grid_waveform_unstable",
    24: "export_limit_set",
    25: "power_factor_set",
    26: "power_limit_set",
    27: "dc_output_enabled",
    28: "battery_level_protection_off",
    30: "bms_emergency_charge",
}

# fmt: off
_BMS_ERRORS: Final = (
    Fault("battery_overtemperature", 0, "Battery overtemperature", group="bms"),
    Fault("battery_too_cold", 1, "Battery too cold", group="bms"),
    Fault("battery_cells_unbalanced", 2, "Battery cells unbalanced", group="bms"),
    Fault("battery_overvoltage", 3, "Battery overvoltage", group="bms"),
    Fault("battery_discharge_current_high", 4, "Battery discharge current high", group="bms"),
    Fault("battery_charge_current_high", 5, "Battery charge current high", group="bms"),
    Fault("battery_depleted", 6, "Battery depleted", group="bms"),
    Fault("battery_undervoltage", 7, "Battery undervoltage", group="bms"),
    Fault("battery_link_lost", 8, "Battery link lost", group="bms", shown=True),
    Fault("battery_short_circuit", 9, "Battery short circuit", group="bms"),
)

_BMS_WARNINGS: Final = tuple(
    Fault(f"{bms.key}_warning", bms.code, f"{bms.description} warning", Severity.WARNING, group="bms_warnings")
    for bms in _BMS_ERRORS
)
# fmt: on
_BMS_LINK_LOST: Final = 1 << 8
PARTS_GROUP: Final = "parts"


class FaultWord(NamedTuple):
    """A word in which each set bit is a fault."""

    place: Place
    named: tuple[Fault, ...]
    prefix: str
    """Starts the key of a bit without a name."""
    battery_mode: Place | None = None
    """An inverter without a battery, or without a BMS, always reports the link to it as lost."""

    def settle(self, memory: Memory, *, has_bms: bool = True) -> dict[str, list[Fault]]:
        if (word := number_at(memory, self.place)) is None:
            return {}
        if self.battery_mode and not (has_bms and number_at(memory, self.battery_mode)):
            word &= ~_BMS_LINK_LOST
        group, named = self.named[0].group, {fault.code: fault for fault in self.named}
        return {group: list(faults_in_word(word, named, group=group, prefix=self.prefix))}


RUNNING_WORDS: Final = (
    FaultWord(words(0x10, 0x11), ERRORS, ERROR_PREFIX),
    FaultWord(words(0x2F), _BMS_ERRORS, "bms_error_bit", words(0x35)),
    FaultWord(words(0x30), _BMS_WARNINGS, "bms_warning_bit", words(0x35)),
)
STORAGE_WORDS: Final = (
    FaultWord(at(55, 4), ERRORS, ERROR_PREFIX),
    FaultWord(at(24), _BMS_ERRORS, "bms_error_bit", at(30, 1)),
    FaultWord(at(31), _BMS_WARNINGS, "bms_warning_bit", at(30, 1)),
)


class Part(NamedTuple):
    """A string or accessory whose status bit is set while it works.

    One that is not fitted looks like one that has failed, so it counts once it has been well.
    """

    feature: str
    place: Place
    fault: Fault

    def is_well(self, memory: Memory) -> bool:
        word = int.from_bytes(memory[address] for address in self.place)
        return bool(word >> self.fault.code & 1)


def _part(feature: str, index: int, bit: int, name: str) -> Part:
    fault = Fault(f"{feature}_failed", bit, f"{name} failed", Severity.WARNING, group=PARTS_GROUP)
    return Part(feature, words(index), fault)


PARTS: Final = (
    *(_part(f"string{n}", 0x6B, n - 1, f"String {n}") for n in range(1, 17)),
    _part("pid_box", 0x6F, 1, "PID box"),
    *(_part(f"surge_protector_{n}", 0x6F, n + 7, f"Surge protector {n}") for n in range(1, 6)),
)
