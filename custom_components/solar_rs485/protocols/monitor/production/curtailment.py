"""Estimates the energy that power limits have cost one inverter. Does no I/O.

Peers that have no limit show what it would have made. Without them, that follows from the
clearness, which is an output over that of a clear day. It goes from what was seen before the limit
towards the usual one, and the estimate is corrected by what is seen after.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from statistics import median
from typing import Any, Final

from ...model.stored import DamagedError, checked
from ..sun import Place
from .clear_day import ClearDay
from .peer_ratio import PeerRatio
from .sample import MOST_OF_RATING

LOOK_S: Final = 25.0
LONGEST_LOOK_S: Final = 3900.0  # polls may be an hour apart
RECENT_S: Final = 1800.0
WEATHER_S: Final = 5 * 3600.0  # in which the weather forgets most of what it was
USUAL_S: Final = 70 * 3600.0  # a week of daylight
AFTER_S: Final = 600.0  # twice as long as a slow inverter takes to come back
CLEAREST: Final = 1.08
_PLAY: Final = 0.0125  # of the rating
_STILL: Final = 0.002
_LEAST_GAIN: Final = 0.75
_REPAID: Final = 0.25  # of each new amount, so that the total goes on rising


@dataclass(slots=True)
class _Estimate:
    total_kwh: float = 0.0
    excess_kwh: float = 0.0
    """Counted, and then found too much. A total cannot fall, so it comes off later amounts."""
    recent: float = 0.65
    usual: float = 0.65
    looked_at: float = 0.0


class _Hold:
    """Whether a limit holds the output. Some settle a little under it, which a cut shows."""

    def __init__(self) -> None:
        self._gain, self._share, self._is_cut = 1.0, 0.0, False

    def take(self, share: float, limit: float | None) -> bool:
        before, self._share = self._share, share
        if not limit:
            self._is_cut = False
            return limit is not None
        is_settled = self._is_cut and abs(share - before) <= _STILL
        if (is_settled and share >= _LEAST_GAIN * limit) or share > self._gain * limit:
            self._gain = min(1.0, share / limit)
        self._is_cut = before > limit + _PLAY
        return share >= self._gain * limit - _PLAY


def clearness_above(mean: float, least: float) -> float:
    """Return the likely clearness where it is known to exceed `least`.

    It is taken to follow a power law between 0 and `CLEAREST`, with this mean.
    """
    top, low = max(mean / CLEAREST, 0.05), least / CLEAREST
    if low >= 1 or top >= 0.97:
        return max(mean, least)
    power = top / (1 - top)
    return CLEAREST * top * (1 - math.pow(low, power + 1)) / (1 - math.pow(low, power))


class Curtailment:
    """Outputs and limits are shares of the rating, unless they are named as watts."""

    def __init__(self, place: Callable[[], Place | None]) -> None:
        self.peers: Callable[[], Iterable[float]] = tuple
        """Gives the outputs of the other inverters that only the light holds back."""
        self._place = place
        self._day = ClearDay()
        self._ratio = PeerRatio()
        self._hold = _Hold()
        self._state = _Estimate()
        self._free_s = 0.0
        self._guessed_kwh = 0.0
        """A clear day's energy in the time that the readings after the limit will speak for."""
        self._guess = 0.0
        self._after: list[tuple[float, float]] = []

    @property
    def total_kwh(self) -> float:
        return self._state.total_kwh

    def resume_from(self, total_kwh: float) -> None:
        """The store may be older than the last figure that was shown."""
        self._state.total_kwh = max(self._state.total_kwh, total_kwh)

    def take(self, timestamp: float, output_w: float, rated_w: float, limit: float | None) -> None:
        """`limit` is the share of its rating at which a limit holds it, if one does."""
        state, seconds = self._state, timestamp - self._state.looked_at
        if 0 <= seconds < LOOK_S or output_w > MOST_OF_RATING * rated_w:
            return
        state.looked_at = timestamp
        if not 0 < seconds <= LONGEST_LOOK_S:
            state.recent, self._free_s, self._guessed_kwh, seconds = state.usual, 0.0, 0.0, 0.0
        place, share = self._place(), max(output_w, 0) / rated_w
        clear = self._day.share(place, timestamp)
        is_held = self._hold.take(share, limit)
        is_free = limit is None or limit > clear
        peers = median(outputs) if (outputs := list(self.peers())) else None
        if peers is not None:
            self._ratio.age(timestamp, seconds)
        if is_held:
            by_peers = None if peers is None else peers * self._ratio.at(timestamp)
            self._count_held(share, clear, by_peers, seconds, rated_w * seconds / 3.6e6)
        elif share > 0:
            self._see_light(share, clear, seconds, is_free=is_free)
            self._correct(share / clear, seconds, is_lifted=limit is None)
            if peers is not None and share < 1 - _PLAY:
                self._ratio.learn(timestamp, share, peers, seconds)
        if is_held or share > 0:
            self._day.learn(place, timestamp, share, is_free=is_free and not is_held)

    def dump(self) -> dict[str, Any]:
        figures = {name: round(figure, 4) for name, figure in asdict(self._state).items()}
        return {"clear_day": self._day.dump(), "peer_ratio": self._ratio.dump(), **figures}

    def restore(self, stored: Any) -> None:
        figures = checked(dict[str, float | str], stored)
        clear_day, peer_ratio = figures.pop("clear_day", None), figures.pop("peer_ratio", None)
        state: _Estimate = checked(_Estimate, figures)
        if min(figures.values()) < 0:
            raise DamagedError("an estimate is negative")
        day, ratio = ClearDay(), PeerRatio()
        day.restore(clear_day)
        ratio.restore(peer_ratio)
        self._day, self._ratio = day, ratio
        self._state = replace(state, total_kwh=max(state.total_kwh, self.total_kwh))

    def _count_held(
        self, share: float, clear: float, by_peers: float | None, seconds: float, rated_kwh: float
    ) -> None:
        state, least = self._state, share / clear
        self._guessed_kwh *= math.exp(-seconds / WEATHER_S)
        if by_peers is not None:
            clearness = max(least, by_peers / clear)
            state.recent += (clearness - state.recent) * min(1, seconds / RECENT_S)
        else:
            clearness = clearness_above(state.recent, least)
            usual = clearness_above(state.usual, least)
            state.recent += (usual - state.recent) * min(1, seconds / WEATHER_S)
            self._guessed_kwh += clear * rated_kwh
            self._guess = state.recent
        self._after.clear()
        if (possible := min(1.0, clearness * clear)) > max(share, _PLAY):  # less is dusk
            self._add((possible - share) * rated_kwh)

    def _see_light(self, share: float, clear: float, seconds: float, *, is_free: bool) -> None:
        state, clearness = self._state, share / clear
        self._free_s = min(self._free_s + seconds, RECENT_S)
        weight = min(1, seconds / self._free_s) if self._free_s else 1
        state.recent += (clearness - state.recent) * weight
        if is_free:  # under a limit, only the dull moments are seen
            state.usual += (min(clearness, CLEAREST) - state.usual) * seconds / USUAL_S

    def _correct(self, clearness: float, seconds: float, *, is_lifted: bool) -> None:
        """Before and after count alike. A cloud that ends the hold is no fair sample."""
        if not (is_lifted and self._guessed_kwh):
            self._guessed_kwh = 0.0
            return
        self._after.append((seconds, clearness))
        if sum(seconds for seconds, _ in self._after) >= AFTER_S:
            after = min(median(seen for _, seen in self._after), max(CLEAREST, self._guess))
            self._add(self._guessed_kwh * (after - self._guess) / 2)
            self._guessed_kwh = 0.0

    def _add(self, kwh: float) -> None:
        state = self._state
        repaid = min(state.excess_kwh, _REPAID * kwh) if kwh > 0 else kwh
        state.excess_kwh -= repaid
        state.total_kwh += kwh - repaid
