"""How each reply is cut into fields, and which command it answers.

A reply names no command, and may be longer or shorter than the document says. So it is tried
against every layout, and belongs to the one under which its values make most sense. Where two do
equally well both requests accept it, which tells the bus to ask again when in doubt.
"""

import math
import re
import struct
from collections.abc import Container, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Final, NamedTuple

WHOLE_UPS: Final = 0
MODULES: Final = range(1, 21)
BATTERY_GROUP: Final = 1  # the second group is reserved

_TOLERATED_ODDNESS: Final = 0.25
_TINY: Final = 1e-6  # no measurement is this small, but many a float cut at the wrong byte is
_FILLER: Final = 0x20
_HEX: Final = re.compile(rb"[0-9A-F]+")


class Fit(NamedTuple):
    """How well a reply suits a layout. Less is better."""

    oddness: float
    """The share of its fields that hold what they should not."""
    resized: bool


@dataclass(frozen=True, slots=True)
class Span:
    """The plausible range of a float, in the unit of the wire."""

    least: float
    most: float

    def __contains__(self, value: float) -> bool:
        return self.least <= value <= self.most


def _byte(field: bytes) -> int | None:
    """Decode a byte, or give None for the filler: two spaces, raw or sent as hex."""
    value = int(field, 16) if _HEX.fullmatch(field) else _FILLER
    return None if value == _FILLER else value


def _float(field: bytes) -> float | None:
    """Decode a float. A blank gives None, and a partly blank field infinity, which is in no range."""
    if not _HEX.fullmatch(field):
        return None if field.isspace() else math.inf
    octets = bytes.fromhex(field.decode())
    value: float = struct.unpack("<f", octets)[0]
    return value if math.isfinite(value) and set(octets) != {_FILLER} else None


def _split(data: bytes, size: int) -> list[bytes]:
    """Cut data into fields before decoding, as `bytes.fromhex` would skip a blank and shift the rest."""
    return [data[at : at + size] for at in range(0, len(data) - size + 1, size)]


@dataclass(frozen=True, eq=False)
class Layout:
    """The INFO of one command's reply: a head of single bytes, then a body of equal fields."""

    command: int
    _: KW_ONLY
    head: int
    """Its bytes, from DATAFLAG to the count."""
    spans: Sequence[Span] = ()
    """A body of floats."""
    codes: Sequence[Container[int]] = ()
    """Or a body of bytes, and the usual values of each."""
    counted: bool = True
    """The last byte of the head says how many fields follow."""
    labels: Container[int] | None = None
    """The modules or battery groups that the byte after DATAFLAG can name."""
    tail: int = 0
    """Bytes after the body, which hold nothing of use."""

    @property
    def _count(self) -> int:
        return len(self.spans or self.codes)

    @property
    def _width(self) -> int:
        return 8 if self.spans else 2

    @property
    def size(self) -> int:
        """The documented number of characters."""
        return 2 * (self.head + self.tail) + self._count * self._width

    def _cut(self, data: bytes) -> tuple[list[int | None], list[bytes]]:
        head = [_byte(field) for field in _split(data[: 2 * self.head], 2)]
        body = _split(data[2 * self.head :], self._width)
        return head, body[: head[-1]] if self.counted and body else body

    def floats(self, data: bytes) -> list[float | None]:
        """Return the documented floats, with None for the blank, the absurd and the missing."""
        numbers = zip(map(_float, self._cut(data)[1]), self.spans, strict=False)
        found = [None if n is None or n not in span else n for n, span in numbers]
        return found + [None] * (self._count - len(found))

    def octets(self, data: bytes) -> dict[int, int]:
        """Return the bytes that are not blank, by position. DATAFLAG is position 0."""
        head, body = self._cut(data)
        return {at: byte for at, byte in enumerate([*head, *map(_byte, body)]) if byte is not None}

    def fit(self, data: bytes) -> Fit | None:
        """Rate how well the data suits this layout, or return None where its head rules that out."""
        head, body = self._cut(data)
        if not body or (self.labels is not None and head[1] not in self.labels):
            return None
        count = head[-1] if self.counted else None
        if count not in (None, self._count, len(body)):
            return None
        odd = [
            *(
                number is not None and (number not in span or 0 < abs(number) < _TINY)
                for span, number in zip(self.spans, map(_float, body), strict=False)
            ),
            *(
                byte is not None and byte not in usual
                for usual, byte in zip(self.codes, map(_byte, body), strict=False)
            ),
        ]
        resized = len(data) != self.size or count not in (None, self._count)
        return Fit(sum(odd) / len(odd), resized)

    def explains(self, data: bytes) -> bool:
        """Say whether this can be the reply to our command, and suits no other command better."""
        if (fit := self.fit(data)) is None:
            return False
        sensible = fit.oddness <= _TOLERATED_ODDNESS
        if sensible and not fit.resized:
            return True
        rivals = (layout.fit(data) for layout in (*LAYOUTS, NAMED_MAIN) if layout is not self)
        return (sensible or not fit.resized) and all(fit <= rival for rival in rivals if rival)


_VOLTS: Final = Span(-1000, 1000)
_AMPERES: Final = Span(-5000, 5000)
_HERTZ: Final = Span(0, 100)
_KILOS: Final = Span(-5000, 5000)
_POWER_FACTOR: Final = Span(-1.05, 1.05)
_CREST_FACTOR: Final = Span(0, 100)
_PERCENT: Final = Span(0, 300)
_CELSIUS: Final = Span(-50, 150)
_MINUTES: Final = Span(0, 10_000)

_STATE: Final = range(0xE0, 0xF0)
_BREAKER: Final = frozenset({0x00, *_STATE})
_ALARM: Final = frozenset({0x00, 0xF0})
_LETTER: Final = range(0x20, 0x7F)
_PADDED_LETTER: Final = frozenset({0x00, *_LETTER})
_ANYTHING: Final = range(0x100)
_ANY_MODULE: Final = (WHOLE_UPS, *MODULES)

# fmt: off
MAIN: Final = Layout(0x41, head=1, counted=False, tail=3, spans=[_VOLTS] * 6 + [_AMPERES] * 3 + [_VOLTS, _HERTZ])
MODULE_MAIN: Final = replace(MAIN, head=2, labels=MODULES)
NAMED_MAIN: Final = replace(MAIN, head=2, labels=(WHOLE_UPS,))
STATUS: Final = Layout(0x43, head=3, codes=[*[_STATE] * 32, *[_BREAKER] * 4])
ALARMS: Final = Layout(0x44, head=9, codes=[_ALARM] * 87)
MAKER: Final = Layout(0x51, head=0, counted=False, codes=[*[_LETTER] * 10, *[_ANYTHING] * 2, *[_PADDED_LETTER] * 20])
INPUT: Final = Layout(0xE1, head=3, labels=_ANY_MODULE, spans=[
    *[_VOLTS] * 3, *[_AMPERES] * 3, _HERTZ, *[_POWER_FACTOR] * 3, *[_VOLTS] * 3, _HERTZ, *[_VOLTS] * 6,
])
OUTPUT: Final = Layout(0xE2, head=3, labels=_ANY_MODULE, spans=[
    *[_POWER_FACTOR] * 3, *[_CREST_FACTOR] * 3, *[_KILOS] * 9, *[_PERCENT] * 3,
])
SYSTEM: Final = Layout(0xE3, head=2, spans=[_KILOS] * 9 + [_CELSIUS])
BATTERY: Final = Layout(0xE7, head=3, labels=(BATTERY_GROUP,), spans=[
    _MINUTES, _VOLTS, _AMPERES, _VOLTS, _AMPERES, _PERCENT, _CELSIUS, _CELSIUS,
])
# fmt: on

LAYOUTS: Final = (MAIN, MODULE_MAIN, STATUS, ALARMS, MAKER, INPUT, OUTPUT, SYSTEM, BATTERY)


def form_of(layout: Layout, data: bytes) -> Layout:
    """Return the variant of a layout that suits the data.

    The document leaves open whether 41H names module 0 when it is asked without a module.
    """
    if layout is MAIN and (named := NAMED_MAIN.fit(data)) and (plain := MAIN.fit(data)):
        return NAMED_MAIN if named < plain else MAIN
    return layout
