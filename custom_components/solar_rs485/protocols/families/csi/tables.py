"""The registers that are only read: tables 4 to 7, 15 and 16 of the vendor's protocol."""

from collections.abc import Container
from dataclasses import KW_ONLY, dataclass
from typing import Final, override

from ...model import CounterSpec, Parameter, Period, Value
from ...model import Quantity as Q  # noqa: N817
from ...wire.modbus import Words
from .events import MODES

MODE: Final = 0x8300
SYSTEM_HZ: Final = "system_hz"

_HECTO: Final = 100  # powers come in tenths of a kW
_PHASES: Final = (1, 2, 3)
_STRINGS: Final = range(1, 19)
_BOOSTS: Final = range(1, 10)
_SHOWN_STRINGS: Final = 4  # all 18 would bury the rest of the device page
_LIVE_STRING_V: Final = 50  # an open input may float at a few volts
_LIVE_BOOST_A: Final = 0.5
_HIGHEST_TENTHS_OF_HZ: Final = 1000
_METER_TOTAL: Final = CounterSpec(per_hour=3300)  # the most that its power register can show
_HOURS_TODAY: Final = CounterSpec(Period.DAY, per_hour=1)
_MAY_BE_NEGATIVE: Final = frozenset(
    {Q.POWER, Q.REACTIVE_POWER, Q.APPARENT_POWER, Q.POWER_FACTOR, Q.CURRENT, Q.SMALL_CURRENT, Q.TEMPERATURE}
)  # fmt: skip


def signed_count(word: int, *, may_be_negative: bool) -> int | None:
    """Return a word as a signed number, or None if it marks a missing value.

    Related maps mark what a model lacks with 0x8000 or 0xFFFF. The second is also -1.
    """
    if word == 0x8000 or (word == 0xFFFF and not may_be_negative):
        return None
    return word - 0x10000 if word & 0x8000 else word


@dataclass(frozen=True)
class Row(Parameter):
    """A value in one register, or in two with the high word first."""

    register: int
    _: KW_ONLY
    size: int = 1
    unsigned: bool = False
    first_option: int = 0
    needs: str | None = None
    """The trait that says that the inverter has it."""

    @property
    def registers(self) -> range:
        return range(self.register, self.register + self.size)

    def value(self, words: Words) -> Value:
        if (count := self._count(words)) is None:
            return None
        if self.quantity is Q.FLAG:
            return count != 0
        if self.quantity is Q.STATE:
            return dict(enumerate(self.options, self.first_option)).get(count)
        return self.number(words)

    def number(self, words: Words) -> float | None:
        count = self._count(words)
        if count is None or (self.quantity is Q.FREQUENCY and count <= 0):
            return None
        if self.quantity is Q.FREQUENCY and count > _HIGHEST_TENTHS_OF_HZ:
            return count / 100  # it can only be hundredths, whatever the table says
        return self.scaled(count)

    def _count(self, words: Words) -> int | None:
        count = words[self.register]
        if self.size == 2:
            count = count << 16 | words[self.register + 1]
        elif not self.unsigned:
            return signed_count(count, may_be_negative=self.quantity in _MAY_BE_NEGATIVE)
        return None if count == 0x10000**self.size - 1 else count


class StringPower(Row):
    """A string's power: the product of its voltage register and the current that follows it."""

    @override
    def number(self, words: Words) -> float | None:
        decivolts = signed_count(words[self.register], may_be_negative=False)
        deciamps = signed_count(words[self.register + 1], may_be_negative=True)
        return None if decivolts is None or deciamps is None else round(decivolts * deciamps / 100)


class TotalPower(Row):
    """A total power. Where its register holds no value, the three phases before it are added up."""

    @property
    @override
    def registers(self) -> range:
        return range(self.register - len(_PHASES), self.register + 1)

    @override
    def _count(self, words: Words) -> int | None:
        *phases, total = (signed_count(words[r], may_be_negative=True) for r in self.registers)
        return sum(filter(None, phases)) if total is None and None not in phases else total


def _meter(
    key: str, quantity: Q, register: int, scale: float, *, unsigned: bool = False, guessed: bool = False
) -> Row:  # fmt: skip
    return Row(
        key, quantity, register, scale=scale, unsigned=unsigned, guessed=guessed, needs="meter"
    )


def _with_phases(name: str) -> enumerate[str]:
    """Offsets and keys of three phases and then their total."""
    return enumerate([*(f"{name}_l{n}" for n in _PHASES), name])


# fmt: off
SYSTEM_FREQUENCY: Final = Row("nominal_frequency", Q.FREQUENCY, 0x800B, scale=0.1, diagnostic=True)
METER_ENABLED: Final = Row("meter_enabled", Q.FLAG, 0x8019, unsigned=True, diagnostic=True)
RATED_POWER: Final = Row("rated_power", Q.POWER, 0x090C, scale=1000, unsigned=True, diagnostic=True)
_STRING_VOLTAGES: Final = tuple(
    Row(f"pv{n}_voltage", Q.VOLTAGE, 0x8200 + 2 * n, scale=0.1, needs=f"pv{n}", shown=n <= _SHOWN_STRINGS)
    for n in _STRINGS
)
_BOOST_CURRENTS: Final = tuple(
    Row(f"boost{n}_current", Q.CURRENT, 0x8231 + n, scale=0.1, needs=f"boost{n}") for n in _BOOSTS
)

ROWS: Final = (
    *(Row(f"grid_voltage_l{n}_l{n % 3 + 1}", Q.VOLTAGE, 0x7FFF + n, scale=0.1) for n in _PHASES),
    *(Row(f"grid_voltage_l{n}", Q.VOLTAGE, 0x8002 + n, scale=0.1, shown=True) for n in _PHASES),
    Row("grid_frequency", Q.FREQUENCY, 0x8006, scale=0.1, shown=True),
    *(Row(f"grid_frequency_l{n}", Q.FREQUENCY, 0x8005 + n, scale=0.1) for n in _PHASES),
    Row("phase_sequence", Q.STATE, 0x8009, options=("positive", "negative"), first_option=1, diagnostic=True),
    Row("grid_voltage_imbalance", Q.PERCENT, 0x800A, scale=0.1, diagnostic=True),
    SYSTEM_FREQUENCY,
    Row("neutral_to_earth_voltage", Q.VOLTAGE, 0x800C, diagnostic=True),

    Row("energy_today", Q.ENERGY, 0x8013, scale=0.1, unsigned=True, counter=CounterSpec(Period.DAY), shown=True),
    Row("operating_hours_today", Q.HOURS, 0x8014, scale=0.1, unsigned=True, counter=_HOURS_TODAY),
    Row("energy_total", Q.ENERGY, 0x8015, size=2, counter=CounterSpec(), shown=True),
    Row("operating_hours", Q.HOURS, 0x8017, size=2, counter=CounterSpec(per_hour=1), diagnostic=True),
    METER_ENABLED,
    *(_meter(f"meter_voltage_l{n}", Q.VOLTAGE, 0x8019 + n, 0.1, unsigned=True) for n in _PHASES),
    *(_meter(f"meter_current_l{n}", Q.CURRENT, 0x801C + n, 0.01, unsigned=True) for n in _PHASES),
    _meter("meter_frequency", Q.FREQUENCY, 0x8020, 0.01, unsigned=True),
    *(_meter(f"meter_voltage_l{n}_l{n % 3 + 1}", Q.VOLTAGE, 0x8020 + n, 0.1, unsigned=True) for n in _PHASES),
    # The vendor says "forward" and "reverse". Forward is taken for import, as on most meters.
    *(_meter(key, Q.POWER, 0x8024 + i, _HECTO, guessed=True) for i, key in _with_phases("grid_power")),
    *(_meter(key, Q.REACTIVE_POWER, 0x8028 + i, _HECTO) for i, key in _with_phases("meter_reactive_power")),
    *(_meter(key, Q.APPARENT_POWER, 0x802C + i, _HECTO) for i, key in _with_phases("meter_apparent_power")),
    *(_meter(key, Q.POWER_FACTOR, 0x8030 + i, 0.001) for i, key in _with_phases("meter_power_factor")),
    Row("grid_energy_imported", Q.ENERGY, 0x8034, size=2, scale=0.1, counter=_METER_TOTAL, needs="meter", guessed=True),
    Row("grid_energy_exported", Q.ENERGY, 0x8036, size=2, scale=0.1, counter=_METER_TOTAL, needs="meter", guessed=True),
    Row("energy_this_month", Q.ENERGY, 0x8038, size=2, scale=0.1, counter=CounterSpec(Period.MONTH), shown=True),
    Row("energy_this_year", Q.ENERGY, 0x803A, size=2, scale=0.1, counter=CounterSpec(Period.YEAR), shown=True),
    Row("energy_this_week", Q.ENERGY, 0x803C, size=2, scale=0.1, counter=CounterSpec(Period.WEEK), shown=True),

    *(Row(f"grid_current_l{n}", Q.CURRENT, 0x80FF + n, scale=0.1) for n in _PHASES),
    *(Row(f"ac_power_l{n}", Q.POWER, 0x8102 + n, scale=_HECTO) for n in _PHASES),
    TotalPower("ac_power", Q.POWER, 0x8106, scale=_HECTO, shown=True),
    *(Row(key, Q.REACTIVE_POWER, 0x8107 + i, scale=_HECTO) for i, key in _with_phases("reactive_power")),
    *(Row(key, Q.POWER_FACTOR, 0x810B + i, scale=0.01) for i, key in _with_phases("power_factor")),
    *(Row(f"inverter_voltage_l{n}", Q.VOLTAGE, 0x810E + n, scale=0.1, diagnostic=True) for n in _PHASES),

    Row("pv_connection", Q.STATE, 0x8200, options=("independent", "parallel"), first_option=1, diagnostic=True),
    Row("pv_power", Q.POWER, 0x8201, scale=_HECTO, shown=True),
    *_STRING_VOLTAGES,
    *(Row(f"pv{n}_current", Q.CURRENT, 0x8201 + 2 * n, scale=0.1, needs=f"pv{n}", shown=n <= _SHOWN_STRINGS)
      for n in _STRINGS),
    *(StringPower(f"pv{n}_power", Q.POWER, 0x8200 + 2 * n, size=2, needs=f"pv{n}") for n in _STRINGS),
    *_BOOST_CURRENTS,

    Row("status", Q.STATE, MODE, options=MODES, shown=True),
    Row("status_code", Q.CODE, MODE, diagnostic=True),
    Row("inverter_module_temperature", Q.TEMPERATURE, 0x8301, scale=0.1),
    Row("boost_module_temperature", Q.TEMPERATURE, 0x8302, scale=0.1),
    Row("temperature", Q.TEMPERATURE, 0x8303, scale=0.1, shown=True),
    Row("insulation_resistance", Q.RESISTANCE, 0x8306, diagnostic=True),
    Row("leakage_current", Q.SMALL_CURRENT, 0x8307, diagnostic=True),
    *(Row(f"dc_injection_l{n}", Q.SMALL_CURRENT, 0x8307 + n, diagnostic=True) for n in _PHASES),
    Row("bus_voltage_positive", Q.VOLTAGE, 0x830B, diagnostic=True),
    Row("bus_voltage_negative", Q.VOLTAGE, 0x830C, diagnostic=True),
    Row("bus_voltage", Q.VOLTAGE, 0x830D, diagnostic=True),
    Row("start_countdown", Q.SECONDS, 0x830E, diagnostic=True),
    Row("insulation_test_voltage", Q.VOLTAGE, 0x830F, diagnostic=True),
    Row("derating_active", Q.FLAG, 0x8310, diagnostic=True),
    Row("export_limit_active", Q.FLAG, 0x831B, diagnostic=True),

    # The vendor's table breaks off in this row, before its range. So it is no setting.
    Row("underfrequency_1_limit", Q.FREQUENCY, 0x0015, scale=0.01, diagnostic=True),
    Row("on_off_command", Q.CODE, 0x0700, unsigned=True, diagnostic=True, guessed=True),
    RATED_POWER,
    Row("dsp_firmware", Q.CODE, 0x0B02, unsigned=True, diagnostic=True),
    Row("arm_firmware", Q.CODE, 0x0B03, unsigned=True, diagnostic=True),
    Row("communication_firmware", Q.CODE, 0x0B04, unsigned=True, diagnostic=True, guessed=True),
    Row("cpld_firmware", Q.CODE, 0x0B05, unsigned=True, diagnostic=True),
)
# fmt: on

_LEAST_IF_PRESENT: Final = {
    METER_ENABLED: 1,
    **dict.fromkeys(_STRING_VOLTAGES, _LIVE_STRING_V),
    **dict.fromkeys(_BOOST_CURRENTS, _LIVE_BOOST_A),
}


def proven_end(run: range, traits: Container[str]) -> int:
    """Return where a run ends for an inverter that has no inputs beyond those seen."""
    rows = [row for row in ROWS if row.register in run]
    seen = (row.registers.stop for row in rows if row.needs is None or row.needs in traits)
    return max(seen, default=run.start)


def prefixes(run: range, traits: Container[str]) -> list[range]:
    """Return ever longer prefixes of a run, each with one more input that has not been seen."""
    ends = {row.needs: row.registers.stop for row in ROWS if row.needs and row.register in run}
    proven = proven_end(run, traits)
    return [range(run.start, end) for end in ends.values() if proven < end < run.stop]


def traits_in(words: Words) -> dict[str, int]:
    """Return what these registers prove. A dark string proves nothing, so traits only grow."""
    traits: dict[str, int] = {
        row.needs or "meter": True
        for row, least in _LEAST_IF_PRESENT.items()
        if row.register in words and (row.number(words) or 0) >= least
    }
    if SYSTEM_FREQUENCY.register in words and 45 < (hz := SYSTEM_FREQUENCY.number(words) or 0) < 65:
        traits[SYSTEM_HZ] = 50 if hz < 55 else 60
    return traits
