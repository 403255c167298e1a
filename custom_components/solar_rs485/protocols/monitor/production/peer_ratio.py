"""How one inverter's output relates to that of its peers, at each hour of the day."""

import math
from typing import Any, Final

from ...model.stored import figures_in

_HOURS: Final = 24
MEMORY_DAYS: Final = 10.0
TRUST_H: Final = 0.05  # at the rating; with less, the ratio of the whole day counts for more


class PeerRatio:
    """Roofs differ in tilt and shade. Both outputs are shares of their ratings."""

    def __init__(self) -> None:
        self._own_h = [0.0] * _HOURS
        self._peers_h = [0.0] * _HOURS

    def at(self, timestamp: float) -> float:
        overall = (sum(self._own_h) + TRUST_H / 100) / (sum(self._peers_h) + TRUST_H / 100)
        hour = _hour_of(timestamp)
        return (self._own_h[hour] + TRUST_H * overall) / (self._peers_h[hour] + TRUST_H)

    def learn(self, timestamp: float, own: float, peers: float, seconds: float) -> None:
        self._own_h[_hour_of(timestamp)] += own * seconds / 3600
        self._peers_h[_hour_of(timestamp)] += peers * seconds / 3600

    def age(self, timestamp: float, seconds: float) -> None:
        """Also under a limit, as the shade moves with the seasons."""
        hour, kept = _hour_of(timestamp), math.exp(-seconds / 3600 / MEMORY_DAYS)
        self._own_h[hour] *= kept
        self._peers_h[hour] *= kept

    def dump(self) -> str:
        return " ".join(f"{hours:.4g}" for hours in (*self._own_h, *self._peers_h))

    def restore(self, stored: Any) -> None:
        figures = figures_in(stored, 2 * _HOURS)
        self._own_h, self._peers_h = figures[:_HOURS], figures[_HOURS:]


def _hour_of(timestamp: float) -> int:
    return int(timestamp // 3600) % _HOURS
