"""The promises of docs/reference/energy.md, checked against what the plant has truly made."""

import math
from typing import Final

from .expected_offers import CounterJumps, Offer
from .plant import SLOT_S, Plant
from .scenario import COUNTER_ERRORS, DAY, HOUR, MINUTE, NTP_AFTER_S, Event, Kind

TOLERANCE: Final = 0.1
SLACK_S: Final = 3 * MINUTE
UNKNOWN_RATING_KW: Final = 10.0
LASTING_S: Final = 10 * MINUTE
CLOCK_FOLLOWED_S: Final = 15 * MINUTE
SPARE_H: Final = 12
_CLOCK_ERRORS: Final = frozenset({Kind.CLOCK, Kind.STOP, Kind.CRASH})


class BrokenPromiseError(AssertionError):
    """Says which promise, and by how much."""


class Judge:
    """Knows the truth, and works out from the manual's words how much of a counter error can pass."""

    def __init__(self, plant: Plant) -> None:
        self._plant, scenario = plant, plant.scenario
        self._count = scenario.count_kwh
        self._ceiling_kw = scenario.rated_kw * 1.05
        if not scenario.knows_rating:
            self._ceiling_kw = max(UNKNOWN_RATING_KW, 1.5 * self._ceiling_kw)
        self._least_ceiling_kw = scenario.rated_kw if scenario.knows_rating else UNKNOWN_RATING_KW
        self._zero = scenario.first_kwh
        self._shown: float | None = None
        self._seen_at = self._made_when_in_step = self._unseen_kwh = self._last_said = 0.0
        self._in_step_for = self._lasting_errors_seen = self._lasting_errors_all = 0
        self._costs: dict[Event, float] = {}
        self._hidden_for_good: dict[Event, float] = {}
        self._lasting_errors_at_rest = 0
        self._disputed_gaps: list[tuple[float, float]] = []
        """For a day, a second error can pass for the end of one that came unwatched."""
        self._present_errors: list[Event] = []
        self._may_ask = self._was_left_out_unseen = False
        self._clock_right_at = self._rose_at = self._gap_lasts_at = 0.0
        self._is_faultless = not any(event.kind in COUNTER_ERRORS for event in scenario.events)
        self._may_fall_by = self._unsampled_kwh = self._off_by_before = 0.0
        self._ahead_until_kwh = self._was_ahead = 0.0
        self._jumps = CounterJumps(plant)
        self._made_unwatched = 0.0

    def note_reading(self, now: float, *, watched: bool) -> None:
        """Note a reading before it is shown. `watched` is false after an absence."""
        plant = self._plant
        unseen_kwh = self._clear_sky_kwh(self._seen_at + MINUTE * watched, now)
        self._unseen_kwh += unseen_kwh + (self._overrated_kwh(now) if watched else 0)
        self._unsampled_kwh += unseen_kwh * watched
        if not watched:
            self._made_unwatched += plant.made_kwh(now) - plant.made_kwh(self._seen_at)
        self._seen_at, made_kwh, said = now, plant.made_kwh(now), plant.said_kwh(now)
        unbooked = made_kwh - self._made_when_in_step
        slack = 2 * self._count + self._ceiling_kw * SLACK_S / HOUR
        disputed = sum(kwh for until, kwh in self._disputed_gaps if now < until)
        blind_spot = slack + (1 + 2 * TOLERANCE) * unbooked + self._unseen_kwh + disputed
        self._jumps.note_reading(now, blind_spot, self._measuring_error(unbooked), watched=watched)
        lasting = plant.lasting_errors[self._lasting_errors_seen :]
        off_by = said - plant.register_kwh(now)
        if lasting or off_by or self._off_by_before or plant.current:
            self._allow_for_errors(lasting, off_by, blind_spot, made_kwh)
        self._note_agreement(now, said, is_off=bool(off_by), watched=watched)

    def _overrated_kwh(self, now: float) -> float:
        """Return how far the higher power at a poll's two ends overstates what was made."""
        plant, since = self._plant, self._seen_at
        highest_kw = max(plant.slot(since).power_kw, plant.slot(now).power_kw)
        made_kwh = plant.made_kwh(now) - plant.made_kwh(since)
        return (1 + 2 * TOLERANCE) * max(highest_kw * (now - since) / HOUR - made_kwh, 0)

    def _note_agreement(self, now: float, said: float, *, is_off: bool, watched: bool) -> None:
        """Note when total and counter agree again: after two correct rises, once a gap's has lasted."""
        plant = self._plant
        if not watched:
            self._gap_lasts_at = math.inf
        if is_off or not watched or len(plant.lasting_errors) != self._lasting_errors_all:
            self._in_step_for, self._lasting_errors_all = 0, len(plant.lasting_errors)
        elif said - self._last_said < self._count:
            return
        else:
            self._in_step_for += 1
            self._gap_lasts_at = min(self._gap_lasts_at, now + LASTING_S)
        has_lasted, self._last_said, self._rose_at = self._rose_at >= self._gap_lasts_at, said, now
        if self._in_step_for > 2 and has_lasted:
            if len(plant.lasting_errors) > self._lasting_errors_seen:
                self._disputed_gaps.append((now + DAY, self._unseen_kwh - self._unsampled_kwh))
            self._made_when_in_step, self._unseen_kwh = plant.made_kwh(now), 0.0
            self._unsampled_kwh = 0.0
            self._lasting_errors_seen = len(plant.lasting_errors)

    def _allow_for_errors(
        self, lasting: list[tuple[Event, float]], off_by: float, blind_spot: float, made_kwh: float
    ) -> None:
        plant, unbooked = self._plant, made_kwh - self._made_when_in_step
        # Errors can hide each other, so any run of them may be all that shows.
        steps = (
            [step for _, step in plant.lasting_errors[self._lasting_errors_at_rest :]]
            if lasting
            else []
        )
        sums = {sum(steps[a:b]) for a in range(len(steps)) for b in range(a + 1, len(steps) + 1)}
        passing = (0, off_by, off_by - self._off_by_before)
        sizes = {size for a in passing for b in (0, *sums) for size in self._sizes(a + b)}
        hidden = max(size for size in sizes if size <= blind_spot)
        self._off_by_before = off_by
        self._may_ask |= bool(lasting) or hidden > 1e-6
        for event, _ in lasting:
            self._hidden_for_good[event] = max(hidden, self._hidden_for_good.get(event, 0))
        # The end of a counter error can be hidden as well as its start.
        present = [event for event in plant.current if event.kind in COUNTER_ERRORS]
        events, self._present_errors = (
            [*(event for event, _ in lasting), *present, *self._present_errors],
            present,
        )
        for event in events:
            cost = max(hidden, self._measuring_error(unbooked))
            self._costs[event] = max(cost, self._costs.get(event, 0))
            self._ahead_until_kwh = max(self._ahead_until_kwh, made_kwh + cost)

    def _measuring_error(self, unbooked: float) -> float:
        """Return the possible error of the measured energy that is booked across a jump."""
        return 2 * self._count + TOLERANCE * unbooked + self._unsampled_kwh

    def note_stop(self, now: float) -> None:
        """Note that the host stops. If its clock is still wrong, a repair is allowed."""
        self._may_ask |= now < self._clock_right_at

    def note_boot(self, now: float, clock_error_s: float) -> None:
        """Note that the host starts. Only its clock can tell how long it was off."""
        if abs(clock_error_s) > 1:
            polls_s = 3 * max(self._plant.scenario.interval_s, 3 * HOUR)
            self._clock_right_at = now + NTP_AFTER_S + CLOCK_FOLLOWED_S + polls_s
        self._unseen_kwh += max(clock_error_s, 0) / HOUR * self._ceiling_kw * (1 + TOLERANCE)

    def note_crash(self) -> None:
        """Note a power cut. Without a recorder, only the counter can tell what was last shown."""
        if not self._plant.scenario.has_recorder and not self._is_faultless:
            self._may_fall_by = self._count + self._ceiling_kw * 11 * MINUTE / HOUR

    def check(self, now: float, total: float | None, *, asks: bool) -> None:
        if asks and self._is_faultless and not self._may_ask and now > self._clock_right_at:
            raise BrokenPromiseError(f"at {now:.0f} s the owner of a faultless counter is asked")
        if total is None:
            return
        if self._was_left_out_unseen:
            self._start_anew(now, total)
        if self._shown is not None and total < self._shown - self._may_fall_by:
            raise BrokenPromiseError(f"at {now:.0f} s the total fell from {self._shown} to {total}")
        self._shown, self._may_fall_by = total, 0.0
        tolerance = self._count + sum(self._costs.values())
        if (excess := self._error(now, total)) > tolerance:
            raise BrokenPromiseError(f"at {now:.0f} s it is {excess:.3f} high, not {tolerance:.3f}")

    def check_rest(self, now: float, total: float | None, *, asks: bool) -> None:
        """Check the total at a rest, and take it as the new starting point."""
        if total is None:
            if not asks:
                raise BrokenPromiseError(f"at rest, at {now:.0f} s, there is no total")
            self._was_left_out_unseen = True
            return
        error, tolerance = self._error(now, total), sum(self._hidden_for_good.values())
        # A total that was ahead at the last rest has since waited for its counter.
        error += min(max(-error, 0), self._was_ahead) * (not asks)
        still_ahead = self._ahead_until_kwh - self._plant.made_kwh(now) + tolerance + self._count
        if not asks and 0 < error <= still_ahead:
            return  # a rise that has passed is still being taken off what follows
        # Each counter that it has had may hold a fraction of a count.
        counters = 1 + len(self._plant.lasting_errors) - self._lasting_errors_at_rest
        if abs(error) > counters * self._count * 1.001 + tolerance and not asks:
            raise BrokenPromiseError(f"at rest, at {now:.0f} s, it is off by {error:.3f}, unasked")
        if asks and not self._may_ask:
            raise BrokenPromiseError(
                f"at rest, at {now:.0f} s, it asks about a counter error that has passed"
            )
        self._start_anew(now, total)

    def check_offer(self, now: float, total: float | None, offer: Offer) -> None:
        """Check a repair's amount against the truth. Call it at a rest, before `check_rest`."""
        least, most = 0.0, math.inf
        if total is not None:
            error = self._error(now, total)
            rounding = self._count * (
                1 + len(self._plant.lasting_errors) - self._lasting_errors_at_rest
            )
            if offer.is_stall:  # it offers what the power has measured, which leaves out gaps
                least = (-error - self._made_unwatched) * (1 - TOLERANCE)
                most = -error * (1 + TOLERANCE)
            else:
                # A total that still waits for its counter has that much of a jump already.
                least = self._jumps.least_kwh - error - self._was_ahead
                most = self._jumps.most_kwh - error
                if offer.kwh == 0 and most > SPARE_H * self._least_ceiling_kw:
                    least = 0.0
                most = min(most, self._most_offered_kwh(now))
            least, most = max(least - rounding, 0), max(most + rounding, 0)
        if not least <= offer.kwh <= most:
            raise BrokenPromiseError(
                f"at {now:.0f} s the repair offers {offer.kwh:.3f}, not {least:.3f} to {most:.3f}"
            )

    def _most_offered_kwh(self, now: float) -> float:
        """Full power since the start and for twelve hours more, and for as long as a clock was off."""
        events = (e for e in self._plant.scenario.events if e.kind in _CLOCK_ERRORS)
        hours = SPARE_H + (now + sum(abs(event.size) for event in events)) / HOUR
        return hours * self._ceiling_kw * (1 + TOLERANCE)

    def check_answer(
        self, now: float, before: float | None, after: float | None, counted_kwh: float
    ) -> None:
        """Check that an answer adds to the total what the owner has counted, and nothing else."""
        if before is None:
            return
        if after is None or abs(after - before - counted_kwh) > self._count:
            raise BrokenPromiseError(
                f"at {now:.0f} s the owner counts {counted_kwh:.3f}, and {before} becomes {after}"
            )
        self._zero += after - before
        self._shown = after

    def _start_anew(self, now: float, total: float) -> None:
        error = self._error(now, total)
        self._jumps.start_anew(error)
        self._made_unwatched = 0.0
        self._zero += error
        self._was_ahead = max(error, 0) + sum(self._hidden_for_good.values())
        self._may_ask = self._was_left_out_unseen = False
        self._lasting_errors_at_rest = len(self._plant.lasting_errors)
        self._costs.clear()
        self._disputed_gaps.clear()
        self._hidden_for_good.clear()

    def _error(self, now: float, total: float) -> float:
        return total - self._zero - self._plant.made_kwh(now)

    def _sizes(self, step: float) -> tuple[float, ...]:
        """Return the sizes that a step may seem to have: on a wrap, a fall is also a rise."""
        wraps_at = self._plant.scenario.wraps_at
        return (step % wraps_at, -step % wraps_at) if wraps_at else (abs(step),)

    def _clear_sky_kwh(self, start: float, end: float) -> float:
        seconds = 0.0
        while start < end:
            step_s = min(end - start, SLOT_S - start % SLOT_S)
            seconds += step_s * min(1.0, max(0.0, 0.4 + 4 * self._plant.slot(start).sine))
            start += step_s
        return seconds / HOUR * self._ceiling_kw * (1 + TOLERANCE)
