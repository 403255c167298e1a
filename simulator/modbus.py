"""What the simulated Modbus devices share: registers, the form of a request, and exceptions."""

from collections.abc import Callable, Container
from typing import Final

from custom_components.solar_rs485.protocols.wire.modbus import Frame

type Memory = dict[int, float]
"""Raw values by register."""

ILLEGAL_FUNCTION: Final = 1
ILLEGAL_ADDRESS: Final = 2
ILLEGAL_VALUE: Final = 3

_EXCEPTION: Final = 0x80


class ModbusError(Exception):
    """A request is refused. Its argument is the exception code."""


def words_at(first: int, *values: float) -> Memory:
    """Place values in consecutive registers."""
    return dict(enumerate(values, first))


def u32(value: float) -> tuple[int, int]:
    """Return the two words of a 32-bit number, the high one first."""
    return divmod(int(value) & 0xFFFFFFFF, 0x10000)


def is_request_for(frame: Frame, address: int) -> bool:
    return frame.address in (0, address) and not frame.function & _EXCEPTION


def first_and_count(request: Frame, functions: Container[int]) -> tuple[int, int]:
    """Return the first two words of a request, which must have one of these functions."""
    if request.function not in functions or len(request.data) < 4:
        raise ModbusError(ILLEGAL_FUNCTION)
    return int.from_bytes(request.data[:2]), int.from_bytes(request.data[2:4])


def written_data(request: Frame) -> bytes:
    """Return the values that a request with function 06 or 16 writes."""
    return request.data[2:] if request.function == 0x06 else request.data[5:]


def respond(
    request: Frame, address: int, carry_out: Callable[[Frame], bytes], *, sends_exceptions: bool
) -> Frame | None:
    """Carry a request out and return the response, or None for one that is refused in silence."""
    try:
        return Frame(address, request.function, carry_out(request))
    except ModbusError as error:
        refusal = Frame(address, request.function | _EXCEPTION, bytes(error.args))
        return refusal if sends_exceptions else None
