"""What can be written to a device, and who may."""

from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from typing import Final

from .parameter import Datum, Value

POWER_LIMIT: Final = "power_limit"
SWITCHED_ON: Final = "switched_on"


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
    unconfirmed: bool = False
    """A document names it, and no owner has reported that writing it works."""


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
