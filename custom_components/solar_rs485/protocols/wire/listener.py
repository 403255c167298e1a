"""Sorts the bytes that follow one request into echo, replies, other frames and junk."""

from collections.abc import Callable, Collection
from difflib import SequenceMatcher
from typing import Final

from .framing import Framer, Measure
from .request import Request

ECHO_WINDOW: Final = 1024  # how far into the junk an echo is still looked for
STRAY_BYTES: Final = 16  # the most that a driver's switching puts round a frame


class Listener:
    """Collects what follows one try of a request. It does no I/O."""

    def __init__(
        self,
        request: Request,
        measure: Measure,
        *,
        line_echoes: bool | None,
        means_absent: Callable[[bytes], bool] | None = None,
        unanswered: Collection[bytes] = (),
    ) -> None:
        """`unanswered` are earlier requests, whose echo may be late and need not be a frame."""
        self._unanswered = unanswered
        self._means_absent = means_absent
        self._request = request
        self._measure = measure
        self._framer = Framer(measure)
        self._head = self._held = self._unfinished = b""
        # Unless the line is known not to echo, the first copy of the request proves nothing.
        self._awaits_echo = line_echoes is not False or not request.mirrored
        self._size = self._framed = self._strays_taken = 0
        self.replies: list[bytes] = []
        self.strays: list[bytes] = []
        self.stripped_echo = False
        self.nobody_there = False
        """A gateway said that the device did not answer."""
        self.interrupted = False
        """Another master spoke."""

    def feed(self, data: bytes) -> None:
        self._size += len(data)
        if len(self._head) < ECHO_WINDOW:
            self._head += data
            data, self._held = self._held + data, b""
            if self._awaits_echo and (start := self._head.find(self._request.wire)) >= 0:
                data = self._head[start + len(self._request.wire) :]
                self._size -= len(self._request.wire)
                self._framer = Framer(self._measure)
                self._awaits_echo, self.stripped_echo = False, True
            elif self._awaits_echo and self._request.wire.startswith(self._head):
                data, self._held = b"", data  # part of an echo can be a valid frame by chance
        self._sort(self._framer.feed(data))

    def flush(self) -> None:
        frames = self._framer.feed(self._held)
        self._unfinished = self._framer.pending
        self._sort(frames + self._framer.flush())

    def lacks_last_byte(self) -> bool:
        """Say whether what came before the time ran out was a reply but for one more byte."""
        frames = (
            self._unfinished + bytes([last]) for last in range(256 if self._unfinished else 0)
        )
        return any(self._measure(f, 0) == len(f) and self._request.accepts(f) for f in frames)

    def take_rest(self) -> bytes:
        """Return what may be the start of a frame that follows the reply."""
        rest, self._framer.pending = self._framer.pending, b""
        self._size -= len(rest)
        return rest

    def take_strays(self) -> list[bytes]:
        """Return the frames that are no reply and have come since the last call."""
        fresh, self._strays_taken = self.strays[self._strays_taken :], len(self.strays)
        return fresh

    @property
    def heard(self) -> bool:
        """Whether anything but our own echo came."""
        return self._size > 0

    @property
    def heard_junk(self) -> bool:
        unframed = self._size - self._framed
        for wire in set(self._unanswered) if unframed > 0 else ():
            known = self.strays.count(wire) + (self.stripped_echo and wire == self._request.wire)
            unframed -= (self._head.count(wire) - known) * len(wire)
        return unframed > 0

    @property
    def is_in_frame(self) -> bool:
        """Whether a reply may be half received. Endless noise soon stops passing for one."""
        unexplained = self._size - sum(map(len, self.replies))
        begun = self._framer.pending or self._held
        return bool(begun) and unexplained < self._request.reply_size + STRAY_BYTES

    def shows_echo(self) -> bool | None:
        """Say what an answered read proves about the adapter, if anything."""
        if self._request.writes or not self.replies:
            return None
        if self._head.count(self._request.wire) > self.replies[0].count(self._request.wire):
            return True
        before, found, _ = self._head.partition(self.replies[0])
        if not found or (before and (self.strays or _resembles(before, self._request.wire))):
            return None
        return False

    def _sort(self, frames: list[bytes]) -> None:
        for frame in frames:
            self._framed += len(frame)
            if not self._request.accepts(frame):
                self.strays.append(frame)
            elif self._means_absent and self._means_absent(frame):
                self.nobody_there = True
            else:
                self.replies.append(frame)


def _resembles(junk: bytes, request: bytes) -> bool:
    """Tell a damaged echo from the stray bytes of an unbiased line."""
    blocks = SequenceMatcher(None, junk, request, autojunk=False).get_matching_blocks()
    return 2 * sum(block.size for block in blocks) >= len(request)
