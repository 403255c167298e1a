"""The totals of one device, and the clock and logs that they share."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, time
from typing import Any, Final

from ...model import Identity, Kind, Parameter, Period, Quantity, Value, period_start
from ...model.stored import checked
from ..site import Site
from ..steady_clock import SETTLE_S, SteadyClock
from .counter_record import CounterRecord, RiseAllowance
from .counter_tracker import CounterTracker
from .discrepancy import LASTING_S, Discrepancy
from .reference_power import (
    HOUR_COUNTER,
    MAIN_TOTALS,
    PRODUCTION_LOG,
    ReferencePower,
    computed_totals,
    reference_power_of,
)
from .rise_validator import Source
from .total import Total

LONGEST_NIGHT_S: Final = 20 * 3600.0
LONG_DOWNTIME_S: Final = 7 * 86400.0
CLOCK_CORRECTION_S: Final = 86400.0  # how long after a start NTP can still vouch for its gap


class Ledger(dict[str, Total]):
    """By key. Only its own methods change it, and it does no I/O."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.clock = SteadyClock(site)
        """The device's one clock. Others only read it."""
        self._started_at = self._ticked_at = site.uptime()
        self._today = self.clock.now().date()
        self._identity: Identity
        self._rows: dict[str, Parameter] = {}
        self._computed: set[str] = set()
        self._references: dict[str, ReferencePower | None] = {}
        self._logs: dict[str, float] = {}
        """The hour counter and the production log, as read since the device was last away."""
        self._power_w: float | None = None
        self._dusk: tuple[float, float] | None = None
        """While a night may be passing: the uptime of its start, and the length of its last poll."""
        self._power_read_at = self._started_at

    @property
    def discrepancies(self) -> list[Discrepancy]:
        energies = (key for key in self if self._rows[key].quantity is Quantity.ENERGY)
        return [discrepancy for key in energies if (discrepancy := self[key].tracker.discrepancy)]

    @property
    def needs_saving(self) -> bool:
        return any(total.needs_saving for total in self.values())

    @property
    def revision(self) -> int:
        return sum(total.tracker.record.revision for total in self.values())

    def track_counters(self, identity: Identity, rows: Mapping[str, Parameter]) -> list[Parameter]:
        """Follow what has been learnt about the device. Returns the totals that we compute."""
        computed = [*computed_totals(identity.kind, rows)]
        self._identity, self._computed = identity, {row.key for row in computed}
        for row in [*rows.values(), *computed]:
            if row.counter is None:
                continue
            self._rows[row.key] = row
            self._references[row.key] = reference_power_of(row.key, identity.kind, rows)
            if row.key in self:
                self[row.key].tracker.describe(
                    row.counter, self._source(row.key), computed=row.key in self._computed
                )
            else:
                self._open(row.key, CounterRecord(credit=RiseAllowance(self._now())))
        return computed

    def needed_for(self, keys: Iterable[str]) -> set[str]:
        """Return the keys with whatever bears their totals out."""
        references = (self._references.get(key) for key in keys)
        return {*keys, HOUR_COUNTER, PRODUCTION_LOG, *(w.key for w in references if w)}

    def take(self, values: Mapping[str, Value]) -> None:
        now = self._now()
        if isinstance(power_w := values.get("ac_power"), int | float):
            self._follow_nights(power_w, now)
        for key in (HOUR_COUNTER, PRODUCTION_LOG):
            if isinstance(reading := values.get(key), int | float) and reading > 0:
                self._logs[key] = reading
        for key, reference in self._references.items():
            has_power = reference is not None and reference.key in values
            if has_power or key in values:
                self._post(key, now, values, reference if has_power else None)

    def _post(
        self, key: str, now: float, values: Mapping[str, Value], reference: ReferencePower | None
    ) -> None:
        total = self[key]
        tracker = total.tracker
        had_gap = tracker.record.credit.gap is not None
        if reference or tracker.validator.power is None:
            tracker.see_power(now, reference.power(values) if reference else None)
        gap = tracker.record.credit.gap if key in MAIN_TOTALS else None
        if gap and not had_gap:
            tracker.validator.note_logs_before_gap(
                self._last(HOUR_COUNTER), self._last(PRODUCTION_LOG)
            )
        if isinstance(reading := values.get(key), int | float):
            if total.awaits_recorder:
                return
            logs = self._logs.get(HOUR_COUNTER), self._logs.get(PRODUCTION_LOG)
            may_judge_gap = not gap or tracker.validator.note_logs_after_gap(now, *logs)
            tracker.see_reading(reading, may_judge_gap=may_judge_gap)
            record = (
                tracker.record
            )  # a rise that is left out may hold what was shown before a crash
            if record.stray is None and not any(jump.after > jump.before for jump in record.jumps):
                total.confirm()
        elif tracker.is_integral and tracker.validator.power is not None:
            tracker.open_at_zero()

    def _last(self, log: str) -> float | None:
        """One that has never been seen to count, or was in doubt itself, is not used."""
        record = self[log].tracker.record if log in self else None
        if record is None or record.previous is None or (record.stray and record.stray.age_s):
            return None
        return record.reading

    def _follow_nights(self, power_w: float, now: float) -> None:
        """Only a silence that begins and ends at dusk's power is a night."""
        uptime, is_low = self._site.uptime(), self._identity.is_dusk_power(power_w)
        if self._dusk and is_low and uptime - self._dusk[0] < LONGEST_NIGHT_S:
            for total in self.values():
                total.tracker.validator.sleep_until(now, self._dusk[1])
        self._dusk, self._power_w, self._power_read_at = None, power_w, uptime

    def lose_contact(self, *, asleep: bool) -> None:
        """The device is away. Call it again when a sleep turns out to be none."""
        if not asleep:
            self._dusk = None
        elif self._power_w is not None and self._identity.is_dusk_power(self._power_w):
            self._dusk = self._power_read_at, self._site.uptime() - self._power_read_at
        self._power_w = None
        self._logs.clear()
        self.let_lapse(None)

    def let_lapse(self, keys: Collection[str] | None) -> None:
        """Those powers, or all, are no longer read."""
        for key, reference in self._references.items():
            if keys is None or (reference and reference.key in keys):
                self[key].tracker.validator.lose_contact()

    def keep_time(self) -> None:
        was_settled = self.clock.is_settled
        uptime, step = self._site.uptime(), self.clock.synchronise()
        passed_s, self._ticked_at = uptime - self._ticked_at, uptime
        running_s = uptime - self._started_at
        yesterday, self._today = self._today, self.clock.now().date()
        for key, total in self.items():
            total.tracker.pass_time(passed_s)
            if step:
                within_s = running_s if running_s < CLOCK_CORRECTION_S else step.held_s + LASTING_S
                total.tracker.correct_clock(step.seconds, within_s=within_s)
            elif was_settled and not self.clock.is_settled:
                total.tracker.validator.suspect_gap()
            if total.awaits_calendar:
                total.awaits_calendar = running_s < SETTLE_S or not self.clock.is_settled
                self._turn_period(key, None)
            elif self._today != yesterday and not step:
                total.awaits_counter = False
                self._turn_period(key, yesterday)
            elif step or total.awaits_counter:
                record = total.tracker.record
                total.awaits_counter = self._today >= yesterday and not (
                    record.stray or record.jumps
                )
                if not total.awaits_counter:
                    self._turn_period(key, None)

    def _turn_period(self, key: str, yesterday: date | None) -> None:
        """`yesterday` is for a real midnight, which also ends a period that lies in the future."""
        total = self[key]
        period, covered = total.tracker.spec.period, total.tracker.record.period
        if period is Period.LIFETIME or total.awaits_calendar:
            return
        first_day = period_start(period, self._today)
        turned = yesterday is not None and yesterday < first_day
        label = first_day.isoformat()
        if covered is None or label > covered or (turned and label != covered):
            start = datetime.combine(first_day, time(), self.clock.now().tzinfo)
            total.tracker.turn_period(first_day, start.timestamp())
            total.start_period(covered if covered and yesterday is None else label)
        elif yesterday is None and label < covered:  # the clock that turned it was wrong
            total.tracker.correct_period(max(label, total.period_before or label))

    def answer(self, key: str, *, count: bool) -> None:
        self[key].tracker.answer(count=count)

    def resume_from_recorder(
        self,
        key: str,
        last_shown: float,
        at: datetime,
        *,
        is_later: bool = False,
        is_renamed: bool = False,
    ) -> None:
        """Go on from the recorder's last figure, where the record does not account for it.

        A lower one counts only if someone else showed it: an earlier sensor of this entity id, or
        an earlier release that showed the bare counter and `is_later` than the record.
        """
        total = self[key]
        period, record = total.tracker.spec.period, total.tracker.record
        last_shown = round(last_shown + total.stop_waiting(), 6)
        day = at.astimezone(self.clock.now().tzinfo).date()
        if period is not Period.LIFETIME and period_start(period, day).isoformat() != record.period:
            return
        is_foreign = is_renamed or (is_later and record.is_bare_counter(last_shown))
        if (side := total.compare(last_shown)) > 0 or (side < 0 and is_foreign):
            is_integral = total.tracker.is_integral
            self._open(key, record.resumed_at(last_shown, at.timestamp(), is_integral=is_integral))
        elif total.is_uncertain:
            total.resume_from_recorder(last_shown)

    def carry_on(self, stored: Any) -> None:
        """Go on from the stored totals of the device that this one has replaced."""
        for key, earlier in checked(dict[str, CounterRecord], stored).items():
            if key in self:
                tracker = self[key].tracker
                tracker.carry_on(earlier)
                self[key] = Total(tracker)

    def dump(self) -> dict[str, Any]:
        return {key: record for key, total in self.items() if (record := total.dump())}

    def mark_saved(self, dumped: Mapping[str, Any]) -> None:
        for key, record in dumped.items():
            self[key].mark_saved(record)

    def restore(self, stored: Any) -> None:
        """Of two copies of a record, the later one counts."""
        for key, record in checked(dict[str, CounterRecord], stored).items():
            if key in self and _age(record) > _age(other := self[key].tracker.record):
                self.clock.resume(record.credit.seen_at)
                self._today = self.clock.now().date()
                self._open(key, record)
                # A clean stop has no reserve, and is the last word.
                if other.period == record.period and record.may_show != record.total:
                    self[key].allow_for(other.may_show)

    def _open(self, key: str, record: CounterRecord) -> None:
        spec = self._rows[key].counter
        assert spec is not None
        tracker = CounterTracker(
            key, spec, self._source(key), record, computed=key in self._computed
        )
        self[key] = total = Total(tracker)
        is_long_ago = self._now() - record.credit.seen_at > LONG_DOWNTIME_S
        total.awaits_calendar = is_long_ago and record.period is not None
        self._turn_period(key, None)

    def _source(self, key: str) -> Source:
        row, identity = self._rows[key], self._identity
        assert row.counter is not None
        rating = row.counter.per_hour
        if self._references[key] is not None and (rating or identity.kind is Kind.HYBRID):
            rating = None  # a house or a meter has no rating, but its power tells
        elif rating is None and identity.rated_power_w:
            rating = identity.rated_power_w / 1000
        is_production = identity.kind is Kind.SOLAR and row.counter.per_hour is None
        sunlit = is_production or key.startswith("pv")
        return Source(row.scale, rating, sunlit, self._site.sun_hours if sunlit else _all_hours)

    def _now(self) -> float:
        return self.clock.timestamp(self._site.uptime())


def _age(record: CounterRecord) -> tuple[bool, int, float]:
    """Copies of version 1 have no revision, and only the time tells them apart."""
    return (
        record.total is not None,
        record.revision,
        0 if record.revision else record.credit.seen_at,
    )


def _all_hours(start: float, end: float) -> float:
    return max(end - start, 0) / 3600
