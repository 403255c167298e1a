"""A jump or stall of an energy counter that the owner must resolve."""

from typing import Final, NamedTuple, Self

from .counter_record import CounterRecord

LASTING_S: Final = 600.0
STALLED_S: Final = 86400.0


class Discrepancy(NamedTuple):
    """In a stall, `before` and `after` are the same."""

    key: str
    before: float
    after: float
    left_out: float

    @property
    def is_stall(self) -> bool:
        return self.before == self.after

    def is_still(self, asked: Self) -> bool:
        """Say whether an answer to an earlier question fits this one."""
        return self.is_stall if asked.is_stall else self == asked


def discrepancy_in(key: str, record: CounterRecord) -> Discrepancy | None:
    if lasting := [jump for jump in record.jumps if jump.age_s >= LASTING_S and not jump.expected]:
        left_out = sum(jump.left_out for jump in lasting)
        return Discrepancy(key, lasting[-1].before, lasting[-1].after, left_out)
    if record.stalled_s >= STALLED_S and record.stands_in is None and record.reading is not None:
        reading = record.stray.reading if record.stray else record.reading
        return Discrepancy(key, reading, reading, record.owed)
    return None
