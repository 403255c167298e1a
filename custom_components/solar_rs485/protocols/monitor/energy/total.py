"""The published energy total, kept from falling after the host loses power.

Each stored copy names the most that may be shown until the next is stored. After a crash, the
total that was last shown therefore lies between the copy's two figures.
"""

import math
from typing import Any, Final

from .counter_record import as_json
from .counter_tracker import CounterTracker

SAVE_PERIOD_S: Final = 300
_RESERVE_H: Final = 1.5 * SAVE_PERIOD_S / 3600


class Total:
    """The figure that is shown of one counter."""

    def __init__(self, tracker: CounterTracker) -> None:
        record = tracker.record
        self.tracker = tracker
        self._cap = math.inf if record.total is None else record.may_show
        self._floor = record.may_show
        self._shown: float | None = None
        self._saved_jumps = {(jump.before, jump.after) for jump in record.jumps}
        self._floor_is_exact = self._has_turned = False
        self.awaits_calendar = False
        """Its period seems long over, unless the clock is wrong."""
        self.awaits_counter = False
        """The clock has stepped ahead. The period ends when the counter shows so, or at midnight."""
        self.period_before = record.period
        self.awaits_recorder = False
        """So long it shows nothing and takes no reading, as its record may be an old one."""
        self._booked_before_wait = 0.0

    @property
    def value(self) -> float | None:
        """None after a crash, until the counter or the recorder has told how far it had got."""
        if (booked := self._booked) is None or self.awaits_calendar or self.awaits_recorder:
            return None
        if self.is_uncertain and not self.tracker.is_integral:
            return None
        # What lies above the cap is shown whole once it is stored, and not in two steps.
        if (wanted := max(booked, self._floor)) <= self._cap or self._shown is None:
            self._shown = float(min(wanted, self._cap))
        return self._shown

    @property
    def highest(self) -> float | None:
        """The most that it may have shown."""
        return None if self._booked is None else max(self._booked, self._floor)

    @property
    def seen_at(self) -> float:
        return self.tracker.record.credit.seen_at

    @property
    def is_uncertain(self) -> bool:
        return (self._booked or 0) < self._floor and not self._floor_is_exact

    @property
    def needs_saving(self) -> bool:
        # No counter could tell again what a new integral has reached.
        is_new = self._cap == math.inf and self.tracker.is_integral and bool(self._booked)
        is_over_cap = (self._booked or 0) > self._cap
        return is_new or is_over_cap or self._has_turned or self._has_unsaved_jump

    @property
    def _has_unsaved_jump(self) -> bool:
        """A crash must not forget one, or its end: either would pass for part of the downtime."""
        jumps = {(jump.before, jump.after) for jump in self.tracker.record.jumps}
        slack = self.tracker.validator.slack
        return any(abs(after - before) > slack for before, after in jumps ^ self._saved_jumps)

    @property
    def newly_in_doubt(self) -> bool:
        return self.tracker.newly_in_doubt

    @property
    def _booked(self) -> float | None:
        total, count = self.tracker.record.total, self.tracker.validator.source.count
        if total is None or not self.tracker.is_integral:
            return total
        return round(math.floor(total / count + 1e-6) * count, 6)

    def confirm(self) -> None:
        """The counter has been read, and has all that it had before the crash."""
        if not self._floor_is_exact and not self.tracker.is_integral:
            self._floor = 0.0

    def allow_for(self, may_show: float) -> None:
        """An earlier copy may have let more be shown than the one that was restored."""
        self._floor, self._cap = max(self._floor, may_show), max(self._cap, may_show)

    def await_recorder(self) -> None:
        self.awaits_recorder, self._booked_before_wait = True, self._booked or 0.0

    def stop_waiting(self) -> float:
        """Return what the power has booked meanwhile."""
        was_waiting, self.awaits_recorder = self.awaits_recorder, False
        return max((self._booked or 0) - self._booked_before_wait, 0.0) if was_waiting else 0.0

    def compare(self, figure: float) -> int:
        """Return 1 for a figure above all that it can last have shown, -1 for one below, else 0."""
        margin = self.tracker.validator.source.count / 2
        if self.highest is None or figure > self.highest + margin:
            return 1
        return -(figure < min(self._booked or 0, self._shown or math.inf) - margin)

    def resume_from_recorder(self, last_shown: float) -> None:
        self._floor, self._floor_is_exact = last_shown, True
        self._cap = max(self._cap, last_shown)
        if self.tracker.is_integral:
            self.tracker.resume_integral(last_shown)

    def start_period(self, before: str | None) -> None:
        self.period_before = before
        self._floor, self._shown = 0.0, None
        if self._cap < math.inf:
            self._cap, self._has_turned = 0.0, True

    def dump(self) -> dict[str, Any] | None:
        if (booked := self._booked) is None:
            return None
        validator, reserve = self.tracker.validator, 0.0
        if self.tracker.is_integral and validator.power:
            count = validator.source.count
            reserve = math.ceil(validator.power.most * _RESERVE_H / count) * count
        elif validator.in_contact and not self.tracker.is_integral:
            reserve = validator.slack + validator.ceiling * _RESERVE_H
        may_show = round(max(booked + reserve, self._floor), 6)
        return as_json(self.tracker.record) | {"may_show": may_show}

    def mark_saved(self, dumped: dict[str, Any]) -> None:
        self._saved_jumps = {(jump["before"], jump["after"]) for jump in dumped["jumps"]}
        if dumped["period"] == self.tracker.record.period:
            self._cap, self._has_turned = dumped["may_show"], False
