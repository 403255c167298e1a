"""One exchange at a time on one port, with time-outs, retries and reconnection."""

import asyncio
from collections import Counter
from contextlib import AbstractAsyncContextManager
from typing import Final, NamedTuple, Self

from ..model.errors import Cause, NoReplyError, PortError
from .framing import Framer
from .listener import Listener
from .port import LineSettings, Port, is_remote
from .request import Dialect, Request
from .traffic import Traffic
from .turns import Turns, sleep_until

TRIES: Final = 3
MOST_VOTES: Final = 6
# What the path adds to a reply: a USB adapter's 16 ms buffer, or a network's round trip.
LOCAL_LATENCY_S: Final = 0.04
REMOTE_LATENCY_S: Final = 0.3
# A hung gateway cannot be told from a silent line, so a quiet connection is made anew.
HUNG_CONNECTION_S: Final = 30.0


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
        self.echoes: bool | None = None
        """Whether the adapter hears itself; None until a read has shown it."""
        self._dialect = dialect
        self._latency_s = REMOTE_LATENCY_S if is_remote(url) else LOCAL_LATENCY_S
        self._loop = asyncio.get_running_loop()
        self._turns = Turns()
        self._port = Port(self._on_data, self._wake)
        self._closed = False
        self._idle_framer = Framer(dialect.measure)
        self._listener: Listener | None = None
        self._waiter: asyncio.Future[None] | None = None
        self._free_at = self._reply_due_by = self._heard_at = 0.0
        self._last_sent = b"", 0.0
        self._unanswered_since: float | None = None

    async def __aenter__(self) -> Self:
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def open(self) -> None:
        """Make sure that the port is open, or raise PortError."""
        if not self._port.is_open:
            async with self._turns.take():
                await self._connect()

    async def close(self) -> None:
        """Close for good. Exchanges under way end with PortError."""
        self._closed = True
        self._port.is_open = False
        self._wake()
        async with self._turns.take(urgent=True):
            await self._port.close()

    def reserved(self) -> AbstractAsyncContextManager[None]:
        """Go ahead of waiting polls, and keep the bus for several exchanges."""
        return self._turns.take(urgent=True)

    async def exchange(self, request: Request, tries: int = TRIES) -> bytes:
        """Return the reply, or raise NoReplyError. Pass `tries=1` where a repeat is unsafe."""
        async with self._turns.take():
            votes: Counter[bytes] = Counter()
            failed = 0
            while failed < tries and votes.total() < MOST_VOTES:
                reply = await self._ask(request)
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
        accepts a late reply to an earlier one.
        """
        async with self._turns.take():
            listener = await self._transmit(request, latency_s=0 if hurry else self._latency_s)
        self._count_strays(listener)
        if listener.replies:
            self.traffic.note_answer(request, listener.replies[-1])
        return Heard(listener.replies, listener.heard_junk)

    def _is_credible(self, request: Request, reply: bytes, votes: Counter[bytes]) -> bool:
        """A reply that could be a stale one must come more often than stale ones can."""
        now = self._loop.time()
        credible = votes[reply] > self.traffic.rivals(now, request, reply)
        # If replies run behind their requests, the true one is still to come: let it pass.
        # Live values change during that wait, so it is left out before every other repeat.
        behind = len(votes) > 1 or (not credible and self.traffic.misses_a_reply)
        if behind and (credible or votes.total() % 2):
            self._free_at = max(self._free_at, self._reply_due_by)
        return credible

    async def _ask(self, request: Request) -> bytes | None:
        try:
            listener = await self._transmit(request, self._latency_s, stop_at_reply=True)
        except PortError:
            # Gateways drop idle connections. Only a second failure makes the port count as down.
            if request.writes:
                raise
            listener = await self._transmit(request, self._latency_s, stop_at_reply=True)
        interrupted = self._count_strays(listener)
        if not listener.replies or (interrupted and request.anonymous):
            return None
        reply = listener.replies[0]
        asks_repeat = self._dialect.asks_repeat
        return None if asks_repeat and asks_repeat(reply) else reply

    async def _transmit(
        self, request: Request, latency_s: float, *, stop_at_reply: bool = False
    ) -> Listener:
        await self._connect()
        if request.wire == self._last_sent[0]:
            self._free_at = max(self._free_at, self._last_sent[1] + self._dialect.repeat_pause_s)
        if self._free_at > self._loop.time():
            await sleep_until(self._free_at)
        for frame in self._idle_framer.flush():
            self.traffic.note_stray(self._loop.time(), frame)

        listener = Listener(request, self._dialect.measure, line_echoes=self.echoes)
        sent_at = self._loop.time()
        character_s = self.line.character_s
        first_byte_by = (
            sent_at + (len(request.wire) + 1) * character_s + request.reply_time_s + latency_s
        )
        self._reply_due_by = first_byte_by + request.reply_size * character_s + self._latency_s
        self._port.write(request.wire)
        self._last_sent = request.wire, sent_at
        self.traffic.note(sent_at, "sent", request.wire)
        if self._unanswered_since is None:
            self._unanswered_since = sent_at

        self._listener = listener
        try:
            while self._port.is_open and not (stop_at_reply and listener.replies):
                deadline = self._reply_due_by if listener.heard else first_byte_by
                if listener.is_in_frame:
                    pause_s = self._dialect.character_pause_s + character_s + self._latency_s
                    deadline = max(deadline, self._heard_at + pause_s)
                if self._loop.time() >= deadline:
                    listener.flush()
                    break
                await self._wait_for_bytes(deadline)
        except asyncio.CancelledError:
            self._free_at = self._reply_due_by  # the reply may still come
            raise
        finally:
            self._listener = None
            self._account(request, listener, sent_at)
        if not self._port.is_open and not listener.replies:
            raise PortError(Cause.PORT_FAILED, "the connection was closed")
        return listener

    def _account(self, request: Request, listener: Listener, sent_at: float) -> None:
        now, statistics = self._loop.time(), self.traffic.statistics
        statistics.requests += 1
        statistics.busy_s += now - sent_at
        statistics.echoes += listener.stripped_echo
        if listener.replies:
            statistics.replies += 1
        elif listener.heard_junk:
            statistics.damaged += 1
        else:
            statistics.timeouts += 1
        for reply in listener.replies:
            self.traffic.note(now, "reply", reply)
        self.traffic.note_try(now, request, listener.replies[0] if listener.replies else None)
        # An echo can be lost to noise, so one that was seen is not forgotten.
        if not self.echoes and (shown := listener.shows_echo()) is not None:
            self.echoes = shown

    def _count_strays(self, listener: Listener) -> bool:
        """Return whether another master spoke."""
        now = self._loop.time()
        foreign = [self.traffic.note_stray(now, frame) for frame in listener.strays]
        return any(foreign)

    async def _connect(self) -> None:
        if self._closed:
            raise PortError(Cause.PORT_FAILED, "the bus was closed")
        hung = (
            is_remote(self.url)
            and self._unanswered_since is not None
            and self._loop.time() - self._unanswered_since > HUNG_CONNECTION_S
        )
        if self._port.is_open and not hung:
            return
        await self._port.close()
        self._port = Port(self._on_data, self._wake)
        self._unanswered_since = None
        try:
            await self._port.open(self.url, self.line)
        except PortError:
            self.echoes = None  # another adapter may come back in its place
            raise
        self.traffic.statistics.connections += 1
        if self._closed:
            raise PortError(Cause.PORT_FAILED, "the bus was closed")

    async def _wait_for_bytes(self, deadline: float) -> None:
        self._waiter = self._loop.create_future()
        timer = self._loop.call_at(deadline, self._wake)
        try:
            await self._waiter
        finally:
            timer.cancel()

    def _wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)

    def _on_data(self, data: bytes) -> None:
        now = self._heard_at = self._loop.time()
        self._unanswered_since = None
        gap_s = self._dialect.gap_characters * self.line.character_s
        self._free_at = max(self._free_at, now + gap_s)
        if (listener := self._listener) is not None:
            listener.feed(data)
            if listener.replies or not listener.heard:  # part of a reply is not worth a wake-up
                self._wake()
        else:
            for frame in self._idle_framer.feed(data):
                self.traffic.note_stray(now, frame)
