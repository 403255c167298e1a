"""Every path and name of release 0.1.0 that has changed. Old is on the left."""

from typing import Final


def _moved(module: str, *names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names}


# fmt: off
MODULES: Final = {
    "counter": "compat.counter",
    "errors": "model.errors",
    "wording": "model.key_text",
    **{old: f"wire.{old}" for old in ("bus", "framing", "listener", "port", "request", "traffic")},
    "turns": "wire.priority_lock",
    "unit": "monitor.bus_unit",
    **{old: f"families.{old}" for old in ("family", "registry", "comlynx", "csi", "goodwe", "hp9335c", "toshiba")},
    **{old: f"monitor.{old}" for old in ("faults", "poller", "schedule")},
    "history": "monitor.yields.device_log",
}

NAMES: Final = {
    "comlynx.events": {"EventJudge": "families.comlynx.events:EventFilter"},
    "control": {
        **_moved("control.device_control", "Control"),
        **_moved("control.writer", "CLOCK_TOLERANCE_S", "SETTLE_S"),
        **_moved("control.limit_timer", "TimedLimit", "FIRST_RESTORE_RETRY_S", "LONGEST_RESTORE_RETRY_S"),
        **_moved("control.policy", "Policy"),
        **_moved("control.wear", "Wear"),
        **_moved("model", "POWER_LIMIT"),
    },
    "csi.codec": {
        **_moved("wire.modbus", "ADDRESSES", "BROADCAST", "EXCEPTION", "EXCEPTIONS", "Frame"),
        **_moved("wire.modbus", "check", "decode", "decode_words", "encode"),
        **_moved("compat.shims", "Function", "function_for"),
    },
    "faults": _moved("model", "faults_in_word", "unnamed_fault"),
    "goodwe.registration": {
        "KNOCKS": "families.goodwe.registration:PROBE_CODES",
        "Roll": "families.goodwe.registration:Registrar",
    },
    "goodwe.discovery": {"attend": "families.goodwe.discovery:register_devices"},
    "goodwe.settings": {"Knob": "families.goodwe.settings:SettingRow"},
    "history": _moved("compat.shims", "timeline"),
    "inputs": {
        **_moved("model.value_parsing", "CLOCK_YEARS", "allowed_values", "parse_value"),
        **_moved("model.key_text", "parse_key"),
    },
    "model": {
        **_moved("model.identity", "DUSK_POWER_W", "DUSK_SHARE"),
        **_moved("model.key_text", "text_key"),
        "Tally": "model:CounterSpec",
    },
    "poller": _moved("monitor.liveness", "SILENT_CYCLES", "SILENT_S"),
    "toshiba.codec": {"roll_call": "families.toshiba.codec:scan_read"},
    "turns": {"Turns": "wire.priority_lock:PriorityLock"},
    "unit": {
        **_moved("compat.shims", "CounterChange", "UNKNOWN_RATING_W"),
        **_moved("monitor.liveness", "SILENT_DAYLIGHT_S"),
        **_moved("monitor.readings", "CLOCK_JITTER_S"),
        **_moved("monitor.site", "FULL_DAY_ELEVATION"),
    },
}

# Methods and attributes, by the path from the same object.
MEMBERS: Final = {
    "control:Control": {"timed_limit": "limiter.stored.timed_limit"},
    "family:Family": {"attend": "register_devices"},
    "goodwe.registration:Roll": {"call": "register_waiting", "knock": "probe"},
    "model:Parameter": {"tally": "counter"},
    "poller:Poller": {"attend": "register_devices"},
    "schedule:Schedule": {"heard_at": "unit.liveness.heard_at", "silent_cycles": "unit.liveness.missed_polls"},
    "unit:Unit": {
        "awakenings": "liveness.awakenings",
        "counter_changes": "counters.discrepancies",
        "lapsed": "values.lapsed",
        "port_down": "liveness.port_down",
        "presence": "liveness.state",
        "stored_presence": "liveness.state_before_restart",
    },
}

# Arguments of constructors.
ARGUMENTS: Final = {
    "family:Family": {"attend": "register_devices"},
    "model:Parameter": {"tally": "counter"},
}
# fmt: on
