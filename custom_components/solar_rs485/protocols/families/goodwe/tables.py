"""The parameters of each reply: tables 3-3, 3-4 and 3-8 to 3-10, as real inverters send them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Final

from ...model import CounterSpec, Period
from ...model import Quantity as Q  # noqa: N817
from . import events
from .rows import Derived, Place, Row, at, words

TAIL_CLOCK: Final = (0x3B, 0x3C, 0x3D)  # the indexes that follow E-Day on an XS
STORAGE_CLOCK: Final = at(95, 6)
BATTERY_COUNTERS_END: Final = 133
GRID_LIMITS_SIZE: Final = 12
EARLY_STORAGE_SIZE: Final = 83
# All of these bytes are 0 where no BMS speaks.
STORAGE_BMS: Final = (*at(14, 4), *at(20, 4))
RUNNING_BMS: Final = words(0x31, 0x32, 0x33, 0x34)

_PHASES: Final = (1, 2, 3)
_PV_INDEXES: Final = {1: (0x00, 0x02), 2: (0x01, 0x03), 3: (0x57, 0x59), 4: (0x58, 0x5A)}
_STRINGS: Final = (*range(1, 17), 18, 19, 20)  # the status word has the place of the 17th

# An input counts as wired up once this key has reached this value. Unused ones float a little.
SIGNS_OF_USE: Final = {
    **{f"pv{n}": (f"pv{n}_voltage", 30) for n in _PV_INDEXES},
    **{f"string{n}": (f"string{n}_current", 0.5) for n in _STRINGS},
}

_HYBRID_KW: Final = 15.0  # panels and battery together can exceed the rating
_HOUSE_KW: Final = 100.0
_TOTAL: Final = CounterSpec()
_TODAY: Final = CounterSpec(Period.DAY)
_HYBRID_TOTAL: Final = CounterSpec(per_hour=_HYBRID_KW)
_HYBRID_TODAY: Final = CounterSpec(Period.DAY, per_hour=_HYBRID_KW)
_HOUSE_TOTAL: Final = CounterSpec(per_hour=_HOUSE_KW)
_HOUSE_TODAY: Final = CounterSpec(Period.DAY, per_hour=_HOUSE_KW)
_HOURS: Final = CounterSpec(per_hour=1)

_BATTERY: Final = at(30, 1)
_METER: Final = at(33, 1)
_FLOW: Final = at(80, 1)
_CHARGING: Final = 3
_EXPORTING: Final = 1


def _state(
    key: str,
    place: Place,
    states: Mapping[int, str],
    *,
    needs: str | None = None,
    shown: bool = False,
) -> Row:
    options = tuple(states.values())
    row = Row(key, Q.STATE, place, states=states, options=options, needs=needs, shown=shown)
    return replace(row, diagnostic=not shown)


def _temperature(key: str, place: Place, *, given: Place | None = None, shown: bool = False) -> Row:
    return Row(
        key, Q.TEMPERATURE, place, scale=0.1, signed=True, blank=-1, given=given, shown=shown
    )


def _diagnostic_states(place: Place) -> list[Row]:
    return [
        Row(key, Q.FLAG, place, bit=bit, diagnostic=True, guessed=key == "battery_level_recovering")
        for bit, key in events.DIAGNOSTIC_STATES.items()
    ]


# fmt: off
def _pv_input(n: int, voltage: Place, current: Place, *, shown: bool) -> tuple[Row, ...]:
    return (
        Row(f"pv{n}_voltage", Q.VOLTAGE, voltage, needs=f"pv{n}", scale=0.1, shown=shown),
        Row(f"pv{n}_current", Q.CURRENT, current, needs=f"pv{n}", scale=0.1, shown=shown),
    )


def _battery_counter(key: str, place: Place) -> Row:
    return Row(key, Q.ENERGY, place, needs="battery_counters", scale=0.1, counter=_HYBRID_TOTAL, guessed=True)


# A row is declared if the layout has its indexes. Of two with one key, the later one counts.
RUNNING: Final = (
    _state("status", words(0x0E), events.SOLAR_MODES, shown=True),
    Row("status_code", Q.CODE, words(0x0E), diagnostic=True),
    Row("ac_power", Q.POWER, words(0x0D), shown=True),
    Row("energy_total", Q.ENERGY, words(0x12, 0x13), scale=0.1, counter=_TOTAL, shown=True),
    Row("energy_today", Q.ENERGY, words(0x20), scale=0.1, counter=_TODAY, shown=True),
    Row("operating_hours", Q.HOURS, words(0x14, 0x15), counter=_HOURS, diagnostic=True),
    *(row for n, (v, i) in _PV_INDEXES.items() for row in _pv_input(n, words(v), words(i), shown=True)),
    *(Row(f"grid_voltage_l{n}", Q.VOLTAGE, words(0x03 + n), scale=0.1, shown=True) for n in _PHASES),
    *(Row(f"grid_current_l{n}", Q.CURRENT, words(0x06 + n), scale=0.1) for n in _PHASES),
    *(Row(f"grid_frequency_l{n}", Q.FREQUENCY, words(0x09 + n), needs="three_phase", scale=0.01) for n in _PHASES),
    Row("grid_frequency", Q.FREQUENCY, words(0x0A), scale=0.01, shown=True),
    _temperature("temperature", words(0x0F), shown=True),
    # Early firmware keeps the values at the time of the last fault in 0x16 to 0x1F.
    Row("firmware_code", Q.CODE, words(0x16), blank=0, diagnostic=True),
    Row("warning_code", Q.CODE, words(0x17), diagnostic=True),
    Row("pv2_voltage_at_fault", Q.VOLTAGE, words(0x18), needs="pv2", scale=0.1, blank=0, diagnostic=True, guessed=True),
    Row("functions_code", Q.CODE, words(0x19), diagnostic=True),
    Row("grid_voltage_at_fault_l2", Q.VOLTAGE, words(0x1A), scale=0.1, blank=0, diagnostic=True, guessed=True),
    Row("grid_voltage_at_fault_l3", Q.VOLTAGE, words(0x1B), scale=0.1, blank=0, diagnostic=True, guessed=True),
    Row("bus_voltage", Q.VOLTAGE, words(0x1C), scale=0.1, blank=0, diagnostic=True),
    Row("bus_voltage_negative", Q.VOLTAGE, words(0x1D), scale=0.1, blank=0, diagnostic=True),
    Row("grid_frequency_at_fault_l3", Q.FREQUENCY, words(0x1E), scale=0.01, blank=0, diagnostic=True, guessed=True),
    # From here on, only a data list can say where an index is.
    Row("battery_voltage", Q.VOLTAGE, words(0x21), scale=0.1),
    Row("pv_energy_total", Q.ENERGY, words(0x22, 0x25), scale=0.1, counter=_TOTAL),
    Row("battery_soc", Q.CHARGE_LEVEL, words(0x23), guessed=True),
    Row("battery_current", Q.CURRENT, words(0x24), scale=0.1, negative_if=(words(0x35), _CHARGING), guessed=True),
    Row("storage_warning_code", Q.CODE, words(0x26), diagnostic=True),
    Row("grid_side_load_power", Q.POWER, words(0x27), guessed=True),
    Row("load_energy_today", Q.ENERGY, words(0x28), scale=0.1, counter=_HOUSE_TODAY),
    Row("load_energy_total", Q.ENERGY, words(0x29, 0x2A), scale=0.1, counter=_HOUSE_TOTAL),
    Row("total_power", Q.POWER, words(0x2B), signed=True),
    Row("backup_voltage", Q.VOLTAGE, words(0x2C), scale=0.1),
    Row("backup_current", Q.CURRENT, words(0x2D), scale=0.1),
    _state("storage_mode", words(0x2E), events.HYBRID_MODES),
    Row("battery_health", Q.PERCENT, words(0x31), blank=0, diagnostic=True),
    _temperature("battery_temperature", words(0x32)),
    Row("bms_charge_limit", Q.CURRENT, words(0x33), diagnostic=True),
    Row("bms_discharge_limit", Q.CURRENT, words(0x34), diagnostic=True),
    _state("battery_mode", words(0x35), events.BATTERY_MODES),
    Row("grid_power", Q.POWER, words(0x36), signed=True, negative_if=(words(0x48), _EXPORTING), guessed=True),
    Row("backup_power", Q.POWER, words(0x37)),
    Row("converter_voltage", Q.VOLTAGE, words(0x38), scale=0.1),
    Row("converter_current", Q.CURRENT, words(0x39), scale=0.1),
    _state("converter_mode", words(0x3A), events.CONVERTER_MODES),
    Row("manufacturer_code", Q.CODE, words(0x3E), diagnostic=True),
    Row("signal_strength", Q.PERCENT, words(0x3F), diagnostic=True),
    _state("pv1_mode", words(0x40)[1:], events.PV_MODES, needs="pv1"),
    _state("pv2_mode", words(0x40)[:1], events.PV_MODES, needs="pv2"),
    Row("second_battery_voltage", Q.VOLTAGE, words(0x41), scale=0.1),
    Row("meter_connected", Q.FLAG, words(0x42), diagnostic=True),
    _state("grid_mode", words(0x43), events.GRID_MODES),
    Row("backup_frequency", Q.FREQUENCY, words(0x44), scale=0.01),
    Row("backup_live", Q.FLAG, words(0x45), guessed=True),
    _state("effective_mode", words(0x46), events.EFFECTIVE_MODES),
    Row("charger_on", Q.FLAG, words(0x47), bit=4, diagnostic=True),
    Row("load_relay_on", Q.FLAG, words(0x47), bit=5, diagnostic=True),
    _state("grid_flow", words(0x48), events.GRID_FLOWS),
    Row("dispatch_mode", Q.CODE, words(0x49), diagnostic=True, guessed=True),
    Row("dispatch_power", Q.POWER, words(0x4A), diagnostic=True, guessed=True),
    Row("meter_power_factor", Q.POWER_FACTOR, words(0x4B), scale=0.001, signed=True, guessed=True),
    *_diagnostic_states(words(0x4C, 0x4D)),
    Row("arm_firmware", Q.CODE, words(0x54), diagnostic=True),
    Row("burn_in_mode", Q.FLAG, words(0x55), diagnostic=True),
    Row("ac_power", Q.POWER, words(0x56, 0x0D), shown=True),
    *(Row(f"string{n}_current", Q.CURRENT, words(0x5A + n), needs=f"string{n}", scale=0.1) for n in _STRINGS),
    Row("pid_box_connected", Q.FLAG, words(0x6F), bit=0, diagnostic=True),
    *(Row(f"pv{n}_power", Q.POWER, words(0x6F + n), needs=f"pv{n}", shown=True) for n in _PV_INDEXES),
    Row("rated_power", Q.POWER, words(0x74, 0x75), diagnostic=True),
    Row("power_factor", Q.POWER_FACTOR, words(0x76), scale=0.001, signed=True),
)

STORAGE: Final = (
    _state("status", at(52, 1), events.HYBRID_MODES, shown=True),
    Row("status_code", Q.CODE, at(52, 1), diagnostic=True),
    Row("ac_power", Q.POWER, at(75), signed=True, shown=True),
    Row("energy_total", Q.ENERGY, at(59, 4), scale=0.1, counter=_HYBRID_TOTAL, shown=True),
    Row("energy_today", Q.ENERGY, at(67), scale=0.1, counter=_HYBRID_TODAY, shown=True),
    Row("operating_hours", Q.HOURS, at(63, 4), counter=_HOURS, diagnostic=True),
    *_pv_input(1, at(0), at(2), shown=False),
    *_pv_input(2, at(5), at(7), shown=False),
    _state("pv1_mode", at(4, 1), events.PV_MODES, needs="pv1"),
    _state("pv2_mode", at(9, 1), events.PV_MODES, needs="pv2"),
    Row("battery_voltage", Q.VOLTAGE, at(10), scale=0.1, shown=True),
    Row("bms_status_code", Q.CODE, at(14), diagnostic=True),
    _temperature("battery_temperature", at(16), given=_BATTERY, shown=True),
    Row("battery_current", Q.CURRENT, at(18), scale=0.1, signed=True, negative_if=(_BATTERY, _CHARGING)),
    Row("bms_charge_limit", Q.CURRENT, at(20), diagnostic=True),
    Row("bms_discharge_limit", Q.CURRENT, at(22), diagnostic=True),
    Row("battery_soc", Q.CHARGE_LEVEL, at(26, 1), given=_BATTERY, shown=True),
    Row("storage_warning_code", Q.CODE, at(27, 1), diagnostic=True),
    Row("battery_health", Q.PERCENT, at(29, 1), blank=0, given=_BATTERY, diagnostic=True),
    _state("battery_mode", _BATTERY, events.BATTERY_MODES, shown=True),
    Row("meter_connected", Q.FLAG, _METER, diagnostic=True),
    Row("grid_voltage_l1", Q.VOLTAGE, at(34), scale=0.1, shown=True),
    Row("grid_current_l1", Q.CURRENT, at(36), scale=0.1),
    Row("grid_power", Q.POWER, at(38), signed=True, given=_METER, negative_if=(_FLOW, _EXPORTING), shown=True),
    Row("grid_frequency", Q.FREQUENCY, at(40), scale=0.01, shown=True),
    _state("grid_mode", at(42, 1), events.GRID_MODES),
    Row("backup_voltage", Q.VOLTAGE, at(43), scale=0.1),
    Row("backup_current", Q.CURRENT, at(45), scale=0.1),
    Row("grid_side_load_power", Q.POWER, at(47), signed=True),
    Row("backup_frequency", Q.FREQUENCY, at(49), scale=0.01),
    Row("backup_live", Q.FLAG, at(51, 1)),  # the reverse of table 3-21
    _temperature("temperature", at(53), shown=True),
    Row("load_energy_today", Q.ENERGY, at(69), scale=0.1, counter=_HOUSE_TODAY),
    Row("load_energy_total", Q.ENERGY, at(71, 4), scale=0.1, counter=_HOUSE_TOTAL, shown=True),
    _state("effective_mode", at(77, 1), events.EFFECTIVE_MODES),
    Row("charger_on", Q.FLAG, at(78), bit=4, diagnostic=True),
    Row("load_relay_on", Q.FLAG, at(78), bit=5, diagnostic=True),
    _state("grid_flow", _FLOW, events.GRID_FLOWS),
    Row("backup_power", Q.POWER, at(81), signed=True, shown=True),
    Row("dispatch_mode", Q.CODE, at(83), diagnostic=True, guessed=True),
    Row("dispatch_power", Q.POWER, at(85), diagnostic=True, guessed=True),
    Row("meter_power_factor", Q.POWER_FACTOR, at(87), scale=0.001, signed=True, given=_METER, guessed=True),
    *_diagnostic_states(at(89, 4)),
    Row("demand_response_code", Q.CODE, at(93), diagnostic=True),
    _battery_counter("battery_energy_charged", at(125, 4)),
    _battery_counter("battery_energy_discharged", at(129, 4)),
)

# The earliest firmware leaves the meter's flag at 0 while the meter works.
EARLY_STORAGE: Final = tuple(
    replace(row, given=None) if row.given == _METER else row for row in STORAGE if row.place != _METER
)


def _as_in_storage(row: Row) -> Row:
    """Give a row the flags that it has in the storage info, so a hybrid's entities are the same."""
    twin = next((other for other in STORAGE if other.key == row.key), None)
    return replace(row, shown=twin.shown, guessed=twin.guessed, counter=twin.counter) if twin else row


HYBRID_RUNNING: Final = tuple(map(_as_in_storage, (
    *RUNNING,
    _state("status", words(0x2E), events.HYBRID_MODES, shown=True),
    Row("status_code", Q.CODE, words(0x2E), diagnostic=True),
    Row("ac_power", Q.POWER, words(0x0D), signed=True),
    Row("battery_soc", Q.CHARGE_LEVEL, words(0x23), given=words(0x35)),
    Row("battery_current", Q.CURRENT, words(0x24), scale=0.1, signed=True, negative_if=(words(0x35), _CHARGING)),
    _temperature("battery_temperature", words(0x32), given=words(0x35)),
    Row("grid_side_load_power", Q.POWER, words(0x27), signed=True),
    Row("grid_power", Q.POWER, words(0x36), scale=-1, signed=True),  # the meter counts export
    Row("backup_power", Q.POWER, words(0x37), signed=True),
)))

STORAGE_DERIVED: Final = (
    Derived("battery_power", Q.POWER, math.prod, ("battery_voltage", "battery_current"), shown=True),
    Derived("load_power", Q.POWER, sum, ("grid_side_load_power", "backup_power"), shown=True),
)

NAMEPLATE: Final = (Row("safety_country_code", Q.CODE, at(63, 1), diagnostic=True),)

GRID_LIMITS: Final = (
    Row("start_voltage", Q.VOLTAGE, at(0), scale=0.1, diagnostic=True),
    Row("connection_delay", Q.SECONDS, at(2), diagnostic=True),
    Row("grid_voltage_minimum", Q.VOLTAGE, at(4), scale=0.1, diagnostic=True),
    Row("grid_voltage_maximum", Q.VOLTAGE, at(6), scale=0.1, diagnostic=True),
    Row("grid_frequency_minimum", Q.FREQUENCY, at(8), scale=0.01, diagnostic=True),
    Row("grid_frequency_maximum", Q.FREQUENCY, at(10), scale=0.01, diagnostic=True),
)

# The settings that cannot be written from here.
STORAGE_SETTINGS: Final = (
    Row("backup_enabled", Q.FLAG, at(12), diagnostic=True),
    Row("off_grid_charging", Q.FLAG, at(14), diagnostic=True),
    Row("meter_protocol_code", Q.CODE, at(20), diagnostic=True),
    Row("battery_capacity", Q.CAPACITY, at(22), diagnostic=True),
    Row("battery_discharge_voltage", Q.VOLTAGE, at(30), scale=0.1, diagnostic=True),
    Row("battery_minimum_level", Q.PERCENT, at(32), diagnostic=True),
    Row("bms_configuration_code", Q.CODE, at(34), diagnostic=True),
    # The document has 1 for on and 2 for off, but every captured reply holds 0 in these two.
    Row("grid_charging_ban_code", Q.CODE, at(36), diagnostic=True),
    Row("discharge_with_pv_code", Q.CODE, at(38), diagnostic=True),
    Row("bms_protocol_code", Q.CODE, at(40), diagnostic=True),
    Row("battery_float_voltage", Q.VOLTAGE, at(44), scale=0.1, diagnostic=True),
    Row("battery_float_current", Q.CURRENT, at(46), scale=0.1, diagnostic=True),
    Row("battery_float_time", Q.MINUTES, at(48), diagnostic=True),
    Row("battery_type_code", Q.CODE, at(50), diagnostic=True),
    Row("backup_starts_by_itself", Q.FLAG, at(54), diagnostic=True),
    _state("battery_level_protection", at(56), {0: "enabled", 1: "disabled"}),
    Row("battery_voltage_kept_on", Q.FLAG, at(58), diagnostic=True, guessed=True),
    Row("australian_grid_options_code", Q.CODE, at(64), diagnostic=True, guessed=True),
)
# fmt: on


def pv_powers(keys: Collection[str]) -> list[Derived]:
    """Return the power of each input that does not give its own, and then their sum."""
    inputs = [f"pv{n}" for n in _PV_INDEXES if {f"pv{n}_voltage", f"pv{n}_current"} <= {*keys}]
    rows = [
        Derived(f"{pv}_power", Q.POWER, math.prod, (f"{pv}_voltage", f"{pv}_current"), shown=True)
        for pv in inputs
    ]
    if inputs:
        rows.append(Derived("pv_power", Q.POWER, sum, tuple(row.key for row in rows), shown=True))
    return [row for row in rows if row.key not in keys]
