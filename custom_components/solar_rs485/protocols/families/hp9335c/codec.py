"""YD/T 1363.3 frames: hex text between a tilde and a carriage return, and our ten requests."""

import re
from dataclasses import dataclass
from typing import Final, NamedTuple

from ...model.errors import RefusedError
from ...wire.framing import INCOMPLETE, NO_FRAME, printable
from ...wire.request import Dialect, Request
from . import layouts
from .layouts import BATTERY_GROUP, WHOLE_UPS, Layout

UPS: Final = 0x2A
ADDRESSES: Final = range(1, 255)
ANYONE: Final = 0
DOCUMENTED_VERSION: Final = 0x10
REPLY_S: Final = 2.0  # the document's figure is illegible; related devices are given 0.3 to 2 s

GET_VERSION: Final = 0x4F
GET_ADDRESS: Final = 0x50

SUCCESS: Final = 0x00
ERRORS: Final = {
    0x01: "wrong protocol version",
    0x02: "wrong checksum",
    0x03: "wrong length checksum",
    0x04: "unknown command",
    0x05: "malformed command",
    0x06: "invalid data",
}
NOT_UNDERSTOOD: Final = (0x01, 0x04, 0x05, 0x06)
"""The return codes that refuse the request itself. Any other may pass."""
_DAMAGED_REQUEST: Final = (0x02, 0x03)
# The return codes 40H to 44H answer no read, and another master's requests look just like them.
_FIRST_COMMAND: Final = 0x40

_HEADER_SIZE: Final = 13
_FRAMING_SIZE: Final = _HEADER_SIZE + 5
_HEADER: Final = re.compile(rb"~[0-9A-F]{0,12}")
_DELIMITER: Final = re.compile(rb"[~\r]")


@dataclass(frozen=True, slots=True)
class Frame:
    """A message without its framing."""

    version: int
    address: int
    device_type: int
    code: int
    """The command of a request, or the return code of a reply."""
    data: bytes = b""
    """INFO as it travels: hex digits, and spaces for what is unsupported."""


class Maker(NamedTuple):
    """The reply to 51H. What it leaves out is empty."""

    model: str
    firmware: str
    manufacturer: str


def checksum(text: bytes) -> bytes:
    return b"%04X" % (-sum(text) & 0xFFFF)


def length_field(size: int) -> bytes:
    check = -((size >> 8) + (size >> 4) + size) & 0xF
    return b"%X%03X" % (check, size)


def encode(frame: Frame) -> bytes:
    text = b"%02X%02X%02X%02X" % (frame.version, frame.address, frame.device_type, frame.code)
    text += length_field(len(frame.data)) + frame.data
    return b"~" + text + checksum(text) + b"\r"


def measure(data: bytes, start: int) -> int:
    if not (header := _HEADER.match(data, start)):
        return NO_FRAME
    if len(header[0]) < _HEADER_SIZE:
        return INCOMPLETE if header.end() == len(data) else NO_FRAME
    size = int(header[0][-3:], 16)
    end = start + _FRAMING_SIZE + size
    if header[0][-4:] != length_field(size) or _DELIMITER.search(data, header.end(), end - 1):
        return NO_FRAME
    if len(data) < end:
        return INCOMPLETE
    closing = checksum(data[start + 1 : end - 5]) + b"\r"
    return end - start if data[end - 5 : end] == closing else NO_FRAME


def decode(raw: bytes) -> Frame:
    version, address, device_type, code = bytes.fromhex(raw[1:9].decode())
    return Frame(version, address, device_type, code, raw[_HEADER_SIZE:-5])


def _is_refusal(frame: Frame) -> bool:
    return SUCCESS < frame.code < _FIRST_COMMAND


def _header_request(address: int, command: int, reply_time_s: float) -> Request:
    """Build a request that is answered by the header of an empty reply, from any type of device."""

    def accepts(raw: bytes) -> bool:
        frame = decode(raw)
        is_answer = frame.code == SUCCESS and not frame.data
        return address in (ANYONE, frame.address) and (is_answer or _is_refusal(frame))

    return Request(
        wire=encode(Frame(DOCUMENTED_VERSION, address, UPS, command)),
        accepts=accepts,
        reply_time_s=reply_time_s,
        reply_size=_FRAMING_SIZE,
        anonymous=True,
    )


def get_version(address: int, reply_time_s: float = REPLY_S) -> Request:
    """Build the request for the protocol version, which a UPS answers in any version."""
    return _header_request(address, GET_VERSION, reply_time_s)


def get_address(reply_time_s: float = REPLY_S) -> Request:
    """Build the request for the address, which works only with a lone UPS."""
    return _header_request(ANYONE, GET_ADDRESS, reply_time_s)


def read(version: int, address: int, layout: Layout, module: int = WHOLE_UPS) -> Request:
    # The reply repeats the first argument alone, so a battery reply does not name its module.
    arguments = b"" if layout.labels is None else b"%02X" % module
    if layout is layouts.BATTERY:
        arguments = b"%02X" % BATTERY_GROUP + arguments

    def accepts(raw: bytes) -> bool:
        frame = decode(raw)
        if (frame.address, frame.device_type) != (address, UPS):
            return False
        if frame.code != SUCCESS:
            return _is_refusal(frame)
        form = layouts.form_of(layout, frame.data)
        return frame.data.startswith(arguments[:2], 2) and form.explains(frame.data)

    return Request(
        wire=encode(Frame(version, address, UPS, layout.command, arguments)),
        accepts=accepts,
        reply_time_s=REPLY_S,
        reply_size=_FRAMING_SIZE + 2 * layout.size,  # it may be longer than documented
        anonymous=True,
    )


def decode_reply(raw: bytes) -> Frame:
    frame = decode(raw)
    if frame.code != SUCCESS:
        raise RefusedError(ERRORS.get(frame.code, f"return code {frame.code:02X}H"))
    return frame


def decode_maker(raw: bytes) -> Maker:
    octets = layouts.MAKER.octets(decode_reply(raw).data)
    text = bytes(octets.get(at, ord(" ")) for at in range(32))
    firmware = f"{octets[10]}.{octets[11]}" if {10, 11} <= octets.keys() else ""
    return Maker(printable(text[:10]), firmware, printable(text[12:]))


DIALECT: Final = Dialect(
    measure=measure,
    rts_low=True,  # on another UPS that input means "shut down on battery"
    asks_repeat=lambda raw: decode(raw).code in _DAMAGED_REQUEST,
)
