"""The record of a bus's traffic: counters, recent frames, and replies that may still come."""

import logging
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple

from .request import Request

WIRE_LOGGER: Final = logging.getLogger(__package__)

TRACE_LENGTH: Final = 200
DISTINCT_REQUESTS: Final = 8192  # all that 64 inverters can be asked
STALE_REPLY_S: Final = 15.0  # a proxy has been seen to repeat a frame 13 s late
TRIES_BY_ADDRESS: Final = 600  # more than the fastest line answers within the longest reply delay

type Direction = Literal["sent", "reply", "stale", "foreign"]


@dataclass(slots=True)
class Statistics:
    """Counts since the entry was loaded."""

    requests: int = 0
    replies: int = 0
    timeouts: int = 0
    retries: int = 0
    """Tries that failed although a later try of the same request succeeded."""
    damaged: int = 0
    """Tries that brought bytes which were no frame, and no reply."""
    stale_frames: int = 0
    foreign_frames: int = 0
    echoes: int = 0
    connections: int = 0
    busy_s: float = 0.0
    late_replies: int = 0
    """Tries that were given up, and whose reply came after all. The cable is not to blame."""
    gateway_timeouts: int = 0
    """Tries for which a Modbus gateway reported that no device answered."""
    junk_bursts: int = 0
    """Times that bytes came which were no frame, with a reply or without."""


class TraceLine(NamedTuple):
    """One whole frame. Junk is only counted, as a serial number in it could not be replaced."""

    time: float
    direction: Direction
    frame: bytes


@dataclass(slots=True)
class _Try:
    time: float
    request: Request
    reply: bytes | None
    due: float
    """When the device's own time to answer ended."""
    came_late: bool = False
    answered_twice: bool = False


@dataclass(slots=True)
class Garbage:
    """What came in place of replies until the first valid one, for a search to explain."""

    cut_off: int = 0
    """Replies that lacked only their last byte."""
    tries: Counter[bytes] = field(default_factory=Counter)
    garbled: Counter[bytes] = field(default_factory=Counter)
    """Of those tries, by request, the ones that brought junk."""

    def note(self, request: bytes, *, junk: bool, cut_off: bool) -> None:
        if request in self.tries or len(self.tries) < DISTINCT_REQUESTS:
            self.tries[request] += 1
            self.garbled[request] += junk
        self.cut_off += cut_off


@dataclass(slots=True)
class Traffic:
    """Records what passes. All of it is bounded."""

    statistics: Statistics = field(default_factory=Statistics)
    trace: deque[TraceLine] = field(default_factory=lambda: deque(maxlen=TRACE_LENGTH))
    latest: dict[bytes, bytes] = field(default_factory=dict)
    """The latest reply to each distinct read request."""
    _tries: deque[_Try] = field(default_factory=lambda: deque(maxlen=1024))
    garbage: Garbage = field(default_factory=Garbage)
    _answered: defaultdict[int, deque[_Try]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=TRIES_BY_ADDRESS))
    )

    def note(self, now: float, direction: Direction, frame: bytes) -> None:
        self.trace.append(TraceLine(now, direction, frame))
        if WIRE_LOGGER.isEnabledFor(logging.DEBUG):
            WIRE_LOGGER.debug("%-7s %s", direction, frame.hex(" "))

    def note_try(
        self, now: float, request: Request, reply: bytes | None, due: float | None = None
    ) -> None:
        while self._tries and self._tries[0].time < now - STALE_REPLY_S:
            self._tries.popleft()
        self._tries.append(_Try(now, request, reply, now if due is None else due))
        if reply is not None and request.address is not None:
            self._answered[request.address].append(self._tries[-1])

    def note_spare(self, frame: bytes) -> None:
        """Book a frame that makes up for no try as the second reply to one, if any accepts it."""
        for past in reversed(self._tries):
            is_open = past.request.address is not None and past.reply and not past.answered_twice
            if is_open and past.request.accepts(frame):
                past.answered_twice = True
                return

    def second_replies(self, address: int) -> list[tuple[float, bool]]:
        """Return when an address last answered, oldest first, and whether it did so twice."""
        return [(past.time, past.answered_twice) for past in self._answered[address]]

    def claim_late(self, frame: bytes) -> float | None:
        """If the frame makes up for a try that was given up, return when it was due at the latest.

        That may be a later try's time: its reply is the spare one if it took the first try's.
        """
        answered = [past for past in self._tries if past.request.accepts(frame)]
        missed = (past for past in answered if past.reply is None and not past.came_late)
        if (first := next(missed, None)) is None:
            return None
        first.came_late = True
        return answered[-1].due

    def note_answer(self, request: Request, reply: bytes) -> None:
        if not request.writes and (
            request.wire in self.latest or len(self.latest) < DISTINCT_REQUESTS
        ):
            self.latest[request.wire] = reply

    def note_stray(self, now: float, frame: bytes) -> bool:
        """Count a frame that nobody waits for, and say whether another master caused it."""
        if any(frame == past.request.wire or past.request.accepts(frame) for past in self._tries):
            self.statistics.stale_frames += 1
            self.note(now, "stale", frame)
            return False
        self.statistics.foreign_frames += 1
        self.note(now, "foreign", frame)
        return True

    @property
    def misses_a_reply(self) -> bool:
        return any(past.reply is None for past in self._tries)

    def rivals(self, now: float, request: Request, reply: bytes) -> int:
        """Say how many copies of this reply could be late or doubled ones to another request."""
        late: Counter[bytes] = Counter()
        doubled: set[bytes] = set()
        for past in self._tries:
            if past.time < now - STALE_REPLY_S or past.request.wire == request.wire:
                continue
            if past.reply is None:
                late[past.request.wire] += past.request.accepts(reply)
            elif past.reply == reply:
                doubled.add(past.request.wire)
        late.update(doubled)
        return max(late.values(), default=0)
