"""The one thing that the tests fake: the port between serialx's front door and a simulated line."""

import asyncio
import errno

from custom_components.solar_rs485.protocols.port import PARITIES, LineSettings, has_fixed_line
from simulator.line import Line

PORT = "/dev/ttyRS485"


class Transport:
    def __init__(self, socket, protocol):
        self._socket = socket
        self._protocol = protocol
        self.hung = False

    def write(self, data):
        if not self.hung and not self.is_closing():
            self._socket.sent.append(data)
            self._socket.line.receive(data)

    def is_closing(self):
        return self._socket.transport is not self

    def abort(self):
        if not self.is_closing():
            self._socket.transport = None
            self._socket.line.attach(None)
            asyncio.get_running_loop().call_soon(self._protocol.connection_lost, None)

    async def wait_closed(self):
        await asyncio.sleep(0)


class Socket:
    """Where an adapter is plugged in."""

    def __init__(self, url, line):
        self.url = url
        self.line = line
        self.sent = []
        self.transport = None
        self.error = None

    def unplug(self, error=None):
        self.error = error or OSError(errno.ENOENT, "No such file or directory")
        if self.transport:
            self.transport.abort()

    def plug_in(self):
        self.error = None


class Ports:
    def __init__(self):
        self.sockets = {}

    def add(self, *devices, url=PORT):
        self.sockets[url] = Socket(url, Line(devices))
        return self.sockets[url]

    async def create_serial_connection(self, loop, factory, url, *, baudrate, parity):
        socket = self.sockets.get(url)
        if socket is None or socket.error:
            raise socket.error if socket else OSError(errno.ENOENT, "No such file or directory")
        if socket.transport:
            raise OSError(errno.EBUSY, "already locked by another process")
        protocol = factory()
        name = next(name for name, value in PARITIES.items() if value is parity)
        socket.line.master_line = None if has_fixed_line(url) else LineSettings(baudrate, name)
        socket.line.attach(protocol.data_received)
        socket.transport = Transport(socket, protocol)
        return socket.transport, protocol
