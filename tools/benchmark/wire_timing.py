"""What passed on a simulated line, and the least time that it can have taken."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, override

from simulator.device import Device
from simulator.line import Line

# From the protocols' documents and not from our dialects, which are what is being judged.
GAP_CHARACTERS: Final = {"csi": 3.5, "toshiba": 3.5, "goodwe_modbus": 192}  # the last is 0.2 s


@dataclass(slots=True)
class Exchange:
    """One request and what followed. Moments are on the monotonic clock, which processes share."""

    request: bytes
    character_s: float
    asked_at: float
    writes: bool = False
    reply_size: int = 0
    reply_s: float = 0.0
    answered_at: float | None = None

    @property
    def wire_s(self) -> float:
        return (len(self.request) + self.reply_size) * self.character_s


class RecordingLine(Line):
    """Records at the devices' end, so that every master is measured alike."""

    def __init__(self, devices: Iterable[Device]) -> None:
        super().__init__(devices)
        self._exchanges: list[Exchange] = []
        self._replies_to_lose = 0
        self.tamper = self._lose_if_asked

    def take(self) -> list[Exchange]:
        """Return what has passed since the last call."""
        taken, self._exchanges = self._exchanges, []
        return taken

    def pace(self, paced: bool) -> None:
        self.paced = paced

    def silence_every_second_device(self) -> None:
        for device in self.devices[::2]:
            device.connected = False

    def lose_next_reply(self) -> None:
        self._replies_to_lose += 1

    @override
    def attach(self, deliver: Callable[[bytes], None] | None) -> None:
        def deliver_and_note(data: bytes) -> None:
            if self._exchanges:
                self._exchanges[-1].answered_at = asyncio.get_running_loop().time()
            if deliver:
                deliver(data)

        super().attach(deliver_and_note)

    @override
    def receive(self, data: bytes) -> None:
        now = asyncio.get_running_loop().time()
        self._exchanges.append(exchange := Exchange(data, self.devices[0].line.character_s, now))
        super().receive(data)
        for device in self.devices:
            exchange.writes |= bool(device.writes)
            device.writes.clear()

    @override
    def send(self, data: bytes, start: float | None = None) -> None:
        assert start is not None
        exchange = self._exchanges[-1]
        exchange.reply_s = start - exchange.asked_at - exchange.wire_s
        exchange.reply_size += len(data)
        super().send(data, start)

    def _lose_if_asked(self, _: bytes, reply: bytes) -> bytes:
        if not self._replies_to_lose:
            return reply
        self._replies_to_lose -= 1
        return b""


def limit_s(protocol: str, exchanges: Sequence[Exchange], *, silence_s: float = 0.0) -> float:
    """Bytes, reply times and the pauses between exchanges. `silence_s` is for unanswered ones."""
    pauses_s = (len(exchanges) - 1) * gap_s(protocol, exchanges[0])
    return pauses_s + sum(e.wire_s + (e.reply_s if e.reply_size else silence_s) for e in exchanges)


def short_pauses(protocol: str, exchanges: Sequence[Exchange]) -> int:
    """Count the requests that came sooner after a reply than the protocol allows."""
    return sum(
        later.asked_at - earlier.answered_at < gap_s(protocol, earlier)
        for earlier, later in pairwise(exchanges)
        if earlier.answered_at is not None
    )


def gap_s(protocol: str, exchange: Exchange) -> float:
    return GAP_CHARACTERS.get(protocol, 0) * exchange.character_s
