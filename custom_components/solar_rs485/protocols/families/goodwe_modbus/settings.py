"""The settings that are written. No owner has confirmed any of them on RS485.

The grid protection limits (0 to 5) and the stored export limit (291, 292, 40327, 40328 and 40336)
are left out on purpose: inverters have stopped obeying an export limit that a loop had driven.
"""

import struct
from collections.abc import Sequence
from datetime import datetime
from typing import Final, NamedTuple, cast

from ...model import Access, Setting, Value
from ...model import Quantity as Q  # noqa: N817
from ...wire.modbus import Words
from ..goodwe_common import encode_clock
from .codec import span

LIMIT_REGISTERS: Final = span(256, 1)
CLOCK_REGISTERS: Final = span(16, 3)
_NEW_CLOCK: Final = 40313
_SWITCHES: Final = {True: (288, 40330), False: (289, 40331)}

# fmt: off
POWER_LIMIT: Final = Setting("power_limit", Q.PERCENT, access=Access.STANDARD, maximum=100, always_allowed=(100,),
                             shown=True, unconfirmed=True)
CLOCK: Final = Setting("clock", Q.CLOCK, access=Access.STANDARD, entity=False, unconfirmed=True)
ON_OFF: Final = Setting("switched_on", Q.FLAG, access=Access.STANDARD, readable=False, always_allowed=(True, False),
                        always_written=(True, False), unconfirmed=True)
# fmt: on


class Write(NamedTuple):
    """One write."""

    what: str
    registers: Sequence[int]
    """Where the older map has it, and then the newer."""
    words: Sequence[int]


def write_for(key: str, value: Value) -> Write:
    if key == POWER_LIMIT.key:
        return Write("the power limit", LIMIT_REGISTERS, [round(cast(float, value))])
    if key == CLOCK.key:
        words = struct.unpack(">3H", encode_clock(cast(datetime, value)))
        return Write("the clock", (CLOCK_REGISTERS.start, _NEW_CLOCK), words)
    if key == ON_OFF.key:
        return Write(f"switching {'on' if value else 'off'}", _SWITCHES[bool(value)], [0])
    raise KeyError(key)


def power_limit(words: Words) -> int | None:
    percent = words[LIMIT_REGISTERS.start]
    return percent if percent <= POWER_LIMIT.maximum else None
