"""Serial ports in memory, which connect serialx's callers to simulated lines."""

import asyncio
import errno
import math
from collections.abc import Callable, MutableSequence
from typing import override

import serialx

from custom_components.solar_rs485.protocols.wire.port import PARITIES, LineSettings, has_fixed_line

from .device import Device
from .line import Line

PORT = "/dev/ttyRS485"


class Transport:
    """One connection to a socket."""

    def __init__(self, socket: "Socket", protocol: asyncio.Protocol) -> None:
        self._socket = socket
        self._protocol = protocol
        self.hung = False

    def write(self, data: bytes) -> None:
        if not self.hung and not self.is_closing():
            self._socket.sent.append(data)
            self._socket.line.receive(data)

    def is_closing(self) -> bool:
        return self._socket.transport is not self

    def abort(self) -> None:
        if not self.is_closing():
            self._socket.transport = None
            self._socket.line.attach(None)
            self._socket.closed_at = asyncio.get_running_loop().time()
            asyncio.get_running_loop().call_soon(self._protocol.connection_lost, None)

    async def wait_closed(self) -> None:
        await asyncio.sleep(0)


class TurnedAway(Transport):
    """A connection that a full gateway accepts, only to close it."""

    def __init__(self, socket: "Socket", protocol: asyncio.Protocol) -> None:
        super().__init__(socket, protocol)
        self.hung = True
        asyncio.get_running_loop().call_later(0.002, protocol.connection_lost, None)

    @override
    def is_closing(self) -> bool:
        return False

    @override
    def abort(self) -> None:
        """The gateway has closed it already."""


class Socket:
    """Where an adapter is plugged in."""

    def __init__(self, url: str, line: Line) -> None:
        self.url = url
        self.line = line
        self.sent: MutableSequence[bytes] = []
        self.transport: Transport | None = None
        self.error: Exception | None = None
        self.closed_at = -math.inf
        self.rts_was_raised = False

    def unplug(self, error: Exception | None = None) -> None:
        self.error = error or _missing()
        if self.transport:
            self.transport.abort()

    def plug_in(self) -> None:
        self.error = None


class Ports:
    """The simulated ports. Put its `create_serial_connection` in the place of serialx's."""

    def __init__(self) -> None:
        self.sockets: dict[str, Socket] = {}

    def add(self, *devices: Device, url: str = PORT) -> Socket:
        return self.add_line(Line(devices), url)

    def add_line(self, line: Line, url: str = PORT) -> Socket:
        self.sockets[url] = Socket(url, line)
        return self.sockets[url]

    async def create_serial_connection(
        self,
        loop: asyncio.AbstractEventLoop,
        factory: Callable[[], asyncio.Protocol],
        url: str,
        *,
        baudrate: int,
        parity: serialx.Parity,
        transport_cls: object = None,
        rts_on_open: serialx.PinState = serialx.PinState.HIGH,
    ) -> tuple[Transport, asyncio.Protocol]:
        if (socket := self.sockets.get(url)) is None:
            raise _missing()
        if socket.error:
            raise socket.error
        if socket.transport:
            raise OSError(errno.EBUSY, "already locked by another process")
        socket.rts_was_raised |= rts_on_open is serialx.PinState.HIGH
        protocol = factory()
        if loop.time() < socket.closed_at + socket.line.flaws.slot_freed_s:
            if socket.line.flaws.hangs_up:
                return TurnedAway(socket, protocol), protocol
            raise ConnectionRefusedError(errno.ECONNREFUSED, "Connect call failed")
        name = next(name for name, value in PARITIES.items() if value is parity)
        socket.line.master_line = None if has_fixed_line(url) else LineSettings(baudrate, name)
        socket.line.attach(protocol.data_received)
        socket.transport = Transport(socket, protocol)
        return socket.transport, protocol


def _missing() -> OSError:
    return OSError(errno.ENOENT, "No such file or directory")
