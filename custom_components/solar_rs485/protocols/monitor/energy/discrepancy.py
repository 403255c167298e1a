"""What only the owner can decide about a counter."""

from typing import Final, NamedTuple, Self

from .book import Book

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


def discrepancy_in(key: str, book: Book) -> Discrepancy | None:
    if lasting := [jump for jump in book.jumps if jump.age_s >= LASTING_S and not jump.expected]:
        left_out = sum(jump.left_out for jump in lasting)
        return Discrepancy(key, lasting[-1].before, lasting[-1].after, left_out)
    if book.stalled_s >= STALLED_S and book.stands_in is None and book.reading is not None:
        reading = book.stray.reading if book.stray else book.reading
        return Discrepancy(key, reading, reading, book.owed)
    return None
