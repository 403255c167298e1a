"""The parameters of appendix C of the ComLynx guide, by model."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Final

from ...model import CounterSpec, Parameter, Period
from ...model import Quantity as Q  # noqa: N817
from ..family import Pace


class Model(StrEnum):
    """The four series."""

    ULX = "ULX"
    TLX = "TLX"
    FLX = "FLX"
    DLX = "DLX"


DC_MODULES: Final = (1, 2, 3)
AC_MODULE: Final = 4
BOARD: Final = 8  # everything on a TLX, FLX or DLX
BRIDGE: Final = 13  # a ULX's RS485 card
DISPLAY: Final = 14

MODE: Final = (0x0A, 0x02)
MODULES_IN_USE: Final = (0x0A, 0x0A)
LATEST_EVENT: Final = (0x0A, 0x28)
HARDWARE_TYPE: Final = (0x1E, 0x14)
INVERTER_TYPE: Final = (0x1E, 0x32)
MODULE_VERSION: Final = (0x32, 0x01)
PACKAGE_VERSION: Final = (0x32, 0x28)
NOMINAL_POWER: Final = (0x47, 0x01)

DLX_HARDWARE: Final = 20
FLX_TYPE: Final = 3
RATED_W_BY_HARDWARE: Final = {1: 1600, 2: 3200, 3: 4800, 6: 10000, 7: 12500, 8: 15000}

LOG_INDEXES: Final = {"production": 120, "irradiation": 121}
# The sub-index of the running period. Weekdays and months follow it by name, the others by age.
LOG_STARTS: Final = {Period.DAY: 10, Period.WEEK: 20, Period.MONTH: 30, Period.YEAR: 50}
LOGGED_WEEKS: Final = 4
LOGGED_YEARS: Final = 20


@dataclass(frozen=True)
class Row(Parameter):
    """One parameter, read with one request."""

    location: tuple[int, int]
    """Index and sub-index."""
    pace: Pace = Pace.LIVE
    module: int = BOARD
    needs: str | None = None
    """The optional feature that it belongs to."""


_MILLI: Final = 0.001
_TOTAL: Final = CounterSpec(wraps_at=2**32 * _MILLI)
_TODAY: Final = CounterSpec(Period.DAY)
_SUNSHINE: Final = CounterSpec(per_hour=1.5)  # kWh/m²
_S0_METER_KW: Final = 1000.0  # it may measure the whole plant
_PHASES: Final = (1, 2, 3)


def _energy(
    key: str,
    location: tuple[int, int],
    spec: CounterSpec,
    *,
    pace: Pace = Pace.SLOW,
    module: int = BOARD,
    needs: str | None = None,
    shown: bool = False,
) -> Row:
    return Row(
        key, Q.ENERGY, location, pace, module, needs, scale=_MILLI, counter=spec, shown=shown
    )


def _constant(key: str, location: tuple[int, int], module: int, needs: str | None = None) -> Row:
    scale = 0.01 if location == MODULE_VERSION else 1
    return Row(key, Q.CODE, location, Pace.ONCE, module, needs, scale=scale, diagnostic=True)


def _pv_input(n: int, needs: str | None = None) -> tuple[Row, ...]:
    return (
        Row(f"pv{n}_voltage", Q.VOLTAGE, (2, 0x27 + n), needs=needs, scale=0.1, shown=True),
        Row(f"pv{n}_current", Q.CURRENT, (2, 0x2C + n), needs=needs, scale=_MILLI, shown=True),
        Row(f"pv{n}_power", Q.POWER, (2, 0x31 + n), needs=needs, shown=True),
    )


def _ulx_dc_module(n: int) -> tuple[Row, ...]:
    needs, smoothed = f"pv{n}", f"smoothed pv{n}"
    return (
        Row(f"pv{n}_voltage", Q.VOLTAGE, (2, 0x27 + n), module=BRIDGE, needs=smoothed, scale=0.1, shown=True),
        Row(f"pv{n}_current", Q.CURRENT, (2, 0x2C + n), module=BRIDGE, needs=smoothed, scale=_MILLI, shown=True),
        Row(f"pv{n}_power", Q.POWER, (1, 0x01), module=n, needs=needs, shown=True),
        _energy(f"pv{n}_energy_total", (1, 0x02), _TOTAL, module=n, needs=needs),
        _energy(f"pv{n}_energy_today", (1, 0x04), _TODAY, module=n, needs=needs),
        _constant(f"pv{n}_hardware_type", HARDWARE_TYPE, n, needs),
        _constant(f"pv{n}_firmware", MODULE_VERSION, n, needs),
    )  # fmt: skip


def _smoothed(module: int) -> tuple[Row, ...]:
    """Return the rows of the smoothed grid values.

    A ULX's bridge has these from version 1.02. For a DLX the guide names no module.
    """
    return (
        Row("ac_power_smoothed", Q.POWER, (2, 0x01), module=module, needs="smoothed"),
        Row("grid_voltage_l1", Q.VOLTAGE, (2, 0x14), module=module, needs="smoothed", shown=True),
        Row("grid_current_l1", Q.CURRENT, (2, 0x15), module=module, needs="smoothed", scale=_MILLI),
        Row("grid_frequency", Q.FREQUENCY, (2, 0x16), module=module, needs="smoothed", scale=0.01, shown=True),
    )  # fmt: skip


# fmt: off
_ULX: Final = (
    Row("ac_power", Q.POWER, (1, 0x01), Pace.POWER, AC_MODULE, shown=True),
    _energy("energy_total", (1, 0x02), _TOTAL, module=AC_MODULE, shown=True),
    _energy("energy_today", (1, 0x04), _TODAY, module=AC_MODULE, shown=True),
    *_smoothed(BRIDGE),
    *(row for n in DC_MODULES for row in _ulx_dc_module(n)),
    Row("modules_in_use", Q.CODE, MODULES_IN_USE, Pace.SLOW, AC_MODULE, diagnostic=True),
    Row("latest_event_module", Q.CODE, (0x0A, 0x29), Pace.SLOW, BRIDGE, "smoothed", diagnostic=True),
    _constant("hardware_type", HARDWARE_TYPE, AC_MODULE),
    _constant("bridge_firmware", MODULE_VERSION, BRIDGE),
    _constant("display_firmware", MODULE_VERSION, DISPLAY),
)

_BOARD: Final = (
    Row("ac_power", Q.POWER, (2, 0x46), Pace.POWER, shown=True),
    _energy("energy_total", (1, 0x02), _TOTAL, shown=True),
    _energy("energy_today", (2, 0x4A), _TODAY, shown=True),
    _energy("energy_this_week", (120, 20), CounterSpec(Period.WEEK), pace=Pace.RARE, shown=True),
    _energy("energy_this_month", (120, 30), CounterSpec(Period.MONTH), pace=Pace.RARE, shown=True),
    _energy("energy_this_year", (120, 50), CounterSpec(Period.YEAR), pace=Pace.RARE, shown=True),
    *_pv_input(1),
    Row("rated_power", Q.POWER, NOMINAL_POWER, Pace.ONCE, diagnostic=True),
    _constant("hardware_type", HARDWARE_TYPE, BOARD, "hardware_type"),
)

_DLX: Final = (
    *_BOARD,
    *_smoothed(BOARD),
    _energy("energy_since_waking", (1, 0x04), _TODAY),
)

_THREE_PHASE: Final = (
    *_BOARD,
    *_pv_input(2),
    *_pv_input(3, "pv3"),
    *(_energy(f"pv{n}_energy_total", (2, 0x36 + n), _TOTAL, needs="pv3" if n == 3 else None) for n in (1, 2, 3)),
    *(Row(f"grid_voltage_l{n}", Q.VOLTAGE, (2, 0x3B + n), scale=0.1, shown=True) for n in _PHASES),
    *(Row(f"grid_voltage_mean_l{n}", Q.VOLTAGE, (2, 0x5A + n), Pace.SLOW, scale=0.1) for n in _PHASES),
    *(Row(f"grid_voltage_l{n}_l{n % 3 + 1}", Q.VOLTAGE, (2, 0x5D + n), scale=0.1) for n in _PHASES),
    *(Row(f"grid_current_l{n}", Q.CURRENT, (2, 0x3E + n), scale=_MILLI) for n in _PHASES),
    *(Row(f"ac_power_l{n}", Q.POWER, (2, 0x41 + n)) for n in _PHASES),
    *(_energy(f"energy_today_l{n}", (2, 0x46 + n), _TODAY) for n in _PHASES),
    *(Row(f"dc_injection_l{n}", Q.SMALL_CURRENT, (2, 0x4B + n), diagnostic=True) for n in _PHASES),
    *(Row(f"grid_frequency_l{n}", Q.FREQUENCY, (2, 0x60 + n), scale=_MILLI) for n in _PHASES),
    Row("grid_frequency", Q.FREQUENCY, (2, 0x50), scale=_MILLI, shown=True),
    _energy("meter_energy_today", (2, 0x4B), CounterSpec(Period.DAY, per_hour=_S0_METER_KW)),
    Row("irradiance", Q.IRRADIANCE, (2, 0x02)),
    Row("irradiation_total", Q.IRRADIATION, (2, 0x06), Pace.SLOW, scale=_MILLI, counter=_SUNSHINE),
    Row("ambient_temperature", Q.TEMPERATURE, (2, 0x03), Pace.SLOW, needs="ambient_temperature", shown=True),
    Row("panel_temperature", Q.TEMPERATURE, (2, 0x04), Pace.SLOW, needs="panel_temperature", shown=True),
    Row("irradiance_sensor_temperature", Q.TEMPERATURE, (2, 0x05), Pace.SLOW, needs="irradiance_sensor_temperature"),
)
# fmt: on

ROWS: Final = {Model.ULX: _ULX, Model.TLX: _THREE_PHASE, Model.FLX: _THREE_PHASE, Model.DLX: _DLX}

PHASE_POWERS: Final = tuple(f"ac_power_l{n}" for n in _PHASES)
_LOGGED_TODAY: Final = (BOARD, (LOG_INDEXES["production"], LOG_STARTS[Period.DAY]))
_THREE_PHASE_SOURCES: Final = {"ac_power": (BOARD, (2, 0x42)), "energy_today": _LOGGED_TODAY}
SECOND_SOURCES: Final = {
    Model.ULX: {"ac_power": (BRIDGE, (2, 0x01))},
    Model.TLX: _THREE_PHASE_SOURCES,
    Model.FLX: _THREE_PHASE_SOURCES,
    Model.DLX: {"ac_power": (BOARD, (2, 0x01)), "energy_today": _LOGGED_TODAY},
}
"""Module and location for a main value whose own parameter is missing. Phases are added up."""
