"""Canadian Solar's Modbus: its reply times, and its three functions for giving out addresses."""

import re
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Final

from ...wire import modbus
from ...wire.modbus import ADDRESSES, BROADCAST, EXCEPTION, Frame, check, decode, encode, pack
from ...wire.request import Request
from ..family import Alias

FACTORY_ADDRESS: Final = 100

FIRST_INPUT: Final = 0x8000  # holding registers lie below
SERIAL_BLOCK: Final = range(0x0B07, 0x0B12)
"""The serial number, and then the inverter's own address."""

REPLY_S: Final = 1.0
BROADCAST_REPLY_S: Final = 3.0  # each inverter waits a random time, to avoid the others

_SERIAL_SIZE: Final = 20
_SERIAL_REPLY_SIZE: Final = 27
_MOVE_SIZE: Final = 28
_SERIAL_LIKE: Final = re.compile(rb"[0-9A-Za-z-]{8,}")


class AddressFunction(IntEnum):
    """The vendor's own functions."""

    SEARCH = 0x35
    ASSIGN = 0x38
    RELEASE = 0x39


def _address_function_sizes(head: bytes) -> Sequence[int]:
    is_reply = head[2] == _SERIAL_SIZE + 2
    return (_SERIAL_REPLY_SIZE,) if is_reply else (modbus.SHORT_SIZE, _MOVE_SIZE)


DIALECT: Final = modbus.dialect(dict.fromkeys(AddressFunction, _address_function_sizes))
measure: Final = DIALECT.measure


def read_function(registers: range) -> modbus.Function:
    return (
        modbus.Function.READ_INPUT
        if registers.start >= FIRST_INPUT
        else modbus.Function.READ_HOLDING
    )


def read(address: int, registers: range) -> Request:
    return modbus.read(address, read_function(registers), registers, REPLY_S)


def write(address: int, register: int, words: Sequence[int]) -> Request:
    return modbus.write(address, register, words, REPLY_S)


def search() -> Request:
    """Build the broadcast that every inverter without an assigned address answers."""
    span = pack(SERIAL_BLOCK.start, len(SERIAL_BLOCK))
    return Request(
        wire=encode(Frame(BROADCAST, AddressFunction.SEARCH, span)),
        accepts=lambda raw: (
            raw[0] in ADDRESSES
            and raw[1] == AddressFunction.SEARCH
            and len(raw) == _SERIAL_REPLY_SIZE
        ),
        reply_time_s=BROADCAST_REPLY_S,
        reply_size=_SERIAL_REPLY_SIZE,
    )


def assign(field: bytes, address: int) -> Request:
    """Give an address to the inverter with this serial number field, wherever it is now."""
    return _move(BROADCAST, AddressFunction.ASSIGN, field, address)


def release(field: bytes, address: int) -> Request:
    """Send the inverter at an address back to the factory's."""
    return _move(address, AddressFunction.RELEASE, field, FACTORY_ADDRESS)


def _move(addressee: int, function: AddressFunction, field: bytes, target: int) -> Request:
    block = field + pack(target)
    acknowledgement = encode(Frame(target, function, bytes([len(block)]) + block))
    return Request(
        wire=encode(Frame(addressee, function, pack(SERIAL_BLOCK.start) + block)),
        accepts=lambda raw: (
            raw == acknowledgement
            or (raw[1] == function | EXCEPTION and addressee in (BROADCAST, raw[0]))
        ),
        reply_time_s=BROADCAST_REPLY_S,
        reply_size=_SERIAL_REPLY_SIZE,
        writes=True,
    )


def serial_field(raw: bytes) -> bytes:
    """Return the serial number with its padding, from a search or a read of its block."""
    check(raw)
    return raw[3 : 3 + _SERIAL_SIZE]


def serial_text(field: bytes) -> str | None:
    """Return the serial number as text, or else in hex: the vendor does not say that it is text."""
    if not (text := field.strip(b"\x00\xff ")):
        return None
    return text.decode() if text.isascii() and text.decode().isprintable() else field.hex().upper()


def is_hex(serial: str | None) -> bool:
    return len(serial or "") > _SERIAL_SIZE


def redact(raw: bytes, alias: Alias) -> bytes:
    frame = decode(raw)
    addressing = frame.function >= AddressFunction.SEARCH
    if len(raw) == _SERIAL_REPLY_SIZE and (
        addressing or frame.function == modbus.Function.READ_HOLDING
    ):
        start = 1
    elif len(raw) == _MOVE_SIZE and addressing:
        start = 2
    else:  # another master may read the serial number as part of any block
        start = (
            5 if frame.function in (modbus.Function.WRITE_COILS, modbus.Function.WRITE_MANY) else 1
        )
        data = _SERIAL_LIKE.sub(lambda run: alias(run[0].decode()).encode(), frame.data[start:])
        return encode(replace(frame, data=frame.data[:start] + data))
    end = start + _SERIAL_SIZE
    field = _redact_field(frame.data[start:end], alias)
    return encode(replace(frame, data=frame.data[:start] + field + frame.data[end:]))


def _redact_field(field: bytes, alias: Alias) -> bytes:
    if (serial := serial_text(field)) is None:
        return field
    if is_hex(serial):
        return alias(serial).encode()[:_SERIAL_SIZE]
    return field.replace(serial.encode(), alias(serial).encode())
