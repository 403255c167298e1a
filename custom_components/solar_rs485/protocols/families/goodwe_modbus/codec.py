"""GoodWe's Modbus: its timing, and text in registers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from ...wire import modbus
from ...wire.modbus import Words
from ...wire.port import LineSettings
from ...wire.request import Request
from ..family import Alias

FACTORY_ADDRESS: Final = 247
LINE: Final = LineSettings(9600)

# Neither is documented, nor has been measured on RS485.
REPLY_S: Final = 1.0
PAUSE_S: Final = 0.2

DIALECT: Final = replace(modbus.dialect({}), gap_characters=PAUSE_S / LINE.character_s)
measure: Final = DIALECT.measure

_ADAPTER_BUFFER: Final = 64
_SERIAL_LIKE: Final = re.compile(rb"[!-~]{13,16}")


def span(first: int, count: int) -> range:
    return range(first, first + count)


def read(address: int, registers: range) -> Request:
    """Build a read, with time for an adapter that holds the reply back until its buffer is full."""
    filling_s = min(2 * len(registers), _ADAPTER_BUFFER) * LINE.character_s
    return modbus.read(address, modbus.Function.READ_HOLDING, registers, REPLY_S + filling_s)


def write(address: int, register: int, words: Sequence[int], *, as_many: bool) -> Request:
    return modbus.write(address, register, words, REPLY_S, as_many=as_many)


def bytes_at(words: Words, registers: range) -> bytes:
    return modbus.pack(*(words[register] for register in registers))


def redact(raw: bytes, alias: Alias) -> bytes:
    """Replace whatever could be a serial number, as a reply does not say which registers it holds."""
    frame = modbus.decode(raw)
    if frame.function != modbus.Function.READ_HOLDING:
        return raw
    data, start = bytearray(frame.data), 1
    while start < len(data):
        if match := _SERIAL_LIKE.match(frame.data, start):
            data[start : match.end()] = alias(match[0].decode()).encode()
        start = match.end() if match else start + 2
    return modbus.encode(replace(frame, data=bytes(data)))
