"""Turns what a device says its counter is into a total that can be added up.

A reading is believed if the power bears its rise out. Any other is a stray, and changes nothing.
If the counter counts on from a stray, that is a jump, and the total goes on from where it was.
A jump is booked after all if the time that we did not watch bears it out, undone if the counter
comes back, and otherwise put to the owner.
"""

from datetime import date
from typing import Final

from ...model import CounterSpec, Period
from .book import Book, Jump, Stray
from .discrepancy import LASTING_S, Discrepancy, discrepancy_in
from .evidence import DEVICE_ERROR, Evidence, Power, Source
from .jump_causes import Explainer, Explanation, as_comeback, as_unwatched

CONFIRM_S: Final = 90.0  # a wild value at waking has been seen to stay for 40 s
QUICK_READINGS: Final = 3


class Account:
    """The only writer of one book. Does no I/O and reads no clock."""

    def __init__(
        self, key: str, spec: CounterSpec, source: Source, book: Book, *, computed: bool = False
    ) -> None:
        self.key = key
        self.book = book
        self.evidence = Evidence(source, book.credit)
        self.describe(spec, source, computed=computed)

    def describe(self, spec: CounterSpec, source: Source, *, computed: bool) -> None:
        """`computed` lets the power stand in, unasked, where the counter is missing or wrong."""
        self.spec = spec
        self.evidence.source = source
        self._computed = computed
        self._count = source.count
        self._periodic = spec.period is not Period.LIFETIME
        self._restarts = self._periodic or spec.volatile

    @property
    def is_integral(self) -> bool:
        """Whether the total rests on the power alone."""
        return self._computed and self.book.reading is None

    @property
    def newly_in_doubt(self) -> bool:
        """Whether another reading soon would settle something."""
        stray = self.book.stray
        return stray is not None and (stray.readings < QUICK_READINGS or stray.age_s < CONFIRM_S)

    @property
    def discrepancy(self) -> Discrepancy | None:
        return None if self._periodic or self._computed else discrepancy_in(self.key, self.book)

    @property
    def _stands_in(self) -> bool:
        return self._computed or bool(self.book.stands_in)

    def answer(self, *, count: bool) -> None:
        book = self.book
        if (discrepancy := self.discrepancy) is None:
            return
        if discrepancy.is_stall:
            self._settle_stall(count=count)
        lasting = [jump for jump in book.jumps if jump.age_s >= LASTING_S]
        counted = sum(jump.left_out for jump in lasting if count and not jump.expected)
        book.close_jumps(0, len(lasting), book.offset_after(len(lasting)) + counted)
        self._book()
        book.revision += 1

    def _settle_stall(self, *, count: bool) -> None:
        book = self.book
        if book.missed > 2 * self.evidence.slack:  # it still stands
            book.stands_in = count
            if count and book.total is not None and book.reading is not None:
                book.offset = book.total - book.reading  # it no longer waits for its counter
                self._stand_in()
            return
        book.offset += self.evidence.whole_counts(book.owed) if count else 0
        self._forget_stall()

    def _forget_stall(self) -> None:
        self.book.stalled_s = 0.0
        self.evidence.write_off()
        self.evidence.settle()

    def pass_time(self, seconds: float) -> None:
        book = self.book
        self.evidence.pass_time(seconds)
        for aging in (book.stray, *book.jumps):
            if aging is not None:
                aging.age_s += seconds
        book.previous_holds_s = max(book.previous_holds_s - seconds, 0.0)
        book.stalled_s = book.stalled_s + seconds if book.owed > 2 * self.evidence.slack else 0.0

    def turn_period(self, first_day: date, start: float) -> None:
        book = self.book
        book.period = first_day.isoformat()
        if book.total is not None:
            book.total, book.reading, book.previous, book.missed = 0.0, None, None, 0.0
            book.stray, book.jumps, book.first, book.previous_holds_s = None, [], 0.0, 0.0
            book.revision += 1
            self.evidence.start_period(start)

    def correct_period(self, first_day: str) -> None:
        self.book.period = first_day

    def see_power(self, now: float, power: Power | None) -> None:
        book, energy = self.book, self.evidence.watch(now, power)
        if not self.is_integral:
            self._stand_in()  # only for what earlier readings have failed to show
            book.missed += energy
        elif book.total is not None:
            book.total += energy
            book.revision += energy > 0
            self.evidence.write_off()
            self.evidence.close_gap()

    def open_at_zero(self) -> None:
        """Start a total for which the device has no counter."""
        if self.book.total is None and self.book.stray is None:
            self.book.total = 0.0

    def resume_integral(self, last_shown: float) -> None:
        self.book.total = max(self.book.total or 0, last_shown)

    def see_reading(self, reading: float, *, may_judge_gap: bool = True) -> None:
        """`may_judge_gap` is false while the device's hours and logs are still to be read."""
        if reading < 0:
            return
        book, stray = self.book, self.book.stray
        # More credit by now does not make a stray that stands still any truer.
        repeats = stray is not None and reading == stray.reading
        if repeats or not (self._follow(reading) or self._come_back(reading)):
            if stray is None or not 0 <= reading - stray.reading <= book.credit.most:
                book.stray = Stray(reading, book.unbooked)
            else:
                stray.readings += 1
                if repeats:
                    stray.stood = max(book.unbooked - stray.measured, 0.0)
                if may_judge_gap or stray.age_s >= LASTING_S:
                    self._judge(stray, reading)
        self.evidence.settle()

    def correct_clock(self, step_s: float, *, within_s: float) -> None:
        """A step forward shows time that we missed, in the gaps of the last `within_s`."""
        book = self.book
        if not self.evidence.was_seen:
            return
        self.evidence.correct_clock(step_s)
        if step_s < 0:
            return
        for jump in list(book.jumps):
            if jump.gap and jump.age_s <= within_s:
                self.evidence.lengthen(jump.gap, step_s)
                index = book.jumps.index(jump)
                earlier, wraps_at = book.jumps[:index], self._wraps_at(jump)
                if found := as_unwatched(jump, earlier, self.evidence, wraps_at):
                    book.close_jumps(found.kept_jumps, index + 1, found.offset)
                    self._book()

    def carry_on(self, earlier: Book) -> None:
        """Add what this account has booked to the total of another."""
        book = self.book
        total = max(earlier.total or 0, earlier.may_show) if book.period == earlier.period else 0
        booked = 0.0 if book.total is None else book.total - book.first
        shift = total + booked - (book.total or 0)
        book.total, book.first = round((book.total or 0) + shift, 6), earlier.first
        book.offset += shift
        for jump in book.jumps:
            jump.offset_before += shift
        book.may_show = book.total
        book.revision += earlier.revision + 1

    def _follow(self, reading: float) -> bool:
        book = self.book
        if book.reading is None:
            return False
        rise = reading - book.reading
        if rise < 0:
            # A small fall, or one that takes the last rise back, is waited out.
            takes_back = book.previous is not None and reading >= book.previous
            restarted = self._restarts and reading <= book.reading / 2
            if restarted or not (takes_back or -rise <= self.evidence.slack):
                return False
        elif rise > max(book.credit.most, 0):
            return False
        gap = book.credit.gap
        if gap and gap.age_s >= LASTING_S and rise == 0 and book.credit.measured < self._count:
            self.evidence.close_gap()  # the counter has had its time to tell of it
        self._reconcile(rise)
        self._believe(reading, rise)
        return True

    def _come_back(self, reading: float) -> bool:
        if found := self._explain(reading, as_comeback):
            self.book.close_jumps(found.kept_jumps, len(self.book.jumps), found.offset)
            self._reconcile(found.rise)
            self._believe(reading, found.rise)
            self.book.previous, self.book.previous_holds_s = None, 0.0
        return found is not None

    def _explain(self, reading: float, explain: Explainer) -> Explanation | None:
        book = self.book
        if book.reading is None:
            return None
        jump = Jump(book.reading, reading, book.offset, 0.0, expected=False, gap=book.credit.gap)
        return explain(jump, book.jumps, self.evidence, self._wraps_at(jump))

    def _wraps_at(self, jump: Jump) -> float | None:
        """A counter that a power-off clears has more likely had one in a gap."""
        return None if self.spec.volatile and jump.gap else self.spec.wraps_at

    def _judge(self, stray: Stray, reading: float) -> None:
        """Decide on a stray that has come again, or from which the counter has counted on."""
        book, counts_on = self.book, reading > stray.reading
        if book.total is None:
            self._open(stray, reading)
        elif book.reading is None and not self._periodic:
            book.offset = book.total - reading
            self._believe(reading, 0.0)
        elif found := self._explain(stray.reading, as_unwatched):
            # One that stands although the power says that it should count is no true reading.
            rests = stray.age_s >= CONFIRM_S and stray.stood <= self._count
            if counts_on or (rests and stray.reading > 0):
                book.close_jumps(found.kept_jumps, len(book.jumps), found.offset)
                book.previous, book.previous_holds_s = stray.reading - found.rise, LASTING_S
                self._reconcile(found.rise + reading - stray.reading)
                self._believe(reading, min(found.rise, stray.measured) + reading - stray.reading)
                self.evidence.close_gap()
        elif counts_on or (stray.age_s >= CONFIRM_S and self._was_cleared(stray)):
            self._jump(stray, reading)

    def _was_cleared(self, stray: Stray) -> bool:
        """A coarse counter may be back at its old figure by the time that it counts on."""
        return self.spec.volatile and self.book.credit.gap is not None and stray.reading == 0

    def _open(self, stray: Stray, reading: float) -> None:
        if reading == 0 and not (self._periodic or self._computed):
            # An inverter may say 0 all night, and its true total would then pass for a jump.
            is_production = self.spec.per_hour is None and not self.spec.volatile
            if is_production or stray.age_s < LASTING_S:
                return
        book = self.book
        book.total = book.first = book.reading = reading
        book.missed, book.stray = 0.0, None
        self.evidence.write_off()
        self.evidence.close_gap()
        book.revision += 1

    def _jump(self, stray: Stray, reading: float) -> None:
        book, gap = self.book, self.book.credit.gap
        assert book.total is not None
        before = book.reading
        unshown = max(book.unbooked - (reading - stray.reading), 0.0)
        booked = self.evidence.whole_counts(stray.measured + min(stray.stood, unshown))
        if before is not None and stray.reading > before:
            claimed = stray.reading + book.offset - book.total
            booked = min(booked, claimed)
            expected = claimed - booked < self._count / 2
        else:  # what a counter holds after a fall can only count if it can have been made since
            made = 2 * stray.measured + self._count + (gap.allowance if gap else 0)
            claimed = stray.reading if stray.reading <= made else 0.0
            if expected := self._restarts and claimed == stray.reading:
                booked = max(claimed, stray.measured if self.spec.volatile else 0)
        if before is not None:
            left_out, age_s = max(claimed - booked, 0.0), min(stray.age_s, LASTING_S / 2)
            book.note(Jump(before, stray.reading, book.offset, left_out, expected, gap, age_s))
        book.offset, book.stood_in = book.total + booked - stray.reading, 0.0
        if self._stands_in:
            book.missed = 0.0
        spent = min(max(booked, 0), stray.measured + stray.stood)
        self._believe(reading, spent + reading - stray.reading)
        book.previous, book.previous_holds_s = stray.reading, 0.0

    def _stand_in(self) -> None:
        """Book the measured power in the place of a counter that stands, or counts too little."""
        book = self.book
        if not self._stands_in or book.reading is None:
            return
        if book.missed > self.evidence.slack:
            energy = self.evidence.whole_counts(book.missed)
            book.stood_in += energy
            book.missed -= energy
            if book.stray:
                book.stray.measured = book.stray.stood = 0.0
        self._book()

    def _reconcile(self, rise: float) -> None:
        """A counter that rises again has either caught up, or lost for good what the power booked."""
        if not self._stands_in or rise <= 0:
            return
        book, shown = self.book, rise * (1 + DEVICE_ERROR)
        if shown + self._count >= book.stood_in + book.missed:
            book.missed += book.stood_in
        elif book.stood_in:
            book.offset += book.stood_in
            self.evidence.write_off(down_to=book.missed)
        book.missed = max(book.missed - shown, 0.0) if self.evidence.is_dense else 0.0
        book.stood_in = 0.0

    def _believe(self, reading: float, spent: float) -> None:
        book = self.book
        if book.reading is not None and reading > book.reading and not book.previous_holds_s:
            book.previous = book.reading
        book.reading, book.stray = reading, None
        self.evidence.spend(spent)
        self._book()

    def _book(self) -> None:
        book = self.book
        assert book.total is not None
        assert book.reading is not None
        if (total := round(book.reading + book.offset + book.stood_in, 6)) <= book.total:
            return
        book.total = total
        book.revision += 1
        if not self._stands_in:
            book.missed = 0.0
        if book.stands_in is False:  # the stall that the owner left out is over
            book.stands_in = None
            self._forget_stall()
