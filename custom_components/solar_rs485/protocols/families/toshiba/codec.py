"""Toshiba frames, in ASCII and in binary: a command letter, a communication number and a word."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

from ...model.errors import RefusedError
from ...wire.framing import INCOMPLETE, NO_FRAME
from ...wire.request import Dialect, Request

type Address = int | str | None
"""A drive number, a group such as `*2`, `2*` or `**`, or None on a line with one drive."""

DRIVE_NUMBERS: Final = range(100)
BINARY_NUMBERS: Final = range(64)
EVERYONE: Final = "**"

REPLY_S: Final = 0.02  # 10 ms of work, and the pause that ends our request
EEPROM_REPLY_S: Final = 0.06
LONGEST_DELAY_S: Final = 2.0  # what F805 can add

READ: Final = "R"
WRITE_RAM: Final = "P"
WRITE_EEPROM: Final = "W"
ERROR: Final = "N"
CHECKSUM_ERROR: Final = 4
ERRORS: Final = {
    0: "not possible now: the motor is running, or the parameters are locked",
    1: "value out of range",
    2: "no such communication number",
    3: "no such command",
    CHECKSUM_ERROR: "checksum error",
}

_BINARY_START: Final = 0x2F
_BINARY_EVERYONE: Final = 0xFF
_BINARY_FIELDS: Final = {**dict.fromkeys(b"RWPGSrwpg", 4), **dict.fromkeys(b"Nn", 2)}
_LONGEST_BINARY: Final = 8
_ASCII_START: Final = ord("(")
_LONGEST_ASCII: Final = 17
_ASCII: Final = re.compile(
    rb"\((?P<address>[\d*]{2})?(?P<letter>[RWPNrwpn])(?P<number>[\dA-F]{4})(?P<word>[\dA-F]{1,4})?"
    rb"(?:&(?P<sum>[\dA-F]{2}))?\)?\r"
)
_ASCII_BEGINNING: Final = re.compile(rb"\([\dA-F*RWPNrwpn&)]{0,15}")


@dataclass(frozen=True, slots=True)
class Frame:
    """A request or a reply."""

    address: Address
    command: str
    number: int
    """The communication number, or an error's code."""
    word: int | None = None
    binary: bool = True
    tripped: bool = False
    """A tripped drive answers in lower case. Its data is still good."""
    summed: bool = True
    """Only ASCII may leave the checksum out, which we never do."""


def checksum(body: bytes) -> int:
    return sum(body) & 0xFF


def encode(frame: Frame) -> bytes:
    letter = frame.command.lower() if frame.tripped else frame.command
    fields = frame.number.to_bytes(2) + (b"" if frame.word is None else frame.word.to_bytes(2))
    if frame.binary:
        body = bytes([_BINARY_START, *_binary_address(frame.address)]) + letter.encode() + fields
        return body + bytes([checksum(body)])
    address = "" if frame.address is None else f"{frame.address:0>2}"
    body = f"({address}{letter}{fields.hex().upper()}".encode()
    if frame.summed:
        body += b"&%02X" % checksum(body + b"&")
    return body + b")\r"


def _binary_address(address: Address) -> list[int]:
    if address is None:
        return []
    return [_BINARY_EVERYONE if address == EVERYONE else int(address)]


def _is_binary_address(byte: int) -> bool:
    """Say whether a byte is a drive number. No command letter is, so a missing number shows."""
    return byte in BINARY_NUMBERS or byte == _BINARY_EVERYONE


def measure(data: bytes, start: int) -> int:
    """Return the size of the frame at `start`, or NO_FRAME or INCOMPLETE.

    A binary R is taken for a reply: only its direction tells it from the shorter request.
    """
    if data[start] == _BINARY_START:
        return _measure_binary(data[start : start + _LONGEST_BINARY])
    if data[start] == _ASCII_START:
        return _measure_ascii(data[start : start + _LONGEST_ASCII])
    return NO_FRAME


def _measure_binary(head: bytes) -> int:
    if len(head) < 3:
        return INCOMPLETE
    letter_at = 1 + _is_binary_address(head[1])
    if head[letter_at] not in _BINARY_FIELDS:
        return NO_FRAME
    sum_at = letter_at + 1 + _BINARY_FIELDS[head[letter_at]]
    if len(head) <= sum_at:
        return INCOMPLETE
    return sum_at + 1 if head[sum_at] == checksum(head[:sum_at]) else NO_FRAME


def _measure_ascii(head: bytes) -> int:
    if (match := _ASCII.match(head)) is None:
        return INCOMPLETE if _ASCII_BEGINNING.fullmatch(head) else NO_FRAME
    if match["sum"] and int(match["sum"], 16) != checksum(head[: match.start("sum")]):
        return NO_FRAME
    return match.end()


def decode(raw: bytes) -> Frame:
    if match := _ASCII.fullmatch(raw):
        return _decode_ascii(match)
    address: Address = None
    body = raw[1:-1]
    if _is_binary_address(body[0]):
        address, body = EVERYONE if body[0] == _BINARY_EVERYONE else body[0], body[1:]
    letter = chr(body[0])
    number, *word = struct.unpack_from(f">{len(body) // 2}H", body, 1)
    return Frame(
        address, letter.upper(), number, word[0] if word else None, tripped=letter.islower()
    )


def _decode_ascii(match: re.Match[bytes]) -> Frame:
    address = (match["address"] or b"").decode()
    return Frame(
        int(address) if address.isdigit() else address or None,
        match["letter"].decode().upper(),
        int(match["number"], 16),
        int(match["word"], 16) if match["word"] else None,
        binary=False,
        tripped=match["letter"].islower(),
        summed=bool(match["sum"]),
    )


def responder(address: Address) -> int | None:
    """Return the drive number that answers for an address. For a group it is the lowest possible."""
    return int(address.replace("*", "0")) if isinstance(address, str) else address


def _frame(address: Address, command: str, number: int, word: int | None = None) -> Frame:
    """Build a frame, in binary where the address allows it.

    Binary is half as long, but reaches neither the numbers above 63 nor a group of ten.
    """
    binary = address in (None, EVERYONE) or address in BINARY_NUMBERS
    return Frame(address, command, number, word, binary)


def _answers(asked: Frame, raw: bytes) -> bool:
    """Say whether a frame is the reply to a request.

    An 8-bit sum lets much through, so all else that the request fixes is compared too.
    """
    reply = decode(raw)
    if (reply.address, reply.binary) != (responder(asked.address), asked.binary):
        return False
    if not reply.binary and encode(replace(reply, summed=True)) != raw:
        return False  # it lacks the checksum, the bracket or a digit
    if reply.command == ERROR:
        return reply.number in ERRORS and reply.word is None
    return (
        (reply.command, reply.number) == (asked.command, asked.number)
        and reply.word is not None
        and asked.word in (None, reply.word)
    )


def _request(asked: Frame, reply_time_s: float) -> Request:
    writes = asked.command != READ
    return Request(
        wire=encode(asked),
        accepts=lambda raw: _answers(asked, raw),
        reply_time_s=reply_time_s,
        reply_size=_LONGEST_BINARY if asked.binary else _LONGEST_ASCII,
        # The high byte of a binary reply's word can equal the sum that ends the request.
        mirrored=writes or asked.binary,
        writes=writes,
        address=responder(asked.address),
    )


def read(address: int | None, number: int, delay_s: float = 0) -> Request:
    """Build a read of one drive. The manual calls a read of a group invalid."""
    return _request(_frame(address, READ, number), REPLY_S + delay_s)


def scan_read(address: int, number: int, delay_s: float, others: Sequence[int] = ()) -> Request:
    """A read that accepts any drive's reply: it names its sender, so a late one is as good.

    `others` are numbers that the same scan also asks for.
    """

    def accepts(raw: bytes) -> bool:
        if not isinstance(sender := decode(raw).address, int):
            return False
        # A late echo and two bytes of noise can pass for a reply, with a word that is never given.
        asked = (_frame(sender, READ, word) for word in (number, *others))
        return any(_answers(frame, raw) and not raw.startswith(encode(frame)) for frame in asked)

    return replace(read(address, number, delay_s), accepts=accepts)


def write(
    address: Address, number: int, word: int, delay_s: float = 0, *, store: bool = False
) -> Request:
    command, reply_s = (WRITE_EEPROM, EEPROM_REPLY_S) if store else (WRITE_RAM, REPLY_S)
    return _request(_frame(address, command, number, word), reply_s + delay_s)


def word_of(reply: bytes) -> int:
    """Return what an accepted reply carries, or raise the drive's refusal."""
    frame = decode(reply)
    if frame.word is None:
        raise RefusedError(ERRORS[frame.number])
    return frame.word


def _asks_repeat(reply: bytes) -> bool:
    frame = decode(reply)
    return frame.command == ERROR and frame.number == CHECKSUM_ERROR


DIALECT: Final = Dialect(measure=measure, gap_characters=3.5, asks_repeat=_asks_repeat)
