"""Released names that nothing of today's code can stand in for."""

from enum import IntEnum

from ..families.csi import codec
from ..wire import modbus

_CODES = {**modbus.Function.__members__, **codec.AddressFunction.__members__}
Function = IntEnum("Function", _CODES)  # type: ignore[misc]


def function_for(registers: range) -> IntEnum:
    return Function(codec.read_function(registers))
