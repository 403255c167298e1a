"""The counter guard of release 0.1.0, which the ledger has replaced.

It believes any rise that rated power and elapsed time explain, so the lives show it failing.
"""

from dataclasses import asdict, dataclass
from datetime import datetime, time
from typing import Any, Final

from ..model import CounterSpec, Period, period_start

MARGIN: Final = 1.25  # inverters run a little above their rating
LONG_GAP_S: Final = 900.0  # after this, so much is possible that a rise needs a second reading
STEADY_S: Final = 600.0
STEADY_READINGS: Final = 3
LAST_MOMENTS_S: Final = 120.0  # what a device may have counted between our last poll and dusk


@dataclass(slots=True)
class CounterState:
    """What is stored."""

    reading: float
    """The last good reading."""
    read_at: float
    offset: float
    first: float
    """The first figure ever shown."""
    period_start: float = 0.0
    has_risen: bool = False


@dataclass(slots=True)
class _Run:
    """Held-back readings that agree with each other."""

    first: float
    first_at: float
    last: float
    last_at: float
    readings: int = 1


class Counter:
    """Guards one counter."""

    def __init__(self, tally: CounterSpec, count: float, per_hour: float) -> None:
        self.state: CounterState | None = None
        self._tally = tally
        self._count = count
        self._per_second = per_hour * MARGIN / 3600
        self._periodic = tally.period is not Period.LIFETIME
        self._run: _Run | None = None
        self._just_loaded = False

    @property
    def value(self) -> float | None:
        return None if self.state is None else round(self.state.reading + self.state.offset, 6)

    @property
    def newly_in_doubt(self) -> bool:
        """Whether another reading soon would settle something."""
        return self._run is not None and self._run.readings < STEADY_READINGS

    def dump(self) -> dict[str, Any] | None:
        return None if self.state is None else asdict(self.state)

    def load(self, state: CounterState) -> None:
        self.state, self._just_loaded = state, True

    def turn_period(self, now: datetime) -> None:
        """Show 0 once the local day, week, month or year has ended."""
        if not self._periodic or self.state is None:
            return
        if (start := self._period_start(now)) > self.state.period_start:
            self.state.period_start, self.state.has_risen = start, False
            self.state.offset = -self.state.reading

    def offer(self, reading: float, now: datetime) -> tuple[float, float] | None:
        """Take a reading. Returns the old and new reading if it proved an unexpected change."""
        if reading < 0:
            return None
        at = now.timestamp()
        if (state := self.state) is None:
            self._offer_first(reading, now)
            return None
        self.turn_period(now)
        gap_s = at - state.read_at
        rise = reading - state.reading
        if gap_s > LONG_GAP_S and state.read_at < state.period_start:
            # The device may or may not have begun its new period: only the old figure is clear.
            if self._is_possible(rise, LAST_MOMENTS_S):
                state.offset -= rise
                self._accept(state, reading, at)
                state.has_risen = False
                return None
        elif self._is_possible(rise, gap_s):
            self._offer_rise(state, reading, at)
            return None
        elif self._is_small_dip(state, reading):
            self._run = None
            return None
        return self._offer_change(state, reading, at)

    def _offer_first(self, reading: float, now: datetime) -> None:
        at = now.timestamp()
        run = self._extend_run(reading, at)
        if run.readings < 2:
            return
        if reading == 0 and not self._periodic:
            # An inverter may say 0 all night, and its true total would then pass for a new board's.
            is_production = self._tally.per_hour is None and not self._tally.volatile
            if is_production or at - run.first_at < STEADY_S:
                return
        start = self._period_start(now) if self._periodic else 0.0
        self.state, self._run = CounterState(reading, at, 0.0, reading, start), None

    def _offer_rise(self, state: CounterState, reading: float, at: float) -> None:
        doubtful = self._just_loaded or at - state.read_at > LONG_GAP_S
        if not doubtful or self._is_possible(reading - state.reading, 0):
            self._accept(state, reading, at)
            return
        earlier = None if self._run is None else (self._run.last, self._run.last_at)
        if self._extend_run(reading, at).readings < 2 or earlier is None:
            return
        if at - earlier[1] <= LONG_GAP_S:
            self._accept(state, reading, at)
        else:  # this reading confirms the last one, but is itself as doubtful
            self._accept(state, *earlier)
            self._extend_run(reading, at)

    def _offer_change(
        self, state: CounterState, reading: float, at: float
    ) -> tuple[float, float] | None:
        run = self._extend_run(reading, at)
        wraps_at = self._tally.wraps_at
        gap_s = run.first_at - state.read_at
        wrapped = wraps_at is not None and self._is_possible(
            run.first + wraps_at - state.reading, gap_s
        )
        restarted = self._is_possible(run.first, min(gap_s, run.first_at - state.period_start))
        expected = wrapped or (restarted and (self._periodic or self._tally.volatile))
        # A value that stands still may be a booting or sleeping device's, and costs nothing.
        if run.readings < STEADY_READINGS or run.last == run.first:
            return None
        if not expected and at - run.first_at < STEADY_S:
            return None

        if wrapped and wraps_at is not None:
            state.offset += wraps_at
        elif restarted and self._periodic and not state.has_risen:
            state.offset = 0.0  # what it showed so far was left over from the last period
        elif restarted:
            state.offset += state.reading
        else:
            state.offset += state.reading - run.first
        before = state.reading
        self._accept(state, reading, at)
        state.has_risen = True
        return None if expected or self._periodic else (before, reading)

    def _accept(self, state: CounterState, reading: float, at: float) -> None:
        state.has_risen |= reading > state.reading
        state.reading, state.read_at = reading, at
        self._run, self._just_loaded = None, False

    def _extend_run(self, reading: float, at: float) -> _Run:
        run = self._run
        if run is None or not self._is_possible(reading - run.last, at - run.last_at):
            run = self._run = _Run(reading, at, reading, at)
        else:
            run.last, run.last_at, run.readings = reading, at, run.readings + 1
        return run

    def _is_small_dip(self, state: CounterState, reading: float) -> bool:
        """Say whether the counter will soon make the fall good, so that waiting loses nothing."""
        if self._periodic and not state.has_risen:
            return False
        return (
            self._is_possible(state.reading - reading, LONG_GAP_S) and reading > state.reading / 2
        )

    def _is_possible(self, rise: float, seconds: float) -> bool:
        return 0 <= rise <= self._per_second * max(seconds, 0) + self._count * 1.001

    def _period_start(self, now: datetime) -> float:
        day = period_start(self._tally.period, now.date())
        return datetime.combine(day, time(), now.tzinfo).timestamp()
