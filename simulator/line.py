"""The wire between master and devices: its timing, collisions and faults."""

import asyncio
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Final

from custom_components.solar_rs485.protocols.wire.framing import Framer, Measure
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .gateway import PATIENCE_S, ModbusGateway

CHUNK: Final = 16  # bytes that an adapter hands over at a time
_INSTANT_S: Final = 1e-6  # timers that are due at the same moment fire in no fixed order


@dataclass
class Flaws:
    """What is wrong with the line. Each share is the chance that it hits one reply."""

    echo: bool = False
    lost: float = 0.0
    damaged: float = 0.0
    junk: float = 0.0
    doubled: float = 0.0
    late: float = 0.0
    late_s: float = 1.5
    junk_before: bytes = b""
    junk_after: bytes = b""
    """Round every reply, as when the drivers of an unbiased line switch."""
    in_step: bool = False
    """Replies that begin together overlap bit for bit, so that equal ones arrive as one."""
    cut_off: bool = False
    """The last byte of each reply is lost, as when a driver is switched too early."""
    greeting: bytes = b""
    heartbeat: bytes = b""
    heartbeat_s: float = 30.7
    """What a gateway sends unasked: on each new connection, and then by its own clock."""
    pause_s: float = 0.0
    """Between the characters of a reply."""
    latency_s: float = 0.0
    """The round trip. Jitter and stalls add to it, and keep the order of the bytes, as TCP does."""
    jitter_s: float = 0.0
    stalled: float = 0.0
    stall_s: float = 4.0
    stalled_requests: float = 0.0
    """The chance that a stall begins on the way out, and holds back a request."""
    chunk: int = CHUNK
    garbage: bool = False
    """Every request is answered with noise, as at a wrong baud rate."""
    slot_freed_s: float = 0.0
    """The gateway has one slot, and turns clients away for this long after a close."""
    hangs_up: bool = False
    """It turns them away by accepting and closing, and not by refusing."""
    modbus_tcp: bool = False
    """The gateway converts between Modbus TCP and RTU."""
    reports_silence: bool = False
    """It then answers for an absent device, with exception 0B."""


class Line:
    """A serial line with devices. Connect a master with `attach`, and pass its bytes to `receive`."""

    def __init__(self, devices: Iterable[Device], *, paced: bool = True, seed: int = 0) -> None:
        self.devices = list(devices)
        self.paced = paced
        """Whether bytes and replies take their real time."""
        self.flaws = Flaws()
        self.tamper: Callable[[bytes, bytes], bytes] | None = None
        """Given a request and its reply, returns the bytes to send in its place."""
        self.on_request: Callable[[bytes], None] | None = None
        self.master_line: LineSettings | None = None
        """The master's settings, where the connection carries them."""
        self.spoilt = 0
        """How many replies the flaws have lost or damaged."""
        self._random = random.Random(seed)
        self._framers: dict[Measure, Framer] = {}
        self._deliver: Callable[[bytes], None] | None = None
        self._timers: set[asyncio.TimerHandle] = set()
        self._gateway = ModbusGateway()
        self._echo = b""
        self._stalled_until = self._held_until = self._requests_held_until = 0.0

    def attach(self, deliver: Callable[[bytes], None] | None) -> None:
        """Connect a master, or disconnect it with None."""
        self._deliver = deliver
        self._gateway = ModbusGateway()
        while self._timers:
            self._timers.pop().cancel()
        if deliver and self.flaws.greeting:
            self.send(self.flaws.greeting)
        if deliver and self.flaws.heartbeat:
            period_s = self.flaws.heartbeat_s
            self._call_at(_now() + period_s - _now() % period_s, self._beat)

    def _beat(self) -> None:
        self.send(self.flaws.heartbeat)
        self._call_at(_now() + self.flaws.heartbeat_s, self._beat)

    def stall(self, seconds: float) -> None:
        """Hold back what is sent to the master from now on, and then hand it over at once."""
        self._stalled_until = _now() + seconds
        self._held_until = max(self._held_until, self._stalled_until)

    def stall_requests(self, seconds: float) -> None:
        """Hold back what the master sends. It is lost only if the master resets the connection."""
        until = _now() + seconds
        self._requests_held_until = max(self._requests_held_until, until)

    def receive(self, data: bytes) -> None:
        if self._begins_stall(self.flaws.stalled_requests):
            self.stall_requests(self._random.uniform(0, self.flaws.stall_s))
        if (when := self._requests_held_until) <= _now():
            self._hear(data)
            return
        self._requests_held_until += len(data) * self._character_s + _INSTANT_S
        self._call_at(when, partial(self._hear, data))

    def _hear(self, data: bytes) -> None:
        if self.flaws.modbus_tcp:
            for header, request in self._gateway.requests(data):
                self._convert(header, request)
            return
        now = _now()
        if self.on_request:
            self.on_request(data)
        heard_at = now + len(data) * self._character_s
        if self.flaws.echo:
            self._echo = data
            self.send(data, now)
        if self.flaws.garbage:
            self.send(self._random.randbytes(12), heard_at)
            return
        for delay_s, reply in _collide(self._answers(data), self._character_s):
            self._send_flawed(data, reply, heard_at + (delay_s if self.paced else 0))

    def send(self, data: bytes, start: float | None = None) -> None:
        """Put bytes on the wire towards the master, from a loop time or at once."""
        loop = asyncio.get_running_loop()
        flaws, step_s = self.flaws, self._character_s or _INSTANT_S
        start = (loop.time() if start is None else start) + flaws.latency_s
        if flaws.jitter_s:
            start += self._random.uniform(0, flaws.jitter_s)
        if self._begins_stall(flaws.stalled):
            self.stall(self._random.uniform(0, flaws.stall_s))
        pause_s = 0 if data is self._echo else flaws.pause_s
        size = 1 if pause_s else flaws.chunk
        for offset in range(0, len(data), size):
            chunk = data[offset : offset + size]
            when = start + (offset + len(chunk)) * step_s + offset * pause_s
            if flaws.jitter_s or self._requests_held_until or when <= self._held_until:
                when = self._held_until = max(when, self._held_until + _INSTANT_S)
            self._call_at(when, partial(self._hand_over, chunk))

    def _begins_stall(self, share: float) -> bool:
        """Draw whether a stall begins. None does during another, or it would outlast `stall_s`."""
        if not share or self._random.random() >= share:
            return False
        return max(self._stalled_until, self._requests_held_until) <= _now()

    def _convert(self, header: bytes, request: bytes) -> None:
        if self.on_request:
            self.on_request(request)
        heard_at = _now() + len(request) * self._character_s
        for delay_s, reply in _collide(self._answers(request), self._character_s):
            spoilt = self.spoilt
            if answer := self._gateway.answer(header, self._spoil(request, reply)):
                self.send(answer, heard_at + (delay_s if self.paced else 0))
                return
            self.spoilt = spoilt + 1  # also by junk, which the gateway does not bear
        if self.flaws.reports_silence and (answer := self._gateway.silence(header, request)):
            self.send(answer, heard_at + (PATIENCE_S if self.paced else 0))

    @property
    def _character_s(self) -> float:
        line = self.master_line or (self.devices[0].line if self.devices else None)
        return line.character_s if line and self.paced else 0.0

    def _answers(self, data: bytes) -> list[tuple[float, bytes]]:
        listening = [d for d in self.devices if d.connected and self.master_line in (None, d.line)]
        requests = {}
        for measure in {device.measure for device in listening}:
            framer = self._framers.setdefault(measure, Framer(measure))
            # A real device drops half a frame at the next pause, and a request comes in one piece.
            requests[measure] = framer.feed(data) + framer.flush()
        answers = [
            (device.reply_s, reply)
            for device in listening
            for request in requests[device.measure]
            if (reply := device.answer(request)) is not None
        ]
        return _overlay(answers) if self.flaws.in_step else answers

    def _send_flawed(self, request: bytes, reply: bytes, start: float) -> None:
        if reply := self._spoil(request, reply):
            late = self._random.random() < self.flaws.late
            self.send(reply, start + (self.flaws.late_s if late else 0))

    def _spoil(self, request: bytes, reply: bytes) -> bytes:
        flaws, chance = self.flaws, self._random.random
        if self.tamper:
            reply = self.tamper(request, reply)
        if not reply or chance() < flaws.lost:
            self.spoilt += bool(reply)
            return b""
        if chance() < flaws.damaged:
            self.spoilt += 1
            spoilt = bytearray(reply)
            spoilt[self._random.randrange(len(reply))] ^= 1 << self._random.randrange(8)
            reply = bytes(spoilt)
        if flaws.cut_off:
            self.spoilt += 1
            reply = reply[:-1]
        if chance() < flaws.doubled:
            reply *= 2
        if chance() < flaws.junk:
            reply = self._random.randbytes(self._random.randint(1, 8)) + reply
        return flaws.junk_before + reply + flaws.junk_after

    def _hand_over(self, chunk: bytes) -> None:
        if self._deliver:
            self._deliver(chunk)

    def _call_at(self, when: float, action: Callable[[], None]) -> None:
        """Schedule an action, which the end of the connection cancels."""

        def act() -> None:
            self._timers.discard(timer)
            action()

        timer = asyncio.get_running_loop().call_at(when, act)
        self._timers.add(timer)


def _now() -> float:
    return asyncio.get_running_loop().time()


def _overlay(answers: list[tuple[float, bytes]]) -> list[tuple[float, bytes]]:
    merged: dict[float, bytes] = {}
    for delay_s, reply in answers:
        pairs = zip_longest(merged.get(delay_s, b""), reply, fillvalue=0xFF)
        merged[delay_s] = bytes(a & b for a, b in pairs)
    return list(merged.items())


def _collide(answers: list[tuple[float, bytes]], character_s: float) -> list[tuple[float, bytes]]:
    """Merge replies that overlap in time into one run of noise."""
    merged: list[tuple[float, bytes]] = []
    for delay_s, reply in sorted(answers):
        if merged and delay_s <= merged[-1][0] + len(merged[-1][1]) * character_s:
            start_s, earlier = merged[-1]
            pairs = zip_longest(earlier, b"\xff" + reply, fillvalue=0xFF)
            merged[-1] = start_s, bytes(a & b for a, b in pairs)
        else:
            merged.append((delay_s, reply))
    return merged
