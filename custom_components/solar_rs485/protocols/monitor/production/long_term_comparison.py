"""Compares a group's members under cloud, and with the same month of an earlier year."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from statistics import median
from typing import Final

from ..sun import DAY_S
from .long_term import DECLINE, DECLINING_MONTHS
from .relative_yield import RelativeYield
from .solar_time import Day

_OVERCAST: Final = 0.3  # of a clear sky's power, as is the next
_SUNNY: Final = 0.7
_MIDDAY: Final = range(9, 15)
_NOON: Final = (11, 12)
_DIM_SHARE: Final = 0.02  # of the peak
_DIM_W: Final = 50.0
_MONTH_S: Final = 365.2422 / 12 * DAY_S


def see_overcast(group: Collection[RelativeYield], day: Day) -> dict[RelativeYield, float]:
    """Tell each its level in the day's overcast hours. Returns those that are well."""
    for share in group:
        share.long_term.learn_clear(max(share.today_w.get(h, 0) / day.clear[h] for h in _NOON))
    hours = [hour for hour in day.clear if _clearness(group, day, hour) < _OVERCAST]
    usual = {share: share.long_term.overcast for share in group}
    levels = _levels(usual, hours, lambda share: max(_DIM_SHARE * share.peak_w, _DIM_W))
    return {share: level for share, level in levels.items() if share.see_overcast(level)}


def follow_months(group: Collection[RelativeYield], day: Day) -> None:
    """Only sunny middays are alike from year to year, and not those of winter, with its snow."""
    month = int(day.noon // _MONTH_S) % 12
    for share in group:
        if (level := share.long_term.turn_month(month)) is not None:
            share.take_decline(level, day.noon - DECLINING_MONTHS * _MONTH_S)
    usual = {share: share.long_term.months.get(month) for share in group}
    if not day.is_winter:
        hours = [hour for hour in _MIDDAY if _clearness(group, day, hour) > _SUNNY]
        for share, level in _levels(usual, hours, lambda share: share.lit_w).items():
            if share.loss is None:
                share.long_term.levels.append(level)
            expected = usual[share]
            is_low = share.loss is not None and expected is not None and level - expected < DECLINE
            share.long_term.is_low_in_season = is_low


def _clearness(group: Iterable[RelativeYield], day: Day, hour: int) -> float:
    """Of whichever has the most sun."""
    shares = (s.today_w.get(hour, 0) / max(s.long_term.clear_w, s.peak_w) for s in group)
    return max(shares) / day.clear[hour]


def _levels(
    usual: Mapping[RelativeYield, float | None],
    hours: Iterable[int],
    least_w: Callable[[RelativeYield], float],
) -> dict[RelativeYield, float]:
    """Return what each gave, less the light that the others show by their usual levels.

    While no level is known, all of them show it by their peaks.
    """
    known = {share: level for share, level in usual.items() if level is not None}
    scale = known or {share: math.log(share.peak_w) for share in usual}
    levels: dict[RelativeYield, list[float]] = defaultdict(list)
    for hour in hours:
        given = {s: math.log(s.today_w[hour]) for s in usual if s.today_w.get(hour, 0) > 0}
        light = {
            s: given[s] - scale[s]
            for s in given
            if s in scale and s.loss is None and s.today_w[hour] >= least_w(s)
        }
        for share in given:
            others = [seen for other, seen in light.items() if other is not share or not known]
            if len(others) > (not known):
                levels[share].append(given[share] - median(others))
    return {share: median(seen) for share, seen in levels.items() if len(seen) >= 2}
