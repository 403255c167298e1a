"""What supplies the load, and the alarms by their position in the reply."""

from collections.abc import Mapping
from typing import Final

from ...model import Fault, Severity, unnamed_fault
from ...model.fault_phrases import Phrase
from ...model.key_text import sentence

SUPPLY_POSITION: Final = 1
_SUPPLIES: Final = {0x01: "on_inverter", 0x02: "on_bypass", 0xE0: "no_output"}
MODES: Final = (*_SUPPLIES.values(), "on_battery")

GROUP: Final = "faults"
NOT_ALARMS: Final = frozenset({0, 7, 8})  # DATAFLAG and two counts
_NORMAL: Final = 0x00
_ACTIVE: Final = 0xF0
_WARNING: Final = Severity.WARNING


def _alarm(
    position: int,
    key: str,
    severity: Severity = Severity.FAULT,
    *,
    text: str = "",
    value: int = _ACTIVE,
    shown: bool = False,
) -> tuple[tuple[int, int], Fault]:
    fault = Fault(key, position, text or sentence(key), severity, group=GROUP, shown=shown)
    return (position, value), fault


# fmt: off
ALARMS: Final = dict([
    _alarm(1, "inverter_not_synchronised", _WARNING, value=0x03),
    _alarm(2, "input_voltage_abnormal", _WARNING, shown=True),
    _alarm(3, "rectifier_fault"),
    _alarm(4, "inverter_fault"),
    _alarm(5, "bypass_abnormal", _WARNING),
    _alarm(6, "battery_below_limit", _WARNING),
    _alarm(6, "battery_above_limit", _WARNING, value=0xF1),
    _alarm(6, "battery_missing", value=0xF2),
    _alarm(6, "battery_low", _WARNING, value=0xF3, shown=True),
    _alarm(6, "battery_reversed", value=0xF4),
    _alarm(9, "parallel_monitor_link_abnormal"),
    _alarm(10, "power_module_link_abnormal"),
    _alarm(11, "rectifier_dsp_software_error"),
    _alarm(12, "rectifier_fpga_software_error", text="Rectifier FPGA software error"),
    _alarm(13, "inverter_dsp_software_error"),
    _alarm(14, "inverter_fpga_software_error", text="Inverter FPGA software error"),
    _alarm(15, "bypass_dsp_software_error"),
    _alarm(16, "bypass_fpga_software_error", text="Bypass FPGA software error"),
    _alarm(17, "discrete_bus_abnormal"),
    _alarm(18, "parallel_discrete_bus_abnormal"),
    _alarm(23, "mcm_hardware_mismatch", text="MCM hardware mismatch"),
    _alarm(24, "load_bus_sync_abnormal", _WARNING),
    _alarm(25, "emergency_power_off"),
    _alarm(26, "bypass_static_switch_failed"),
    _alarm(27, "bypass_phases_reversed"),
    _alarm(28, "bypass_overcurrent"),
    _alarm(29, "shutdown_on_abnormal_bypass"),
    _alarm(30, "too_many_retransfers", _WARNING),
    _alarm(31, "too_many_eco_transfers", _WARNING),
    _alarm(32, "parallel_power_link_abnormal"),
    _alarm(33, "discharge_current_limited", _WARNING),
    _alarm(34, "discharger_fault"),
    _alarm(35, "charger_fault"),
    _alarm(36, "load_bus_sync_cable_abnormal", _WARNING),
    _alarm(37, "battery_needs_maintenance", _WARNING, shown=True),
    _alarm(38, "battery_overtemperature"),
    _alarm(39, "battery_ground_fault"),
    _alarm(40, "input_frequency_abnormal", _WARNING),
    _alarm(41, "overtemperature"),
    _alarm(42, "scm_hardware_mismatch", text="SCM hardware mismatch"),
    _alarm(43, "gim_hardware_mismatch", text="GIM hardware mismatch"),
    _alarm(44, "equalising_timed_out", _WARNING),
    _alarm(45, "control_power_failed"),
    _alarm(46, "input_phases_reversed"),
    _alarm(47, "rectifier_soft_start_failed"),
    _alarm(48, "invalid_operation", _WARNING),
    _alarm(49, "output_fuse_blown"),
    _alarm(50, "output_overload", _WARNING, shown=True),
    _alarm(51, "system_overload", _WARNING),
    _alarm(52, "output_overload_timed_out"),
    _alarm(53, "transfer_on_load_surge", _WARNING),
    _alarm(54, "load_sharing_abnormal"),
    _alarm(55, "shutdown_on_abnormal_dc_bus"),
    _alarm(56, "transfer_by_another_module", _WARNING),
    _alarm(57, "dc_bus_overvoltage"),
    _alarm(58, "monitor_link_abnormal"),
    _alarm(59, "input_neutral_lost"),
    _alarm(60, "inverter_relay_failed"),
    _alarm(61, "input_backfeed"),
    _alarm(62, "input_current_abnormal"),
    _alarm(63, "output_voltage_abnormal"),
    _alarm(64, "input_current_limited", _WARNING),
    _alarm(65, "bypass_overtemperature"),
    _alarm(66, "other_bypass_static_switch_failed"),
    _alarm(67, "parallel_cable_abnormal"),
    _alarm(68, "charger_overtemperature"),
    _alarm(69, "battery_terminals_shorted"),
    _alarm(70, "battery_room_temperature_abnormal", _WARNING),
    _alarm(71, "fan_abnormal"),
    _alarm(72, "bypass_neutral_lost"),
    _alarm(73, "bypass_in_charge", _WARNING),
    *(_alarm(73 + n, f"battery_breaker_{n}_abnormal") for n in (1, 2, 3, 4)),
    _alarm(78, "bypass_thyristor_fan_abnormal"),
    _alarm(79, "balancer_fault"),
    _alarm(80, "balancer_overcurrent"),
    _alarm(81, "balancer_overtemperature"),
    _alarm(82, "redundancy_lost", _WARNING),
    _alarm(83, "capacity_exceeded", _WARNING),
    _alarm(84, "power_module_hardware_mismatch"),
    _alarm(85, "bypass_hardware_mismatch"),
    _alarm(86, "top_outlet_fan_abnormal"),
    *(_alarm(86 + n, f"output_fuse_l{n}_blown") for n in (1, 2, 3)),
    _alarm(90, "bypass_unavailable", _WARNING),
    _alarm(91, "rectifier_overcurrent"),
    _alarm(92, "bypass_overcurrent_timed_out"),
    _alarm(93, "neutral_to_ground_overvoltage"),
    _alarm(94, "input_fuse_blown"),
    _alarm(95, "bypass_fuse_blown"),
])
"""By position and value."""
# fmt: on


def mode(supply: int | None, *, on_battery: bool) -> str | None:
    name = None if supply is None else _SUPPLIES.get(supply)
    return "on_battery" if on_battery and name == "on_inverter" else name


def active_alarms(octets: Mapping[int, int]) -> list[Fault]:
    return [
        ALARMS.get((position, value)) or _undocumented(position, value)
        for position, value in octets.items()
        if value != _NORMAL and position not in NOT_ALARMS
    ]


def _undocumented(position: int, value: int) -> Fault:
    if value == _ACTIVE:
        return unnamed_fault(position, group=GROUP, prefix="alarm")
    description = Phrase.UNDOCUMENTED_VALUE.format(value=f"{value:02X}", number=position)
    return Fault(
        f"alarm_{position}_value_{value:02x}", position, description, _WARNING, group=GROUP
    )
