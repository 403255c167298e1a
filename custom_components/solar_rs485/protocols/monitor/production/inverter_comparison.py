"""Compares the inverters of a plant at the end of a day. Each one's watch keeps its own state."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final, Protocol

from .relative_yield import RelativeYield
from .solar_time import Day, SolarTime
from .yield_comparison import judge_day

_FLAT: Final = 0.99
_FLAT_HOURS: Final = 3
_MOVED: Final = 0.95
_NEAR_CEILING: Final = 0.9

type HourlyPower = Mapping[int, float]


class Inverter(Protocol):
    """The steps of an evening, in their order."""

    def close_day(self, moment: SolarTime) -> HourlyPower: ...

    def judge_inputs(self, plant: Sequence[HourlyPower], day: Day, days: int) -> RelativeYield: ...

    def begin_day(self, judged: RelativeYield, days: int) -> None: ...


def compare_inverters(
    inverters: Sequence[Inverter], day: Day, days: int, moment: SolarTime
) -> None:
    """So many days have passed since the last evening."""
    plant = [inverter.close_day(moment) for inverter in inverters]
    shares = [inverter.judge_inputs(plant, day, days) for inverter in inverters]
    judge_day(shares, day)
    for inverter, share in zip(inverters, shares, strict=True):
        inverter.begin_day(share, days)


def capped_hours(own: HourlyPower, others: Iterable[HourlyPower]) -> set[int]:
    """A limit that nobody told us of shows as hours at one power while the light moves."""
    top_w = max(own.values(), default=0)
    flat = {hour for hour, watts in own.items() if watts >= _FLAT * top_w}
    for other in others if len(flat) >= _FLAT_HOURS else ():
        seen = [other[hour] for hour in flat & other.keys()]
        if seen and min(seen) < _MOVED * max(seen):
            return {hour for hour, watts in own.items() if watts >= _NEAR_CEILING * top_w}
    return set()
