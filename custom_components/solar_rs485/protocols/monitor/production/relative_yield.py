"""What an input usually gives beside the other inputs, or an inverter beside its peers.

Levels are natural logarithms, so that a loss looks the same in any light.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Final, NamedTuple, Self

from .long_term import LongTerm
from .solar_time import Day

LEARNING_DAYS: Final = 5
LOW: Final = math.log(0.88)  # so that a loss of 15 % is not missed by the day's noise
DOUBTFUL: Final = math.log(0.93)
AGREEING_DAYS: Final = 4
AGREEMENT: Final = 0.08  # snow slides and melts; a fault takes the same each day
LASTING_DAYS: Final = 10
LIT_SHARE: Final = 0.1  # of the peak
LIT_W: Final = 100.0
_EVEN: Final = 0.5  # of a day's loss, which its better hours must show too
_ALIKE: Final = 0.6  # of it, which an overcast day must show
_LEAST_HOURS: Final = 2
_FIRST_SCATTER: Final = 0.12  # of what was seen once
_LEAST_SCATTER: Final = 0.01
_SETTLED: Final = 6  # times seen
_RATE: Final = 0.15
_SEASON_A_DAY: Final = 0.008
_SEASONAL_RATE: Final = 0.4
_FORGOTTEN_DAYS: Final = 60
_PEAK_KEPT: Final = 0.998  # from one day to the next


class Sky(NamedTuple):
    """Roofs that face different ways keep their shares only under the same sky."""

    hour: int
    brightness: int
    """Rises by one as the power doubles."""


@dataclass(slots=True)
class YieldBaseline:
    """What is given under one sky."""

    level: float
    scatter: float = 0.0
    seen: int = 1
    age_days: int = 0
    seasonal: float = 0.0
    """From 0 to 1: how much the seasons move it. It is worked out afresh each day."""

    @property
    def doubt(self) -> float:
        drift = _SEASON_A_DAY * self.seasonal * self.age_days
        return self.scatter + drift + _FIRST_SCATTER / self.seen**2


class Verdict(NamedTuple):
    """One day against the usual."""

    level: float
    best: float
    """The level that its better hours reach. A fault takes from all, shade only from some."""
    doubt: float
    """How far the weather alone may have moved it."""

    @property
    def is_low(self) -> bool:
        return self.level < min(LOW, -2 * self.doubt) and self.best < _EVEN * self.level

    @property
    def is_doubtful(self) -> bool:
        return self.level < min(DOUBTFUL, -self.doubt)


@dataclass(eq=False)
class RelativeYield:
    """One input's, or one inverter's."""

    peak_w: float = 0.0
    today_w: dict[int, float] = field(default_factory=dict)
    """By the hour."""
    usual: dict[Sky, YieldBaseline] = field(default_factory=dict)
    days: int = 0
    level: float | None = None
    """Of the last judged day."""
    run: list[float] = field(default_factory=list)
    """The levels of the days in a row that speak for raising the fault, or for clearing it."""
    low_since: float = 0.0
    loss: float | None = None
    """The part that was missing when it was found weak. None while it is not."""
    long_term: LongTerm = field(default_factory=LongTerm)

    @property
    def is_learnt(self) -> bool:
        return self.days >= LEARNING_DAYS

    @property
    def is_suspect(self) -> bool:
        return self.loss is not None or bool(self.run)

    @property
    def lit_w(self) -> float:
        return max(LIT_SHARE * self.peak_w, LIT_W)

    @property
    def percent(self) -> float | None:
        if self.level is None or not self.is_learnt:
            return None
        return round(100 * math.exp(self.level), 1)

    def note_hour(self, hour: int, watts: float) -> None:
        self.today_w[hour] = watts
        if watts >= LIT_W:  # junk that lasts an hour must not make all later light look poor
            self.peak_w = max(self.peak_w, min(watts, 1.2 * self.peak_w or watts))

    def leave_out(self, hours: Collection[int]) -> None:
        self.today_w = {hour: watts for hour, watts in self.today_w.items() if hour not in hours}

    def copy(self) -> Self:
        usual = {sky: replace(usual) for sky, usual in self.usual.items()}
        today_w, long_term = dict(self.today_w), self.long_term.copy()
        return replace(self, today_w=today_w, usual=usual, run=list(self.run), long_term=long_term)

    def end_day(self, days: int) -> None:
        """So many have passed since the last end. The sun's path has moved on meanwhile."""
        for usual in self.usual.values():
            usual.age_days = min(usual.age_days + days, _FORGOTTEN_DAYS)
        if any(watts >= self.lit_w for watts in self.today_w.values()):
            self.peak_w *= _PEAK_KEPT
        self.today_w = {}

    def forget_old_skies(self) -> None:
        for sky, usual in list(self.usual.items()):
            if usual.age_days >= _FORGOTTEN_DAYS and sky.hour in self.today_w:
                del self.usual[sky]

    def is_lit(self, hour: int) -> bool:
        return self.today_w.get(hour, 0) >= self.lit_w

    def given(self, hour: int) -> float:
        return math.log(max(self.today_w[hour], self.lit_w / 10))

    def weigh(self, light: Mapping[Sky, float]) -> Verdict | None:
        """The hours in which the share is steadiest from day to day count most."""
        levels, doubts = [], []
        for sky, seen in light.items():
            if (usual := self.usual.get(sky)) and usual.level + seen >= math.log(self.lit_w / 2):
                levels.append(self.given(sky.hour) - seen - usual.level)
                doubts.append(usual.doubt)
        if len(levels) < _LEAST_HOURS:
            return None
        weights = [(doubt + _LEAST_SCATTER) ** -2 for doubt in doubts]
        return Verdict(
            _quantile(levels, weights, 0.5),
            _quantile(levels, weights, 0.7),
            _quantile(doubts, weights, 0.5),
        )

    def judge(self, verdict: Verdict, day: Day) -> None:
        """A day that is neither clearly low nor clearly well leaves the run as it is.

        A low sun brings shade and favours steep roofs, so a cloudy day has to bear the loss out.
        """
        if self.loss is None:
            goes_on = bool(self.run) and verdict.level < min(LOW, -verdict.doubt)
            speaks, agreement = verdict.is_low or goes_on, AGREEMENT
            contradicts = verdict.level - verdict.doubt > DOUBTFUL
            self.low_since = day.noon if speaks and not self.run else self.low_since
        else:
            speaks = not verdict.is_doubtful and verdict.level > math.log1p(-self.loss) / 2
            speaks &= not self.long_term.is_low_in_season
            contradicts, agreement = not speaks, AGREEMENT + 3 * verdict.doubt
        self.run = [*self.run, verdict.level] if speaks else [] if contradicts else self.run
        last = self.run[-AGREEING_DAYS:]
        agree = len(last) == AGREEING_DAYS and max(last) - min(last) <= agreement
        lasts = len(self.run) >= LASTING_DAYS
        self.long_term.is_low_under_cloud &= bool(self.run)
        if self.loss is None and day.has_low_sun and not self.long_term.is_low_under_cloud:
            agree, lasts = False, lasts and (self.long_term.overcast is None or not day.is_winter)
            self.run = self.run[-LASTING_DAYS:]
        if agree or lasts:
            self.loss = 1 - math.exp(median(last)) if self.loss is None else None
            self.run = []

    def see_overcast(self, level: float) -> bool:
        """A fault shows under cloud too. What does not was the sun's doing. Says if it is well."""
        long_term = self.long_term
        change = 0.0 if long_term.overcast is None else level - long_term.overcast
        if long_term.overcast is not None and change > DOUBTFUL / 2:
            long_term.is_low_in_season = False
            self.run = [] if self.loss is None else self.run
        long_term.is_low_under_cloud = bool(self.run) and change < _ALIKE * self.run[-1]
        return change >= DOUBTFUL

    def take_decline(self, level: float, since: float) -> None:
        """The usual level has followed a slow loss down, and is put back."""
        if self.loss is None:
            for usual in self.usual.values():
                usual.level += (self.level or 0) - level
            if self.long_term.overcast is not None:
                self.long_term.overcast += (self.level or 0) - level
            self.level, self.loss, self.low_since, self.run = level, 1 - math.exp(level), since, []

    def learn(self, light: Mapping[Sky, float], verdict: Verdict | None) -> None:
        """The shape of the day follows the seasons. Its level follows only healthy days, slowly."""
        before = self.level or 0.0
        level = verdict.level if verdict else before
        is_well = not self.is_learnt or not (self.is_suspect or (verdict and verdict.is_doubtful))
        # A loss that is not borne out may be a winter's shade, and must not be built into the shape.
        is_steady = (self.loss is not None or level > LOW) and abs(level - before) <= AGREEMENT / 2
        if is_well or (verdict and is_steady):
            for sky, seen in light.items():
                self._learn_sky(sky, self.given(sky.hour) - seen, level, is_well=is_well)
        if verdict:
            self.level = level
        if len(light) >= _LEAST_HOURS:
            self.days = min(self.days + 1, LEARNING_DAYS)

    def _learn_sky(self, sky: Sky, given: float, level: float, *, is_well: bool) -> None:
        if (usual := self.usual.get(sky)) is None:
            self.usual[sky] = YieldBaseline(given - (0 if is_well else level))
            return
        error, is_new = given - usual.level, usual.seen < _SETTLED
        most = math.inf if is_new else 3 * usual.doubt + 2 * _LEAST_SCATTER
        seasons = _SEASONAL_RATE * usual.seasonal
        rate = max(_RATE, seasons, 1 / (2 * usual.seen + 1))
        follow = min(max(usual.doubt, seasons), rate) * is_well if self.is_learnt else rate
        usual.level += rate * _clip(error - level, most) + follow * _clip(level, most)
        surprise = min(abs(error - (self.level or 0)), most)
        usual.scatter += max(_RATE, 1 / usual.seen) * (surprise - usual.scatter)
        usual.seen, usual.age_days = min(usual.seen + 1, _SETTLED), 0


def _quantile(values: list[float], weights: list[float], part: float) -> float:
    left = part * sum(weights)
    for value, weight in sorted(zip(values, weights, strict=True)):
        if (left := left - weight) <= 0:
            return value
    return max(values)


def _clip(value: float, most: float) -> float:
    return max(-most, min(most, value))
