"""What the sources of a host life ask of an inverter's power limit, kept apart from the product."""

import math
from collections.abc import Callable, Collection
from copy import copy
from typing import Final, NamedTuple, Self

PLAIN: Final = ""
_REPAIRS: Final = frozenset({"limit_left", "limit_differs"})
_AROUND_END_S: Final = 40
_FREQUENT_CHANGES: Final = 4
_FREQUENT_S: Final = 1500


class _Ask(NamedTuple):
    percent: float = 100
    until: float = math.inf
    then: float = 100


class AskedLimits:
    """A copy is a backup's view, as nothing in it is changed in place."""

    def __init__(self, now: Callable[[], float], *, is_readable: bool) -> None:
        self._now = now
        self._is_readable = is_readable
        self._asks = {PLAIN: _Ask()}
        self._changes: tuple[float, ...] = ()
        self._may_hold = 100.0
        """A plain limit that the device may have besides, of which the manual promises nothing."""
        self._was_busy = False

    def ask(self, source: str, percent: float, seconds: float) -> None:
        timed = _Ask(percent, self._now() + seconds, self._untimed(source))
        self._asks = self._asks | {source: timed if seconds else _Ask(percent)}
        self._changes += (self._now(), self._now() + seconds) if seconds else (self._now(),)
        if source == PLAIN and not seconds:
            self._may_hold = 100

    def leave(self) -> None:
        self._asks = {PLAIN: _Ask(self._untimed(PLAIN))}

    def start(self) -> None:
        """A plain limit that cannot be read is unknown after a silence, as at many a start."""
        if not self._is_readable:
            self._doubt_plain()

    def add_anew(self, held: float) -> None:
        self._asks = {PLAIN: _Ask(held)}
        self.start()

    @property
    def are_frequent(self) -> bool:
        """The store may then be behind, as the manual says."""
        return sum(0 <= self._now() - at < _FREQUENT_S for at in self._changes) >= _FREQUENT_CHANGES

    def backed_up(self) -> Self:
        backup = copy(self)
        backup._was_busy = self.are_frequent
        return backup

    def restored(self, held: float) -> Self:
        """A limit that was set since the backup is the plain one from now on."""
        after = copy(self)
        is_new = all(held not in (ask.percent, ask.then) for ask in self._asks.values())
        if held == 100:  # lifted since, or lost
            after._doubt_plain()
        elif not self._is_readable or (is_new and self._was_busy):
            after._doubt_plain()
            after._may_hold = min(after._may_hold, held)
        elif is_new:
            after._asks = self._asks | {PLAIN: _Ask(held)}
        return after

    def complaint(self, held: float, repairs: Collection[str | None]) -> str | None:
        now, asks = self._now(), self._asks.values()
        if any(abs(ask.until - now) < _AROUND_END_S for ask in asks):
            return None
        lowest = min(ask.then if now >= ask.until else ask.percent for ask in asks)
        is_left = held < min(lowest, self._may_hold) and _REPAIRS.isdisjoint(repairs)
        is_lost = held > lowest and "limit_left" not in repairs
        return f"the limit is {held} %, and {lowest} % is asked" if is_left or is_lost else None

    def _untimed(self, source: str) -> float:
        ask = self._asks.get(source, _Ask())
        return ask.percent if ask.until == math.inf else ask.then

    def _doubt_plain(self) -> None:
        self._may_hold = min(self._may_hold, self._untimed(PLAIN))
        plain = self._asks[PLAIN]
        self._asks = self._asks | {
            PLAIN: plain._replace(then=100) if plain.until < math.inf else _Ask()
        }
