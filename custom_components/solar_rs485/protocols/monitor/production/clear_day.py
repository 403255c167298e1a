"""What one inverter gives under a clear sky at each time of day, as a share of its rating."""

import math
from typing import Any, Final

from ...model.stored import figures_in
from ..sun import DAY_S, Place, sine_of_elevation

_SLOT_S: Final = 1800
_SLOTS: Final = DAY_S // _SLOT_S
_TILT: Final = 30.0
_LEAST: Final = 0.01
_RISE: Final = 0.5  # of the difference, each day
_FALL: Final = 0.04  # slowly, as most days have clouds
_RETURN: Final = 0.1
_MOST_FACTOR: Final = 1 / _LEAST


def typical_share(place: Place | None, timestamp: float) -> float:
    """Of panels that face the equator. Without a place, the whole curve has to be learnt."""
    if place is None:
        return 1.0
    if (sine := sine_of_elevation(place, timestamp)) <= 0:
        return _LEAST
    tilted = Place(place.latitude - max(-_TILT, min(place.latitude, _TILT)), place.longitude)
    through_air: float = 0.7 ** (max(sine, 0.02) ** -0.678 - 1)  # Meinel's formula
    direct = 0.8 * through_air * max(0.0, sine_of_elevation(tilted, timestamp))
    return _LEAST + direct + 0.12 * math.sqrt(sine)


class ClearDay:
    """The typical curve, times a factor for each half hour that has the roof's size and shade."""

    def __init__(self) -> None:
        self._factors = [1.0] * _SLOTS
        self._begin_slot(-1)

    def share(self, place: Place | None, timestamp: float) -> float:
        slot, part = divmod(timestamp / _SLOT_S - 0.5, 1)
        earlier, later = (self._factors[int(slot + step) % _SLOTS] for step in (0, 1))
        return (earlier + part * (later - earlier)) * typical_share(place, timestamp)

    def learn(self, place: Place | None, timestamp: float, share: float, *, is_free: bool) -> None:
        """`is_free` means that no limit would have cut a clear sky's output."""
        if (slot := int(timestamp // _SLOT_S)) != self._slot:
            self._end_slot()
            self._begin_slot(slot)
        self._seen += share
        self._typical += typical_share(place, timestamp)
        self._was_free &= is_free

    def dump(self) -> str:
        return " ".join(f"{factor:.3g}" for factor in self._factors)

    def restore(self, stored: Any) -> None:
        self._factors = figures_in(stored, _SLOTS, _LEAST)

    def _begin_slot(self, slot: int) -> None:
        self._slot, self._seen, self._typical, self._was_free = slot, 0.0, 0.0, True

    def _end_slot(self) -> None:
        if not self._typical:
            return
        factor, seen = self._factors[self._slot % _SLOTS], self._seen / self._typical
        if seen > factor:
            factor += _RISE * (seen - factor)
        elif self._was_free:
            factor += _FALL * (seen - factor)
        if not self._was_free and factor < 1:  # what a limit hides may be another season's by now
            factor += _RETURN * (1 - factor)
        self._factors[self._slot % _SLOTS] = min(max(factor, _LEAST), _MOST_FACTOR)
