"""What GoodWe's two protocols have in common: modes, faults, the clock and the nameplate."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Final

from ..model import Fault

SOLAR_MODES: Final = {0: "waiting", 1: "on_grid", 2: "fault", 3: "permanent_fault", 4: "checking"}

ERROR_PREFIX: Final = "error_bit"
# fmt: off
ERRORS: Final = (
    Fault("leakage_sensor_check_failed", 0, "Leakage sensor check failed"),
    Fault("current_sensor_check_failed", 1, "Current sensor check failed"),
    Fault("dc_injection_readings_differ", 3, "DC injection readings differ"),
    Fault("leakage_readings_differ", 4, "Leakage current readings differ"),
    Fault("leakage_sensor_failed", 6, "Leakage sensor failed"),
    Fault("relay_failed", 7, "Relay failed"),
    Fault("current_sensor_failed", 8, "Current sensor failed"),
    Fault("grid_lost", 9, "Grid lost", shown=True),
    Fault("leakage_current_high", 10, "Leakage current high", shown=True),
    Fault("bus_voltage_high", 11, "Bus voltage high"),
    Fault("internal_fan_failed", 12, "Internal fan failed"),
    Fault("overtemperature", 13, "Overtemperature", shown=True),
    Fault("auto_test_failed", 14, "Auto-test failed"),
    Fault("pv_voltage_high", 15, "PV voltage high"),
    Fault("external_fan_failed", 16, "External fan failed"),
    Fault("grid_voltage_out_of_range", 17, "Grid voltage out of range"),
    Fault("insulation_low", 18, "Insulation low", shown=True),
    Fault("dc_injection_high", 19, "DC injection high"),
    Fault("backup_overload", 20, "Backup overload"),
    Fault("grid_frequency_readings_differ", 22, "Grid frequency readings differ"),
    Fault("grid_voltage_readings_differ", 23, "Grid voltage readings differ"),
    Fault("relay_check_failed", 25, "Relay check failed"),
    Fault("phase_angle_wrong", 27, "Phase angle wrong"),
    Fault("dsp_link_lost", 28, "DSP link lost"),
    Fault("grid_frequency_out_of_range", 29, "Grid frequency out of range"),
    Fault("eeprom_failed", 30, "EEPROM failed"),
    Fault("internal_link_lost", 31, "Internal link lost"),
)
# fmt: on

FIRST_HYBRID_TAGS: Final = ("ESU", "EMU", "EMJ", "ESA", "BPS", "BPU", "IJL")
_RATINGS: Final = (
    (re.compile(r"GW(\d\d)48D?-E[SM]"), 100),  # the 48 is the battery's voltage
    (re.compile(r"GW(\d+(?:\.\d)?)K"), 1000),
    (re.compile(r"GW(\d{3,5})[A-Z]{0,2}-"), 1),
)
_FIRST_YEAR: Final = 2000
_YEARS: Final = range(11, 100)


def tag_of(serial: str | None) -> str:
    """Return the three characters of a serial number that name the series."""
    return (serial or "")[5:8]


def rated_power_w(model: str) -> float | None:
    for pattern, watts in _RATINGS:
        if match := pattern.match(model):
            return float(match[1]) * watts or None
    return None


def decode_clock(raw: bytes) -> datetime | None:
    """Take six bytes, from the year to the second."""
    year, month, day, hour, minute, second = raw
    if year in _YEARS:
        with suppress(ValueError):
            return datetime(_FIRST_YEAR + year, month, day, hour, minute, second)
    return None


def encode_clock(moment: datetime) -> bytes:
    return bytes([moment.year - _FIRST_YEAR, *moment.timetuple()[1:6]])
