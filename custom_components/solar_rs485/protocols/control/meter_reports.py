"""When a grid meter reports, and which of its reports to believe. Does no I/O."""

import math
from collections import deque
from statistics import median
from typing import Final, NamedTuple

STEP_S: Final = 5.0  # how often export control looks
NO_METER_S: Final = 300.0
LONGEST_REST_S: Final = 1800.0  # of a meter that reports only changes
SLOWEST_S: Final = 150.0  # between reports, or from a change to its report
TELLING_W: Final = 150.0  # a smaller change is lost among the house's own
UNCHANGED_W: Final = 10.0
FEWEST_RESTS: Final = 3  # a value that went away and came back between two looks can feign one
WAKING_S: Final = 60.0
SPIKE_W: Final = 15_000.0
SPIKE_S: Final = 60.0  # how long a meter that reports only changes has to take one back


class MeterReading(NamedTuple):
    """In W, positive on import, and the uptime at which it came."""

    import_w: float
    taken_at: float


class _Gap(NamedTuple):
    seconds: float
    change_w: float


class MeterReports:
    """A polled meter that is silent has failed. One that reports changes may have none to tell."""

    def __init__(self, now: float) -> None:
        self._heard_at = self._valued_at = now
        self._last: MeterReading | None = None
        self._is_spike = False
        self._gaps: deque[_Gap] = deque(maxlen=20)
        self._rests_s: deque[float] = deque(maxlen=5)
        """The gaps that ended with no news: a polled meter's period, or another's heartbeat."""
        self._reports_changes = False
        self._woken_by = -math.inf

    @property
    def is_infrequent(self) -> bool:
        """It keeps to a long period even when it has news, which a heartbeat never has."""
        gaps = list(self._gaps)[-3:]
        seconds = [gap.seconds for gap in gaps]
        is_regular = len(gaps) == 3 and max(seconds) - min(seconds) <= 2 * STEP_S
        has_news = any(gap.change_w > TELLING_W for gap in gaps)
        return is_regular and has_news and min(seconds) > SLOWEST_S and not self.is_prompt

    @property
    def is_prompt(self) -> bool:
        return any(gap.seconds <= SLOWEST_S for gap in list(self._gaps)[-10:])

    def take(self, now: float, reading: MeterReading | None, rated_w: float) -> MeterReading | None:
        """Return the reading with the time up to which it holds, or None for none to act on."""
        if reading is None:
            return None
        self._valued_at, last = now, self._last
        if last is None or reading.taken_at != last.taken_at:
            change_w = abs(reading.import_w - (last.import_w if last else 0))
            # So large a jump is seldom real, and the next report has to bear it out.
            self._is_spike = change_w > min(1.5 * rated_w, SPIKE_W) and not self._is_spike
            if last is not None:
                self._note_gap(_Gap(reading.taken_at - last.taken_at, change_w))
            self._reports_changes |= reading.taken_at <= self._woken_by
            self._last, self._heard_at = reading, max(self._heard_at, reading.taken_at)
        age_s = now - reading.taken_at
        if age_s >= self._patience_s:
            return None
        if self._is_spike and (self.is_polled or age_s < SPIKE_S):
            return None
        if self.is_polled or not self._gaps:
            return reading
        return reading._replace(taken_at=max(reading.taken_at, now - 2 * self._quickest_s))

    def is_silent(self, now: float) -> bool:
        return now - self._valued_at >= NO_METER_S or now - self._heard_at >= self._patience_s

    def is_lost(self, now: float) -> bool:
        """A meter that rests gets the time to show that the limit was withdrawn."""
        # Beside a load that switches between two looks, one that reports changes seems polled.
        may_rest = sum(gap.change_w > TELLING_W for gap in self._gaps) >= FEWEST_RESTS
        is_resting = (may_rest or not self.is_polled) and now - self._valued_at < NO_METER_S
        return self.is_silent(now - SLOWEST_S if is_resting else now)

    def note_withdrawal(self, now: float) -> None:
        """A silent meter that speaks right after this was only resting."""
        if self._valued_at == now:
            self._woken_by = now + WAKING_S

    @property
    def _quickest_s(self) -> float:
        return max(STEP_S, min(gap.seconds for gap in self._gaps))

    @property
    def is_polled(self) -> bool:
        if self._reports_changes or len(self._rests_s) < FEWEST_RESTS:
            return False
        if sum(gap.seconds > 4 * self._quickest_s + WAKING_S for gap in self._gaps) >= 2:
            return False
        return median(self._rests_s) <= 2 * self._quickest_s + STEP_S

    @property
    def _patience_s(self) -> float:
        if not self.is_polled:
            return LONGEST_REST_S
        return min(max(NO_METER_S, 2.5 * median(self._rests_s)), LONGEST_REST_S)

    def _note_gap(self, gap: _Gap) -> None:
        self._gaps.append(gap)
        if gap.change_w < UNCHANGED_W:
            self._rests_s.append(gap.seconds)
