"""Reduces an hour's samples to one power value for each PV input and for the inverter."""

from collections.abc import Collection
from statistics import fmean
from typing import Final

from .sample import Sample

_LEAST_SPAN_S: Final = 1500.0


class Hour:
    """It is not stored. What a restart leaves of it counts if it spans 25 minutes."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.was_held_back = False
        self._looks: list[tuple[float, Sample]] = []

    def add(self, timestamp: float, sample: Sample) -> None:
        self._looks.append((timestamp, sample))

    @property
    def counts(self) -> bool:
        span_s = self._looks[-1][0] - self._looks[0][0] if self._looks else 0
        return span_s >= _LEAST_SPAN_S and not self.was_held_back

    def yield_w(self) -> float:
        return _middle([sample.yield_w for _, sample in self._looks])

    def inputs_w(self, numbers: Collection[int]) -> dict[int, float]:
        """All from the same looks, so that a cloud counts for each alike."""
        looks = [sample.inputs_w for _, sample in self._looks]
        read = {n for n in numbers if 2 * sum(n in look for look in looks) > len(looks)}
        looks = [look for look in looks if read <= look.keys()]
        return {n: _middle([look[n] for look in looks]) for n in read} if looks else {}


def _middle(values: list[float]) -> float:
    """The mean without the highest and the lowest quarter, where junk would be."""
    quarter = (len(values) + 1) // 4
    return fmean(sorted(values)[quarter : len(values) - quarter])
