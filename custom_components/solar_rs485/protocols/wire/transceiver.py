"""Sends one request and listens for as long as its reply can take. It learns echo and latency."""

import asyncio
from collections import deque
from typing import Final

from ..model.errors import HungUpError, PortError
from .connection import Connection
from .framing import Framer
from .latency import STALLED_PATH_S, Latency
from .listener import STRAY_BYTES, Listener
from .port import LineSettings
from .priority_lock import sleep_until
from .request import Dialect, Request
from .traffic import Traffic
from .urls import is_remote

_LONGEST_FRAME: Final = 300  # characters for which we wait before talking over somebody
_LATE_ECHOES: Final = 100  # a sweep sends so many during the longest stall


class Transceiver:
    """Sends and receives on one connection. Its caller must have the bus to itself."""

    def __init__(self, url: str, dialect: Dialect, traffic: Traffic, latency: Latency) -> None:
        self.connection = Connection(url, dialect, self._on_data, self._on_stray, self.wake)
        self.echoes: bool | None = None
        self._remote = is_remote(url)
        self._dialect = dialect
        self._traffic = traffic
        self._latency = latency
        self._loop = asyncio.get_running_loop()
        self._idle_framer = Framer(dialect.measure)
        self._listener: Listener | None = None
        self._waiter: asyncio.Future[None] | None = None
        self._character_s = 0.0
        self._free_at = self._reply_due_by = self._heard_at = self._settled_at = 0.0
        self._first_heard_at: float | None = None
        self._last_sent = b"", 0.0
        self._unanswered: deque[bytes] = deque(maxlen=_LATE_ECHOES)
        self._largest_chunk = 0
        self._may_greet = False

    async def connect(self, line: LineSettings, *, modbus_tcp: bool) -> None:
        self._character_s = line.character_s
        try:
            is_new = await self.connection.ensure(line, modbus_tcp=modbus_tcp)
        except PortError:
            self.echoes = None  # another adapter may come back in its place
            raise
        self._traffic.statistics.connections += is_new
        self._may_greet |= is_new and self._remote

    async def send(
        self, request: Request, patience_s: float | None, *, stop_at_reply: bool
    ) -> Listener:
        """Send a request, and return the listener that holds what followed.

        Allow for the latency that is learnt, or `patience_s` if that is more. None allows none.
        """
        await self._wait_for_silence(request)
        listener = Listener(
            request,
            self._dialect.measure,
            line_echoes=self.echoes,
            means_absent=self._dialect.means_absent,
            unanswered=self._unanswered,
        )
        sent_at = self._loop.time()
        due = sent_at + (len(request.wire) + 1) * self._character_s + request.reply_time_s
        self.connection.write(request.wire)
        self._last_sent = request.wire, sent_at
        self._traffic.note(sent_at, "sent", request.wire)

        self._listener, self._first_heard_at = listener, None
        try:
            while self.connection.is_open and not (
                (stop_at_reply and listener.replies) or listener.nobody_there
            ):
                deadline = self._deadline(request, listener, due, patience_s)
                if self._loop.time() >= deadline:
                    listener.flush()
                    break
                await self._wait_for_bytes(deadline)
            if not self.connection.is_open and not listener.replies:
                raise HungUpError
        except asyncio.CancelledError:
            self.let_reply_pass()
            raise
        finally:
            self._listener = None
            self._idle_framer.feed(listener.take_rest())
            self._account(request, listener, sent_at, due)
            for spare in listener.replies[1:] if stop_at_reply else ():
                self._note_if_late(spare, self._heard_at)  # a stall hands several over at once
            if patience_s is not None:
                self._latency.fade()
            if request.writes and self._remote and not listener.replies:
                self.connection.reset()  # or the network may deliver it after a newer one
        return listener

    def let_reply_pass(self) -> None:
        self._free_at = max(self._free_at, self._reply_due_by)

    async def settle(self) -> None:
        while self.connection.is_open and self._loop.time() < self._settled_at:
            await self._wait_for_bytes(self._settled_at)
        self._flush_idle()

    def wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)

    def _deadline(
        self, request: Request, listener: Listener, due: float, patience_s: float | None
    ) -> float:
        # Some adapters hand nothing over until their buffer is full or the reply has ended.
        filling_s = min(self._largest_chunk, request.reply_size) * self._character_s
        allowance_s = max(self._latency.allowance_s, filling_s)
        first_byte_by = due if patience_s is None else due + max(allowance_s, patience_s)
        rest_s = request.reply_size * self._character_s + self._latency.base_s
        self._reply_due_by = first_byte_by + rest_s
        if listener.is_in_frame:
            pause_s = self._dialect.character_pause_s + self._character_s + allowance_s
            return max(self._reply_due_by, self._heard_at + pause_s)
        return self._reply_due_by if listener.heard else first_byte_by

    async def _wait_for_silence(self, request: Request) -> None:
        if request.wire == self._last_sent[0]:
            self._free_at = max(self._free_at, self._last_sent[1] + self._dialect.repeat_pause_s)
        # A late reply that is half received would otherwise pass for noise.
        give_up_at = self._loop.time() + _LONGEST_FRAME * self._character_s
        while len(self._idle_framer.pending) >= STRAY_BYTES and self.connection.is_open:
            until = min(give_up_at, self._heard_at + self._dialect.character_pause_s)
            if self._loop.time() >= until:
                break
            await self._wait_for_bytes(until)
        if self._free_at > self._loop.time():
            await sleep_until(self._free_at)
        self._flush_idle()

    def _flush_idle(self) -> None:
        for frame in self._idle_framer.flush():
            self._note_stray(frame, self._heard_at)
        self._traffic.statistics.junk_bursts += self._idle_framer.skipped > 0
        self._idle_framer.skipped = 0

    def _account(self, request: Request, listener: Listener, sent_at: float, due: float) -> None:
        now, statistics = self._loop.time(), self._traffic.statistics
        self._sort_strays(listener)
        statistics.requests += 1
        statistics.busy_s += now - sent_at
        statistics.echoes += listener.stripped_echo
        statistics.junk_bursts += listener.heard_junk
        statistics.gateway_timeouts += listener.nobody_there
        if listener.replies:
            statistics.replies += 1
            self._latency.note((self._first_heard_at or now) - due)
        elif listener.heard_junk:
            statistics.damaged += 1
        else:
            statistics.timeouts += 1
        if not (statistics.replies or self._may_greet):
            self._traffic.garbage.note(
                request.wire, junk=listener.heard_junk, cut_off=listener.lacks_last_byte()
            )
        self._may_greet = False  # a gateway may announce itself on each new connection
        if not listener.replies:
            self._unanswered.append(request.wire)
        # Bytes keep their order, so after a reply nothing older is on its way.
        self._settled_at = now if listener.replies else due + STALLED_PATH_S
        for reply in listener.replies:
            self._traffic.note(now, "reply", reply)
        self._traffic.note_try(now, request, listener.replies[0] if listener.replies else None, due)
        # An echo can be lost to noise, so one that was seen is not forgotten.
        if not self.echoes and (shown := listener.shows_echo()) is not None:
            self.echoes = shown

    def _sort_strays(self, listener: Listener) -> None:
        for frame in listener.take_strays():
            listener.interrupted |= self._note_stray(frame, self._heard_at)

    def _on_stray(self, frame: bytes) -> None:
        self._note_stray(frame, self._loop.time())

    def _note_stray(self, frame: bytes, heard_at: float) -> bool:
        """Count a frame that nobody waits for, and return whether another master sent it."""
        self._note_if_late(frame, heard_at)
        return self._traffic.note_stray(self._loop.time(), frame)

    def _note_if_late(self, frame: bytes, heard_at: float) -> None:
        if (due := self._traffic.claim_late(frame)) is None:
            self._traffic.note_spare(frame)
            return
        self._latency.note(heard_at - len(frame) * self._character_s - due)
        if self._dialect.means_absent and self._dialect.means_absent(frame):
            self._traffic.statistics.gateway_timeouts += 1
        else:
            self._traffic.statistics.late_replies += 1

    async def _wait_for_bytes(self, deadline: float) -> None:
        self._waiter = self._loop.create_future()
        timer = self._loop.call_at(deadline, self.wake)
        try:
            await self._waiter
        finally:
            timer.cancel()

    def _on_data(self, data: bytes) -> None:
        now = self._heard_at = self._loop.time()
        self._largest_chunk = max(self._largest_chunk, len(data))
        self._free_at = max(self._free_at, now + self._dialect.gap_characters * self._character_s)
        if (listener := self._listener) is None:
            for frame in self._idle_framer.feed(data):
                self._note_stray(frame, now)
                self.wake()
            return
        listener.feed(data)
        self._sort_strays(listener)
        if not listener.heard:
            self._first_heard_at = None
        elif self._first_heard_at is None:
            self._first_heard_at = now - len(data) * self._character_s
        # Part of a reply is not worth a wake-up.
        if listener.replies or listener.nobody_there or not listener.heard:
            self.wake()
