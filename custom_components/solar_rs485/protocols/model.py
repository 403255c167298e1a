"""What every family speaks: devices, parameters, faults, settings and commands.

A family's tables subclass these rows to add its wire addresses.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum, IntEnum, StrEnum
from typing import Any, Final, NamedTuple, Self

type Value = bool | int | float | str | time | datetime | None
"""A reading in its real unit. None means that the device gave no usable value."""

DUSK_SHARE: Final = 0.1  # of rated power
DUSK_POWER_W: Final = 300.0  # where the rating is unknown

_NUMBERED_PART: Final = re.compile(r"^(pv|string|boost|module|breaker|past_trip)(\d+)")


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


class Kind(StrEnum):
    """What a device is. Only a solar inverter sleeps at night."""

    SOLAR = "solar"
    HYBRID = "hybrid"
    DRIVE = "drive"
    UPS = "ups"


class Period(StrEnum):
    """What a counter or a log entry covers."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    YEAR = "year"
    LIFETIME = "lifetime"


@dataclass(frozen=True, slots=True)
class Tally:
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
    tally: Tally | None = None


class Access(IntEnum):
    """How much may be written."""

    READ_ONLY = 0
    STANDARD = 1
    INSTALLER = 2


@dataclass(frozen=True, kw_only=True)
class Setting(Datum):
    """Something that is written. A read reports it under the same key."""

    access: Access = Access.INSTALLER
    minimum: float = 0
    maximum: float = 0
    wears: bool = True
    """Writing may wear the device's memory. Unknown counts as yes."""
    storable: bool = False
    """It goes to RAM, or on request to memory that wears."""
    readable: bool = True
    tolerance: float = 0
    """How far the value read back may lie from the one written, beyond rounding."""
    always_allowed: tuple[Value, ...] = ()
    """Values that lift a limit or stop the device, which a spent budget does not block."""
    always_written: tuple[Value, ...] = ()
    """Values that a read cannot prove the device to hold, so that they are never skipped."""
    companions: tuple[str, ...] = ()
    """Settings that the same command carries. Their present values are sent along."""
    implies: tuple[tuple[str, Value], ...] = ()
    """Values that other settings need for this one to act."""
    entity: bool = True
    """False for what belongs on no dashboard and is reached by the actions alone."""


@dataclass(frozen=True)
class Command:
    """Something that is done."""

    key: str
    _: KW_ONLY
    access: Access = Access.INSTALLER
    wears: bool = True
    stops: bool = False
    """It stops the device, so it is tried whatever the budget or the state of the link."""
    shown: bool = False
    entity: bool = True


class Severity(StrEnum):
    """How much a fault matters."""

    WARNING = "warning"
    FAULT = "fault"


@dataclass(frozen=True, slots=True)
class Fault:
    """A fault bit, alarm or code. Its binary sensor's key is `fault_<key>`."""

    key: str
    code: int
    description: str
    severity: Severity = Severity.FAULT
    _: KW_ONLY
    group: str = "faults"
    """The faults of a group are read together."""
    shown: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """All that is known about a device, and enough to build its entities without a reply."""

    protocol: str
    address: int
    kind: Kind
    manufacturer: str
    model: str
    serial: str | None = None
    firmware: str | None = None
    model_id: str | None = None
    name: str | None = None
    """What its owner called it, where the device keeps a name."""
    rated_power_w: float | None = None
    traits: Mapping[str, Any] = field(default_factory=dict)
    """The family's own notes, such as a layout or the inputs in use. JSON types only."""

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"kind": self.kind.value}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "kind": Kind(stored["kind"])})

    def is_dusk_power(self, power_w: float) -> bool:
        """Say whether an inverter at this power could simply be running out of light."""
        return power_w <= (self.rated_power_w * DUSK_SHARE if self.rated_power_w else DUSK_POWER_W)

    def is_same_device(self, other: Self) -> bool:
        if self.serial or other.serial:
            return self.serial == other.serial
        return self.address == other.address


@dataclass(frozen=True, slots=True)
class Report:
    """What one reply says."""

    values: Mapping[str, Value] = field(default_factory=dict)
    faults: Mapping[str, Collection[Fault]] = field(default_factory=dict)
    """For each group that this reply settles, the faults that are active."""
    traits: Mapping[str, Any] = field(default_factory=dict)
    """Traits that it corrects, as when a module has come online."""


class LogEntry(NamedTuple):
    """One period of a log that the device keeps."""

    period: Period
    start: date
    end: date
    """The period's last day."""
    value: float


def keys_of(rows: Iterable[Datum]) -> frozenset[str]:
    return frozenset(row.key for row in rows)


def text_key(key: str) -> tuple[str, dict[str, str]]:
    """Return the key of a row's name and its placeholders: all PV inputs share one text."""
    if match := _NUMBERED_PART.match(key):
        return f"{match[1]}_n{key[match.end() :]}", {"number": match[2]}
    return key, {}
