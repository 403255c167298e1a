"""Modbus RTU frames, and Canadian Solar's three functions for giving out addresses."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Final

from ..errors import RefusedError
from ..family import Alias
from ..framing import INCOMPLETE, NO_FRAME
from ..request import Dialect, Request

BROADCAST: Final = 0
FACTORY_ADDRESS: Final = 100
ADDRESSES: Final = range(1, 248)

FIRST_INPUT: Final = 0x8000  # holding registers lie below
SERIAL_BLOCK: Final = range(0x0B07, 0x0B12)
"""The serial number, and then the inverter's own address."""

REPLY_S: Final = 1.0
BROADCAST_REPLY_S: Final = 3.0  # each inverter waits a random time, to avoid the others

EXCEPTION: Final = 0x80
EXCEPTIONS: Final = {
    1: "function not supported",
    2: "register not supported",
    3: "value not accepted",
    4: "device failure",
}
_BUSY: Final = 6

_EXCEPTION_SIZE: Final = 5
_SHORT_SIZE: Final = 8  # two words of data
_SERIAL_SIZE: Final = 20
_SERIAL_REPLY_SIZE: Final = 27
_MOVE_SIZE: Final = 28
_HEAD_SIZE: Final = 7  # up to the byte count of a long write
_MOST_READ: Final = 250
_MOST_WRITTEN: Final = 246
_SERIAL_LIKE: Final = re.compile(rb"[0-9A-Za-z-]{8,}")


class Function(IntEnum):
    """What a frame asks for. The inverter has no bits, but another device on its bus may."""

    READ_COILS = 0x01
    READ_BITS = 0x02
    READ_HOLDING = 0x03
    READ_INPUT = 0x04
    WRITE_COIL = 0x05
    WRITE_ONE = 0x06
    WRITE_COILS = 0x0F
    WRITE_MANY = 0x10
    SEARCH = 0x35
    ASSIGN = 0x38
    RELEASE = 0x39


_FUNCTIONS: Final = frozenset(Function)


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


_CRC_TABLE: Final = tuple(map(_crc_of_byte, range(256)))  # the vendor's printed one is corrupt


def _crc(data: bytes) -> int:
    """Gives 0 for a frame that ends with its own checksum."""
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def encode(frame: Frame) -> bytes:
    body = bytes([frame.address, frame.function]) + frame.data
    return body + _crc(body).to_bytes(2, "little")


def decode(raw: bytes) -> Frame:
    return Frame(raw[0], raw[1], raw[2:-2])


def measure(data: bytes, start: int) -> int:
    """Frames requests as well as replies, so that another master is noticed."""
    head = data[start : start + _HEAD_SIZE]
    if head[0] > ADDRESSES[-1] or (len(head) > 1 and head[1] & ~EXCEPTION not in _FUNCTIONS):
        return NO_FRAME
    if len(head) < _EXCEPTION_SIZE:
        return INCOMPLETE
    for size in _sizes(head):
        if start + size > len(data):
            return INCOMPLETE
        if not _crc(data[start : start + size]):
            return size
    return NO_FRAME


def _sizes(head: bytes) -> Sequence[int]:
    """Return the sizes that a frame may have, as nothing in it says which way it travels."""
    function, count = head[1:3]
    if function & EXCEPTION:
        return (_EXCEPTION_SIZE,)
    if function <= Function.READ_INPUT:
        of_registers = function >= Function.READ_HOLDING
        if not 0 < count <= _MOST_READ or (of_registers and count % 2):
            return (_SHORT_SIZE,)
        # A valid frame stays valid without a final zero byte. So one in 256 replies of two
        # registers begins with a valid request, and the reply must be tried first.
        return (5 + count, _SHORT_SIZE) if count <= 4 else (_SHORT_SIZE, 5 + count)
    if function >= Function.SEARCH:
        return (_SERIAL_REPLY_SIZE,) if count == _SERIAL_SIZE + 2 else (_SHORT_SIZE, _MOVE_SIZE)
    if function >= Function.WRITE_COILS and len(head) == _HEAD_SIZE and head[-1] <= _MOST_WRITTEN:
        return (_SHORT_SIZE, 9 + head[-1])
    return (_SHORT_SIZE,)


def _pack(*words: int) -> bytes:
    return b"".join((word & 0xFFFF).to_bytes(2) for word in words)


def _is_exception(raw: bytes, address: int, function: Function) -> bool:
    return raw[0] == address and raw[1] == function | EXCEPTION


def function_for(registers: range) -> Function:
    return Function.READ_INPUT if registers.start >= FIRST_INPUT else Function.READ_HOLDING


def read(address: int, registers: range) -> Request:
    function, count = function_for(registers), len(registers)
    head, size = bytes([address, function, 2 * count]), 5 + 2 * count
    return Request(
        wire=encode(Frame(address, function, _pack(registers.start, count))),
        accepts=lambda raw: (
            (len(raw) == size and raw.startswith(head)) or _is_exception(raw, address, function)
        ),
        reply_time_s=REPLY_S,
        reply_size=size,
        anonymous=True,
    )


def write(address: int, register: int, words: Sequence[int]) -> Request:
    if len(words) == 1:
        function = Function.WRITE_ONE
        wire = acknowledgement = encode(Frame(address, function, _pack(register, *words)))
    else:
        function, span = Function.WRITE_MANY, _pack(register, len(words))
        wire = encode(Frame(address, function, span + bytes([2 * len(words)]) + _pack(*words)))
        acknowledgement = encode(Frame(address, function, span))
    return Request(
        wire=wire,
        accepts=lambda raw: raw == acknowledgement or _is_exception(raw, address, function),
        reply_time_s=REPLY_S,
        reply_size=_SHORT_SIZE,
        mirrored=wire == acknowledgement,
        writes=True,
    )


def search() -> Request:
    """Answered by every inverter that has not been assigned an address."""
    span = _pack(SERIAL_BLOCK.start, len(SERIAL_BLOCK))
    return Request(
        wire=encode(Frame(BROADCAST, Function.SEARCH, span)),
        accepts=lambda raw: (
            raw[0] in ADDRESSES and raw[1] == Function.SEARCH and len(raw) == _SERIAL_REPLY_SIZE
        ),
        reply_time_s=BROADCAST_REPLY_S,
        reply_size=_SERIAL_REPLY_SIZE,
    )


def assign(field: bytes, address: int) -> Request:
    """Give an address to the inverter with this serial number field, wherever it is now."""
    return _move(BROADCAST, Function.ASSIGN, field, address)


def release(field: bytes, address: int) -> Request:
    """Send the inverter at an address back to the factory's."""
    return _move(address, Function.RELEASE, field, FACTORY_ADDRESS)


def _move(addressee: int, function: Function, field: bytes, target: int) -> Request:
    block = field + _pack(target)
    acknowledgement = encode(Frame(target, function, bytes([len(block)]) + block))
    return Request(
        wire=encode(Frame(addressee, function, _pack(SERIAL_BLOCK.start) + block)),
        accepts=lambda raw: (
            raw == acknowledgement
            or (raw[1] == function | EXCEPTION and addressee in (BROADCAST, raw[0]))
        ),
        reply_time_s=BROADCAST_REPLY_S,
        reply_size=_SERIAL_REPLY_SIZE,
        writes=True,
    )


def check(raw: bytes) -> None:
    """Raise RefusedError for an exception reply."""
    if raw[1] & EXCEPTION:
        raise RefusedError(EXCEPTIONS.get(raw[2], f"exception {raw[2]}"))


def decode_words(raw: bytes, registers: range) -> dict[int, int]:
    """Return the unsigned words of the reply to a read, by register."""
    check(raw)
    return dict(zip(registers, struct.unpack_from(f">{len(registers)}H", raw, 3), strict=True))


def serial_field(raw: bytes) -> bytes:
    """Return the serial number with its padding, from a search or a read of its block."""
    check(raw)
    return raw[3 : 3 + _SERIAL_SIZE]


def serial_text(field: bytes) -> str | None:
    """The vendor does not say that the field is text, so anything else is shown in hex."""
    if not (text := field.strip(b"\x00\xff ")):
        return None
    return text.decode() if text.isascii() and text.decode().isprintable() else field.hex().upper()


def redact(raw: bytes, alias: Alias) -> bytes:
    frame = decode(raw)
    addressing = frame.function >= Function.SEARCH
    if len(raw) == _SERIAL_REPLY_SIZE and (addressing or frame.function == Function.READ_HOLDING):
        start = 1
    elif len(raw) == _MOVE_SIZE and addressing:
        start = 2
    else:  # another master may read the serial number as part of any block
        start = 5 if frame.function in (Function.WRITE_COILS, Function.WRITE_MANY) else 1
        data = _SERIAL_LIKE.sub(lambda run: alias(run[0].decode()).encode(), frame.data[start:])
        return encode(replace(frame, data=frame.data[:start] + data))
    end = start + _SERIAL_SIZE
    field = _redact_field(frame.data[start:end], alias)
    return encode(replace(frame, data=frame.data[:start] + field + frame.data[end:]))


def _redact_field(field: bytes, alias: Alias) -> bytes:
    if (serial := serial_text(field)) is None:
        return field
    if len(serial) > _SERIAL_SIZE:
        return alias(serial).encode()[:_SERIAL_SIZE]
    return field.replace(serial.encode(), alias(serial).encode())


DIALECT: Final = Dialect(
    measure=measure,
    gap_characters=3.5,
    asks_repeat=lambda raw: bool(raw[1] & EXCEPTION) and raw[2] == _BUSY,
)
