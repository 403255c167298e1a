"""Modbus RTU frames and the standard reads and writes, for every family that speaks it.

It is bundled because vendors add functions of their own, because one bus layer serves all
families, and because a pinned pymodbus would break other integrations.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Final

from ..model.errors import RefusedError
from .framing import INCOMPLETE, NO_FRAME
from .modbus_tcp import ModbusTcp
from .request import Dialect, Request

BROADCAST: Final = 0
ADDRESSES: Final = range(1, 248)

EXCEPTION: Final = 0x80
ILLEGAL_FUNCTION: Final = 1
ILLEGAL_ADDRESS: Final = 2
ILLEGAL_VALUE: Final = 3
EXCEPTIONS: Final = {
    ILLEGAL_FUNCTION: "function not supported",
    ILLEGAL_ADDRESS: "register not supported",
    ILLEGAL_VALUE: "value not accepted",
    4: "device failure",
}
NOT_IN_THE_MAP: Final = (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE)
"""The exceptions that refuse the request itself. Any other may pass."""
_BUSY: Final = 6
_FROM_GATEWAY: Final = (0x0A, 0x0B)  # no path to the device, or no answer from it

SHORT_SIZE: Final = 8  # two words of data
_EXCEPTION_SIZE: Final = 5
_HEAD_SIZE: Final = 7  # up to the byte count of a long write
_MOST_READ: Final = 250
_MOST_WRITTEN: Final = 246

type Words = Mapping[int, int]
"""Unsigned words by register."""
type Sizes = Callable[[bytes], Sequence[int]]
"""Gives the sizes that a frame with this head may have, as nothing says which way it travels."""


class Function(IntEnum):
    """What a frame asks for. No family has bits, but another device on its bus may."""

    READ_COILS = 0x01
    READ_BITS = 0x02
    READ_HOLDING = 0x03
    READ_INPUT = 0x04
    WRITE_COIL = 0x05
    WRITE_ONE = 0x06
    WRITE_COILS = 0x0F
    WRITE_MANY = 0x10


@dataclass(frozen=True, slots=True)
class Frame:
    """A message without its checksum."""

    address: int
    function: int
    data: bytes


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE: Final = tuple(map(_crc_of_byte, range(256)))


def _crc(data: bytes) -> int:
    """Return the CRC-16, which is 0 for a frame that ends with its own checksum."""
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def encode(frame: Frame) -> bytes:
    return _add_checksum(bytes([frame.address, frame.function]) + frame.data)


def _add_checksum(body: bytes) -> bytes:
    return body + _crc(body).to_bytes(2, "little")


def decode(raw: bytes) -> Frame:
    return Frame(raw[0], raw[1], raw[2:-2])


def dialect(vendor_functions: Mapping[int, Sizes]) -> Dialect:
    """Return the Modbus dialect. It frames requests too, so that another master is noticed."""
    sizes: dict[int, Sizes] = {**dict.fromkeys(Function, _standard_sizes), **vendor_functions}
    sizes |= {function | EXCEPTION: lambda _: (_EXCEPTION_SIZE,) for function in sizes}

    def measure(data: bytes, start: int) -> int:
        head = data[start : start + _HEAD_SIZE]
        if head[0] > ADDRESSES[-1] or (len(head) > 1 and head[1] not in sizes):
            return NO_FRAME
        if len(head) < _EXCEPTION_SIZE:
            return INCOMPLETE
        for size in sizes[head[1]](head):
            if start + size > len(data):
                return INCOMPLETE
            if not _crc(data[start : start + size]):
                return size
        return NO_FRAME

    return Dialect(
        measure=measure,
        gap_characters=3.5,
        asks_repeat=lambda raw: bool(raw[1] & EXCEPTION) and raw[2] == _BUSY,
        means_absent=lambda raw: bool(raw[1] & EXCEPTION) and raw[2] in _FROM_GATEWAY,
        modbus_tcp=lambda: ModbusTcp(_add_checksum),
    )


def _standard_sizes(head: bytes) -> Sequence[int]:
    function, count = head[1:3]
    if function <= Function.READ_INPUT:
        of_registers = function >= Function.READ_HOLDING
        if not 0 < count <= _MOST_READ or (of_registers and count % 2):
            return (SHORT_SIZE,)
        # A valid frame stays valid without a final zero byte. So one in 256 replies of two
        # registers begins with a valid request, and the reply must be tried first.
        return (5 + count, SHORT_SIZE) if count <= 4 else (SHORT_SIZE, 5 + count)
    if function >= Function.WRITE_COILS and len(head) == _HEAD_SIZE and head[-1] <= _MOST_WRITTEN:
        return (SHORT_SIZE, 9 + head[-1])
    return (SHORT_SIZE,)


def pack(*words: int) -> bytes:
    return b"".join((word & 0xFFFF).to_bytes(2) for word in words)


def _is_exception(raw: bytes, address: int, function: Function) -> bool:
    return raw[0] == address and raw[1] == function | EXCEPTION


def read(address: int, function: Function, registers: range, reply_time_s: float) -> Request:
    count = len(registers)
    head, size = bytes([address, function, 2 * count]), 5 + 2 * count
    return Request(
        wire=encode(Frame(address, function, pack(registers.start, count))),
        accepts=lambda raw: (
            (len(raw) == size and raw.startswith(head)) or _is_exception(raw, address, function)
        ),
        reply_time_s=reply_time_s,
        reply_size=size,
        anonymous=True,
    )


def write(
    address: int, register: int, words: Sequence[int], reply_time_s: float, *, as_many: bool = False
) -> Request:
    """Build a write. `as_many` sends even one word with the function for several."""
    if len(words) == 1 and not as_many:
        function = Function.WRITE_ONE
        wire = acknowledgement = encode(Frame(address, function, pack(register, *words)))
    else:
        function, span = Function.WRITE_MANY, pack(register, len(words))
        wire = encode(Frame(address, function, span + bytes([2 * len(words)]) + pack(*words)))
        acknowledgement = encode(Frame(address, function, span))
    return Request(
        wire=wire,
        accepts=lambda raw: raw == acknowledgement or _is_exception(raw, address, function),
        reply_time_s=reply_time_s,
        reply_size=SHORT_SIZE,
        mirrored=wire == acknowledgement,
        writes=True,
    )


def exception_code(raw: bytes) -> int | None:
    return raw[2] if raw[1] & EXCEPTION else None


def check(raw: bytes) -> None:
    """Raise RefusedError for an exception reply."""
    if raw[1] & EXCEPTION:
        raise RefusedError(EXCEPTIONS.get(raw[2], f"exception {raw[2]}"))


def decode_words(raw: bytes, registers: range) -> dict[int, int]:
    """Return the unsigned words of the reply to a read, by register."""
    check(raw)
    return dict(zip(registers, struct.unpack_from(f">{len(registers)}H", raw, 3), strict=True))
