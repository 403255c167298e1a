"""The three blocks of live values, and the few registers that are read beside them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Final, NamedTuple

from ...model import CounterSpec, Parameter, Period
from ...model import Quantity as Q  # noqa: N817
from ...wire.modbus import Words
from ..goodwe_common import SOLAR_MODES
from .codec import span
from .models import MOST_W
from .rows import Lifetime, MeterPower, PowerFactor, Reactive, Row, WidePower

INPUTS: Final = range(1, 7)
PHASES: Final = (1, 2, 3)
COUNTERS: Final = ("energy_total", "energy_today", "operating_hours")
THREE_PHASE_KEYS: Final = frozenset(
    {f"grid_{name}_l{n}" for name in ("voltage", "current", "frequency") for n in PHASES}
) - {"grid_voltage_l1", "grid_current_l1"}

_LIVE_V: Final = 30  # an open input or phase floats a little
_LIVE_STRING_A: Final = 0.5
_DERATING: Final = {
    "heat": (0,),
    "power_limit": (1,),
    "reactive_power": (2,),
    "frequency": (3,),
    "voltage": (4, 9),
    "export_limit": (5,),
    "demand_response": (6,),
    "start_up": (7,),
    "current": (8,),
}
# A power factor that the grid asks for is no restraint that passes.
_HOLDING_BACK: Final = tuple(
    bit for cause, bits in _DERATING.items() if cause != "reactive_power" for bit in bits
)


class Block(NamedTuple):
    """Live values that one request reads."""

    registers: range
    rows: Mapping[str, Row]
    errors: Row
    clock: range | None = None


def _block(registers: range, errors: int, *rows: Row, clock: int = 0) -> Block:
    """Build a block. Of two rows with one key, the later one counts."""
    word = Row("errors", Q.CODE, errors, size=2)
    return Block(registers, {row.key: row for row in rows}, word, span(clock, 3) if clock else None)


def _optional(row: Row) -> Row:
    """Mark a row that reads 0 where the inverter lacks it."""
    return replace(row, least=row.scale)


def _unless_feeding_in(register: int, size: int = 1) -> Callable[[Words], bool]:
    """Return a test that takes a 0 in these registers for no value while power flows."""
    return lambda words: any(words[r] for r in span(register, size)) or not _NEW_POWER.count(words)


# fmt: off
def _essentials(*, mode: int, temperature: int, today: int, total: int, grid: int) -> Iterator[Row]:
    """Yield the rows that every block has, from the registers at which they start.

    The hours follow the total. The grid is three voltages, three currents and three frequencies.
    """
    yield Row("status", Q.STATE, mode, options=tuple(SOLAR_MODES.values()), shown=True)
    yield Row("status_code", Q.CODE, mode, diagnostic=True)
    yield (energy := Lifetime("energy_total", Q.ENERGY, total, size=2, scale=0.1, counter=CounterSpec(), shown=True))
    yield _optional(Row("energy_today", Q.ENERGY, today, scale=0.1, counter=CounterSpec(Period.DAY), shown=True,
                        proven_by=energy))
    yield Lifetime("operating_hours", Q.HOURS, total + 2, size=2, counter=CounterSpec(per_hour=1), diagnostic=True)
    yield _optional(Row("temperature", Q.TEMPERATURE, temperature, scale=0.1, signed=True, shown=True))
    yield Row("grid_frequency", Q.FREQUENCY, grid + 6, scale=0.01, shown=True)
    for n in PHASES:
        yield Row(f"grid_voltage_l{n}", Q.VOLTAGE, grid + n - 1, scale=0.1, least=_LIVE_V * (n > 1), shown=True)
        yield Row(f"grid_current_l{n}", Q.CURRENT, grid + n + 2, scale=0.1)
        yield Row(f"grid_frequency_l{n}", Q.FREQUENCY, grid + n + 5, scale=0.01)


def _input(n: int, voltage: int, current: int) -> tuple[Row, Row]:
    return (
        Row(f"pv{n}_voltage", Q.VOLTAGE, voltage, scale=0.1, least=_LIVE_V, shown=True),
        Row(f"pv{n}_current", Q.CURRENT, current, scale=0.1, shown=True),
    )


def _diagnostics(*, warning: int, functions: int, country: int, bus: int) -> tuple[Row, ...]:
    return (
        Row("warning_code", Q.CODE, warning, diagnostic=True),
        Row("functions_code", Q.CODE, functions, diagnostic=True),
        Row("safety_country_code", Q.CODE, country, diagnostic=True),
        _optional(Row("bus_voltage", Q.VOLTAGE, bus, scale=0.1, diagnostic=True)),
        _optional(Row("bus_voltage_negative", Q.VOLTAGE, bus + 1, scale=0.1, diagnostic=True)),
    )


def _power(register: int, size: int = 1) -> Row:
    return Row("ac_power", Q.POWER, register, size=size, shown=True)


_NEW_POWER: Final = _power(30127, 2)
_APPARENT: Final = _optional(Row("apparent_power", Q.APPARENT_POWER, 30133, size=2, given=_unless_feeding_in(30133, 2)))
LARGE_POWER: Final = _power(850, 2)

NEW: Final = _block(
    span(30100, 73), 30130,
    _NEW_POWER,
    *_essentials(mode=30129, temperature=30141, today=30144, total=30145, grid=30118),
    *(row for n in INPUTS for row in _input(n, 30101 + 2 * n, 30102 + 2 * n)),
    *(_optional(Row(f"grid_voltage_l{n}_l{n % 3 + 1}", Q.VOLTAGE, 30114 + n, scale=0.1)) for n in PHASES),
    _APPARENT,
    _optional(Reactive("reactive_power", Q.REACTIVE_POWER, 30135, size=2, proven_by=_APPARENT)),
    _optional(Row("total_input_power", Q.POWER, 30137, size=2, signed=True, given=_unless_feeding_in(30137, 2))),
    _optional(Row("power_factor", Q.POWER_FACTOR, 30139, scale=0.001, signed=True, given=_unless_feeding_in(30139))),
    _optional(Row("temperature_heatsink", Q.TEMPERATURE, 30142, scale=0.1, signed=True)),
    *_diagnostics(warning=30132, functions=30162, country=30149, bus=30163),
    Row("derating_active", Q.FLAG, 30165, size=2, bits=_HOLDING_BACK, diagnostic=True),
    Row("derating_code", Q.CODE, 30165, size=2, diagnostic=True),
    *(Row(f"derating_by_{cause}", Q.FLAG, 30165, size=2, bits=bits, diagnostic=True)
      for cause, bits in _DERATING.items()),
    _optional(Row("signal_strength", Q.PERCENT, 30172, diagnostic=True)),
    clock=30100,
)

SHORT: Final = _block(
    span(768, 33), 784,
    _power(781),
    *_essentials(mode=782, temperature=783, today=800, total=786, grid=772),
    *_input(1, 768, 770),
    *_input(2, 769, 771),
    _optional(Row("firmware_code", Q.CODE, 790, diagnostic=True)),
    *_diagnostics(warning=791, functions=793, country=799, bus=796),
)
"""The documented beginning of LONG, for an inverter that refuses a read across the gaps."""

LONG: Final = _block(
    span(768, 124), 784,
    *SHORT.rows.values(),
    WidePower("ac_power", Q.POWER, 781, shown=True, whole=LARGE_POWER, high_word=_power(854)),
    *_input(3, 855, 857),
    *_input(4, 856, 858),
    *_input(5, 804, 805),
    *_input(6, 806, 807),
    *(Row(f"string{n}_current", Q.CURRENT, 858 + n, scale=0.1, least=_LIVE_STRING_A) for n in range(1, 17)),
    # The SMT has it at 814, the MT and the SDT G2 at 886.
    _optional(PowerFactor("power_factor", Q.POWER_FACTOR, 814, scale=0.001, signed=True,
                          other=Row("power_factor", Q.POWER_FACTOR, 886, scale=0.001, signed=True))),
    _optional(Row("signal_strength", Q.PERCENT, 831, diagnostic=True)),
    _optional(Row("arm_firmware", Q.CODE, 852, diagnostic=True)),
    clock=827,
)

OLD: Final = _block(
    span(544, 23), 544,
    _power(563),
    *_essentials(mode=564, temperature=565, today=566, total=546, grid=554),
    *_input(1, 550, 552),
    *_input(2, 551, 553),
)

BLOCKS: Final = {"30100": NEW, "768": LONG, "768_short": SHORT, "544": OLD}
"""By the name that is stored."""

INSULATION_REGISTERS: Final = span(893, 4)
INSULATION: Final = (
    _optional(Row("reactive_power", Q.REACTIVE_POWER, 893, size=2, signed=True)),
    _optional(Row("insulation_resistance", Q.RESISTANCE, 895, diagnostic=True)),
    _optional(Row("leakage_current", Q.SMALL_CURRENT, 896, diagnostic=True)),
)
"""These go with the block at 768."""

BORROWABLE: Final = tuple(row for key, row in LONG.rows.items() if key.startswith(("string", "power_factor")))
"""What an inverter that serves both NEW and LONG may give only in LONG."""

METER_REGISTERS: Final = span(30195, 15)
_METER_LINK: Final = 30209
_METER_CONNECTED: Final = 1
_METER_DISCONNECTED: Final = 2
_METER_TOTAL: Final = CounterSpec(per_hour=MOST_W / 1000, wraps_at=2**32 / 1000)


def is_meter_connected(words: Words) -> bool:
    return words.get(_METER_LINK) == _METER_CONNECTED


METER: Final = (
    # The meter counts export.
    MeterPower("grid_power", Q.POWER, 30195, size=2, scale=-1, given=is_meter_connected, guessed=True),
    *(Row(key, Q.ENERGY, register, size=2, scale=0.001, counter=_METER_TOTAL, given=is_meter_connected, guessed=True)
      for key, register in (("grid_energy_exported", 30197), ("grid_energy_imported", 30199))),
    Row("meter_connected", Q.FLAG, _METER_LINK, bits=(0,), diagnostic=True, guessed=True,
        given=lambda words: words[_METER_LINK] in (_METER_CONNECTED, _METER_DISCONNECTED)),
)

# The inverter's own figures for these are up to 12 % too high.
INPUT_POWERS: Final = {n: Parameter(f"pv{n}_power", Q.POWER, shown=True) for n in INPUTS}
PV_POWER: Final = Parameter("pv_power", Q.POWER, shown=True)
# fmt: on
