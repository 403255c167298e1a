"""The status word, the alarms and the trips."""

from enum import IntFlag
from typing import Final

from ...model import Fault, Severity, unnamed_fault
from ...model.key_text import sentence


class Status(IntFlag):
    """The bits of the status word, FD01, that are acted on."""

    TRIPPED = 1 << 1
    ALARM = 1 << 2
    UNDERVOLTAGE = 1 << 3
    DC_BRAKING = 1 << 7
    JOGGING = 1 << 8
    REVERSE = 1 << 9
    RUNNING = 1 << 10
    COASTING = 1 << 11
    EMERGENCY_STOP = 1 << 12
    TOLD_TO_RUN = 1 << 13
    READY = 1 << 14


DOCUMENTED_STATUS: Final = 0x7FFF
# The first bit that is set names the mode.
MODES: Final = {
    Status.TRIPPED: "tripped",
    Status.EMERGENCY_STOP: "emergency_stop",
    Status.UNDERVOLTAGE: "undervoltage",
    Status.DC_BRAKING: "dc_braking",
    Status.JOGGING: "jogging",
    Status.RUNNING: "running",
    Status.COASTING: "coasting",
    Status.READY: "ready",
}

TRIP_GROUP: Final = "trip"
PAST_TRIPS: Final = (0xFE10, 0xFE11, 0xFE12, 0xFE13, 0xFD10, 0xFD11, 0xFD12, 0xFD13)  # newest first

# Each trip's name, and what the drive's display shows.
TRIPS: Final = {
    0x01: ("overcurrent_speeding_up", "OC1"),
    0x02: ("overcurrent_slowing_down", "OC2"),
    0x03: ("overcurrent_at_steady_speed", "OC3"),
    0x04: ("load_overcurrent_at_start", "OCL"),
    0x05: ("bridge_overcurrent_at_start", "OCA"),
    0x08: ("supply_phase_lost", "EPHI"),
    0x09: ("motor_phase_lost", "EPHO"),
    0x0A: ("overvoltage_speeding_up", "OP1"),
    0x0B: ("overvoltage_slowing_down", "OP2"),
    0x0C: ("overvoltage_at_steady_speed", "OP3"),
    0x0D: ("drive_overloaded", "OL1"),
    0x0E: ("motor_overloaded", "OL2"),
    0x0F: ("brake_resistor_overloaded", "OLr"),
    0x10: ("drive_overheated", "OH"),
    0x11: ("emergency_stop", "E"),
    0x12: ("eeprom_fault_1", "EEP1"),
    0x13: ("eeprom_fault_2", "EEP2"),
    0x14: ("eeprom_fault_3", "EEP3"),
    0x15: ("ram_fault", "Err2"),
    0x16: ("rom_fault", "Err3"),
    0x17: ("cpu_fault_1", "Err4"),
    0x18: ("bus_watchdog_expired", "Err5"),
    0x1A: ("current_sensor_fault", "Err7"),
    0x1B: ("option_card_fault_1", "Err8"),
    0x1C: ("remote_keypad_unplugged", "Err9"),
    0x1D: ("current_too_low", "UC"),
    0x1E: ("supply_too_low", "UP1"),
    0x20: ("torque_too_high_1", "Ot"),
    0x22: ("earth_fault", "EF2"),
    0x28: ("tuning_failed", "Etn"),
    0x29: ("drive_type_mismatch", "EtYP"),
    0x2D: ("overspeed", "E-13"),
    0x2E: ("external_thermal_stop", "OH2"),
    0x2F: ("pm_motor_out_of_step", "SOUt"),
    0x32: ("analog_input_lost", "E-18"),
    0x33: ("cpu_link_fault", "E-19"),
    0x34: ("torque_boost_too_high", "E-20"),
    0x35: ("cpu_fault_2", "E-21"),
    0x37: ("option_card_fault_2", "E-23"),
    0x3A: ("cpu_fault_3", "E-26"),
    0x3E: ("power_module_overloaded", "OL3"),
    0x3F: ("supply_switched_too_often", "E-31"),
    0x40: ("ptc_sensor_too_hot", "E-32"),
    0x41: ("torque_too_high_2", "Ot2"),
    0x45: ("servo_lock_failed", "E-37"),
    0x47: ("pm_motor_tuning_failed", "E-39"),
    0x48: ("torque_or_current_too_high", "OtC3"),
    0x49: ("torque_or_current_too_low", "UtC3"),
    0x54: ("tuning_fault_1", "Etn1"),
    0x55: ("tuning_fault_2", "Etn2"),
    0x56: ("tuning_fault_3", "Etn3"),
    0x57: ("internal_circuit_fault", "E-27"),
}
TRIP_OPTIONS: Final = ("none", *(name for name, _ in TRIPS.values()), "other_trip")

_SHOWN_ALARMS: Final = {"motor_overload_alarm", "overtemperature"}


def _alarms(group: str, first_code: int, keys: dict[int, str]) -> dict[int, Fault]:
    return {
        bit: Fault(
            key,
            first_code + bit,
            sentence(key),
            Severity.WARNING,
            group=group,
            shown=key in _SHOWN_ALARMS,
        )
        for bit, key in keys.items()
    }


_FIRST_ALARMS: Final = {
    0: "overcurrent_alarm",
    1: "drive_overload_alarm",
    2: "motor_overload_alarm",
    3: "overtemperature",
    4: "overvoltage_alarm",
    5: "undervoltage_alarm",
    6: "power_module_overload_alarm",
    7: "low_current_alarm",
    8: "high_torque_alarm",
    9: "brake_resistor_overload_alarm",
    10: "running_hours_reached",
    11: "option_card_link_alarm",
    12: "serial_link_alarm",
    13: "main_supply_low",
    14: "stopping_for_power_loss",
    15: "sleeping_at_lower_limit",
}
_SECOND_ALARMS: Final = {
    2: "part_near_end_of_life",
    3: "second_high_torque_alarm",
    4: "overload_stall",
    7: "upper_frequency_limit_alarm",
    8: "ptc_sensor_alarm",
    9: "analog_input_lost",
    10: "fan_due_for_replacement",
    11: "start_count_reached",
    12: "terminal_s3_alarm",
    13: "shock_monitor_alarm",
}
# Each word's group and its faults by bit. The other bits can flicker, and are never reported.
ALARMS: Final = {
    number: (group, _alarms(group, first_code, keys))
    for number, group, first_code, keys in (
        (0xFC91, "first_alarms", 0, _FIRST_ALARMS),
        (0xFC92, "second_alarms", 16, _SECOND_ALARMS),
    )
}


def mode_of(status: int) -> str | None:
    return next((mode for bit, mode in MODES.items() if status & bit), None)


def trip_name(code: int) -> str:
    if code in TRIPS:
        return TRIPS[code][0]
    return "other_trip" if code else "none"


def trip_fault(code: int) -> Fault:
    if code not in TRIPS:
        return unnamed_fault(code, group=TRIP_GROUP, prefix="trip")
    name, display = TRIPS[code]
    return Fault(f"trip_{name}", code, f"{sentence(name)} ({display})", group=TRIP_GROUP)
