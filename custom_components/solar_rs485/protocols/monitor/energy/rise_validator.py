"""Bounds an energy counter's rise by measured power, or by daylight where polls are missing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, NamedTuple

from .counter_record import Gap, RiseAllowance

DEVICE_ERROR: Final = 0.1  # between a device's power and its own counter
STANDBY_SHARE: Final = 0.01  # of the ceiling: too little for the power to show
SLACK_H: Final = 3 / 60  # at the ceiling: power and counter are not of the same moment
SAMPLE_S: Final = 60.0  # what one reading of the power vouches for
DENSE_S: Final = 330.0  # powers that are further apart cannot show a counter to be slow
LONGEST_WATCHED_S: Final = 2 * 3600.0
LONGEST_GAP_S: Final = 5 * 365 * 86400.0
UNKNOWN_RATING_KW: Final = 10.0
UNKNOWN_RATING_PEAKS: Final = 1.5
JUNK_RATINGS: Final = 3.0  # a power this far above the ceiling is no power
FASTEST_HOURS: Final = 5.0  # no capture shows how hour counters count, so only a gross excess tells
LOG_AGE_H: Final = 0.4  # logs are read every ten minutes, or later on a full bus


@dataclass(frozen=True, slots=True)
class Source:
    """What is known of whatever a counter counts."""

    count: float
    rating: float | None
    """The most it makes in an hour. None where only the highest power so far can tell."""
    is_sunlit: bool
    hours: Callable[[float, float], float]
    """Gives the most hours at that rate between two timestamps."""


class Power(NamedTuple):
    """In kW. The two differ where it is not known which of several powers a counter follows."""

    least: float
    most: float


class RiseValidator:
    """The only writer of one counter's credit. Moments are timestamps of a clock that does not step."""

    def __init__(self, source: Source, credit: RiseAllowance) -> None:
        self.source = source
        self.credit = credit
        self.power: Power | None = None
        self.in_contact = self.is_dense = self._was_wild = False
        self.was_seen = False
        """Whether `credit.seen_at` is by the clock of this run."""

    @property
    def ceiling(self) -> float:
        rating, peak_kw = self.source.rating, self.credit.peak_kw
        if rating is None:
            return max(UNKNOWN_RATING_KW, UNKNOWN_RATING_PEAKS * peak_kw)
        return max(rating, peak_kw)

    @property
    def slack(self) -> float:
        return self.source.count * 1.001 + self.ceiling * SLACK_H

    def allow_for_coarser_count(self, count: float) -> None:
        """Call before the source changes. Its next count may come at any moment."""
        self.credit.most += max(count - self.source.count, 0)

    def whole_counts(self, energy: float) -> float:
        return math.floor(energy / self.source.count) * self.source.count

    def possible(self, start: float, end: float) -> float:
        hours = self.source.hours(max(start, end - LONGEST_GAP_S), end)
        return hours * self.ceiling * (1 + DEVICE_ERROR)

    def watch(self, now: float, power: Power | None) -> float:
        """Take a power, or None from a device that gives none. Returns the energy measured."""
        credit, before, power = self.credit, self.power, self._unless_junk(power)
        since, energy = credit.seen_at, 0.0
        if not self.in_contact or now - since > LONGEST_WATCHED_S:
            self._add_gap(since, now)
        elif before is None or power is None:
            credit.most += self.possible(since, now)
        else:
            hours = max(now - since, 0) / 3600
            energy = (before.least + power.least) / 2 * hours
            credit.measured += energy
            credit.peak_kw = max(credit.peak_kw, min(before.most, power.most))
            highest = max(before.most, power.most) * (1 + DEVICE_ERROR)
            credit.most += (highest + self.ceiling * STANDBY_SHARE) * hours
            if now - since > SAMPLE_S * 1.1:
                credit.most += self.possible(since + SAMPLE_S, now)
        credit.seen_at, self.power, self.is_dense = now, power, now - since <= DENSE_S
        self.in_contact = self.was_seen = True
        return energy

    def _unless_junk(self, power: Power | None) -> Power | None:
        """Without a rating, a power far above all others is believed when it comes again."""
        if power is None:  # as with a reading of the counter alone, which says nothing against it
            return None
        is_wild = power.most > self.ceiling * JUNK_RATINGS
        came_again, self._was_wild = self._was_wild and self.source.rating is None, is_wild
        return None if is_wild and not came_again else power

    def lose_contact(self) -> None:
        self.in_contact, self.power = False, None

    def sleep_until(self, now: float, last_poll_s: float) -> None:
        """A night earns nothing, but the inverter may have run on for a poll after the last."""
        credit = self.credit
        if self.was_seen and self.source.is_sunlit:
            credit.most += self.possible(credit.seen_at, credit.seen_at + last_poll_s)
            credit.seen_at, self.in_contact = now, True

    def start_period(self, start: float) -> None:
        self.credit.gap, self.credit.measured = None, 0.0
        self._add_gap(start, self.credit.seen_at)
        self.credit.seen_at = max(start, self.credit.seen_at)

    def spend(self, rise: float) -> None:
        """A counter that has caught up to within the tolerance is in step, and is owed nothing."""
        credit = self.credit
        owed = credit.measured - max(rise, 0)
        in_step = rise > 0 and owed <= credit.most - credit.measured
        credit.measured = 0.0 if in_step else max(owed, 0.0)
        # A gap pays first, or the slack would be gone when the next count comes.
        credit.most -= rise - min(max(rise, 0), credit.gap.allowance if credit.gap else 0)
        if rise > 0:
            credit.gap = None
            credit.most = min(credit.most, credit.measured * (1 + DEVICE_ERROR) + self.slack)

    def settle(self) -> None:
        """After a reading, only measured energy that it has not shown yet keeps its tolerance."""
        self.credit.most = min(self.credit.most, 2 * self.credit.measured + self.slack)

    def bears_out(self, rise: float, gap: Gap | None, earlier: float = 0.0) -> bool:
        """The device's log can vouch for a rise in a gap. `earlier` is what other gaps allow."""
        if gap and gap.logged and -self.slack <= gap.logged - rise <= self.ceiling * LOG_AGE_H:
            return True
        return rise <= self.credit.most + self.allowance(gap) + earlier

    def allowance(self, gap: Gap | None) -> float:
        """The device's hour counter can narrow it, or show that another board has been fitted."""
        if gap is None or gap.hours_run is None:
            return gap.allowance if gap else 0.0
        same_board = 0 <= gap.hours_run <= (gap.until - gap.since) / 3600 * FASTEST_HOURS + 2
        return min(gap.allowance, (gap.hours_run + 2) * self.ceiling) if same_board else 0.0

    def note_logs_before_gap(self, hours: float | None, log: float | None) -> None:
        if gap := self.credit.gap:
            gap.hours_before, gap.log_before = hours, log

    def note_logs_after_gap(self, now: float, hours: float | None, log: float | None) -> bool:
        """Return whether all that can speak to the gap has been read."""
        if (gap := self.credit.gap) is None:
            return True
        gap.until = now
        if gap.hours_before is not None and hours is not None:
            gap.hours_run = hours - gap.hours_before
        if gap.log_before is not None and log is not None:
            gap.logged = log - gap.log_before
        return (gap.hours_before is None or hours is not None) and (
            gap.log_before is None or log is not None
        )

    def close_gap(self) -> None:
        self.credit.gap = None

    def write_off(self, *, down_to: float = 0.0) -> None:
        """Measured energy that the counter will no longer be expected to show."""
        self.credit.measured = min(self.credit.measured, down_to)

    def pass_time(self, seconds: float) -> None:
        if self.credit.gap:
            self.credit.gap.age_s += seconds

    def correct_clock(self, step_s: float) -> None:
        self.credit.seen_at += step_s
        if step_s >= 0 and self.credit.gap:
            self.lengthen(self.credit.gap, step_s)

    def suspect_gap(self) -> None:
        """The wall clock has stepped, as it does when the host wakes from a suspension."""
        if self.was_seen:
            self._add_gap(self.credit.seen_at, self.credit.seen_at)

    def lengthen(self, gap: Gap, step_s: float) -> None:
        """The clock that timed the gap has turned out to be behind."""
        gap.allowance += self.possible(max(gap.since, gap.until), gap.until + step_s)
        gap.until += step_s

    def _add_gap(self, since: float, until: float) -> None:
        credit = self.credit
        credit.gap = credit.gap or Gap(since, until, 0.0)
        credit.gap.until, credit.gap.age_s = until, 0.0
        credit.gap.allowance += self.possible(since, until)
        credit.most = max(credit.most, self.slack)
