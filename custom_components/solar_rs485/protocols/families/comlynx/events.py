"""Operation modes and events, and when an event is a fault."""

from typing import Final

from ...model import Fault, Severity
from ...model.key_text import sentence
from .tables import Model

_THREE_PHASE_MODES: Final = {
    **dict.fromkeys([*range(10), *range(80, 90)], "off_grid"),
    **dict.fromkeys(range(10, 50), "starting"),
    **dict.fromkeys(range(50, 60), "connecting"),
    **dict.fromkeys(range(60, 70), "on_grid"),
    **dict.fromkeys(range(70, 80), "fail_safe"),
}
_DLX_MODES: Final = (
    "off", "sleeping", "starting", "running", "derating", "shutting_down", "shutdown", "service"
)  # fmt: skip
MODES: Final = {
    Model.ULX: {4: "standby", 5: "connecting", 6: "on_grid"},
    Model.TLX: _THREE_PHASE_MODES,
    Model.FLX: _THREE_PHASE_MODES,
    Model.DLX: dict(enumerate(_DLX_MODES)),
}
PRODUCING: Final = {"on_grid", "running", "derating"}
FAILED: Final = {"fail_safe", "shutdown"}
_RECOVERED: Final = 1.1  # of the power at which a derating began

CATEGORIES: Final = {
    fault.key: fault
    for fault in (
        Fault("grid", 0, "Grid fault", shown=True),
        Fault("pv", 0, "PV fault", shown=True),
        Fault("fail_safe", 0, "Fail-safe fault"),
        Fault("internal", 0, "Internal fault"),
        Fault("derating", 0, "Derating", Severity.WARNING),
    )
}


def _span(first: int, last: int) -> range:
    return range(first, last + 1)


def _spread(names: dict[str, list[range]]) -> dict[int, str]:
    return {code: name for name, spans in names.items() for span in spans for code in span}


# fmt: off
_THREE_PHASE_CATEGORIES: Final = _spread({
    "grid": [_span(1, 37), _span(40, 99), _span(246, 246)],
    "pv": [_span(103, 111), _span(115, 200)],
    "fail_safe": [_span(38, 39), _span(100, 102), _span(112, 114), _span(225, 244), _span(248, 251), _span(350, 400)],
    "internal": [_span(201, 224), _span(247, 247), _span(252, 299)],
    "derating": [_span(300, 349)],
})
# 1 to 6 are from Danfoss's manual, and 40 from an inverter's log. None is known for the FLX.
_TLX_NAMES: Final = _spread({"grid_voltage_low": [_span(1, 6)], "grid_lost": [_span(40, 40)]})

# The guide gives categories for the TLX and FLX only. These two tables' are ours.
_ULX_EVENTS: Final = {
    1: ("supply_3v3_fault", "internal"), 2: ("supply_5v_fault", "internal"),
    3: ("supply_15v_fault", "internal"), 4: ("pv_voltage_out_of_range", "pv"),
    5: ("snubber_voltage_fault", "internal"), 7: ("dc_bus_voltage_fault", "internal"),
    8: ("grid_voltage_out_of_range", "grid"), 9: ("grid_frequency_out_of_range", "grid"),
    12: ("power_module_current_fault", "internal"), 13: ("grid_monitor_fault", "grid"),
    14: ("grid_monitor_ram_fault", "internal"), 15: ("grid_monitor_flash_checksum", "internal"),
    16: ("grid_monitor_eeprom_checksum", "internal"), 17: ("hardware_trip", "internal"),
    25: ("temperature_high", "internal"), 26: ("eeprom_read_fault", "internal"),
    27: ("country_settings_checksum", "internal"), 29: ("eeprom_parameter_limit", "internal"),
    44: ("grid_monitor_link_fault", "internal"), 45: ("grid_impedance_fault", "grid"),
    48: ("pv_configuration_fault", "pv"), 50: ("ground_fault", "pv"),
    51: ("grid_monitor_ram_mismatch", "internal"),
}
_DLX_EVENTS: Final = dict(enumerate([
    ("panel_fault", "pv"), ("input_breaker_open", "pv"), ("inverter_fault", "internal"),
    ("output_breaker_open", "grid"), ("grid_fault", "grid"), ("display_fault", "internal"),
    ("pv_voltage_high", "pv"), ("pv_voltage_low", "pv"), ("insulation_low", "pv"),
    ("primary_side_fault", "internal"), ("secondary_side_fault", "internal"),
    ("temperature_high", "internal"), ("temperature_low", "internal"),
    ("current_limited", "derating"), ("internal_link_fault", "internal"),
    ("fan_fault", "internal"), ("fuse_fault", "internal"), ("active_power_limited", "derating"),
    ("reactive_power_compensation", "derating"), ("cpu_fault", "internal"),
    ("earth_current_trip", "pv"), ("grid_voltage_high", "grid"), ("grid_voltage_low", "grid"),
    ("grid_frequency_high", "grid"), ("grid_frequency_low", "grid"),
    ("dc_injection_fault", "internal"), ("output_current_imbalance", "grid"),
    ("fault_ride_through", "grid"), ("dc_varistor_fault", "pv"),
]))
# fmt: on


def _three_phase_events(names: dict[int, str]) -> dict[int, tuple[str, str]]:
    return {
        code: (names.get(code, f"{category}_event"), category)
        for code, category in sorted(_THREE_PHASE_CATEGORIES.items())
    }


EVENTS: Final = {
    Model.ULX: _ULX_EVENTS,
    Model.TLX: _three_phase_events(_TLX_NAMES),
    Model.FLX: _three_phase_events({}),
    Model.DLX: _DLX_EVENTS,
}
"""Name and category by code."""


def event_name(model: Model, code: int) -> str:
    if code in EVENTS[model]:
        return EVENTS[model][code][0]
    return "other_event" if code else "none"


def event_fault(model: Model, code: int) -> Fault:
    if code not in EVENTS[model]:
        return Fault(f"event_{code}", code, f"Undocumented event {code}")
    name, category = EVENTS[model][code]
    description = sentence(name)
    return Fault(category, code, description, CATEGORIES[category].severity)


class EventFilter:
    """Decides whether the inverter's latest event is an active fault.

    An inverter keeps its latest event for hours, so the mode decides whether it counts.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._mode: str | None = None
        self._event: int | None = None
        self._harmless: int | None = None
        """An event with which the inverter has been seen to produce, or to rest."""
        self._dropped_out = False
        self._was_strong = False
        self._is_derating = False
        self._derated_w: float | None = None

    def see_mode(self, mode: str | None, *, strong: bool) -> None:
        """Take in the operation mode. `strong` means more power than there is at dusk."""
        if mode in PRODUCING:
            self._harmless, self._was_strong = self._event, strong
        self._dropped_out = mode == "connecting" and self._was_strong
        self._mode = mode

    def see_event(self, code: int, power_w: float | None = None) -> list[Fault] | None:
        """Return the active faults, or None where what was true before still stands."""
        is_new, self._event = self._event not in (None, code), code
        was_derating = self._is_derating
        self._follow_derating(code, power_w, is_new=is_new)
        if self._is_derating:
            return [event_fault(self._model, code)]
        faults = self._faults_for(code)
        return [] if faults is None and was_derating else faults

    def _follow_derating(self, code: int, power_w: float | None, *, is_new: bool) -> None:
        """A TLX or FLX derates on the grid and tells only the start, so the end is inferred."""
        if self._mode != "on_grid" or event_fault(self._model, code).key != "derating":
            self._is_derating = False
        elif is_new:
            self._is_derating, self._derated_w = True, power_w
        elif self._derated_w is None:
            self._derated_w = power_w
        elif power_w is not None and power_w > _RECOVERED * self._derated_w:
            self._is_derating = False

    def _faults_for(self, code: int) -> list[Fault] | None:
        if self._mode is None:
            return None
        has_event = code != 0 or self._model is Model.DLX
        if self._mode in FAILED:
            return [event_fault(self._model, code) if has_event else CATEGORIES["fail_safe"]]
        if self._mode == "derating":
            return [CATEGORIES["derating"]]
        if self._mode in PRODUCING or self._model is Model.DLX or not has_event:
            return []
        if self._harmless is None and self._mode != "connecting":
            self._harmless = code
        if code != self._harmless or self._dropped_out:
            return [event_fault(self._model, code)]
        return None
