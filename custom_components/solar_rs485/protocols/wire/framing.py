"""Cuts a byte stream into frames. Each family says only how to measure one frame."""

from collections.abc import Callable
from typing import Final

NO_FRAME: Final = 0
INCOMPLETE: Final = -1

type Measure = Callable[[bytes, int], int]
"""Gives the length of the valid frame at an offset, else NO_FRAME or INCOMPLETE.

INCOMPLETE must not be given for more bytes than the longest frame has: that bounds the buffer.
"""


class Framer:
    """Bytes in, whole frames with a valid checksum out. Does no I/O."""

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self.pending = b""
        self.skipped = 0

    def feed(self, data: bytes) -> list[bytes]:
        self.pending += data
        return self._scan(more_may_come=True)

    def flush(self) -> list[bytes]:
        """Stop waiting. Junk that looks like the start of a long frame can hide a real one."""
        return self._scan(more_may_come=False)

    def _scan(self, *, more_may_come: bool) -> list[bytes]:
        data, start, frames = self.pending, 0, []
        while start < len(data):
            length = self._measure(data, start)
            if length > 0:
                frames.append(data[start : start + length])
                start += length
            elif length == INCOMPLETE and more_may_come:
                break
            else:
                start += 1
                self.skipped += 1
        self.pending = data[start:]
        return frames


def printable(field: bytes) -> str:
    """Return a text field of a frame without its padding and control bytes."""
    return bytes(byte for byte in field if 0x20 <= byte < 0x7F).decode().strip()
