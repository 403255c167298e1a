"""The amount that a repair may offer, worked out from the true jumps of a simulated counter."""

import math
from typing import NamedTuple

from .plant import Plant


class Offer(NamedTuple):
    """The energy that a repair lets the owner count or leave out."""

    kwh: float
    is_stall: bool


class _Reading(NamedTuple):
    said_kwh: float
    made_kwh: float


class CounterJumps:
    """Bounds how far the total lies above the true yield, if every jump is counted.

    A jump up is offered whole, and a later one down may undo it. The total thus gains at least the
    sum of all jumps, and at most the sum of those up. After a single jump up, the two are the same.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, self._wraps_at = plant, plant.scenario.wraps_at or math.inf
        self._last = _Reading(plant.scenario.first_kwh, 0.0)
        self._stuck: _Reading | None = None
        self._after_jump: _Reading | None = None
        """The reading after the last jump, until the counter counts on from it."""
        # Until the counter counts on from a fall, a longer gap can still explain it in two ways.
        self._untrue_since_reset: float | None = None
        self._before_wrap: _Reading | None = None
        self._net = self._net_as_read = self.most_kwh = 0.0

    @property
    def least_kwh(self) -> float:
        """The lesser of two sums of all jumps, which differ only where the register wraps."""
        return min(self._net, self._net_as_read)

    def note_reading(
        self, now: float, possible_kwh: float, measuring_error_kwh: float, *, watched: bool
    ) -> None:
        """Take a reading. Both figures are for the time since the last good one."""
        reading = _Reading(self._plant.said_kwh(now), self._plant.made_kwh(now))
        # A fixed value matters only if it looks like a true rise, or the next reading does.
        if self._stuck and 0 < self._rise(self._stuck, reading) <= possible_kwh:
            self._move_to(self._stuck, possible_kwh, measuring_error_kwh)
            self._move_to(reading, possible_kwh, measuring_error_kwh)
        if not self._plant.is_stuck:
            self._stuck = None
            self._move_to(reading, possible_kwh, measuring_error_kwh)
        elif self._stuck is None or self._stuck.said_kwh != reading.said_kwh:
            self._stuck = reading
            if 0 < self._rise(self._last, reading) <= possible_kwh:
                self._move_to(reading, possible_kwh, measuring_error_kwh)
        rise = self._rise(self._after_jump or reading, reading)
        if rise >= self._plant.scenario.count_kwh and watched and not self._stuck:
            self._after_jump = self._untrue_since_reset = self._before_wrap = None

    def start_anew(self, error_kwh: float) -> None:
        """Forget the jumps, unless the last is still to be offered, with what the total lacks."""
        if self._after_jump is None:
            self._net = self._net_as_read = self.most_kwh = 0.0
        else:
            self._net, self.most_kwh = min(self._net, 0), self.most_kwh + max(-error_kwh, 0)

    def _rise(self, earlier: _Reading, later: _Reading) -> float:
        return later.said_kwh % self._wraps_at - earlier.said_kwh % self._wraps_at

    def _move_to(self, reading: _Reading, possible_kwh: float, measuring_error_kwh: float) -> None:
        last, self._last = self._last, reading
        made, held = reading.made_kwh - last.made_kwh, reading.said_kwh % self._wraps_at
        if abs(jump := reading.said_kwh - last.said_kwh - made) > 1e-6:
            rise = self._rise(last, reading)
            self._after_jump = reading
            self._net += jump
            self._net_as_read += rise - made
            if rise >= 0:
                self.most_kwh += max(rise - made, 0)
            else:  # across a fall, the measured energy is booked
                self.most_kwh += measuring_error_kwh
                self._untrue_since_reset = max(held - made, 0)
                self._before_wrap = self._before_wrap or last
        # What a counter holds after a fall is offered only if it can have been made since.
        if self._untrue_since_reset is not None and held <= possible_kwh:
            self.most_kwh += self._untrue_since_reset
            self._untrue_since_reset = None
        if before := self._before_wrap:
            rise = self._rise(before, reading) + self._wraps_at
            if rise <= possible_kwh:  # the fall looks like a wrap
                self.most_kwh += max(rise - (reading.made_kwh - before.made_kwh), 0)
                self._before_wrap = None
