"""Runs a scenario through the energy totals, with no wire and no Home Assistant."""

import math
from datetime import datetime, timedelta, timezone
from typing import Any, Final

from custom_components.solar_rs485.protocols.monitor.energy.total import SAVE_PERIOD_S
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.steady_clock import DISTRUST_S
from custom_components.solar_rs485.protocols.monitor.sun import Place

from .energy_adapters import LedgerTotalizer, ReleasedTotalizer, Totalizer
from .energy_judge import BrokenPromiseError, Judge
from .plant import SLOT_S, STILL_S, Plant
from .scenario import DAY, HOUR, NTP_AFTER_S, Event, Kind, Scenario, draw_scenario, shrink

_FULL_DAY_SINE: Final = math.sin(math.radians(8))
_KEYS: Final = ("energy_total", "energy_today")


class _Life:
    def __init__(self, scenario: Scenario, totalizer: type[Totalizer]) -> None:
        self._scenario, self._kind = scenario, totalizer
        self._plant = Plant(scenario)
        self._judge = Judge(self._plant)
        self._start = scenario.start.timestamp()
        self._now = self._saved_at = self._boot_error_s = self._ntp_at = 0.0
        self._checked_at = self._calendar_sure_at = self._ahead_until = 0.0
        self._zone_s = self._home_zone_s = round(scenario.longitude / 15) * HOUR
        self._coming = sorted(scenario.events, reverse=True)
        self._outages = [e.at for e in self._coming if e.kind in {Kind.STOP, Kind.CRASH}]
        self._disk: Any = None
        self._recorded: dict[str, tuple[float, datetime]] = {}
        self._watching, self._may_sleep, self._day_fell_at = False, True, -math.inf
        place = Place(scenario.latitude, scenario.longitude)
        self._site = Site(self._wall_clock, lambda: 0.0, lambda: place, lambda: self._now)
        self._totalizer = totalizer(scenario, self._site, None)

    def run(self) -> None:
        for rest_at in self._scenario.rests_at:
            while self._now < rest_at + STILL_S - max(SLOT_S, self._scenario.interval_s):
                self._step()
            totalizer, now = self._totalizer, self._checked_at
            total = totalizer.total("energy_total")
            if offer := totalizer.offer():
                self._judge.check_offer(now, total, offer)
            self._judge.check_rest(now, total, asks=totalizer.asks)
            self._check_today_at_rest()
            self._answer_repairs(count=self._scenario.counts_offer(rest_at))

    def _answer_repairs(self, *, count: bool) -> None:
        totalizer, now = self._totalizer, self._checked_at
        while totalizer.asks:
            offer, before = totalizer.offer(), totalizer.total("energy_total")
            totalizer.answer(count=count)
            self._save()
            if offer:
                after = totalizer.total("energy_total")
                self._judge.check_answer(now, before, after, offer.kwh if count else 0)
                if totalizer.offer() == offer:
                    raise BrokenPromiseError(f"at {now:.0f} s a repair stays after its answer")
        self._save()

    def _wall_clock(self) -> datetime:
        error_s = self._boot_error_s if self._now < self._ntp_at else 0.0
        error_s += sum(event.size for event in self._plant.current if event.kind is Kind.CLOCK)
        zone = timezone(timedelta(seconds=self._zone_s))
        return datetime.fromtimestamp(max(self._start + self._now + error_s, DAY), zone)

    def _step(self) -> None:
        self._pass_midnight()
        while self._coming and self._coming[-1].at <= self._now:
            self._apply_event(self._coming.pop())
        plant, totalizer, now = self._plant, self._totalizer, self._now
        plant.advance(now)
        if plant.answers(now):
            self._judge.note_reading(now, watched=self._watching)
            totalizer.poll(plant.registers(now), asleep=False)
            self._watching = self._may_sleep = True
        else:
            self._may_sleep &= plant.slot(now).sine < _FULL_DAY_SINE
            totalizer.poll(None, asleep=self._may_sleep)
            self._watching = False
        if not self._is_outage_near():
            totalizer.skip_saving()
        elif totalizer.needs_saving or now - self._saved_at >= SAVE_PERIOD_S:
            self._save()
        self._check()
        self._now = self._next_poll()

    def _pass_midnight(self) -> None:
        """Tick at midnight between two polls, as the integration's timer does."""
        due = self._now
        if self._checked_at < (midnight := self._midnight(due)) < due:
            self._now = midnight
            self._plant.advance(midnight)
            self._totalizer.keep_time()
            self._now = due

    def _is_outage_near(self) -> bool:
        """Say whether the host stops soon. Saving at other times would take a third of the run."""
        while self._outages and self._outages[-1] < self._now:
            self._outages.pop()
        return bool(self._outages) and self._outages[-1] - self._now < 4 * HOUR

    def _next_poll(self) -> float:
        plant, now = self._plant, self._now
        if self._watching:
            quick = (event.size for event in plant.current if event.kind is Kind.INTERVAL)
            due = now + min(quick, default=self._scenario.interval_s)
        else:  # an absent device is noticed as soon as it is back
            due = (now // SLOT_S + 1) * SLOT_S
            while plant.slot(due).sine <= 0 and not plant.is_resting(due) and due < now + 3 * HOUR:
                due += SLOT_S
            due = min([due, *(event.ends for event in plant.current)])
        for event in reversed(self._coming):
            if event.at >= due:
                break
            if event.kind in {Kind.STOP, Kind.CRASH, Kind.INTERVAL, Kind.CLOCK}:
                return max(event.at, now + 1)
        return due

    def _check(self) -> None:
        totalizer, now = self._totalizer, self._now
        self._checked_at = now
        self._judge.check(now, totalizer.total("energy_total"), asks=totalizer.asks)
        today, (before, _) = (
            totalizer.total("energy_today"),
            self._recorded.get("energy_today", (0, 0)),
        )
        if today is not None and today < before and self._scenario.has_recorder:
            if self._day_fell_at >= self._midnight(now) and now > self._calendar_sure_at:
                raise BrokenPromiseError(
                    f"at {now:.0f} s today fell again, from {before} to {today}"
                )
            self._day_fell_at = now
        at = self._wall_clock()
        for key in _KEYS:
            if (total := totalizer.total(key)) is not None:
                self._recorded[key] = total, at

    def _check_today_at_rest(self) -> None:
        now, today = self._checked_at, self._totalizer.total("energy_today")
        if now < self._calendar_sure_at:
            return
        made = self._plant.made_kwh(now) - self._plant.made_kwh(self._midnight(now))
        if isinstance(self._totalizer, LedgerTotalizer) and (
            today is None or abs(today - made) > 0.2001
        ):
            raise BrokenPromiseError(
                f"at rest, at {now:.0f} s, today is {today} and not {made:.2f}"
            )

    def _midnight(self, now: float) -> float:
        return max(0, now - (self._start + now + self._zone_s) % DAY)

    def _apply_event(self, event: Event) -> None:
        if event.kind is Kind.ZONE:
            self._zone_s = self._home_zone_s + int(event.size)
            self._calendar_sure_at = max(self._calendar_sure_at, self._now + DAY)
        if event.kind not in {Kind.STOP, Kind.CRASH} or event.ends <= self._now:
            return
        self._plant.advance(self._now)
        if event.kind is Kind.STOP:
            self._totalizer.poll(None, asleep=False)
            self._save()
        else:
            self._judge.note_crash()
        has_stored_the_future = self._now < self._ahead_until
        self._judge.note_stop(self._now)
        self._now, self._watching = event.ends, False
        self._plant.advance(self._now)
        self._boot_error_s, self._ntp_at = event.size, self._now + NTP_AFTER_S
        error_s = self._wall_clock().timestamp() - self._start - self._now
        self._judge.note_boot(self._now, error_s)
        if error_s > 1 or has_stored_the_future:
            self._ahead_until = self._now + DISTRUST_S + 2 * HOUR
        if abs(error_s) > 1 or has_stored_the_future:  # the first true midnight puts it right
            sure_at = max(self._now, self._ahead_until) + DAY
            self._calendar_sure_at = max(self._calendar_sure_at, sure_at)
        self._totalizer = self._kind(self._scenario, self._site, self._disk)
        for key, last in self._recorded.items() if self._scenario.has_recorder else ():
            self._totalizer.resume_from_recorder(key, *last)

    def _save(self) -> None:
        self._disk, self._saved_at = self._totalizer.save(), self._now


def broken_promise(scenario: Scenario, totalizer: type[Totalizer] = LedgerTotalizer) -> str | None:
    try:
        _Life(scenario, totalizer).run()
    except BrokenPromiseError as error:
        return str(error)
    return None


def live(seed: int) -> str | None:
    """Return what went wrong, in a life with as few events as show it."""
    if broken_promise(scenario := draw_scenario(seed)) is None:
        return None
    scenario = shrink(scenario, lambda smaller: broken_promise(smaller) is not None)
    return f"Seed {seed}: {broken_promise(scenario)}\n{scenario.describe()}"


def live_with_released_guard(seed: int) -> str | None:
    return broken_promise(draw_scenario(seed), ReleasedTotalizer)
