"""The serial port: a local device, a network gateway or an ESPHome proxy."""

import asyncio
import errno
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, override

import serialx
from serialx.common import UnknownUriScheme

from ..model.errors import Cause, PortError

PARITIES: Final = {
    "none": serialx.Parity.NONE,
    "even": serialx.Parity.EVEN,
    "odd": serialx.Parity.ODD,
}
OPEN_TIMEOUT_S: Final = 10.0


@dataclass(frozen=True, slots=True)
class LineSettings:
    """Baud rate and parity. Every family sends eight data bits and one stop bit."""

    baudrate: int
    parity: str = "none"

    @property
    def character_s(self) -> float:
        return (10 if self.parity == "none" else 11) / self.baudrate

    @override
    def __str__(self) -> str:
        return f"{self.baudrate} 8{self.parity[0].upper()}1"


def is_remote(url: str) -> bool:
    return "://" in url


def has_fixed_line(url: str) -> bool:
    """A raw TCP gateway keeps the baud rate and parity set in its own configuration."""
    return url.startswith(("socket://", "tcp://"))


class Port(asyncio.Protocol):
    """One connection, from opening to closing."""

    def __init__(self, on_data: Callable[[bytes], None], on_lost: Callable[[], None]) -> None:
        self._on_data = on_data
        self._on_lost = on_lost
        self._transport: serialx.BaseSerialTransport | None = None
        self.is_open = False

    async def open(self, url: str, line: LineSettings) -> None:
        try:
            async with asyncio.timeout(OPEN_TIMEOUT_S):
                self._transport, _ = await serialx.create_serial_connection(
                    asyncio.get_running_loop(),
                    lambda: self,
                    url,
                    baudrate=line.baudrate,
                    parity=PARITIES[line.parity],
                )
        # Backends share no base class: termios, ESPHome and its stand-in each raise their own.
        except Exception as error:
            raise PortError(_cause_of(error, url), str(error) or type(error).__name__) from error
        self.is_open = not self._transport.is_closing()

    def write(self, data: bytes) -> None:
        if self._transport is None or not self.is_open:
            raise PortError(Cause.PORT_FAILED, "the connection was closed")
        try:
            self._transport.write(data)
        except (OSError, serialx.SerialException) as error:
            self.is_open = False
            raise PortError(Cause.PORT_FAILED, str(error)) from error

    async def close(self) -> None:
        self.is_open = False
        transport, self._transport = self._transport, None
        if transport is not None:
            transport.abort()
            await transport.wait_closed()

    @override
    def data_received(self, data: bytes) -> None:
        self._on_data(data)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        if self.is_open:
            self.is_open = False
            self._on_lost()


def _cause_of(error: Exception, url: str) -> Cause:
    if isinstance(error, ValueError | UnknownUriScheme):
        return Cause.INVALID_PORT
    if is_remote(url):
        return Cause.GATEWAY_UNREACHABLE
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return Cause.PORT_MISSING
        case errno.EACCES | errno.EPERM:
            return Cause.NO_PERMISSION
        case errno.EBUSY | errno.EAGAIN:
            return Cause.PORT_BUSY
    return Cause.PORT_FAILED
