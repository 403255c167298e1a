"""ComLynx frames: HDLC framing with byte stuffing, around pings, node information and reads."""

import math
import struct
from binascii import crc_hqx
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Final, NamedTuple

from ...model.errors import BadReplyError, RefusedError
from ...wire.framing import INCOMPLETE, NO_FRAME, printable
from ...wire.request import Dialect, Request
from ..family import Alias

MASTER: Final = 0x0002
EVERYONE: Final = 0xFFFF
NETWORKS: Final = range(1, 15)
SUBNETS: Final = range(15)
NODES: Final = range(255)
INVERTER_ADDRESSES: Final = frozenset(
    network << 12 | subnet << 8 | node
    for network in NETWORKS
    for subnet in SUBNETS
    for node in NODES
)

PING_REPLY_S: Final = 0.07  # the ULX's worst case, which covers the other models
ULX_REPLY_S: Final = 0.1
REPLY_S: Final = 0.06

REPLY: Final = 0x80
TRANSMISSION_ERROR: Final = 0x40
APPLICATION_ERROR: Final = 0x20
_TYPE_MASK: Final = 0x1F
_MISSING_CAN_REPLY: Final = 0xA0
ERRORS: Final = {
    0x01: "checksum error",
    0x02: "framing error",
    0x03: "buffer overflow",
    0x04: "byte time-out",
    0x10: "message not supported",
    0x11: "request not carried out",
    0x12: "wrong number of data bytes",
    _MISSING_CAN_REPLY: "no reply from the module",
}

NAME_INDEX: Final = 0x3C
NAME_PARTS: Final = (0x67, 0x66, 0x65, 0x64)
SERIAL_INDEX: Final = 0x46
SERIAL_PARTS: Final = (3, 2, 1)

_FLAG: Final = b"\x7e"
_OPENING: Final = b"\x7e\xff\x03"
_HEADER: Final = struct.Struct(">2xHHBB")
_LONGEST_FRAME: Final = 2 + 2 * (_HEADER.size + 255 + 2)
_REVERSED_BITS: Final = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_NODE_INFORMATION_SIZE: Final = 29
_SERIAL_FIELD: Final = slice(12, 23)
_PARAMETER_SIZE: Final = 10
_PARAMETER_DOCUMENT: Final = 0xC8
_OUR_MODULE: Final = 0xD
_REPLY_REQUESTED: Final = 0x80  # a ULX leaves many reads unanswered without it
_READ_FAILED: Final = 0x20  # unused in one edition of the guide, "unsupported" in another
_VALUE_FORMATS: Final = {1: "B", 2: "b", 3: "h", 4: "i", 5: "B", 6: "H", 7: "I", 8: "f"}
_ALL_ONES: Final = {6: 0xFFFF, 7: 0xFFFF_FFFF}


class MessageType(IntEnum):
    """What a frame carries."""

    PARAMETER = 0x01
    NODE_INFORMATION = 0x13
    PING = 0x15


@dataclass(frozen=True, slots=True)
class Frame:
    """A message without its framing."""

    source: int
    destination: int
    type: int
    data: bytes = b""


class Node(NamedTuple):
    """The reply to Get Node Information."""

    product: str
    serial: str
    device_type: int
    device_sub_type: int


class Reading(NamedTuple):
    """The reply to a parameter read."""

    module: int
    group: int
    member: int
    data_type: int
    field: bytes

    @property
    def number(self) -> float | None:
        """The value, by the type that the reply states: inverters differ from the guide's table."""
        if self.data_type not in _VALUE_FORMATS:
            raise BadReplyError(f"data type {self.data_type} is not a number")
        value: float = struct.unpack_from("<" + _VALUE_FORMATS[self.data_type], self.field)[0]
        return value if math.isfinite(value) and value != _ALL_ONES.get(self.data_type) else None

    @property
    def characters(self) -> bytes:
        return self.field[::-1]


def format_address(address: int) -> str:
    return f"{address >> 12}.{address >> 8 & 0xF}.{address & 0xFF}"


def frame_check(body: bytes) -> bytes:
    """CRC-16/X-25, which is the standard library's CCITT CRC with every byte mirrored."""
    mirrored = crc_hqx(body.translate(_REVERSED_BITS), 0xFFFF) ^ 0xFFFF
    return mirrored.to_bytes(2).translate(_REVERSED_BITS)


def encode(frame: Frame) -> bytes:
    header = _HEADER.pack(frame.source, frame.destination, len(frame.data), frame.type)
    body = _OPENING[1:] + header[2:] + frame.data
    body += frame_check(body)
    return _FLAG + body.replace(b"\x7d", b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


def _unstuff(stuffed: bytes) -> bytes:
    return stuffed.replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", b"\x7d")


def measure(data: bytes, start: int) -> int:
    if not _OPENING.startswith(data[start : start + len(_OPENING)]):
        return NO_FRAME
    end = data.find(_FLAG, start + 1, start + _LONGEST_FRAME)
    if end < 0:
        return INCOMPLETE if len(data) - start < _LONGEST_FRAME else NO_FRAME
    body = _unstuff(data[start + 1 : end])
    if len(body) < _HEADER.size + 2 or len(body) != _HEADER.size + body[6] + 2:
        return NO_FRAME
    return end + 1 - start if frame_check(body[:-2]) == body[-2:] else NO_FRAME


def decode(raw: bytes) -> Frame:
    body = _unstuff(raw[1:-1])
    source, destination, _, message_type = _HEADER.unpack_from(body)
    return Frame(source, destination, message_type, body[_HEADER.size : -2])


def _answers(frame: Frame, message_type: MessageType) -> bool:
    return frame.destination == MASTER and frame.type & (REPLY | _TYPE_MASK) == REPLY | message_type


def _is_error(frame: Frame) -> bool:
    return bool(frame.type & (TRANSMISSION_ERROR | APPLICATION_ERROR))


def _reply_size(data_size: int) -> int:
    return 2 + 2 * (_HEADER.size + data_size + 2)  # every byte may be stuffed


def ping(address: int) -> Request:
    """Build a ping. It accepts anyone's reply, which names its sender, so a late one counts too."""
    return Request(
        wire=encode(Frame(MASTER, address, MessageType.PING)),
        accepts=lambda raw: _answers(decode(raw), MessageType.PING),
        reply_time_s=PING_REPLY_S,
        reply_size=_reply_size(0),
    )


def node_information(address: int, reply_time_s: float = ULX_REPLY_S) -> Request:
    def accepts(raw: bytes) -> bool:
        frame = decode(raw)
        return frame.source == address and _answers(frame, MessageType.NODE_INFORMATION)

    wildcards = b"\xff" * _NODE_INFORMATION_SIZE
    return Request(
        wire=encode(Frame(MASTER, address, MessageType.NODE_INFORMATION, wildcards)),
        accepts=accepts,
        reply_time_s=reply_time_s,
        reply_size=_reply_size(_NODE_INFORMATION_SIZE),
    )


def read(address: int, module: int, index: int, sub_index: int, reply_time_s: float) -> Request:
    def accepts(raw: bytes) -> bool:
        frame = decode(raw)
        if frame.source != address or not _answers(frame, MessageType.PARAMETER):
            return False
        return _is_error(frame) or (
            len(frame.data) >= _PARAMETER_SIZE
            and (frame.data[2] >> 4, *frame.data[3:5]) == (module, index, sub_index)
        )

    data = bytes(
        [_PARAMETER_DOCUMENT, module, _OUR_MODULE << 4, index, sub_index, _REPLY_REQUESTED]
    )
    return Request(
        wire=encode(Frame(MASTER, address, MessageType.PARAMETER, data + bytes(4))),
        accepts=accepts,
        reply_time_s=reply_time_s,
        reply_size=_reply_size(_PARAMETER_SIZE),
    )


def _payload(raw: bytes, size: int) -> bytes:
    frame = decode(raw)
    if _is_error(frame):
        code = frame.data[0] if frame.data else 0
        raise RefusedError(ERRORS.get(code, f"error {code:#04x}"))
    if len(frame.data) < size:
        raise BadReplyError(f"{len(frame.data)} data bytes in place of {size}")
    return frame.data


def is_module_silent(raw: bytes) -> bool:
    """Say whether the inverter replies that the module which was asked is not powered."""
    frame = decode(raw)
    return _is_error(frame) and frame.data[:1] == bytes([_MISSING_CAN_REPLY])


def decode_node(raw: bytes) -> Node:
    data = _payload(raw, _SERIAL_FIELD.stop).ljust(_NODE_INFORMATION_SIZE, b"\0")
    return Node(printable(data[:11]), printable(data[_SERIAL_FIELD]), data[27], data[28])


def decode_reading(raw: bytes) -> Reading:
    data = _payload(raw, _PARAMETER_SIZE)
    if data[5] & _READ_FAILED:
        raise RefusedError("parameter not supported")
    return Reading(data[2] >> 4, data[3], data[4], data[5] & 0xF, data[6:10])


def redact(raw: bytes, alias: Alias) -> bytes:
    """Replace the serial number, and blank the inverter's name, which is often its owner's."""
    frame = decode(raw)
    data = bytearray(frame.data)
    if frame.type == REPLY | MessageType.NODE_INFORMATION and len(data) >= _SERIAL_FIELD.stop:
        data[_SERIAL_FIELD] = alias(printable(frame.data[_SERIAL_FIELD])).encode().rjust(11)
    elif (
        frame.type == REPLY | MessageType.PARAMETER
        and len(data) >= _PARAMETER_SIZE
        and (data[3] == SERIAL_INDEX or (data[3] == NAME_INDEX and data[4] in NAME_PARTS))
    ):
        data[6:] = b" " * len(data[6:])
    return encode(replace(frame, data=bytes(data)))


DIALECT: Final = Dialect(
    measure=measure, asks_repeat=lambda raw: bool(decode(raw).type & TRANSMISSION_ERROR)
)
