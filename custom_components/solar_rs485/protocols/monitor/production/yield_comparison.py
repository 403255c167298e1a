"""Compares each PV input's or inverter's daily yield with the others of its group."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from statistics import fmean, median
from typing import Final

from .long_term_comparison import follow_months, see_overcast
from .relative_yield import RelativeYield, Sky, YieldBaseline
from .solar_time import Day

_UNLIKE: Final = 0.05
_DULL_SEASONS: Final = 0.4  # some sun comes through most clouds


def judge_day(members: Collection[RelativeYield], day: Day) -> None:
    """Compare each with those of the others that are in good health, and learn from it."""
    group = [share for share in members if share.peak_w and share.today_w]
    if len(group) < 2:
        return
    skies = _skies(group)
    for sky in skies:
        _begin(sky, members, group)
    _mark_seasonal(group)
    overcast = see_overcast(group, day)
    sound = [share for share in group if share.loss is None]
    verdicts = {share: share.weigh(_light(share, sound, skies)) for share in sound}
    sound = [s for s, seen in verdicts.items() if not (s.is_learnt and seen and seen.is_low)]
    before = {s: {sky: s.usual[sky].level for sky in skies if sky in s.usual} for s in sound}
    for share, light in [(share, _light(share, sound, skies)) for share in group]:
        verdict = share.weigh(light)
        if verdict and share.is_learnt:
            share.judge(verdict, day)
        share.learn(light, verdict)
    _undo_common_drift(group, before)
    # What a suspect used to give beside the others is the only measure of its recovery.
    if not any(share.is_suspect for share in members):
        for share in group:
            share.forget_old_skies()
        for share, level in overcast.items():
            share.long_term.learn_overcast(level)
    follow_months(group, day)


def _skies(group: Collection[RelativeYield]) -> list[Sky]:
    skies = []
    for hour in sorted({hour for share in group for hour in share.today_w if share.is_lit(hour)}):
        powers_w = [s.today_w[hour] / (1 - (s.loss or 0)) for s in group if hour in s.today_w]
        if len(powers_w) > 1:
            skies.append(Sky(hour, int(math.log2(fmean(powers_w)))))
    return skies


def _begin(sky: Sky, members: Iterable[RelativeYield], group: Iterable[RelativeYield]) -> None:
    """Under a sky that is new to all, the healthiest sets the scale for the others."""
    if not any(sky in share.usual for share in members):
        lit = [share for share in group if share.is_lit(sky.hour) and not share.is_suspect]
        if first := max(lit, key=lambda s: (s.is_learnt, s.level or 0), default=None):
            first.usual[sky] = YieldBaseline(first.given(sky.hour))


def _mark_seasonal(group: Collection[RelativeYield]) -> None:
    """A share that changes with the hour or the clouds changes through the year too."""
    levels: dict[Sky, list[float]] = defaultdict(list)
    brightest: dict[int, int] = defaultdict(int)
    typical = {s: math.log(s.peak_w) for s in group}
    for share in group:
        for sky, usual in share.usual.items():
            levels[sky].append(usual.level - typical[share])
            brightest[sky.hour] = max(brightest[sky.hour], sky.brightness)
    sunny = {sky for sky in levels if sky.brightness >= brightest[sky.hour] - 1}
    middle = {sky: fmean(levels[sky]) for sky in levels if len(levels[sky]) > 1}
    for share in group:
        parts = [share.usual[sky].level - middle[sky] for sky in middle if sky in share.usual]
        usual_part = median(parts or [0])
        swing = fmean([abs(part - usual_part) for part in parts] or [0])
        for sky, usual in share.usual.items():
            usual.seasonal = min(swing / _UNLIKE, 1) ** 2 * (1 if sky in sunny else _DULL_SEASONS)


def _light(
    share: RelativeYield, witnesses: Iterable[RelativeYield], skies: Iterable[Sky]
) -> dict[Sky, float]:
    """Return how much more than usual the others gave, for each hour in which they had light."""
    others = [w for w in witnesses if w is not share and (w.is_learnt or not share.is_learnt)]
    light = {}
    for sky in skies:
        lit = [other for other in others if sky in other.usual and other.is_lit(sky.hour)]
        if lit and sky.hour in share.today_w:
            light[sky] = median(other.given(sky.hour) - other.usual[sky].level for other in lit)
    return light


def _undo_common_drift(
    group: Collection[RelativeYield], before: Mapping[RelativeYield, dict[Sky, float]]
) -> None:
    """Only differences are learnt, so all could drift together, away from one that is absent."""
    for sky in {sky for levels in before.values() for sky in levels}:
        drift = fmean(s.usual[sky].level - old[sky] for s, old in before.items() if sky in old)
        for share in group:
            if sky in share.usual:
                share.usual[sky].level -= drift
