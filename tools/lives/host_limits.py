"""What the sources of a host life ask of an inverter's power limit, kept apart from the product."""

import math
from collections.abc import Callable, Collection
from copy import copy
from typing import Final, NamedTuple, Self

PLAIN: Final = ""
_REPAIRS: Final = frozenset({"limit_left", "limit_differs", "store_newer"})
_AROUND_END_S: Final = 40


class _Ask(NamedTuple):
    percent: float = 100
    until: float = math.inf
    then: float = 100


class AskedLimits:
    """`is_readable` says whether the inverter can be asked for its limit."""

    def __init__(self, now: Callable[[], float], *, is_readable: bool) -> None:
        self._now = now
        self._is_readable = is_readable
        self._asks = {PLAIN: _Ask()}
        self._unseen = 100.0
        """A limit that cannot be read, and that was set by a Home Assistant that is gone."""

    def ask(self, source: str, percent: float, seconds: float) -> None:
        timed = _Ask(percent, self._now() + seconds, self.untimed(source))
        self._asks = self._asks | {source: timed if seconds else _Ask(percent)}
        if source == PLAIN and not seconds and percent == self.lowest:
            self._unseen = 100

    def untimed(self, source: str) -> float:
        ask = self._asks.get(source, _Ask())
        return ask.percent if ask.until == math.inf else ask.then

    @property
    def lowest(self) -> float:
        return min(a.then if self._now() >= a.until else a.percent for a in self._asks.values())

    def leave(self) -> None:
        self._asks = {PLAIN: _Ask(self.untimed(PLAIN))}

    def meet_anew(self, held: float) -> None:
        """An entry is added for an inverter that holds this."""
        self._asks = {PLAIN: _Ask(held if self._is_readable else 100)}
        self._unseen = 100 if self._is_readable else held

    def restored(self, held: float) -> Self:
        """These are a backup's. A limit that was set since is the plain one from now on."""
        after = copy(self)
        if not self._is_readable:
            after._unseen = min(self._unseen, held)
        elif held < 100 and self._is_new(held):
            after._asks = self._asks | {PLAIN: _Ask(held)}
        elif held == 100:  # which may be a limit that the device has lost, or one that was lifted
            after._unseen = -1
        return after

    def _is_new(self, percent: float) -> bool:
        return all(percent not in (ask.percent, ask.then) for ask in self._asks.values())

    def complaint(self, held: float, repairs: Collection[str | None]) -> str | None:
        if any(abs(ask.until - self._now()) < _AROUND_END_S for ask in self._asks.values()):
            return None
        floor = self.lowest if self._unseen < 0 else min(self.lowest, self._unseen)
        is_left = held < floor and _REPAIRS.isdisjoint(repairs)
        is_lost = held > self.lowest and self._unseen == 100 and "limit_left" not in repairs
        return (
            f"the limit is {held} %, and {self.lowest} % is asked" if is_left or is_lost else None
        )
