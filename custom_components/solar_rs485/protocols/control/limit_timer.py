"""When a power limit ends, and what comes back then."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model import Value
from ..model.errors import RejectedError
from ..model.stored import checked

FIRST_RESTORE_RETRY_S: Final = 30.0
LONGEST_RESTORE_RETRY_S: Final = 1800.0


@dataclass(slots=True)
class TimedLimit:
    """A power limit that is to end."""

    ends_at: float
    earlier: dict[str, bool | float | str]
    failures: int = 0


class LimitTimer:
    """Holds at most one timed limit. Does no I/O."""

    def __init__(self) -> None:
        self.limit: TimedLimit | None = None

    @contextmanager
    def starting(self, ends_at: float, present: Mapping[str, Value]) -> Iterator[None]:
        """Run from before the write, which may act although its acknowledgement is lost.

        `present` comes back at the end, unless it is itself a timed limit.
        """
        previous = self.limit
        known = {key: v for key, v in present.items() if isinstance(v, int | float | str)}
        self.limit = TimedLimit(ends_at, previous.earlier if previous else known)
        try:
            yield
        except RejectedError:
            self.limit = previous
            raise

    def due(self, now: float) -> TimedLimit | None:
        return self.limit if self.limit and now >= self.limit.ends_at else None

    def cancel(self) -> None:
        self.limit = None

    def retry_later(self, limit: TimedLimit, now: float) -> None:
        pause_s = FIRST_RESTORE_RETRY_S * 2 ** min(limit.failures, 10)
        limit.ends_at = now + min(pause_s, LONGEST_RESTORE_RETRY_S)
        limit.failures += 1

    def dump(self) -> dict[str, Any] | None:
        return None if self.limit is None else asdict(self.limit)

    def restore(self, stored: Any) -> None:
        self.limit = checked(TimedLimit | None, stored)
