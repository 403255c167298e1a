"""Which registers may be read together, and how few of them a poll needs."""

from collections.abc import Collection
from typing import Final, NamedTuple

from ...wire import modbus
from ..family import Pace
from . import codec


def _span(first: int, last: int | None = None) -> range:
    return range(first, (last or first) + 1)


# Unbroken runs of documented registers. Nobody knows what a read across a hole does.
GRID: Final = _span(0x8000, 0x800C)
COUNTERS: Final = _span(0x8013, 0x803D)
OUTPUT: Final = _span(0x8100, 0x8111)
STRINGS: Final = _span(0x8200, 0x8225)
BOOSTS: Final = _span(0x8232, 0x823A)
STATUS: Final = _span(0x8300, 0x8303)
FAULTS: Final = _span(0x8400, 0x8409)
RATING: Final = _span(0x090C)
VERSIONS: Final = _span(0x0B02, 0x0B05)
CLOCK: Final = _span(0x0B24, 0x0B29)

# An inverter without a meter may lack the middle of the counters, so no read spans their parts.
ENERGY: Final = _span(0x8013, 0x8018)
METER_FLAG: Final = _span(0x8019)
METER: Final = _span(0x801A, 0x8037)

OPEN_ENDED: Final = (STRINGS, BOOSTS)
"""A model with fewer inputs may lack the end of these."""


class Block(NamedTuple):
    """Registers that one request reads, at one pace."""

    registers: range
    pace: Pace
    part_of: range | None = None
    """The run, where it is shared with blocks of other paces."""

    @property
    def run(self) -> range:
        return self.part_of or self.registers


BLOCKS: Final = (
    Block(OUTPUT, Pace.POWER),
    Block(STATUS, Pace.STATUS),  # its temperatures cost less here than in a request of their own
    Block(FAULTS, Pace.STATUS),
    Block(GRID, Pace.LIVE),
    Block(STRINGS, Pace.LIVE),
    Block(BOOSTS, Pace.LIVE),
    Block(ENERGY, Pace.SLOW),
    Block(METER_FLAG, Pace.RARE),
    Block(_span(0x801A, 0x8033), Pace.LIVE, METER),
    Block(_span(0x8034, 0x8037), Pace.SLOW, METER),
    Block(_span(0x8038, 0x803D), Pace.RARE),
    Block(_span(0x8306, 0x8310), Pace.SLOW),
    Block(_span(0x831B), Pace.SLOW),
    Block(_span(0x0000, 0x0015), Pace.RARE),
    Block(_span(0x0100, 0x0101), Pace.RARE),
    Block(_span(0x0200), Pace.RARE),
    Block(_span(0x050E, 0x050F), Pace.RARE),
    Block(_span(0x051A), Pace.RARE),
    Block(_span(0x0601, 0x0602), Pace.RARE),
    Block(_span(0x0623), Pace.RARE),
    Block(_span(0x0700), Pace.RARE),
    Block(RATING, Pace.ONCE),
    Block(VERSIONS, Pace.ONCE),
    Block(codec.SERIAL_BLOCK, Pace.ONCE),
    Block(CLOCK, Pace.RARE),
)


def trim(wanted: Collection[int], unproven: Collection[int] = ()) -> dict[Block, range]:
    """Return what to read of each block that holds a wanted register.

    Only its length tells one reply from another, and the bus asks again when in doubt. So a span
    is widened within its run until no other has its length. Frequent blocks choose first, and
    among them those with the least room, which leaves each of them a length of its own.
    No span is widened into the unproven end of a run.
    """
    runs = {
        block: range(block.run.start, next((r for r in block.run if r in unproven), block.run.stop))
        for block in BLOCKS
    }
    taken = {(modbus.Function.READ_HOLDING, len(codec.SERIAL_BLOCK))}
    spans = {}
    for block in sorted(BLOCKS, key=lambda block: (block.pace > Pace.SLOW, len(runs[block]))):
        if not (needed := [register for register in block.registers if register in wanted]):
            continue
        function, least = codec.read_function(block.run), needed[-1] - needed[0] + 1
        free = (n for n in range(least, len(runs[block]) + 1) if (function, n) not in taken)
        count = next(free, least)
        taken.add((function, count))
        first = min(needed[0], runs[block].stop - count)
        spans[block] = range(first, first + count)
    return spans
