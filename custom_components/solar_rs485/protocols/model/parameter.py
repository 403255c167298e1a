"""What is measured. A family's tables subclass these rows to add its wire addresses."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, time
from decimal import Decimal
from enum import Enum

from .period import Period

type Value = bool | int | float | str | time | datetime | None
"""A reading in its real unit. None means that the device gave no usable value."""


class Quantity(Enum):
    """What is measured. It fixes the unit, and in Home Assistant the device and state class."""

    POWER = "power", "W"
    APPARENT_POWER = "apparent power", "VA"
    REACTIVE_POWER = "reactive power", "var"
    POWER_FACTOR = "power factor", None
    ENERGY = "energy", "kWh"
    VOLTAGE = "voltage", "V"
    CURRENT = "current", "A"
    SMALL_CURRENT = "small current", "mA"
    FREQUENCY = "frequency", "Hz"
    TEMPERATURE = "temperature", "°C"
    RESISTANCE = "resistance", "kΩ"
    IRRADIANCE = "irradiance", "W/m²"
    IRRADIATION = "irradiation", "kWh/m²"
    CHARGE_LEVEL = "state of charge", "%"
    CAPACITY = "capacity", "Ah"
    PERCENT = "percentage", "%"
    ROTATION = "rotation", "rpm"
    HOURS = "hours", "h"
    MINUTES = "minutes", "min"
    SECONDS = "seconds", "s"
    NUMBER = "number", None
    CODE = "code", None
    """A number or text that names something, and of which an average means nothing."""
    STATE = "state", None
    """One of the row's `options`."""
    FLAG = "on or off", None
    TIME_OF_DAY = "time of day", None
    CLOCK = "date and time", None
    """The device's local time, without a zone."""

    def __init__(self, label: str, unit: str | None) -> None:
        self.label = label
        self.unit = unit


@dataclass(frozen=True, slots=True)
class CounterSpec:
    """Marks a parameter as a counter, which is guarded against glitches and kept overnight."""

    period: Period = Period.LIFETIME
    _: KW_ONLY
    per_hour: float | None = None
    """The most it can rise in an hour. None means the device's rated power, for energy."""
    wraps_at: float | None = None
    volatile: bool = False
    """The device forgets it at power-off."""


@dataclass(frozen=True)
class Datum:
    """What parameters and settings have in common."""

    key: str
    quantity: Quantity
    _: KW_ONLY
    scale: float = 1
    """One count on the wire, in the quantity's unit. Also the resolution that is shown."""
    options: tuple[str, ...] = ()
    shown: bool = False
    """Its entity starts enabled."""
    guessed: bool = False
    """No document or capture confirms its meaning, sign or scale."""

    def __post_init__(self) -> None:
        if self.guessed and self.shown:
            raise ValueError(f"{self.key} is a guess and must start disabled")

    @property
    def decimals(self) -> int:
        return max(0, -int(Decimal(f"{self.scale:.6g}").normalize().as_tuple().exponent))

    def scaled(self, counts: float) -> float:
        """Return the real value, free of floating-point dust."""
        return round(counts * self.scale, 6)


@dataclass(frozen=True, kw_only=True)
class Parameter(Datum):
    """Something that is read."""

    diagnostic: bool = False
    counter: CounterSpec | None = None


def keys_of(rows: Iterable[Datum]) -> frozenset[str]:
    return frozenset(row.key for row in rows)
