"""The end of a day, for all inverters of a plant together."""

from collections.abc import Iterable, Sequence
from typing import Final

from .comparison import judge_day
from .memory import Memory
from .share import Share

_FLAT: Final = 0.99
_FLAT_HOURS: Final = 3
_MOVED: Final = 0.95
_NEAR_CEILING: Final = 0.9


def end_day(plant: Sequence[Memory], noon: float, days: int) -> None:
    capped = [
        _capped_hours(memory.share, [*(m.share for m in plant), *memory.inputs.shares.values()])
        for memory in plant
    ]
    for memory, hours in zip(plant, capped, strict=True):
        for share in (memory.share, *memory.inputs.shares.values()):
            share.today_w = {h: watts for h, watts in share.today_w.items() if h not in hours}
        memory.inputs.end_day(noon, days)
        if memory.inputs.is_suspect:  # that explains its loss, which is not told a second time
            memory.share.today_w = {}
    judge_day([memory.share for memory in plant], noon)
    for memory in plant:
        memory.share.end_day(days)
        memory.hours.end_day()


def _capped_hours(inverter: Share, others: Iterable[Share]) -> set[int]:
    """A limit that nobody told us of shows as hours at one power while the light moves."""
    top_w = max(inverter.today_w.values(), default=0)
    flat = {hour for hour, watts in inverter.today_w.items() if watts >= _FLAT * top_w}
    for other in others if len(flat) >= _FLAT_HOURS else ():
        seen = [other.today_w[hour] for hour in flat & other.today_w.keys()]
        if seen and min(seen) < _MOVED * max(seen):
            return {h for h, watts in inverter.today_w.items() if watts >= _NEAR_CEILING * top_w}
    return set()
