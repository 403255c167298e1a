"""Keeps a port open: reconnection, resets, and the envelope that a gateway may want."""

import asyncio
import math
import re
from collections.abc import Awaitable, Callable
from typing import Final

from ..model.errors import Cause, PortError
from .modbus_tcp import ModbusTcp
from .port import LineSettings, Port
from .request import Dialect
from .urls import has_fixed_line, is_remote

# A hung gateway cannot be told from a silent line, so a quiet connection is made anew.
HUNG_CONNECTION_S: Final = 30.0
# A gateway with one slot turns us away until it has noticed that our last connection is gone.
SLOT_PAUSES_S: Final = (0.1, 0.4, 1.0)
_SLOT_FREED_S: Final = 0.2
_TELNET_GREETING: Final = re.compile(rb"(\xff[\xfb-\xfe][\x00-\x2c]){2}")


class Connection:
    """A port that opens when it is needed. Its callers see the bytes as on the serial line."""

    def __init__(
        self,
        url: str,
        dialect: Dialect,
        on_data: Callable[[bytes], None],
        on_stale: Callable[[bytes], None],
        on_lost: Callable[[], None],
    ) -> None:
        self.check_free: Callable[[], Awaitable[None]] | None = None
        """Called before each opening. It raises PortError if the port is somebody else's."""
        self.greeted_in_telnet = False
        self.rts_low = dialect.rts_low
        self._url = url
        self._make_envelope = dialect.modbus_tcp
        self._on_data, self._on_stale, self._on_lost = on_data, on_stale, on_lost
        self._time = asyncio.get_running_loop().time
        self._port = Port(self._receive, on_lost)
        self._envelope: ModbusTcp | None = None
        self._closed = self._heard = self._sent_bare = False
        self._reset_at = -math.inf
        self._unanswered_since: float | None = None

    @property
    def is_open(self) -> bool:
        return self._port.is_open

    async def ensure(self, line: LineSettings, *, modbus_tcp: bool = False) -> bool:
        """Get ready for a request, or raise PortError. Says whether the connection is new."""
        self._check_not_closed()
        since = self._unanswered_since
        hung = since is not None and self._time() - since > HUNG_CONNECTION_S
        # A Modbus TCP gateway may never find its place again after bytes of another kind.
        spoilt = modbus_tcp and self._sent_bare
        is_new = not self.is_open or spoilt or (hung and is_remote(self._url))
        if is_new:
            await self._reopen(line)
        if not modbus_tcp:
            self._envelope = None
        elif self._envelope is None and self._make_envelope is not None:
            self._envelope = self._make_envelope()
        return is_new

    def write(self, wire: bytes) -> None:
        self._port.write(self._envelope.wrap(wire) if self._envelope else wire)
        self._sent_bare |= self._envelope is None
        if self._unanswered_since is None:
            self._unanswered_since = self._time()

    def reset(self) -> None:
        """End the connection at once, and with it whatever has not been delivered."""
        if self.is_open:
            self._reset_at = self._time()
        self._port.abort()

    def refuse_use(self) -> None:
        self._closed = True
        self.reset()

    async def close(self) -> None:
        self.refuse_use()
        await self._port.close()

    async def release(self) -> None:
        """Free the port until it is next needed. Raises PortError if it is closed for good."""
        self.reset()
        await self._port.close()
        self._check_not_closed()

    async def _reopen(self, line: LineSettings) -> None:
        await self.release()
        remote = is_remote(self._url)
        if remote and (left_s := self._reset_at + _SLOT_FREED_S - self._time()) > 0:
            await asyncio.sleep(left_s)
        if self.check_free is not None:
            await self.check_free()
        for pause_s in (*SLOT_PAUSES_S, None):
            self._port, self._envelope = Port(self._receive, self._on_lost), None
            self._unanswered_since, self._heard, self._sent_bare = None, False, False
            self._check_not_closed()
            try:
                await self._port.open(self._url, line, rts_low=self.rts_low)
                break
            except PortError as error:
                turned_away = error.cause == Cause.PORT_BUSY or isinstance(
                    error.__cause__, ConnectionError
                )
                if pause_s is None or not (remote and turned_away):
                    raise
                await asyncio.sleep(pause_s)
        self._check_not_closed()

    def _check_not_closed(self) -> None:
        if self._closed:
            raise PortError(Cause.PORT_FAILED, "the bus was closed")

    def _receive(self, data: bytes) -> None:
        if not self._heard and has_fixed_line(self._url) and _TELNET_GREETING.match(data):
            self.greeted_in_telnet = True
        self._heard, self._unanswered_since = True, None
        if self._envelope is None:
            self._on_data(data)
            return
        for frame, is_current in self._envelope.unwrap(data):
            (self._on_data if is_current else self._on_stale)(frame)
