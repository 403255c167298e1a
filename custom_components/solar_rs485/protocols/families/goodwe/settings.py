"""What can be written, the bytes that write it, and how it reads back."""

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime, time
from typing import Final

from ...model import Access, Command, Parameter, Setting, Value
from ...model import Quantity as Q  # noqa: N817
from ..goodwe_common import decode_clock, encode_clock
from .codec import Code
from .rows import Memory, Place, at, bytes_at, number_at

# In the order of their codes.
COUNTRIES: Final = (
    "italy", "czechia", "germany", "spain", "greece_mainland", "denmark", "belgium", "romania",
    "g83_or_g59", "australia", "france", "china", "default_60_hz", "poland", "south_africa",
    "australia_l", "brazil", "thailand_mea", "thailand_pea", "mauritius", "netherlands",
    "northern_ireland", "china_higher", "france_50_hz", "france_60_hz", "australia_ergon",
    "australia_energex", "netherlands_16_20_a", "korea", "china_station", "austria", "india",
    "default_50_hz", "warehouse", "philippines", "ireland", "taiwan", "bulgaria", "barbados",
    "china_highest", "g59_3", "sweden", "chile", "brazil_lv", "new_zealand", "ieee1547_208_v",
    "ieee1547_220_v", "ieee1547_240_v", "default_lv_60_hz", "default_lv_50_hz",
)  # fmt: skip
_WORK_MODES: Final = ("general", "off_grid", "backup", "eco")
_WAVE_LEVELS: Final = ("high", "low", "disabled")
_FORCED_MODES: Final = {"waiting": 1, "on_grid": 2, "off_grid": 4}

_SHADOW_SCAN: Final = 0x80
_MINIMUM_LEVEL: Final = 0x0560
_UNITY: Final = 100
_POWER_FACTOR: Final = at(42)
_MOST_AMPERES: Final = 1000
_CURRENT_STEP_A: Final = 1.0  # more than one count of either raw current

CLOCK: Final = at(0, 6)
STORAGE_SIZE: Final = 68
STORAGE_SIZE_WITH_WAVE_LEVEL: Final = 70


@dataclass(frozen=True)
class SettingRow(Setting):
    """A setting, and its place in the reply that reads it back."""

    place: Place | None = None
    _: KW_ONLY
    needs: str | None = None
    """The optional feature that it belongs to."""

    def read(self, memory: Memory) -> Value:
        if self.place is None or (count := number_at(memory, self.place)) is None:
            return None
        match self.quantity:
            case Q.FLAG:
                return count == 1
            case Q.STATE:
                return self.options[count] if count < len(self.options) else None
            case Q.TIME_OF_DAY:
                hour, minute = divmod(count, 256)  # an unset one has hour 0x30
                return time(hour, minute) if hour < 24 and minute < 60 else None
            case Q.PERCENT if count > self.maximum:
                return None
        return self.scaled(count)


def _together(*setting_rows: SettingRow) -> tuple[SettingRow, ...]:
    """Mark settings that one command writes together as each other's companions."""
    return tuple(
        replace(
            setting, companions=tuple(other.key for other in setting_rows if other is not setting)
        )
        for setting in setting_rows
    )


def _schedule(name: str, offset: int) -> tuple[SettingRow, ...]:
    return _together(
        SettingRow(f"{name}_start", Q.TIME_OF_DAY, at(offset), access=Access.STANDARD),
        SettingRow(f"{name}_end", Q.TIME_OF_DAY, at(offset + 2), access=Access.STANDARD),
        SettingRow(
            f"{name}_percent", Q.PERCENT, at(offset + 4), access=Access.STANDARD, maximum=100
        ),
    )


# fmt: off
SAFETY_COUNTRY: Final = SettingRow("safety_country", Q.STATE, at(63, 1), options=COUNTRIES, entity=False)
DISCHARGE_CURRENT: Final = Parameter("battery_discharge_current", Q.CURRENT, scale=0.1, diagnostic=True)

# The places below are in the storage settings, which only a hybrid can be asked for.
COMMON: Final = (
    SettingRow("power_limit", Q.PERCENT, access=Access.STANDARD, maximum=100, always_allowed=(100,), shown=True),
    SettingRow("clock", Q.CLOCK, access=Access.STANDARD, entity=False),
    SettingRow("shadow_scan", Q.FLAG, at(16), needs="pv1", access=Access.STANDARD),
    *_together(
        SettingRow("power_factor_setpoint", Q.POWER_FACTOR, scale=0.01, minimum=0.8, maximum=1, entity=False),
        SettingRow("power_factor_direction", Q.STATE, options=("leading", "lagging"), entity=False),
    ),
    SettingRow("power_factor_curve", Q.FLAG, entity=False),
)

HYBRID: Final = (
    *_schedule("charge", 0),
    *_schedule("discharge", 6),
    SettingRow("export_limit_enabled", Q.FLAG, at(18), access=Access.STANDARD, always_allowed=(False,), shown=True),
    SettingRow("export_limit", Q.POWER, at(52), access=Access.STANDARD, maximum=10000, shown=True),
    SettingRow("battery_reserve", Q.PERCENT, at(32), access=Access.STANDARD, minimum=10, maximum=100, shown=True),
    SettingRow("work_mode", Q.STATE, at(66), options=_WORK_MODES),
    SettingRow("forced_mode", Q.STATE, options=tuple(_FORCED_MODES), always_allowed=("on_grid",), entity=False),
    *_together(
        SettingRow("battery_charge_voltage", Q.VOLTAGE, at(24), scale=0.1, minimum=48, maximum=60, entity=False),
        SettingRow("battery_charge_current", Q.CURRENT, scale=0.1, maximum=50, tolerance=0.4, entity=False),
    ),
    *_together(
        SettingRow("battery_equalization_voltage", Q.VOLTAGE, at(60), scale=0.1, minimum=50, maximum=60, entity=False),
        SettingRow("battery_equalization_time", Q.HOURS, at(62), maximum=5000, entity=False),
    ),
    SettingRow("wave_detection_level", Q.STATE, at(68), needs="wave_level", options=_WAVE_LEVELS, entity=False),
)
# fmt: on

RESTART: Final = Command("restart")

POWER_FACTOR_KEYS: Final = frozenset({"power_factor_setpoint", "power_factor_direction"})
CURRENT_KEYS: Final = frozenset({"battery_charge_current", DISCHARGE_CURRENT.key})


def read_power_factor(memory: Memory, direction: Value) -> dict[str, Value]:
    """Decode the power factor and its direction. A factor of 1 has none, and keeps `direction`."""
    code, factor = number_at(memory, _POWER_FACTOR) or 0, None
    if code in range(1, 21):
        factor, direction = (_UNITY - code) / 100, "lagging"
    elif code in range(80, _UNITY + 1):
        factor, direction = code / 100, direction if code == _UNITY else "leading"
    return {
        "power_factor_setpoint": factor,
        "power_factor_direction": direction if factor else None,
    }


def read_currents(memory: Memory) -> dict[str, Value]:
    return {
        "battery_charge_current": _current(memory, at(26), 2.66, at(74)),
        DISCHARGE_CURRENT.key: _current(memory, at(28), 1.28, at(76)),
    }


def _current(
    memory: Memory, raw_place: Place, counts_per_a: float, exact_place: Place
) -> float | None:
    """Decode a battery current limit, in A.

    The documented place holds converter counts. Longer replies seem to repeat it in 0.1 A.
    That is a guess, and the value may be written back, so it counts only where the two agree.
    """
    if (raw := number_at(memory, raw_place)) is None:
        return None
    amperes, exact = raw / counts_per_a, number_at(memory, exact_place)
    if exact is not None and abs(exact / 10 - amperes) < _CURRENT_STEP_A:
        amperes = exact / 10
    return None if amperes > _MOST_AMPERES else round(amperes, 1)


def read_clock(memory: Memory, place: Place) -> datetime | None:
    return decode_clock(raw) if (raw := bytes_at(memory, place)) else None


type Order = tuple[Code, bytes]


def _clock(moment: datetime) -> list[Order]:
    return [(Code.SET_CLOCK, encode_clock(moment))]


def _power_factor(factor: float, direction: str) -> list[Order]:
    code = round(factor * 100)
    lagging = direction == "lagging" and code != _UNITY
    return [(Code.SET_POWER_FACTOR, bytes([_UNITY - code if lagging else code]))]


def _window(start: time, end: time, percent: float) -> bytes:
    return bytes([start.hour, start.minute, end.hour, end.minute, round(percent)])


def _work_mode(mode: str) -> list[Order]:
    return [
        (Code.SET_OFF_GRID, bytes([mode == "off_grid"])),
        (Code.SET_WORK_MODE, bytes([_WORK_MODES.index(mode)])),
    ]


def _charging(volts: float, amperes: float) -> list[Order]:
    return [(Code.SET_CHARGING, _words(volts * 10, amperes * 10))]


def _equalization(volts: float, hours: float) -> list[Order]:
    return [(Code.SET_EQUALIZATION, _words(volts * 10, hours))]


def _register(register: int, value: float) -> bytes:
    return struct.pack(">HBH", register, 1, round(value))


def _words(*numbers: float) -> bytes:
    return struct.pack(f">{len(numbers)}H", *map(round, numbers))


# fmt: off
_ORDERS: Final[dict[tuple[str, ...], Callable[..., list[Order]]]] = {
    ("power_limit",): lambda percent: [(Code.SET_POWER_LIMIT, bytes([round(percent)]))],
    ("clock",): _clock,
    ("shadow_scan",): lambda on: [(Code.SWITCH_FUNCTION, bytes([_SHADOW_SCAN, _SHADOW_SCAN * on]))],
    ("power_factor_setpoint", "power_factor_direction"): _power_factor,
    ("power_factor_curve",): lambda on: [(Code.START_POWER_FACTOR_CURVE if on else Code.STOP_POWER_FACTOR_CURVE, b"")],
    ("safety_country",): lambda country: [(Code.SET_SAFETY_COUNTRY, bytes([COUNTRIES.index(country)]))],
    ("charge_start", "charge_end", "charge_percent"): lambda *w: [(Code.SET_CHARGE_SCHEDULE, _window(*w))],
    ("discharge_start", "discharge_end", "discharge_percent"): lambda *w: [(Code.SET_DISCHARGE_SCHEDULE, _window(*w))],
    ("export_limit",): lambda watts: [(Code.SET_EXPORT_LIMIT, _words(watts))],
    ("export_limit_enabled",): lambda on: [(Code.SWITCH_EXPORT_LIMIT, bytes([on]))],
    ("battery_reserve",): lambda percent: [(Code.WRITE_REGISTER, _register(_MINIMUM_LEVEL, percent))],
    ("work_mode",): _work_mode,
    ("forced_mode",): lambda mode: [(Code.FORCE_MODE, bytes([_FORCED_MODES[mode]]))],
    ("battery_charge_voltage", "battery_charge_current"): _charging,
    ("battery_equalization_voltage", "battery_equalization_time"): _equalization,
    ("wave_detection_level",): lambda level: [(Code.SET_WAVE_DETECTION, bytes([_WAVE_LEVELS.index(level)]))],
}
# fmt: on


def orders(values: Mapping[str, Value]) -> Iterator[Order]:
    """Yield the commands that carry these values. Each sets an absolute state."""
    for keys, build in _ORDERS.items():
        if keys[0] in values:
            yield from build(*(values[key] for key in keys))
