"""Which advice a fault gets.

It follows from the key, code and description alone, as these are all that is stored or recorded.
A key means the same in every family.
"""

import re
from functools import lru_cache
from typing import Final

from .advice import Advice
from .key_text import parse_key

# Each word is a pattern for a whole name. A name may end in `_warning` as well.
_NAMES: Final = {
    Advice.GRID: r"""
        grid_event grid_fault grid_voltage_(low|out_of_range|imbalance) grid_impedance_fault
        grid_frequency_(high|low|out_of_range) grid_monitor_fault fault_ride_through
        output_current_imbalance
    """,
    Advice.GRID_LOST: "grid_lost output_breaker_open",
    Advice.GRID_HIGH: "grid_overvoltage grid_(line_|phase_)?voltage_high",
    Advice.INSULATION: "insulation_low ground_fault",
    Advice.RESIDUAL_CURRENT: """
        (steady_)?leakage_current_high earth_current_trip permanent_leakage_current_fault
    """,
    Advice.PV_VOLTAGE: r"pv\d*_voltage_high",
    Advice.PANELS: """
        pv_fault pv_event panel_fault pv_voltage_(low|out_of_range) input_breaker_open
    """,
    Advice.LOW_YIELD: r"input_dead input_weak underperforming string\d+_failed",
    Advice.IDLE: "not_producing",
    Advice.DERATING: """
        derating derating_event current_limited active_power_limited reactive_power_compensation
    """,
    Advice.HEAT: """
        (bypass_|charger_|balancer_)?overtemperature temperature_high trip_drive_overheated
        battery_room_temperature_abnormal
    """,
    Advice.COLD: "temperature_low battery_too_cold",
    Advice.FAN: """
        (in|ex)ternal_fan(_failed)? fan_fault (bypass_thyristor_|top_outlet_)?fan_abnormal
    """,
    Advice.INTERNAL: r"""
        internal_(fault|event) fail_safe_(fault|event) hardware_trip auto_test_failed
        internal_(hardware_fault|link_(lost|fault)|(3v3|5v)_supply_low) supply_(3v3|5v|15v)_fault
        (primary|secondary)_side_fault (display|cpu|snubber_voltage|dc_bus_voltage)_fault
        grid_monitor_(ram_(fault|mismatch)|(flash|eeprom)_checksum|link_fault)
        eeprom(_failed|_parameter_limit|_(read|write|checksum)_fault)? country_settings_checksum
        (leakage|current)_sensor_(check_)?failed leakage_current_(sensor_fault|mismatch)
        (dc_injection|leakage|grid_frequency|grid_voltage)_readings_differ
        grid_(voltage|frequency)_mismatch_l\d dc_injection_(high|offset|fault) temperature_sensor
        relay_(failed|check_failed|fault) bus_(voltage_high|imbalance|overvoltage_trip)
        boost_(\d_current_high|overcurrent_trip) (boost|inverter)_soft_start_timeout
        inverter_(current_(high|offset|imbalance)|voltage_offset|overcurrent_trip)
        dsp_link_lost (dsp_to_arm|communication_board)_link_fault (arm|dsp|cpld)_update_failed
        (frequency_detection|auxiliary_processor|power_module(_current)?|gate_drive_supply)_fault
        (cpld_information|arc_detector|capture_and_phase_lock|clock_hardware|flash_memory)_fault
        pv_and_ac_power_mismatch open_loop_test_failed product_type_mismatch
        pid_(box_failed|hardware_fault|bus_imbalance|load_(open|shorted))
    """,
    Advice.REPAIR: r"""
        permanent_(?!leakage)\w+ fuse_fault
        trip_((eeprom|cpu|option_card)_fault_\d|(ram|rom|current_sensor|cpu_link|internal_circuit)_fault)
        trip_(bridge_overcurrent_at_start|drive_type_mismatch)
    """,
    Advice.MAINTENANCE: r"""
        (ac|dc)_surge_protector surge_protector_(fault|\d_failed) dc_varistor_fault
        battery_needs_maintenance part_near_end_of_life fan_due_for_replacement
        running_hours_reached start_count_reached
    """,
    Advice.WIRING: r"""
        pv\d_polarity_reversed pv_(connection|configuration)_fault pv_array_oversized
        phase_angle_wrong (input|bypass)_phases_reversed battery_reversed (trip_)?analog_input_lost
        terminal_s3_alarm trip_(motor_phase_lost|load_overcurrent_at_start|earth_fault)
    """,
    Advice.DANGER: """
        arc_detected battery_(short_circuit|terminals_shorted|ground_fault) input_backfeed
        (input|bypass)_neutral_lost neutral_to_ground_overvoltage
    """,
    Advice.BATTERY: """
        battery_(cells_unbalanced|(over|under)voltage|(dis)?charge_current_high|(above|below)_limit)
        equalising_timed_out
    """,
    Advice.BATTERY_EMPTY: "battery_low battery_depleted",
    Advice.BATTERY_HEAT: "battery_overtemperature",
    Advice.BATTERY_ABSENT: r"battery_link_lost battery_missing battery_breaker_\d_abnormal",
    Advice.OVERLOAD: """
        (backup|output|system)_overload output_overload_timed_out capacity_exceeded
        bypass_overcurrent(_timed_out)? (discharge|input)_current_limited transfer_on_load_surge
    """,
    Advice.MAINS: """
        input_(voltage|frequency)_abnormal bypass_abnormal undervoltage_alarm main_supply_low
        stopping_for_power_loss trip_supply_(phase_lost|too_low)
    """,
    Advice.UPS: r"""
        (rectifier|inverter|charger|discharger|balancer)_fault (rectifier|balancer)_overcurrent
        (rectifier|inverter|bypass)_(dsp|fpga)_software_error rectifier_soft_start_failed
        (mcm|scm|gim|power_module|bypass)_hardware_mismatch (other_)?bypass_static_switch_failed
        (parallel_monitor|parallel_power|power_module|monitor)_link_abnormal
        (parallel_)?discrete_bus_abnormal load_bus_sync_(cable_)?abnormal parallel_cable_abnormal
        shutdown_on_abnormal_(bypass|dc_bus) too_many_(retransfers|eco_transfers)
        (input|output|bypass)_fuse_(l\d_)?blown (load_sharing|input_current|output_voltage)_abnormal
        inverter_not_synchronised inverter_relay_failed control_power_failed invalid_operation
        transfer_by_another_module dc_bus_overvoltage bypass_(in_charge|unavailable) redundancy_lost
    """,
    Advice.EMERGENCY_STOP: "emergency_power_off trip_emergency_stop",
    Advice.MOTOR_OVERLOAD: r"""
        (overcurrent|(drive|motor|power_module)_overload|(second_)?high_torque)_alarm overload_stall
        (ptc_sensor|shock_monitor)_alarm trip_overcurrent_(speeding_up|slowing_down|at_steady_speed)
        trip_(drive|motor|power_module)_overloaded trip_torque_(too_high_\d|or_current_too_high)
        trip_(external_thermal_stop|ptc_sensor_too_hot|pm_motor_out_of_step|servo_lock_failed)
    """,
    Advice.MOTOR_UNDERLOAD: "low_current_alarm trip_(torque_or_)?current_too_low",
    Advice.DRIVE_SETTINGS: r"""
        (overvoltage|brake_resistor_overload|upper_frequency_limit)_alarm
        trip_overvoltage_(speeding_up|slowing_down|at_steady_speed) trip_brake_resistor_overloaded
        trip_((pm_motor_)?tuning_failed|tuning_fault_\d|overspeed|torque_boost_too_high)
        trip_supply_switched_too_often
    """,
    Advice.DRIVE_ASLEEP: "sleeping_at_lower_limit",
    Advice.LINK: """
        (serial|option_card)_link_alarm trip_(bus_watchdog_expired|remote_keypad_unplugged)
    """,
    Advice.SILENCE: "silent_in_daylight not_answering",
}
NAMES: Final = {
    advice: f"({'|'.join(names.split())})(_warning)?" for advice, names in _NAMES.items()
}

_EVENT_CATEGORIES: Final = frozenset({"grid", "pv", "fail_safe", "internal", "derating"})
"""Keys that stand for many events, of which the description names one."""
# A DLX's event has the name of a UPS's key.
_EVENT_ALIASES: Final = {"inverter_fault": "internal_fault"}
# Danfoss's guide gives only the category of these. Their meaning is from another project's list
# for the TLX, and guessed for the FLX, so it chooses the advice but never the description.
_GUESSED_EVENTS: Final = (
    ("grid_event", range(7, 16), Advice.GRID_HIGH),
    ("grid_event", range(40, 41), Advice.GRID_LOST),
    ("pv_event", range(115, 116), Advice.INSULATION),
    ("internal_event", range(201, 209), Advice.HEAT),
    ("fail_safe_event", range(364, 365), Advice.WIRING),
)


@lru_cache(maxsize=512)
def advice_for(key: str, code: int, description: str) -> Advice:
    if key not in _EVENT_CATEGORIES:
        return _by_name(key)
    event = parse_key(description)
    for name, codes, advice in _GUESSED_EVENTS:
        if event == name and code in codes:
            return advice
    return _by_name(_EVENT_ALIASES.get(event, event))


def _by_name(name: str) -> Advice:
    kinds = (advice for advice, names in NAMES.items() if re.fullmatch(names, name))
    return next(kinds, Advice.UNDOCUMENTED)
