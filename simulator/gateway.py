"""A gateway that converts between Modbus TCP and RTU, for one connection."""

from collections.abc import Iterator
from typing import Final

from custom_components.solar_rs485.protocols.wire import modbus

PATIENCE_S: Final = 1.05  # how long it waits for a device
_HEADER_SIZE: Final = 6
_NO_RESPONSE: Final = 0x0B


class ModbusGateway:
    """Converts Modbus TCP requests to RTU, and the replies back.

    Like many real ones, it never finds its place again in a stream that was not Modbus TCP.
    """

    def __init__(self) -> None:
        self._stream = b""

    def requests(self, data: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Yield the start of each header, and the RTU request."""
        self._stream += data
        while len(self._stream) >= _HEADER_SIZE and self._stream[2:4] == b"\0\0":
            end = _HEADER_SIZE + int.from_bytes(self._stream[4:6])
            if not _HEADER_SIZE + 2 <= end <= len(self._stream):
                return
            message, self._stream = self._stream[:end], self._stream[end:]
            yield message[:4], modbus.encode(modbus.Frame(message[6], message[7], message[8:]))

    def answer(self, header: bytes, heard: bytes) -> bytes:
        """Return a reply as Modbus TCP, or nothing for bytes with a bad checksum."""
        if len(heard) < 5 or modbus.encode(modbus.decode(heard)) != heard:
            return b""
        return header + (len(heard) - 2).to_bytes(2) + heard[:-2]

    def silence(self, header: bytes, request: bytes) -> bytes:
        if request[0] == modbus.BROADCAST:
            return b""
        return header + bytes([0, 3, request[0], request[1] | 0x80, _NO_RESPONSE])
