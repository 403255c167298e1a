"""How one inverter follows export control's limit, in percent of its rating. Does no I/O."""

import math
from collections import deque
from typing import Final

from .export_rule import Output
from .limit_compliance import NO_LIMIT, LimitCompliance, is_over_limit

PATIENCE_S: Final = 300.0  # with an output that stays over the limit
DEAD_TIME_S: Final = 90.0  # some begin to follow only after a minute
STILL_S: Final = 12.0  # longer than a poll
LEAST_GAIN: Final = 0.4
MOST_GAIN: Final = 1.25
MOST_OFFSET: Final = 4.0
MOST_RELAPSES: Final = 3
RELAPSE_S: Final = 3600.0
_PLAY: Final = 1.0
_APART: Final = 10.0  # two limits that are closer give no slope


class Follower:
    """Its output under a limit is `gain` times that limit plus `offset`, learnt from its cuts."""

    def __init__(self) -> None:
        self.gain, self.offset = 1.0, 0.0
        self._compliance = LimitCompliance(PATIENCE_S)
        self._has_failed = False
        self._limit: float = NO_LIMIT
        self._percent = self._percent_before = 0.0
        self._asked_at = self._moved_at = -math.inf
        self._point: tuple[float, float] | None = None
        self._dead_s = 0.0
        self._is_rising = self._has_followed = False
        self._was_within = self._was_steady = self._is_lost = False
        self._relapses: deque[float] = deque(maxlen=MOST_RELAPSES)

    @property
    def has_failed(self) -> bool:
        return self._has_failed or self._compliance.has_failed

    def give_up(self) -> None:
        self._has_failed = True

    def note_absence(self) -> None:
        """Its time away is not held against it, nor a limit that it lost meanwhile."""
        self._has_failed = self.has_failed
        self._compliance = LimitCompliance(PATIENCE_S)
        self._was_within = self._was_steady = False

    def take(self, now: float, percent: float, limit: float, *, was_resent: bool) -> None:
        if limit != self._limit:
            self._is_rising, self._limit, self._asked_at = limit > self._limit, limit, now
            self._percent_before, self._has_followed = self._percent, False
            self._was_within = self._was_steady = self._is_lost = False
        if abs(percent - self._percent) > _PLAY / 4:
            self._moved_at = now
        self._percent = percent
        if not self._has_followed and abs(percent - self._percent_before) > 2 * _PLAY:
            self._has_followed = self._is_rising or self._has_fallen
            if self._has_fallen and not self._is_rising and now - self._asked_at < DEAD_TIME_S:
                self._dead_s = now - self._asked_at
        self._compliance.take(now, percent, self._tolerated)
        is_far_over = is_over_limit(percent, self._tolerated)
        has_relapsed = self._was_within and (was_resent or is_far_over)
        if has_relapsed or (self._was_steady and self._is_over):
            self._note_relapse(now)
        self._was_within = not (was_resent or is_over_limit(percent, limit))

    def is_due(self, now: float) -> bool:
        """Whether it has yet to come down, or to begin to rise."""
        if is_over_limit(self._percent, self._tolerated):
            return True
        patience_s = self._dead_s if self._is_rising else DEAD_TIME_S * self._is_over
        return not self._has_followed and now - self._asked_at < patience_s

    def learn(self, now: float, *, is_after_write: bool) -> None:
        """A still output is at its ceiling just after a cut, at the limit, or above."""
        limit, percent = self._limit, self._percent
        error = percent - self.gain * limit - self.offset
        is_cut = is_after_write and self._has_fallen and percent >= LEAST_GAIN * limit
        if limit == NO_LIMIT or self.is_due(now) or now - self._moved_at < STILL_S:
            return
        if self._is_lost and self._is_over:
            return
        self._was_steady = True
        has_had_time = self._has_followed or now - self._asked_at >= DEAD_TIME_S
        has_reached = percent >= limit - _PLAY / 2
        if not (is_cut or (has_had_time and (error > _PLAY or has_reached))):
            return
        earlier, self._point = self._point, (limit, percent)
        if abs(error) <= _PLAY:
            return
        if abs(percent - limit) <= _PLAY:
            gain = 1.0
        elif earlier and abs(limit - earlier[0]) >= _APART:
            gain = (percent - earlier[1]) / (limit - earlier[0])
        else:
            gain = percent / limit if limit >= _APART or percent < limit else 1.0
        self.gain = min(max(gain, LEAST_GAIN), MOST_GAIN)
        self.offset = percent - self.gain * limit

    def ceiling_at(self, limit: float) -> float:
        return max(0.0, self.gain * limit + self.offset)

    def output(self, rated_w: float) -> Output:
        """As that of an inverter that gives just what its limit says."""
        return Output(rated_w * self.gain, (self._percent - self.offset) / self.gain)

    @property
    def _tolerated(self) -> float:
        return min(NO_LIMIT, self._limit * MOST_GAIN + MOST_OFFSET)

    @property
    def _is_over(self) -> bool:
        return is_over_limit(self.output(1).percent, self._limit)

    @property
    def _has_fallen(self) -> bool:
        return self._percent < self._percent_before - 2 * _PLAY

    def _note_relapse(self, now: float) -> None:
        """It had the limit and lost it. Writing against another master would only wear it."""
        self._was_steady, self._is_lost = False, True
        self._relapses.append(now)
        if len(self._relapses) == MOST_RELAPSES and now - self._relapses[0] < RELAPSE_S:
            self.give_up()
