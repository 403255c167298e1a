"""AA55 frames: a header, two addresses, a command, counted data and a 16-bit sum."""

import struct
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Final, NamedTuple

from ...model.errors import BadReplyError, RefusedError
from ...wire.framing import INCOMPLETE, NO_FRAME, printable
from ...wire.request import Dialect, Request
from ..family import Alias

MASTER: Final = 0xB0  # the document's default, and the one whose writes an ES is known to obey
UNREGISTERED: Final = 0x7F
ADDRESSES: Final = range(1, UNREGISTERED)

PROMPT_S: Final = 0.5  # the document's limit, for requests that often go unanswered
REPLY_S: Final = 1.0  # real inverters overrun that limit

REPLY: Final = 0x80
SERIAL_SIZE: Final = 16
LEAST_DATA: Final = 2  # a single byte is a status, not a value

_OPENING: Final = b"\xaa\x55"
_HEADER: Final = struct.Struct(">2sBBHB")
_OVERHEAD: Final = _HEADER.size + 2
_LONGEST_FRAME: Final = _OVERHEAD + 255
_WRITE: Final = 0x02
_EXECUTE: Final = 0x03
_DAMAGED: Final = b"\x00"
_ACK: Final = b"\x06"
_NAK: Final = b"\x15"
_ID_MODEL: Final = slice(5, 15)
_ID_SERIAL: Final = slice(31, 47)


class Code(IntEnum):
    """Control code and function code of a request. Its reply has REPLY set as well."""

    OFF_LINE_QUERY = 0x0000
    ALLOCATE = 0x0001
    REMOVE = 0x0002
    DATA_LIST = 0x0100
    RUNNING_INFO = 0x0101
    ID = 0x0102
    GRID_LIMITS = 0x0103
    STORAGE_INFO = 0x0106
    CLOCK = 0x0107
    STORAGE_SETTINGS = 0x0109
    WRITE_REGISTER = 0x0239
    SET_SAFETY_COUNTRY = 0x0301
    SET_CLOCK = 0x0302
    RESTART = 0x031D
    SET_POWER_LIMIT = 0x031E
    SET_POWER_FACTOR = 0x031F
    START_POWER_FACTOR_CURVE = 0x0320
    STOP_POWER_FACTOR_CURVE = 0x0321
    FORCE_MODE = 0x0326
    SWITCH_FUNCTION = 0x0328
    SET_CHARGE_SCHEDULE = 0x032C
    SET_DISCHARGE_SCHEDULE = 0x032D
    SET_EXPORT_LIMIT = 0x0335
    SET_OFF_GRID = 0x0336
    SET_CHARGING = 0x0351
    SWITCH_EXPORT_LIMIT = 0x0353
    SET_EQUALIZATION = 0x0357
    SET_WORK_MODE = 0x0359
    SET_WAVE_DETECTION = 0x035B


_SERIAL_FIELDS: Final[dict[int, slice]] = {
    Code.OFF_LINE_QUERY | REPLY: slice(SERIAL_SIZE),
    Code.ALLOCATE: slice(SERIAL_SIZE),
    Code.ID | REPLY: _ID_SERIAL,
}
# The document and the goodwe library disagree on this acknowledgement.
_OTHER_REPLY_CODES: Final = {Code.FORCE_MODE: 0x03B6}


@dataclass(frozen=True, slots=True)
class Frame:
    """A message without its framing."""

    source: int
    destination: int
    code: int
    data: bytes = b""


class Nameplate(NamedTuple):
    """The reply to the ID query. Any field may be blank."""

    firmware: str
    model: str
    serial: str


def _checksum(body: bytes) -> bytes:
    return (sum(body) & 0xFFFF).to_bytes(2)


def encode(frame: Frame) -> bytes:
    header = _HEADER.pack(_OPENING, frame.source, frame.destination, frame.code, len(frame.data))
    return header + frame.data + _checksum(header + frame.data)


def measure(data: bytes, start: int) -> int:
    if not _OPENING.startswith(data[start : start + len(_OPENING)]):
        return NO_FRAME
    if len(data) - start < _HEADER.size:
        return INCOMPLETE
    end = start + _OVERHEAD + data[start + _HEADER.size - 1]
    if len(data) < end:
        return INCOMPLETE
    return end - start if _checksum(data[start : end - 2]) == data[end - 2 : end] else NO_FRAME


def decode(raw: bytes) -> Frame:
    _, source, destination, code, _ = _HEADER.unpack_from(raw)
    return Frame(source, destination, code, raw[_HEADER.size : -2])


def request(
    address: int,
    code: Code,
    data: bytes = b"",
    *,
    reply_time_s: float = REPLY_S,
    sources: Collection[int] | None = None,
) -> Request:
    """Build any request. `sources` are the addresses that may answer, if not just its own."""
    if sources is None:
        # A hybrid that is asked at 0x7F answers from whichever address it was once given.
        sources = range(UNREGISTERED + 1) if address == UNREGISTERED else (address,)
    codes = {code | REPLY, _OTHER_REPLY_CODES.get(code)}

    def accepts(raw: bytes) -> bool:
        frame = decode(raw)
        return frame.destination == MASTER and frame.source in sources and frame.code in codes

    return Request(
        wire=encode(Frame(MASTER, address, code, data)),
        accepts=accepts,
        reply_time_s=reply_time_s,
        reply_size=_LONGEST_FRAME,
        writes=code >> 8 in {_WRITE, _EXECUTE},
    )


def allocate(serial: bytes, address: int) -> Request:
    """Build the request that gives an inverter an address. It confirms from the new one."""
    return request(UNREGISTERED, Code.ALLOCATE, serial + bytes([address]), sources=(address,))


def payload(raw: bytes, least: int) -> bytes:
    """Return the data of a reply to a read. It may be longer than documented."""
    data = decode(raw).data
    if data == _NAK:
        raise RefusedError("read not supported")
    if len(data) < least:
        raise BadReplyError(f"{len(data)} data bytes in place of {least}")
    if not any(data):
        raise BadReplyError("only zeros, as from an inverter that is starting")
    return data


def decode_nameplate(raw: bytes) -> Nameplate:
    data = payload(raw, _ID_MODEL.stop)
    serial = data[_ID_SERIAL] if len(data) >= _ID_SERIAL.stop else b""  # a part names nobody
    return Nameplate(printable(data[:5]), printable(data[_ID_MODEL]), printable(serial))


def check_acknowledgement(raw: bytes) -> None:
    if (answer := decode(raw).data) != _ACK:
        raise RefusedError("NAK" if answer == _NAK else f"answer {answer.hex(' ') or 'empty'}")


def redact(raw: bytes, alias: Alias) -> bytes:
    frame = decode(raw)
    field = _SERIAL_FIELDS.get(frame.code)
    if field is None or not (serial := printable(frame.data[field])):
        return raw
    data = bytearray(frame.data)
    data[field] = alias(serial).encode().ljust(len(data[field]))
    return encode(replace(frame, data=bytes(data)))


def _asks_repeat(raw: bytes) -> bool:
    frame = decode(raw)
    return frame.code >> 8 == _EXECUTE and frame.data == _DAMAGED


DIALECT: Final = Dialect(measure=measure, repeat_pause_s=0.5, asks_repeat=_asks_repeat)
