"""One exchange at a time on one port, with time-outs and retries."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import Final, NamedTuple, Self

from ..model.errors import HungUpError, NoReplyError
from .connection import HUNG_CONNECTION_S, SLOT_PAUSES_S
from .latency import LOCAL_LATENCY_S, REMOTE_LATENCY_S, SLOW_PATH_S, STALLED_PATH_S, Latency
from .listener import Listener
from .port import LineSettings
from .priority_lock import PriorityLock
from .request import Dialect, Request
from .traffic import Traffic
from .transceiver import Transceiver
from .urls import has_fixed_line, is_remote

__all__ = [
    "HUNG_CONNECTION_S",
    "LOCAL_LATENCY_S",
    "MOST_VOTES",
    "REMOTE_LATENCY_S",
    "TRIES",
    "Bus",
    "Heard",
]

TRIES: Final = 3
MOST_VOTES: Final = 6


class Heard(NamedTuple):
    """What answered a broadcast."""

    replies: list[bytes]
    junk: bool
    """Bytes came that were no frame, as when replies collide."""


class Bus:
    """The master's end of the line. The port opens, and reopens, when it is needed."""

    def __init__(self, url: str, line: LineSettings, dialect: Dialect) -> None:
        self.url = url
        self.line = line
        self.traffic = Traffic()
        self.latency = Latency(remote=is_remote(url))
        self.modbus_tcp = None if dialect.modbus_tcp and has_fixed_line(url) else False
        """Whether the gateway speaks Modbus TCP; None until an exchange has shown it."""
        self._dialect = dialect
        self._turns = PriorityLock()
        self._stops_waiting: Counter[int] = Counter()
        self._wire = Transceiver(url, dialect, self.traffic, self.latency)
        self._borrower: Bus | None = None
        self.connection = self._wire.connection

    @property
    def echoes(self) -> bool | None:
        """Whether the adapter hears itself; None until a read has shown it."""
        return self._wire.echoes

    @echoes.setter
    def echoes(self, echoes: bool | None) -> None:
        self._wire.echoes = echoes

    async def __aenter__(self) -> Self:
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def open(self) -> None:
        """Make sure that the port is open, or raise PortError."""
        if not self.connection.is_open:
            async with self._turns.take():
                await self._wire.connect(self.line, modbus_tcp=bool(self.modbus_tcp))

    async def close(self) -> None:
        """Close for good. Exchanges under way end with PortError."""
        self.connection.refuse_use()
        self._wire.wake()
        if self._borrower is not None:
            await self._borrower.close()
        async with self._turns.take(urgent=True):
            await self.connection.close()

    def reserved(self) -> AbstractAsyncContextManager[None]:
        """Go ahead of waiting polls, and keep the bus for several exchanges."""
        return self._turns.take(urgent=True)

    @asynccontextmanager
    async def reserved_to_stop(self, address: int) -> AsyncIterator[None]:
        """Go ahead of waiting writes as well."""
        self._stops_waiting[address] += 1
        try:
            async with self._turns.take(first=True):
                yield
        finally:
            self._stops_waiting[address] -= 1

    def has_stop_for(self, address: int) -> bool:
        """Let the write that has the bus see that a stop has overtaken it."""
        return self._stops_waiting[address] > 0

    @asynccontextmanager
    async def lent(self, dialect: Dialect) -> AsyncIterator["Bus"]:
        """Lend the port to a bus that speaks another protocol. Other callers wait meanwhile."""
        async with self._turns.take():
            await self.connection.release()
            borrower = self._borrower = Bus(self.url, self.line, dialect)
            borrower.modbus_tcp = bool(self.modbus_tcp)
            borrower.latency.least_s = self.latency.allowance_s
            borrower.connection.check_free = self.connection.check_free
            try:
                yield borrower
            finally:
                self._borrower = None
                await borrower.close()

    async def exchange(self, request: Request, tries: int = TRIES) -> bytes:
        """Return the reply, or raise NoReplyError. Pass `tries=1` where a repeat is unsafe."""
        async with self._turns.take():
            votes: Counter[bytes] = Counter()
            failed = 0
            while failed < tries and votes.total() < MOST_VOTES:
                is_last = failed == tries - 1
                patience_s = self._patience_s(request, tries) if is_last else 0
                reply = await self._ask(request, patience_s, may_repeat=tries > 1)
                if reply is None:
                    failed += 1
                    continue
                votes[reply] += 1
                if request.anonymous and not self._is_credible(request, reply, votes):
                    continue
                self.traffic.statistics.retries += failed
                self.traffic.note_answer(request, reply)
                return reply
        raise NoReplyError("no reply")

    async def collect(self, request: Request, *, hurry: bool = False) -> Heard:
        """Send once and listen for the whole reply time, as several devices may answer.

        `hurry` leaves out the allowance for latency. It suits a sweep in which each request also
        accepts a late reply to an earlier one, which Modbus TCP does not hand to a later request.
        """
        hurry &= not self.modbus_tcp
        async with self._turns.take():
            listener = await self._transmit(
                request, None if hurry else 0, modbus_tcp=bool(self.modbus_tcp), stop_at_reply=False
            )
        if listener.replies:
            self.traffic.note_answer(request, listener.replies[-1])
        return Heard(listener.replies, listener.heard_junk)

    async def settle(self) -> None:
        """Wait for any reply that a stall may still hold back, and learn from it."""
        async with self._turns.take():
            await self._wire.settle()

    def _patience_s(self, request: Request, tries: int) -> float:
        """Say how much latency to allow for before a request is given up."""
        if not is_remote(self.url):
            return 0
        if request.writes:  # one whose acknowledgement is only stalled must not be called failed
            return STALLED_PATH_S
        is_unmeasured = not self.traffic.statistics.replies
        return SLOW_PATH_S if is_unmeasured and tries >= TRIES else 0

    def _is_credible(self, request: Request, reply: bytes, votes: Counter[bytes]) -> bool:
        """Say whether a reply that does not name its request can be believed.

        A reply that could be a stale one must come more often than stale ones can.
        """
        now = asyncio.get_running_loop().time()
        credible = votes[reply] > self.traffic.rivals(now, request, reply)
        # If replies run behind their requests, the true one is still to come: let it pass.
        # Live values change during that wait, so it is left out before every other repeat.
        behind = len(votes) > 1 or (not credible and self.traffic.misses_a_reply)
        if behind and (credible or votes.total() % 2):
            self._wire.let_reply_pass()
        return credible

    async def _ask(self, request: Request, patience_s: float, *, may_repeat: bool) -> bytes | None:
        if self.modbus_tcp is None and not request.writes:
            listener = await self._ask_both_ways(request)
        else:
            listener = await self._transmit(
                request, patience_s, modbus_tcp=bool(self.modbus_tcp), may_repeat=may_repeat
            )
        if not listener.replies or (listener.interrupted and request.anonymous):
            return None
        reply = listener.replies[0]
        asks_repeat = self._dialect.asks_repeat
        return None if asks_repeat and asks_repeat(reply) else reply

    async def _ask_both_ways(self, request: Request) -> Listener:
        """Learn the gateway's mode. Changing it drops late replies, so each way gets more time."""
        with suppress(HungUpError):  # as some gateways do at bytes that are not Modbus TCP
            listener = await self._transmit(request, SLOW_PATH_S, modbus_tcp=False)
            if listener.replies or listener.nobody_there:
                self.modbus_tcp = False
                return listener
        listener = await self._transmit(request, SLOW_PATH_S, modbus_tcp=True)
        if listener.replies or listener.nobody_there:
            self.modbus_tcp = True
        return listener

    async def _transmit(
        self,
        request: Request,
        patience_s: float | None,
        *,
        modbus_tcp: bool,
        stop_at_reply: bool = True,
        may_repeat: bool = False,
    ) -> Listener:
        """Send a request once, reconnecting if the gateway hangs up.

        Gateways drop idle connections. Only repeated failure makes the port count as down.
        """
        if is_remote(self.url):  # a full gateway may also hang up on the second try of a write
            pauses_s = [*SLOT_PAUSES_S] if may_repeat or not request.writes else []
        else:
            pauses_s = [] if request.writes else [0]
        while True:
            try:
                await self._wire.connect(self.line, modbus_tcp=modbus_tcp)
                return await self._wire.send(request, patience_s, stop_at_reply=stop_at_reply)
            except HungUpError:
                if not pauses_s:
                    raise
            await asyncio.sleep(pauses_s.pop(0))
