"""Carries Modbus RTU frames through a gateway that speaks Modbus TCP."""

from collections.abc import Callable
from typing import Final

from .framing import INCOMPLETE, NO_FRAME, Framer

_HEADER_SIZE: Final = 6
_SIZES: Final = range(3, 255)
# A transparent gateway puts the header on the wire. No family's frame starts with these bytes,
# and no device has the address 0xFA.
_MARK: Final = 0xFA
_SERIALS: Final = range(0xB0, 0xFA)


class ModbusTcp:
    """Converts between RTU and Modbus TCP frames for one connection. It does no I/O."""

    def __init__(self, add_checksum: Callable[[bytes], bytes]) -> None:
        self._add_checksum = add_checksum
        self._framer = Framer(_measure)
        self._sent = 0
        self._transaction = b""

    def wrap(self, wire: bytes) -> bytes:
        self._sent += 1
        self._transaction = bytes([_MARK, _SERIALS[self._sent % len(_SERIALS)]])
        body = wire[:-2]
        return self._transaction + bytes(2) + len(body).to_bytes(2) + body

    def unwrap(self, data: bytes) -> list[tuple[bytes, bool]]:
        """Return each RTU frame, and whether it belongs to the latest request."""
        return [
            (self._add_checksum(raw[_HEADER_SIZE:]), raw[:2] == self._transaction)
            for raw in self._framer.feed(data)
        ]


def _measure(data: bytes, start: int) -> int:
    header = data[start : start + _HEADER_SIZE]
    if header[0] != _MARK or any(header[2:5]):
        return NO_FRAME
    if len(header) < _HEADER_SIZE:
        return INCOMPLETE
    if header[5] not in _SIZES:
        return NO_FRAME
    size = _HEADER_SIZE + header[5]
    return size if start + size <= len(data) else INCOMPLETE
