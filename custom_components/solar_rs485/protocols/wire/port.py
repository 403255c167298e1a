"""The serial port: a local device, a network gateway or an ESPHome proxy."""

import asyncio
import errno
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Final, override

import serialx
from serialx.common import UnknownUriScheme

from ..model.errors import Cause, HungUpError, PortError
from .urls import has_fixed_line, is_remote, without_secrets

if sys.platform != "win32":
    import termios

try:
    from .rfc2217 import LenientTransport, NegotiationError
except ImportError as missing:  # it builds on private names, which no other port needs
    _RFC2217_MISSING: str | None = f"this version of serialx cannot be used for RFC 2217: {missing}"
else:
    _RFC2217_MISSING = None

__all__ = ["OPEN_TIMEOUT_S", "PARITIES", "LineSettings", "Port", "has_fixed_line", "is_remote"]

PARITIES: Final = {
    "none": serialx.Parity.NONE,
    "even": serialx.Parity.EVEN,
    "odd": serialx.Parity.ODD,
}
OPEN_TIMEOUT_S: Final = 10.0
_NO_LINGER: Final = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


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


class Port(asyncio.Protocol):
    """One connection, from opening to closing."""

    def __init__(self, on_data: Callable[[bytes], None], on_lost: Callable[[], None]) -> None:
        self._on_data = on_data
        self._on_lost = on_lost
        self._transport: serialx.BaseSerialTransport | None = None
        self._aborted = False
        self.is_open = False

    async def open(self, url: str, line: LineSettings, *, rts_low: bool = False) -> None:
        backend: dict[str, Any] = {"rts_on_open": serialx.PinState.LOW} if rts_low else {}
        time_limit_s = OPEN_TIMEOUT_S
        if url.startswith("rfc2217://"):  # it takes a round trip for each setting
            if _RFC2217_MISSING:
                raise PortError(Cause.PORT_FAILED, _RFC2217_MISSING)
            backend["transport_cls"] = LenientTransport
            time_limit_s *= 3
        try:
            async with asyncio.timeout(time_limit_s):
                self._transport, _ = await serialx.create_serial_connection(
                    asyncio.get_running_loop(),
                    lambda: self,
                    url,
                    baudrate=line.baudrate,
                    parity=PARITIES[line.parity],
                    **backend,
                )
        # Backends share no base class: termios, ESPHome and its stand-in each raise their own.
        except Exception as error:
            message = str(error) or type(error).__name__
            if (detail := without_secrets(message, url)) != message:
                raise PortError(_cause_of(error, url), detail) from None  # tracebacks are logged
            raise PortError(_cause_of(error, url), detail) from error
        _discard_on_close(self._transport)
        if line.parity != "none" and not is_remote(url):
            _check_parity(self._transport)
        self._aborted = False
        self.is_open = not self._transport.is_closing()

    def write(self, data: bytes) -> None:
        if self._transport is None or not self.is_open:
            raise HungUpError
        try:
            self._transport.write(data)
        except (OSError, serialx.SerialException) as error:
            self.is_open = False
            raise HungUpError(str(error)) from error

    def abort(self) -> None:
        self.is_open = False
        if self._transport is not None and not self._aborted:
            self._aborted = True
            self._transport.abort()

    async def close(self) -> None:
        self.abort()
        transport, self._transport = self._transport, None
        if transport is not None:
            await transport.wait_closed()

    @override
    def data_received(self, data: bytes) -> None:
        self._on_data(data)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        if self.is_open:
            self.is_open = False
            self._on_lost()


def _discard_on_close(transport: serialx.BaseSerialTransport) -> None:
    """Make closing a TCP connection drop what it has not delivered.

    After an ordinary close, the kernel goes on resending a request for minutes.
    """
    # serialx offers no public way to its socket.
    if (tcp := getattr(transport, "_tcp_transport", None)) is not None:
        with suppress(OSError):  # the gateway has closed it already
            tcp.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)


def _check_parity(transport: serialx.BaseSerialTransport) -> None:
    """Have the kernel give 0 for a byte with a wrong parity, which spoils the frame's checksum.

    serialx sends parity but clears INPCK, and an 8-bit sum alone misses two opposite flips.
    """
    if sys.platform != "win32" and (serial := getattr(transport, "serial", None)) is not None:
        with suppress(OSError, termios.error):  # not every port can tell
            input_flags, *others = termios.tcgetattr(serial.fileno())
            termios.tcsetattr(
                serial.fileno(), termios.TCSANOW, [input_flags | termios.INPCK, *others]
            )


def _cause_of(error: Exception, url: str) -> Cause:
    if not _RFC2217_MISSING and isinstance(error, NegotiationError):
        return Cause.GATEWAY_MODE
    if isinstance(error, ValueError | UnknownUriScheme):
        return Cause.INVALID_PORT
    if isinstance(error, ConnectionResetError) and url.startswith("rfc2217://"):
        return Cause.GATEWAY_HANGS_UP
    if is_remote(url):
        busy = getattr(error, "errno", None) == errno.EBUSY
        return Cause.PORT_BUSY if busy else Cause.GATEWAY_UNREACHABLE
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return Cause.PORT_MISSING
        case errno.EACCES | errno.EPERM:
            return Cause.NO_PERMISSION
        case errno.EBUSY | errno.EAGAIN:
            return Cause.PORT_BUSY
    return Cause.PORT_FAILED
