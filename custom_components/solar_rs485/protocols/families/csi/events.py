"""Operating modes, and the fault bits of table 17 by the vendor's fault number."""

from collections.abc import Iterable
from typing import Final

from ...model import Fault, Severity, faults_in_word, unnamed_fault
from ...model.key_text import sentence

GROUP: Final = "faults"
MODES: Final = ("starting", "self_test", "running", "fault", "shutdown", "bootloader")

_WARNINGS: Final = range(1, 17)
_SHOWN: Final = {"grid_lost", "insulation_low", "overtemperature", "leakage_current_high"}

_KEYS: Final = {
    1: "external_fan_warning",
    2: "internal_fan_warning",
    4: "eeprom_warning",
    5: "dc_surge_protector_warning",
    6: "temperature_sensor_warning",
    8: "ac_surge_protector_warning",
    # These clear by themselves.
    17: "bus_voltage_high",
    19: "bus_imbalance",
    20: "boost_soft_start_timeout",
    21: "inverter_soft_start_timeout",
    23: "boost_1_current_high",
    24: "grid_line_voltage_high",
    25: "grid_phase_voltage_high",
    26: "inverter_current_high",
    27: "grid_frequency_high",
    28: "grid_frequency_low",
    29: "grid_lost",
    30: "relay_fault",
    31: "overtemperature",
    32: "inverter_current_offset",
    33: "inverter_voltage_offset",
    34: "dc_injection_offset",
    35: "dc_injection_high",
    36: "insulation_low",
    37: "leakage_current_high",
    38: "frequency_detection_fault",
    40: "auxiliary_processor_fault",
    41: "inverter_overcurrent_trip",
    42: "grid_voltage_imbalance",
    44: "inverter_current_imbalance",
    45: "power_module_fault",
    47: "bus_overvoltage_trip",
    48: "leakage_current_sensor_fault",
    50: "internal_hardware_fault",
    51: "pv_and_ac_power_mismatch",
    52: "pv2_polarity_reversed",
    53: "boost_2_current_high",
    54: "pv2_voltage_high",
    55: "pv_connection_fault",
    56: "open_loop_test_failed",
    58: "pv1_polarity_reversed",
    59: "pv1_voltage_high",
    60: "pv3_polarity_reversed",
    61: "pv3_voltage_high",
    65: "internal_3v3_supply_low",
    66: "boost_overcurrent_trip",
    68: "gate_drive_supply_fault",
    69: "product_type_mismatch",
    70: "cpld_information_fault",
    71: "pv4_voltage_high",
    72: "pv4_polarity_reversed",
    73: "pv5_voltage_high",
    74: "pv5_polarity_reversed",
    75: "pv6_voltage_high",
    76: "pv6_polarity_reversed",
    77: "pv7_voltage_high",
    78: "pv7_polarity_reversed",
    79: "pv8_voltage_high",
    80: "pv8_polarity_reversed",
    81: "internal_5v_supply_low",
    82: "steady_leakage_current_high",
    83: "arc_detector_fault",
    84: "pv_array_oversized",
    85: "boost_3_current_high",
    86: "capture_and_phase_lock_fault",
    87: "pv9_voltage_high",
    88: "pv9_polarity_reversed",
    89: "grid_voltage_mismatch_l1",
    90: "grid_voltage_mismatch_l2",
    91: "grid_voltage_mismatch_l3",
    92: "grid_frequency_mismatch_l1",
    93: "grid_frequency_mismatch_l2",
    94: "grid_frequency_mismatch_l3",
    95: "leakage_current_mismatch",
    96: "arc_detected",
    97: "boost_4_current_high",
    98: "boost_5_current_high",
    99: "boost_6_current_high",
    100: "boost_7_current_high",
    101: "boost_8_current_high",
    102: "boost_9_current_high",
    103: "dsp_to_arm_link_fault",
    # These stay.
    129: "permanent_bus_overvoltage",
    130: "permanent_3v3_supply_fault",
    131: "permanent_bus_imbalance",
    132: "permanent_relay_fault",
    133: "permanent_leakage_current_fault",
    134: "permanent_boost_overcurrent_trip",
    135: "permanent_dc_injection_fault",
    136: "permanent_bus_overvoltage_trip",
    137: "permanent_inverter_overcurrent_trip",
    138: "permanent_gate_drive_supply_fault",
    141: "permanent_power_module_fault",
    142: "permanent_internal_hardware_fault",
    143: "permanent_open_loop_test_failure",
    144: "permanent_5v_supply_fault",
    # The communication board's.
    145: "communication_board_link_fault",
    146: "pid_hardware_fault",
    147: "pid_bus_imbalance",
    148: "pid_load_open",
    149: "pid_load_shorted",
    150: "eeprom_read_fault",
    151: "eeprom_write_fault",
    152: "eeprom_checksum_fault",
    153: "clock_hardware_fault",
    154: "surge_protector_fault",
    155: "flash_memory_fault",
    156: "arm_update_failed",
    157: "dsp_update_failed",
    158: "cpld_update_failed",
}

NAMED: Final = {
    code: Fault(
        key,
        code,
        sentence(key),
        Severity.WARNING if code in _WARNINGS else Severity.FAULT,
        group=GROUP,
        shown=key in _SHOWN,
    )
    for code, key in _KEYS.items()
}
_BY_CODE: Final = {
    code: unnamed_fault(code, group=GROUP, severity=Severity.WARNING) for code in _WARNINGS
} | NAMED


def active_faults(words: Iterable[int]) -> list[Fault]:
    """Take the ten fault words, in order."""
    bits = sum(word << 16 * index for index, word in enumerate(words))
    return list(faults_in_word(bits, _BY_CODE, group=GROUP, first_code=1))
