"""A jump or stall of an energy counter that the owner must resolve."""

from typing import Final, NamedTuple, Self

from .counter_record import CounterRecord

LASTING_S: Final = 600.0
STALLED_S: Final = 86400.0
SMALL_KWH: Final = 1.0
HIDDEN_H: Final = 12.0  # a day of sun, which a wrong clock or location may have hidden


class Discrepancy(NamedTuple):
    """In a stall, `before` and `after` are the same."""

    key: str
    before: float
    after: float
    left_out: float
    is_small: bool = False
    """Too little to ask about, until more is added to it."""

    @property
    def is_stall(self) -> bool:
        return self.before == self.after

    def is_still(self, asked: Self) -> bool:
        """Say whether an answer to an earlier question fits this one."""
        return self.is_stall if asked.is_stall else self == asked


def discrepancy_in(key: str, record: CounterRecord, ceiling: float) -> Discrepancy | None:
    """Jumps that add up to more than can have been made are the counter's errors, and offer nothing."""
    if lasting := [jump for jump in record.jumps if jump.age_s >= LASTING_S and not jump.expected]:
        left_out = sum(jump.left_out for jump in lasting)
        is_small = max(left_out, *(abs(jump.after - jump.before) for jump in lasting)) <= SMALL_KWH
        unwatched = sum(jump.gap.allowance for jump in lasting if jump.gap)
        offered = left_out if left_out <= unwatched + ceiling * HIDDEN_H else 0.0
        return Discrepancy(key, lasting[-1].before, lasting[-1].after, offered, is_small)
    if record.stalled_s >= STALLED_S and record.stands_in is None and record.reading is not None:
        reading = record.stray.reading if record.stray else record.reading
        return Discrepancy(key, reading, reading, record.owed, record.owed <= SMALL_KWH)
    return None
