"""Turns what a device says its counter is into a total that can be added up.

A reading is believed if the power bears its rise out. Any other is a stray, and changes nothing.
If the counter counts on from a stray, that is a jump, and the total goes on from where it was.
A jump is booked after all if the time that we did not watch bears it out, undone if the counter
comes back, and otherwise put to the owner.
"""

from datetime import date
from typing import Final

from ...model import CounterSpec, Period
from .counter_record import CounterRecord, Jump, SuspectReading
from .discrepancy import LASTING_S, Discrepancy, discrepancy_in
from .jump_causes import Explainer, Explanation, explain_by_gap_or_wrap, explain_by_undone_jumps
from .rise_validator import DEVICE_ERROR, Power, RiseValidator, Source

CONFIRM_S: Final = 90.0  # a wild value at waking has been seen to stay for 40 s
QUICK_READINGS: Final = 3


class CounterTracker:
    """The only writer of one record. Does no I/O and reads no clock."""

    def __init__(
        self,
        key: str,
        spec: CounterSpec,
        source: Source,
        record: CounterRecord,
        *,
        computed: bool = False,
    ) -> None:
        self.key = key
        self.record = record
        self.validator = RiseValidator(source, record.credit)
        self.spec, self._count = spec, source.count
        self._former_unit: tuple[float, float | None] | None = None
        """The count and the wrap that the last reading had, if they have changed since."""
        self.describe(spec, source, computed=computed)

    def describe(self, spec: CounterSpec, source: Source, *, computed: bool) -> None:
        """`computed` lets the power stand in, unasked, where the counter is missing or wrong."""
        # Only a counter that wraps shows another figure for the same energy in another unit.
        if source.count != self._count and spec.wraps_at:
            self._former_unit = self._former_unit or (self._count, self.spec.wraps_at)
            self.validator.allow_for_coarser_count(source.count)
        self.spec = spec
        self.validator.source = source
        self._computed = computed
        self._count = source.count
        self._periodic = spec.period is not Period.LIFETIME
        self._restarts = self._periodic or spec.volatile

    @property
    def is_integral(self) -> bool:
        """Whether the total rests on the power alone."""
        return self._computed and self.record.reading is None

    @property
    def newly_in_doubt(self) -> bool:
        """Whether another reading soon would settle something."""
        stray = self.record.stray
        return stray is not None and (stray.readings < QUICK_READINGS or stray.age_s < CONFIRM_S)

    @property
    def discrepancy(self) -> Discrepancy | None:
        if self._periodic or self._computed:
            return None
        return discrepancy_in(self.key, self.record, self.validator.ceiling)

    @property
    def _stands_in(self) -> bool:
        return self._computed or bool(self.record.stands_in)

    def answer(self, *, count: bool) -> None:
        record = self.record
        if (discrepancy := self.discrepancy) is None:
            return
        if discrepancy.is_stall:
            self._settle_stall(count=count)
        lasting = [jump for jump in record.jumps if jump.age_s >= LASTING_S]
        counted = discrepancy.left_out if count and not discrepancy.is_stall else 0.0
        record.close_jumps(0, len(lasting), record.offset_after(len(lasting)) + counted)
        self._book()
        record.revision += 1

    def _settle_stall(self, *, count: bool) -> None:
        record = self.record
        if record.missed > 2 * self.validator.slack:  # it still stands
            record.stands_in = count
            if count and record.total is not None and record.reading is not None:
                record.offset = record.total - record.reading  # it no longer waits for its counter
                self._stand_in()
            return
        record.offset += self.validator.whole_counts(record.owed) if count else 0
        self._forget_stall()

    def _forget_stall(self) -> None:
        self.record.stalled_s = 0.0
        self.validator.write_off()
        self.validator.settle()

    def pass_time(self, seconds: float) -> None:
        record = self.record
        self.validator.pass_time(seconds)
        for aging in (record.stray, *record.jumps):
            if aging is not None:
                aging.age_s += seconds
        record.previous_holds_s = max(record.previous_holds_s - seconds, 0.0)
        record.stalled_s = (
            record.stalled_s + seconds if record.owed > 2 * self.validator.slack else 0.0
        )

    def turn_period(self, first_day: date, start: float) -> None:
        record = self.record
        record.period = first_day.isoformat()
        if record.total is not None:
            record.total, record.reading, record.previous, record.missed = 0.0, None, None, 0.0
            record.stray, record.jumps, record.first, record.previous_holds_s = None, [], 0.0, 0.0
            record.revision += 1
            self.validator.start_period(start)

    def correct_period(self, first_day: str) -> None:
        self.record.period = first_day

    def see_power(self, now: float, power: Power | None) -> None:
        record, energy = self.record, self.validator.watch(now, power)
        if not self.is_integral:
            self._stand_in()  # only for what earlier readings have failed to show
            record.missed += energy
        elif record.total is not None:
            record.total += energy
            record.revision += energy > 0
            self.validator.write_off()
            self.validator.close_gap()

    def open_at_zero(self) -> None:
        """Start a total for which the device has no counter."""
        if self.record.total is None and self.record.stray is None:
            self.record.total = 0.0

    def resume_integral(self, last_shown: float) -> None:
        self.record.total = max(self.record.total or 0, last_shown)

    def see_reading(self, reading: float, *, may_judge_gap: bool = True) -> None:
        """`may_judge_gap` is false while the device's hours and logs are still to be read."""
        if reading < 0:
            return
        record, stray = self.record, self.record.stray
        # More credit by now does not make a stray that stands still any truer.
        repeats = stray is not None and reading == stray.reading
        if repeats or not (self._follow(reading) or self._come_back(reading)):
            if stray is None or not 0 <= reading - stray.reading <= record.credit.most:
                record.stray = SuspectReading(reading, record.unbooked)
            else:
                stray.readings += 1
                if repeats:
                    stray.stood = max(record.unbooked - stray.measured, 0.0)
                if may_judge_gap or stray.age_s >= LASTING_S:
                    self._judge(stray, reading)
        self.validator.settle()

    def correct_clock(self, step_s: float, *, within_s: float) -> None:
        """A step forward shows time that we missed, in the gaps of the last `within_s`."""
        record = self.record
        if not self.validator.was_seen:
            return
        self.validator.correct_clock(step_s)
        if step_s < 0:
            return
        for jump in list(record.jumps):
            if jump.gap and jump.age_s <= within_s:
                self.validator.lengthen(jump.gap, step_s)
                index = record.jumps.index(jump)
                earlier, wraps_at = record.jumps[:index], self._wraps_at(jump)
                if found := explain_by_gap_or_wrap(jump, earlier, self.validator, wraps_at):
                    record.close_jumps(found.kept_jumps, index + 1, found.offset)
                    self._book()

    def carry_on(self, earlier: CounterRecord) -> None:
        """Add what this tracker has booked to the total of another."""
        record = self.record
        total = max(earlier.total or 0, earlier.may_show) if record.period == earlier.period else 0
        booked = 0.0 if record.total is None else record.total - record.first
        shift = total + booked - (record.total or 0)
        record.total, record.first = round((record.total or 0) + shift, 6), earlier.first
        record.offset += shift
        for jump in record.jumps:
            jump.offset_before += shift
        record.may_show = record.total
        record.revision += earlier.revision + 1

    def _follow(self, reading: float) -> bool:
        record = self.record
        if record.reading is None:
            return False
        rise = reading - record.reading
        if rise < 0:
            # A small fall, or one that takes the last rise back, is waited out.
            takes_back = record.previous is not None and reading >= record.previous
            restarted = self._restarts and reading <= record.reading / 2
            if restarted or not (takes_back or -rise <= self.validator.slack):
                return False
        elif rise > max(record.credit.most, 0):
            return False
        gap = record.credit.gap
        if gap and gap.age_s >= LASTING_S and rise == 0 and record.credit.measured < self._count:
            self.validator.close_gap()  # the counter has had its time to tell of it
        self._reconcile(rise)
        self._believe(reading, rise)
        return True

    def _come_back(self, reading: float) -> bool:
        if found := self._explain(reading, explain_by_undone_jumps):
            self.record.close_jumps(found.kept_jumps, len(self.record.jumps), found.offset)
            self._reconcile(found.rise)
            self._believe(reading, found.rise)
            self.record.previous, self.record.previous_holds_s = None, 0.0
        return found is not None

    def _explain(self, reading: float, explain: Explainer) -> Explanation | None:
        record = self.record
        if record.reading is None:
            return None
        jump = Jump(
            record.reading, reading, record.offset, 0.0, expected=False, gap=record.credit.gap
        )
        return explain(jump, record.jumps, self.validator, self._wraps_at(jump))

    def _wraps_at(self, jump: Jump) -> float | None:
        """A counter that a power-off clears has more likely had one in a gap."""
        return None if self.spec.volatile and jump.gap else self.spec.wraps_at

    def _judge(self, stray: SuspectReading, reading: float) -> None:
        """Decide on a stray that has come again, or from which the counter has counted on."""
        record, counts_on = self.record, reading > stray.reading
        if record.total is None:
            self._open(stray, reading)
        elif record.reading is None and not self._periodic:
            record.offset = record.total - reading
            self._believe(reading, 0.0)
        elif self._former_unit:
            self._change_unit(reading, *self._former_unit)
        elif found := self._explain(stray.reading, explain_by_gap_or_wrap):
            # One that stands although the power says that it should count is no true reading.
            rests = stray.age_s >= CONFIRM_S and stray.stood <= self._count
            if counts_on or (rests and stray.reading > 0):
                record.close_jumps(found.kept_jumps, len(record.jumps), found.offset)
                record.previous, record.previous_holds_s = stray.reading - found.rise, LASTING_S
                self._reconcile(found.rise + reading - stray.reading)
                self._believe(reading, min(found.rise, stray.measured) + reading - stray.reading)
                self.validator.close_gap()
        elif counts_on or (stray.age_s >= CONFIRM_S and self._was_cleared(stray)):
            self._jump(stray, reading)

    def _change_unit(self, reading: float, former_count: float, former_wrap: float | None) -> None:
        """Go on from the total, with the energy that a coarser count had not shown yet."""
        record = self.record
        assert record.total is not None
        assert record.reading is not None
        wrap = min(filter(None, (former_wrap, self.spec.wraps_at)))
        rise = (reading - record.reading + wrap / 2) % wrap - wrap / 2
        if not -self._count < rise <= former_count + record.credit.most:
            # The counter has not carried its energy over.
            rise = self.validator.whole_counts(record.unbooked)
        offset = round(record.reading + record.offset + rise - reading, 6)
        for jump in record.jumps:
            jump.offset_before += offset - record.offset
        record.offset = offset
        self._believe(reading, min(max(rise, 0), record.credit.measured))
        record.previous, record.previous_holds_s = None, 0.0
        record.revision += 1

    def _was_cleared(self, stray: SuspectReading) -> bool:
        """A coarse counter may be back at its old figure by the time that it counts on."""
        return self.spec.volatile and self.record.credit.gap is not None and stray.reading == 0

    def _open(self, stray: SuspectReading, reading: float) -> None:
        if reading == 0 and not (self._periodic or self._computed):
            # An inverter may say 0 all night, and its true total would then pass for a jump.
            is_production = self.spec.per_hour is None and not self.spec.volatile
            if is_production or stray.age_s < LASTING_S:
                return
        record = self.record
        record.total = record.first = record.reading = reading
        record.missed, record.stray = 0.0, None
        self.validator.write_off()
        self.validator.close_gap()
        record.revision += 1

    def _jump(self, stray: SuspectReading, reading: float) -> None:
        record, gap = self.record, self.record.credit.gap
        assert record.total is not None
        before = record.reading
        unshown = max(record.unbooked - (reading - stray.reading), 0.0)
        booked = self.validator.whole_counts(stray.measured + min(stray.stood, unshown))
        if before is not None and stray.reading > before:
            claimed = stray.reading + record.offset - record.total
            booked = min(booked, claimed)
            expected = claimed - booked < self._count / 2
        else:  # what a counter holds after a fall can only count if it can have been made since
            made = 2 * stray.measured + self._count + (gap.allowance if gap else 0)
            claimed = stray.reading if stray.reading <= made else 0.0
            if expected := self._restarts and claimed == stray.reading:
                booked = max(claimed, stray.measured if self.spec.volatile else 0)
        if before is not None:
            left_out, age_s = max(claimed - booked, 0.0), min(stray.age_s, LASTING_S / 2)
            record.note(Jump(before, stray.reading, record.offset, left_out, expected, gap, age_s))
        record.offset, record.stood_in = record.total + booked - stray.reading, 0.0
        if self._stands_in:
            record.missed = 0.0
        spent = min(max(booked, 0), stray.measured + stray.stood)
        self._believe(reading, spent + reading - stray.reading)
        record.previous, record.previous_holds_s = stray.reading, 0.0

    def _stand_in(self) -> None:
        """Book the measured power in the place of a counter that stands, or counts too little."""
        record = self.record
        if not self._stands_in or record.reading is None:
            return
        if record.missed > self.validator.slack:
            energy = self.validator.whole_counts(record.missed)
            record.stood_in += energy
            record.missed -= energy
            if record.stray:
                record.stray.measured = record.stray.stood = 0.0
        self._book()

    def _reconcile(self, rise: float) -> None:
        """A counter that rises again has either caught up, or lost for good what the power booked."""
        if not self._stands_in or rise <= 0:
            return
        record, shown = self.record, rise * (1 + DEVICE_ERROR)
        if shown + self._count >= record.stood_in + record.missed:
            record.missed += record.stood_in
        elif record.stood_in:
            record.offset += record.stood_in
            self.validator.write_off(down_to=record.missed)
        record.missed = max(record.missed - shown, 0.0) if self.validator.is_dense else 0.0
        record.stood_in = 0.0

    def _believe(self, reading: float, spent: float) -> None:
        record = self.record
        if record.reading is not None and reading > record.reading and not record.previous_holds_s:
            record.previous = record.reading
        record.reading, record.stray, self._former_unit = reading, None, None
        self.validator.spend(spent)
        self._book()

    def _book(self) -> None:
        record = self.record
        assert record.total is not None
        assert record.reading is not None
        if (total := round(record.reading + record.offset + record.stood_in, 6)) <= record.total:
            return
        record.total = total
        record.revision += 1
        if not self._stands_in:
            record.missed = 0.0
        if record.stands_in is False:  # the stall that the owner left out is over
            record.stands_in = None
            self._forget_stall()
