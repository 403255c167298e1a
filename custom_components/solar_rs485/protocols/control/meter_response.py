"""What the meter shows after a write: when it has caught up, and by how much. Does no I/O."""

import math
from collections import deque
from statistics import median_high
from typing import Final, NamedTuple

from .meter_reports import SLOWEST_S, STEP_S, TELLING_W, MeterReading

METER_LAG_S: Final = 12.0  # allowed to every meter
LONGEST_RAMP_S: Final = 300.0
LONGEST_WAIT_S: Final = 360.0
STEADY_SHARE: Final = 0.01  # of the rating, within the meter's lag
TELLING_SHARE: Final = 0.02
TOLERANCE: Final = 0.25  # of a change of the output


class Balance(NamedTuple):
    """The powers at one moment, in W."""

    output_w: float
    import_w: float
    discharge_w: float = 0.0


class Response(NamedTuple):
    """A change of the output, and what the meter made of it."""

    before: Balance
    after: Balance
    has_moved: bool
    lag_s: float

    @property
    def rise_w(self) -> float:
        """Of the output and a battery together, as that takes up some of the change."""
        before, after = self.before, self.after
        return after.output_w + after.discharge_w - before.output_w - before.discharge_w

    @property
    def is_absorbed(self) -> bool:
        return abs(self.rise_w) < TELLING_W

    @property
    def ratio(self) -> float:
        """1 where the import fell by as much as the output rose."""
        return 1.0 if self.is_absorbed else self._fall_w / self.rise_w

    @property
    def is_right(self) -> bool:
        """By the output alone too, since a battery's sensor may be late."""
        alone = self._fall_w / (self.after.output_w - self.before.output_w)
        return min(abs(self.ratio - 1), abs(alone - 1)) <= TOLERANCE

    @property
    def _fall_w(self) -> float:
        return self.before.import_w - self.after.import_w

    @property
    def is_reversed(self) -> bool:
        return abs(self.ratio + 1) <= TOLERANCE


class OutputSettling:
    """Since when the output has stood still. A late meter agrees with it only then."""

    def __init__(self) -> None:
        self.since, self._output_w = -math.inf, math.inf

    def take(self, now: float, output_w: float, rated_w: float) -> None:
        if abs(output_w - self._output_w) > STEADY_SHARE * rated_w:
            self.since, self._output_w = now, output_w


class ResponseWatch:
    """Waits after each write until the meter has shown it, and so learns how late the meter is."""

    def __init__(self) -> None:
        self.is_waiting = False
        self._settling = OutputSettling()
        self._lags_s: deque[float] = deque(maxlen=5)
        self._before: Balance | None = None
        self._early: Response | None = None
        """A right answer from before the output had settled. A load may have switched since."""
        self._written_at = 0.0
        self._settled_at: float | None = None
        self._has_moved = self._is_test = False

    @property
    def lag_s(self) -> float:
        """Beyond `METER_LAG_S`."""
        return median_high(self._lags_s) if self._lags_s else 0.0

    def shows_present_output(self, taken_at: float) -> bool:
        since = max(self._settling.since, self._written_at) + STEP_S
        return taken_at >= since + self.lag_s

    def begin(self, now: float, before: Balance | None, *, is_test: bool = False) -> None:
        self.is_waiting, self._before, self._is_test = True, before, is_test
        self._written_at, self._settled_at, self._has_moved = now, None, False
        self._early = None

    def take_output(self, now: float, output_w: float, rated_w: float, *, is_due: bool) -> None:
        """`is_due` while an inverter has yet to follow its limit."""
        self._settling.take(now, output_w, rated_w)
        if not self.is_waiting:
            return
        if is_due:
            self._written_at, self._settled_at = now, None
        elif self._settled_at is None:
            since = max(self._settling.since, self._written_at)
            if now - since >= METER_LAG_S or now - self._written_at >= LONGEST_RAMP_S:
                self._settled_at = since

    def take(self, reading: MeterReading, balance: Balance, rated_w: float) -> Response | None:
        """Return the response when the wait ends, if the output has changed enough to tell."""
        before = self._before
        self._has_moved |= before is not None and balance.import_w != before.import_w
        settled_at = math.inf if self._settled_at is None else self._settled_at
        lag_s = reading.taken_at - settled_at - METER_LAG_S
        telling_w = max(TELLING_W, TELLING_SHARE * rated_w)
        if before is None or abs(balance.output_w - before.output_w) < telling_w:
            self.is_waiting = lag_s < self.lag_s
            return None
        response = Response(before, balance, self._has_moved, max(lag_s, 0))
        if lag_s < 0:
            if response.is_right and not response.is_absorbed:
                self._early = response
            return None
        early = None if response.is_right else self._early
        if early and abs(early.after.output_w - balance.output_w) < telling_w:
            response, lag_s = early, 0
        if response.is_absorbed:
            if lag_s < self.lag_s:
                return None
        elif response.is_right:
            self._lags_s.append(lag_s if lag_s > METER_LAG_S else 0.0)
        elif lag_s < self._patience_s(response):
            return None
        self.is_waiting = False
        return response

    def _patience_s(self, response: Response) -> float:
        if response.is_reversed and not self._lags_s:  # one that has been right may just be late
            return 0
        is_unanswered = abs(response.ratio) < TOLERANCE
        if self._lags_s and not self._is_test:
            return max(self._lags_s) + (METER_LAG_S if self.lag_s and is_unanswered else 0)
        is_live = response.has_moved and abs(response.after.import_w) > TELLING_W
        is_live &= response.before.import_w != 0
        return LONGEST_WAIT_S if is_unanswered and is_live else SLOWEST_S / 2
