"""Names of release 0.1.0 that need their own implementation, not just an alias."""

from collections.abc import Iterable
from datetime import date
from enum import IntEnum
from typing import Final, NamedTuple

from ..families.csi import codec
from ..model import LogEntry
from ..monitor.yields.device_log import amounts_in_log
from ..wire import modbus

UNKNOWN_RATING_W: Final = 250_000.0

_CODES = {**modbus.Function.__members__, **codec.AddressFunction.__members__}
Function = IntEnum("Function", _CODES)  # type: ignore[misc]


def function_for(registers: range) -> IntEnum:
    return Function(codec.read_function(registers))


class CounterChange(NamedTuple):
    """The first three fields of a `Discrepancy`."""

    key: str
    before: float
    after: float


def timeline(entries: Iterable[LogEntry], *, leave_out_latest: float = 0.0) -> dict[date, float]:
    amounts = amounts_in_log(entries, leave_out_kwh=leave_out_latest)
    return {amount.days[0]: amount.watt_hours / 1000 for amount in amounts}
